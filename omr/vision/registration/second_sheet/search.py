"""Looks outside the pages that were read for another sheet: under them in a double feed, or beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import Pyramid, fast_quantile, square_kernel
from omr.vision.preprocessing.illumination import darkness
from omr.vision.reading import Array, Blank
from omr.vision.reference import COARSE_PX_PER_MM
from omr.vision.registration.deskew import deskew, transform_points
from omr.vision.registration.fiducials import mark_centres
from omr.vision.registration.located_page import LocatedPage
from omr.vision.registration.second_sheet.double_feed import has_own_print, has_printed_corner, shows_edge
from omr.vision.registration.second_sheet.known_print import coarse_blank, has_known_print, has_pair_of_marks
from omr.vision.registration.second_sheet.margins import has_margins, has_print_within_margins
from omr.vision.registration.second_sheet.overlap import is_overlapped
from omr.vision.registration.second_sheet.text_detection import depth_mm, has_blurred_text, has_text

MIN_STRIP_MM = 11.5  # a narrower strip shows only the other sheet's empty margin
MAX_REACH = 1.3  # how far from the page to look, in lengths of the page
EDGE_MM = 2.0  # left out around a page and along the scan's border, where shadows lie
# Shares of the page's own brightness: of other paper in the same light, and of paper in shadow.
PAPER_SHARE, SHADED_PAPER_SHARE = 0.8, 0.4
BLACK_SHARE = 0.65  # of a printed rule or banner
BANNER_LETTER_PX, BANNER_SHARE = 7, 0.75  # its white strokes are narrower, and leave this much of it dark
# Paper is bare for this share of any square of this size, even between lines of text. Wood and cloth are not.
BARE_DARKNESS, BARE_SHARE, BARE_WINDOW_MM = 20, 0.33, 25.0
PRINT_DARKNESS = 45
EDGE_CONTRAST = 40  # darkness gained within a mm
RULE_PX = 31  # a straight line of 12 mm may be the edge of the paper or of the glass
LETTER_PX = (3, 45)  # limits of the height of a letter, a registration mark or a 2D code
MIN_PRINT_MM2 = 12.0  # less is dust or a staple
# A page that has this share of the scan's width came through a feeder. Beyond its ends, print that is deeper
# than a fax's header or an imprint is another sheet's, whatever it looks like.
FEEDER_SHARE, MAX_HEADER_MM = 0.88, 9.0
SLANT_SHARE = 0.05  # of a side's length: a sheet that swings in the feeder gains less
PAPER_END_MM = 5.0  # a sheet ends within this of where its print puts the end
QUIET_MM = 3.0  # of paper around print, without which a registration mark is not detected


@dataclass(frozen=True, eq=False)
class _Strip:
    """The part of a scan that lies beyond one side of a page. Positions are in mm from its corner."""

    axis: int  # of the page, along which it lies beyond
    origin: Array  # on the page
    size: tuple[float, float]
    to_scan: Array
    frame: Array  # the corners of the scan
    outlines: list[Array]  # of the pages that were read


def shows_another_sheet(scan: Pyramid, pages: Sequence[LocatedPage], adopted: Sequence[Blank]) -> bool:
    """Whether there are lines of text outside these pages, or a little print that belongs to a known form."""
    if any(page.beside_unread or is_overlapped(page, adopted) for page in pages):
        return True
    return any(_is_a_sheet(scan, strip, pages[0], adopted) for strip in _strips(scan, pages))


def _page_to_scan(page: LocatedPage) -> Array:
    size = np.array([page.reference.layout.width, page.reference.layout.height])
    corners = (size * [(0, 0), (1, 0), (1, 1), (0, 1)]).astype(np.float32)
    return cv2.getPerspectiveTransform(corners, page.outline)


def _strips(scan: Pyramid, pages: Sequence[LocatedPage]) -> Iterator[_Strip]:
    layout, (height, width) = pages[0].reference.layout, scan.level(0).shape
    size, to_scan = np.array([layout.width, layout.height]), _page_to_scan(pages[0])
    to_page = cv2.invert(to_scan)[1]
    frame = transform_points(np.array([(0, 0), (width, 0), (width, height), (0, height)]), to_page)
    reach = MAX_REACH * size.max()
    low, high = np.clip(frame.min(axis=0), -reach, 0), np.clip(frame.max(axis=0), size, size + reach)
    sides = np.sort(frame.T).reshape(2, 2, 2).mean(axis=2)
    for axis in (0, 1):
        strips = (low[axis], 0, -sides[axis, 0]), (size[axis], high[axis], sides[axis, 1] - size[axis])
        for start, end, width_at_middle in strips:  # skew widens a strip at one end
            if min(end - start, width_at_middle) >= MIN_STRIP_MM:
                origin, extent = low.copy(), high - low
                origin[axis], extent[axis] = start, end - start
                outlines = [transform_points(each.outline, to_page) - origin for each in pages]
                yield _Strip(
                    axis, origin, (extent[0], extent[1]), _moved(to_scan, origin), frame - origin, outlines
                )


def _moved(to_scan: Array, origin_mm: Array) -> Array:
    return np.asarray(to_scan @ np.array([[1, 0, origin_mm[0]], [0, 1, origin_mm[1]], [0, 0, 1]]))


def _is_a_sheet(scan: Pyramid, strip: _Strip, page: LocatedPage, adopted: Sequence[Blank]) -> bool:
    size = page.reference.layout.width, page.reference.layout.height
    grey = deskew(scan, strip.to_scan, strip.size, COARSE_PX_PER_MM)
    paper = fast_quantile(deskew(scan, _page_to_scan(page), size, 0.25), 0.6)
    ground = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, square_kernel(LETTER_PX[1] // 2 | 1))
    outside = _mask(strip.frame, strip.outlines, grey.shape)
    # Beyond the scan the picture is white, and a desk's corner there would look like print on paper.
    in_scan = grey * _mask(strip.frame, [], grey.shape)
    dark = _print_on_paper(in_scan, outside & (ground > SHADED_PAPER_SHARE * paper))
    inked = _without_rules(cv2.threshold(dark, PRINT_DARKNESS, 1, cv2.THRESH_BINARY)[1])
    from_feeder = size[1 - strip.axis] > FEEDER_SHARE * strip.size[1 - strip.axis] and not _is_slanted(page)
    if (
        from_feeder
        and dark.max() > PRINT_DARKNESS
        and _is_double_feed(scan, strip, dark, ground > PAPER_SHARE * paper)
    ):
        return True
    if from_feeder and _has_frame_or_banner(scan, strip, grey, outside, paper):
        return True
    if has_print_within_margins(grey, outside & (ground > PAPER_SHARE * paper)):
        return True
    if cv2.countNonZero(inked) < MIN_PRINT_MM2 * COARSE_PX_PER_MM**2:
        return False
    if from_feeder and depth_mm(_words(inked)[0], strip.axis) > MAX_HEADER_MM:
        return True
    if _is_legible(scan, strip, inked, outside):
        return True
    inked &= ground > PAPER_SHARE * paper
    if not from_feeder and not has_margins(grey, outside & (grey > PAPER_SHARE * paper)):
        return False
    if has_pair_of_marks(inked, strip.axis, size[1 - strip.axis]):
        return True
    words, count = _words(inked)
    if has_blurred_text(words, count, strip.axis):
        return True
    # The page itself has the wording that its blank may lack.
    forms = chain(
        [page.aligned.half_scan], map(coarse_blank, dict.fromkeys([page.reference.blank, *adopted]))
    )
    return has_known_print(dark, inked & words, strip.origin, strip.axis, forms)


def _is_slanted(page: LocatedPage) -> bool:
    """Whether the page's opposite sides differ as only a camera makes them."""
    sides = np.linalg.norm(page.outline - np.roll(page.outline, 1, axis=0), axis=1)
    return bool((abs(sides[:2] - sides[2:]) > SLANT_SHARE * sides[:2]).any())


def _is_double_feed(scan: Pyramid, strip: _Strip, dark: Array, paper: Array) -> bool:
    for rule in (
        (1, RULE_PX),
        (RULE_PX, 1),
    ):  # this spares small text, which `_without_rules` may take for one
        dark = cv2.morphologyEx(dark, cv2.MORPH_TOPHAT, np.ones(rule, np.uint8))
    inked = cv2.threshold(dark, PRINT_DARKNESS, 1, cv2.THRESH_BINARY)[1]
    inked, paper = (_from_page_end(strip, image) for image in (_words(inked)[0] & inked, paper))
    return has_own_print(inked, paper, _shows_page_end(scan, strip))


def _has_frame_or_banner(scan: Pyramid, strip: _Strip, grey: Array, outside: Array, paper: float) -> bool:
    grey, outside = _from_page_end(strip, grey), _from_page_end(strip, outside)
    black: Array = outside & (grey < BLACK_SHARE * paper)
    if not black.any():
        return False
    # A banner that reaches the sheet's sides is known by its white title.
    banner: Array = cv2.morphologyEx(black, cv2.MORPH_CLOSE, square_kernel(BANNER_LETTER_PX))
    banner = cv2.morphologyEx(banner, cv2.MORPH_OPEN, square_kernel(2 * BANNER_LETTER_PX + 1))
    is_banner = cv2.countNonZero(banner & black) > BANNER_SHARE * cv2.countNonZero(banner)
    return has_printed_corner(black, outside & (grey > PAPER_SHARE * paper)) or (
        is_banner
        and has_own_print(banner & ~black, np.ones_like(black), beyond_edge=False)
        and _shows_page_end(scan, strip)
    )


def _shows_page_end(scan: Pyramid, strip: _Strip) -> bool:
    corner, size = np.zeros(2), list(strip.size)
    corner[strip.axis] = (size[strip.axis] if strip.origin[strip.axis] < 0 else 0) - PAPER_END_MM
    size[strip.axis] = 2 * PAPER_END_MM
    band = deskew(scan, _moved(strip.to_scan, corner), (size[0], size[1]), COARSE_PX_PER_MM)
    return shows_edge(_from_page_end(strip, band))


def _from_page_end(strip: _Strip, image: Array) -> Array:
    """Turn an image of a strip so that its first row is at the page's end."""
    before_page = strip.origin[strip.axis] < 0
    return np.ascontiguousarray((image if strip.axis else image.T)[:: -1 if before_page else 1])


def _mask(within: Array, without: list[Array], shape: tuple[int, ...]) -> Array:
    mask = np.zeros(shape, np.uint8)
    for polygon, inside in [(within, 1), *((outline, 0) for outline in without)]:
        corners = np.clip(polygon * COARSE_PX_PER_MM, -1e5, 1e5)
        cv2.fillPoly(mask, [np.rint(corners).astype(np.int32)], (inside,))
    return mask


def _print_on_paper(grey: Array, usable: Array) -> Array:
    """Return the darkness of the print within a mask."""
    dark = darkness(grey, COARSE_PX_PER_MM)
    window = (round(BARE_WINDOW_MM * COARSE_PX_PER_MM),) * 2
    bare, seen = (
        cv2.blur(mask * np.uint8(255), window) for mask in (usable & (dark < BARE_DARKNESS), usable)
    )
    usable = cv2.erode(usable, square_kernel(round(EDGE_MM * COARSE_PX_PER_MM) | 1))
    patterned = (bare < cv2.convertScaleAbs(seen, alpha=BARE_SHARE)).view(np.uint8)
    usable[cv2.dilate(patterned, square_kernel(window[0] // 2)) > 0] = 0
    # Print has sharper edges than a shadow.
    edges = cv2.morphologyEx(dark, cv2.MORPH_GRADIENT, square_kernel(3))
    return np.asarray(dark * usable * (cv2.dilate(edges, square_kernel(7)) > EDGE_CONTRAST))


def _without_rules(inked: Array) -> Array:
    if not cv2.countNonZero(inked):
        return inked
    for shape in ((1, RULE_PX), (RULE_PX, 1)):
        straight = cv2.morphologyEx(
            cv2.dilate(inked, square_kernel(3)), cv2.MORPH_OPEN, np.ones(shape, np.uint8)
        )
        thick = cv2.morphologyEx(straight, cv2.MORPH_OPEN, square_kernel(LETTER_PX[0] + 3))
        inked[straight > thick] = 0
    return inked


def _words(inked: Array) -> tuple[Array, int]:
    """Return a mask of the patches of print that have the size of a word, and their number."""
    joined = cv2.morphologyEx(inked, cv2.MORPH_CLOSE, square_kernel(3))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
    narrow = stats[:, 2:4].min(axis=1)
    word_sized = (narrow >= LETTER_PX[0]) & (narrow <= LETTER_PX[1])
    return joined & word_sized[np.asarray(labels)], int(word_sized.sum())


def _is_legible(scan: Pyramid, strip: _Strip, inked: Array, outside: Array) -> bool:
    """Whether a closer look at the print shows lines of text, or a registration mark."""
    near = cv2.dilate(inked, square_kernel(round(2 * QUIET_MM * COARSE_PX_PER_MM))) & outside
    x, y, width, height = cv2.boundingRect(near)
    size = width / COARSE_PX_PER_MM, height / COARSE_PX_PER_MM
    if min(size) < QUIET_MM:
        return False
    grey = deskew(scan, _moved(strip.to_scan, np.array([x, y]) / COARSE_PX_PER_MM), size, PX_PER_MM)
    dark = darkness(grey, PX_PER_MM) * cv2.resize(near[y : y + height, x : x + width], grey.shape[::-1])
    return has_text(dark * (dark > PRINT_DARKNESS)) or bool(mark_centres(~dark, PX_PER_MM))
