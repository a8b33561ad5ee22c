"""Detects squares, bubbles and table cells by shape, whether they are drawn, typed or scanned."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from omr.adoption.page_elements import Target, TargetKind, contains, same_row, same_size, touching
from omr.adoption.segmentation.binarization import (
    PX_PER_MM,
    TEXT_DARKNESS,
    Array,
    box_from_pixels,
    pixel_slices,
    threshold_mask,
)
from omr.adoption.segmentation.broken_outlines import recover_outlines
from omr.adoption.segmentation.letter_filter import without_letters
from omr.layout import Box

MIN_OUTLINE_MM = 1.5  # a check-box glyph in 8-point type
MAX_OUTLINE_MM = 14.0  # of a box that stands alone; cells and write-in boxes may be any width
MAX_CELL_HEIGHT_MM = 45.0  # a taller rectangle is a frame
SQUARE_FILL = 0.89  # of its bounds; a circle fills 0.785
MAX_INTERIOR_INK = 0.5  # share of the interior; a bold letter in a bubble stays under this
HEADING_SHADE = 110  # of 255: no pen shows on a darker cell
# Blur sigma in pixels and minimum darkness, for black print, grey print, and faint or dithered print.
PASSES = ((0.0, TEXT_DARKNESS), (0.8, 45), (1.3, 20))

MIN_SQUARE_ASPECT = 0.85  # width over height: letters are narrower
MAX_SQUARE_ASPECT = 1.18  # the reciprocal of the minimum
DOUBLE_LINE_PX = 9  # lines closer than this are merged
TEXT_MARGIN_MM = 0.3  # covers the blur around known text
MAX_TEXT_OVERLAP = 0.8  # share of an outline inside known text; more makes it a letter
MAX_SQUARE_CELL_MM = 8  # a wider isolated cell is a write-in box
MAX_SQUARE_CELL_ASPECT = 1.3  # width over height; likewise
MAX_CHECK_BOX_MM = 12  # a wider square among table cells is one of them
MIN_TINTED_CELL_MM = 6  # likewise, if it is just as tall as the cell beside it
MAX_WHITE_GAP_MM = 1  # between tinted cells
FILL_INSET_MM = 0.5  # leaves out the outline's stroke
FILL_PERCENTILE = 75  # a filled box is at least three quarters black
BLACK_GREY = 110  # of 255: darker pixels are solid print
EMBLEM_INSET_MM = 0.4  # leaves out the outline's stroke
MIN_EMBLEM_BLACK = 0.3  # share of the interior: more than a printed code covers
EMBLEM_SIZE_TOLERANCE = 0.1  # of the larger side
MAX_EMBLEMS = 8  # more squares of one size are answer boxes
TINT_KERNEL_PX = 5  # smooths halftone dots
MIN_TINT_CONTRAST = 14  # of 255: a pale tint against white
DUPLICATE_OFFSET_MM = 2  # one outline as found by two binarization passes
DUPLICATE_SIZE_TOLERANCE = 0.3  # of the larger side: blurred passes thicken the stroke
MIN_HULL_FILL = 0.72  # of its bounds: a little under a circle's 0.785
MAX_ASYMMETRY = 0.06  # share of pixels that change when the hull is mirrored
ASYMMETRY_SLACK_PX = 0.8  # allows for pixel rounding in small shapes
MIN_ASPECT = 0.55  # width over height: an upright oval bubble
MAX_ASPECT = 2.6  # width over height: a flat oval bubble; anything wider is a cell
MIN_RIM_COVERAGE = 0.95  # share of the hull's perimeter with ink; rejects C and G
INTERIOR_DIVISOR = 5  # the interior leaves out a fifth on each side
MIN_DIVIDED_ASPECT = 1.4  # width over height: may be two boxes that share a wall
MIN_DIVIDER_COVERAGE = 0.97  # share of the interior's height: a wall, and not a letter
MAX_TOTAL_INK = 0.66  # share of the bounds; more is a bold letter or a bullet
MIN_HOLE_SOLIDITY = 0.85  # area over hull area; rejects the gaps between letters
MAX_WALL_PX = 20  # how far a wall's thickness is measured
MAX_LARGE_WALL = 0.35  # of the hole's shorter side: a wide cell may have heavy borders
LARGE_HOLE_PX = 60  # wider than any letter's counter
MAX_SMALL_WALL = 0.2  # of the hole's shorter side: letters have thicker strokes
MIN_TABLE_TO_CELL = 1.8  # size ratio: the enclosing component has room for another cell
MIN_CELL_MM = 3  # a smaller cell cannot be marked
CLEARANCE = 0.3  # in box heights: letters of a word stand closer
MAX_CLEARANCE_MM = 1.0  # a large box's label may be this close
MAX_SPECK_PX = 25  # area
MAX_LETTER_PX = 80  # longer components are rules
NEIGHBOUR_SIZE_TOLERANCE = 0.06  # of the larger side; tight, since letters are near in size too
LOWER_CASE_MM = 2.3  # height up to which an outline may be a lower-case letter
CAPITAL_MM = 3.2  # height up to which an outline may be a capital
STRIP_INSET_MM = 0.1  # leaves out the blur of the outline's own stroke
MAX_STRIP_INK = 0.15  # share of the strip beside an outline; more is a letter
COLUMN_TOLERANCE = 0.25  # in box widths, between left edges
MAX_ZERO_ASPECT = 0.84  # width over height: a zero is narrower than a bubble
MAX_ZERO_HEIGHT_MM = 5  # a taller oval is not text
SMALL_BUBBLE_MM = 3  # height under which a ring is more often a letter
MIN_ISOLATED_PEERS = 3  # small rings are bubbles only if this many have clearance
ISOLATED_PEERS_DIVISOR = 3  # and at least a third of them do
MIN_LONE_SQUARE_MM = 2.4  # a smaller square with no peers is a bullet
MAX_SMALL_BOX_MM = 8  # a wider rectangle around an outline is a frame


@dataclass(frozen=True)
class _Shape:
    box: Box
    kind: TargetKind
    clear_sides: int  # of left and right: how many have no other print close by
    clear_above_and_below: bool

    @property
    def isolated(self) -> bool:
        """Whether it has more clearance than a letter. No letter is square, so a square may touch its
        label.
        """
        needed = (
            1
            if self.kind is TargetKind.SQUARE
            and MIN_SQUARE_ASPECT < self.box.width / self.box.height < MAX_SQUARE_ASPECT
            else 2
        )
        return self.kind is TargetKind.CELL or (self.clear_sides >= needed and self.clear_above_and_below)


def find_outlines(grey: Array, dark: Array, walls: Array, letters: Sequence[Box]) -> list[Target]:
    """Find a page's outlines. `walls` is a mask of ruled lines, and `letters` are the bounds of known
    text.
    """
    table = cv2.morphologyEx(
        walls, cv2.MORPH_CLOSE, np.ones((DOUBLE_LINE_PX, DOUBLE_LINE_PX), np.uint8)
    )  # a double line is one wall
    text = np.zeros(dark.shape, np.uint8)
    shapes = [shape for shape in _shapes(table, text) if shape.kind is TargetKind.CELL]
    for box in letters:
        text[pixel_slices(box.grown(TEXT_MARGIN_MM))] = 1
    for ink in _binarizations(grey, dark):
        fresh = list(_shapes(ink, text))
        shapes += [shape for shape in fresh if not any(_same_place(shape.box, s.box) for s in shapes)]
    found = _innermost([Target(shape.box, shape.kind) for shape in _plausible(shapes)])
    found = [_reclassified(target, found, grey) for target in found]
    found = [target for target in found if not _is_emblem(target, found, grey)]
    found = [
        t
        for t in found
        if t.kind is not TargetKind.CELL or np.median(grey[pixel_slices(t.box)]) > HEADING_SHADE
    ]
    unruled = np.where(walls, 0, dark)  # a table's wall beside a bubble is no letter
    more = recover_outlines(grey, dark, without_letters(unruled, found))
    return without_letters(
        unruled, [t for t in more if t in found or text[pixel_slices(t.box)].mean() < MAX_TEXT_OVERLAP]
    )


def _reclassified(target: Target, found: Sequence[Target], grey: Array) -> Target:
    """Set `filled`, and reclassify a small isolated cell: it is a square touching something, such as an
    arrow.
    """
    box = target.box
    if target.kind is TargetKind.SQUARE and _is_tinted_cell(box, found):
        return Target(box, TargetKind.CELL)
    if target.kind is TargetKind.CELL:
        touched = sum(t.kind is TargetKind.CELL and touching(box, t.box) for t in found) > 1
        return (
            target
            if touched or box.width > min(MAX_SQUARE_CELL_MM, MAX_SQUARE_CELL_ASPECT * box.height)
            else Target(box, TargetKind.SQUARE)
        )
    return Target(
        box,
        target.kind,
        filled=bool(
            np.percentile(grey[pixel_slices(box.grown(-FILL_INSET_MM))], FILL_PERCENTILE) < BLACK_GREY
        ),
    )


def _is_tinted_cell(box: Box, found: Sequence[Target]) -> bool:
    """Whether a large square adjoins table cells, as where white gaps divide a tinted table."""
    return any(
        (t.kind is TargetKind.CELL or t.box.width > MAX_OUTLINE_MM)
        and not contains(t.box, box)
        and (box.width > MAX_CHECK_BOX_MM or (box.width > MIN_TINTED_CELL_MM and _are_level(box, t.box)))
        and touching(box.grown(MAX_WHITE_GAP_MM), t.box)
        for t in found
    )


def _are_level(a: Box, b: Box) -> bool:
    return max(abs(a.y0 - b.y0), abs(a.y1 - b.y1)) < MAX_WHITE_GAP_MM


def _is_emblem(target: Target, found: Sequence[Target], grey: Array) -> bool:
    """Whether this is one of a few dark squares: part of a 2D code, a registration mark or a logo."""
    if target.kind is TargetKind.CELL or target.filled:
        return False
    black = (grey[pixel_slices(target.box.grown(-EMBLEM_INSET_MM))] < BLACK_GREY).mean()
    return (
        bool(black > MIN_EMBLEM_BLACK)
        and sum(same_size(target.box, other.box, EMBLEM_SIZE_TOLERANCE) for other in found) <= MAX_EMBLEMS
    )


def _binarizations(grey: Array, dark: Array) -> Iterator[Array]:
    """Binarize the page in several ways, since no one threshold suits all print."""
    for blur, threshold in PASSES:
        yield threshold_mask(cv2.GaussianBlur(dark, (0, 0), blur) if blur else dark, threshold)
    # White boxes on a tint have no outline but the tint's edge.
    smooth = cv2.medianBlur(grey, TINT_KERNEL_PX)
    yield threshold_mask(
        cv2.subtract(cv2.dilate(smooth, np.ones((TINT_KERNEL_PX, TINT_KERNEL_PX), np.uint8)), smooth),
        MIN_TINT_CONTRAST,
    )


def _same_place(a: Box, b: Box) -> bool:
    return (
        abs(a.x0 - b.x0) < DUPLICATE_OFFSET_MM
        and contains(a, b)
        and contains(b, a)
        and same_size(a, b, DUPLICATE_SIZE_TOLERANCE)
    )


def _shapes(ink: Array, text: Array) -> Iterator[_Shape]:
    """The outlines in `ink`, other than the letters under the mask `text`."""
    contours, hierarchy = cv2.findContours(ink, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    bounds = [cv2.boundingRect(contour) for contour in contours]
    accepted = set()
    for index, contour in enumerate(contours):  # an outline is listed before its holes
        parent = hierarchy[0][index][3]
        if min(bounds[index][2:]) < MIN_OUTLINE_MM * PX_PER_MM or parent in accepted:
            continue
        x, y, width, height = bounds[index]
        if cv2.countNonZero(text[y : y + height, x : x + width]) >= MAX_TEXT_OVERLAP * width * height:
            continue
        found = _outer(ink, contour) if parent < 0 else _hole(ink, contour, bounds[parent])
        if found:
            accepted.add(index)
            box, kind = found
            yield _Shape(
                box, kind, *((0, False) if kind is TargetKind.CELL else _clearance(ink, contour, box))
            )


def _classify_shape(contour: Array) -> TargetKind | None:
    """Classify a contour as square or round. None unless its convex hull is symmetric about both axes."""
    x, y, width, height = cv2.boundingRect(contour)
    hull = np.zeros((height, width), np.uint8)
    cv2.fillConvexPoly(hull, cv2.convexHull(contour) - (x, y), (1,))
    fill = float(hull.mean())
    asymmetry = max(float((hull != hull[::-1]).mean()), float((hull != hull[:, ::-1]).mean()))
    if fill < MIN_HULL_FILL or asymmetry > MAX_ASYMMETRY + ASYMMETRY_SLACK_PX / min(width, height):
        return None
    return TargetKind.SQUARE if fill >= SQUARE_FILL else TargetKind.ROUND


def _outer(ink: Array, contour: Array) -> tuple[Box, TargetKind] | None:
    """Detect a free-standing outline from its outer contour."""
    x, y, width, height = cv2.boundingRect(contour)
    if height > MAX_OUTLINE_MM * PX_PER_MM or not MIN_ASPECT < width / height < MAX_ASPECT:
        return None
    kind = _classify_shape(contour)
    if kind is None:
        return None
    patch = ink[y : y + height, x : x + width]
    rim = np.zeros_like(patch)
    cv2.polylines(rim, [cv2.convexHull(contour) - (x, y)], True, (1,))
    closed = cv2.dilate(patch, np.ones((3, 3), np.uint8))[rim > 0].mean() > MIN_RIM_COVERAGE
    inside = patch[
        height // INTERIOR_DIVISOR : -(height // INTERIOR_DIVISOR),
        width // INTERIOR_DIVISOR : -(width // INTERIOR_DIVISOR),
    ]
    divided = width > MIN_DIVIDED_ASPECT * height and inside.mean(axis=0).max() > MIN_DIVIDER_COVERAGE
    if not closed or divided or inside.mean() > MAX_INTERIOR_INK or patch.mean() > MAX_TOTAL_INK:
        return None
    return box_from_pixels(x, y, width, height), kind


def _hole(ink: Array, contour: Array, parent: Sequence[int]) -> tuple[Box, TargetKind] | None:
    """Detect an outline that touches other print, from the hole that it encloses."""
    x, y, width, height = cv2.boundingRect(contour)
    if height > MAX_CELL_HEIGHT_MM * PX_PER_MM or (kind := _classify_shape(contour)) is None:
        return None
    if cv2.contourArea(contour) < MIN_HOLE_SOLIDITY * cv2.contourArea(cv2.convexHull(contour)):
        return None
    across, down = ink[y + height // 2], ink[:, x + width // 2]
    outward = (across[x::-1], across[x + width - 1 :], down[y::-1], down[y + height - 1 :])
    wall = sorted(int(np.argmin(np.append(side[:MAX_WALL_PX], 0))) for side in outward)[1]
    if wall > (MAX_LARGE_WALL if width > LARGE_HOLE_PX else MAX_SMALL_WALL) * min(width, height):
        return None
    box = box_from_pixels(x, y, width, height).grown((wall - 1) / PX_PER_MM)
    walled = parent[2] > MIN_TABLE_TO_CELL * width or parent[3] > MIN_TABLE_TO_CELL * height
    if kind is TargetKind.SQUARE and (
        walled or max(box.width, box.height) > MAX_OUTLINE_MM or width > MAX_ASPECT * height
    ):
        return (box, TargetKind.CELL) if min(box.width, box.height) > MIN_CELL_MM else None
    return (box, kind) if max(box.width, box.height) <= MAX_OUTLINE_MM else None


def _clearance(ink: Array, contour: Array, box: Box) -> tuple[int, bool]:
    """How many of the left and right sides are free of text, and whether both top and bottom are."""
    # Only the neighbourhood is labelled: wide enough to hold a like outline, or to tell a rule from a letter.
    rows, columns = pixel_slices(box.grown(MAX_CLEARANCE_MM + max(box.width, MAX_LETTER_PX / PX_PER_MM)))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(ink[rows, columns])
    own = labels[contour[0][0][1] - rows.start, contour[0][0][0] - columns.start]
    box = Box(
        *(edge - start / PX_PER_MM for edge, start in zip(box, (columns.start, rows.start) * 2, strict=True))
    )
    reach = min(CLEARANCE * box.height, MAX_CLEARANCE_MM)

    def clear(area: Box) -> bool:
        others = [stats[label] for label in np.unique(labels[pixel_slices(area)]) if label not in (0, own)]
        # Specks, rules and neighbouring outlines of the same size are not lettering.
        return not any(
            row[cv2.CC_STAT_AREA] > MAX_SPECK_PX
            and max(row[2:4]) < MAX_LETTER_PX
            and not same_size(box_from_pixels(*row[:4]), box, NEIGHBOUR_SIZE_TOLERANCE)
            for row in others
        )

    left, right = box._replace(x0=box.x0 - reach, x1=box.x0), box._replace(x0=box.x1, x1=box.x1 + reach)
    above = box._replace(y0=box.y0 - reach / 2, y1=box.y0)
    below = box._replace(y0=box.y1, y1=box.y1 + reach / 2)
    # In blurred print a letter may merge with the rest of its word, or match its neighbours in size.
    sides = (left, right) if box.height < LOWER_CASE_MM else (left,) if box.height < CAPITAL_MM else ()
    if any(
        (strip := labels[pixel_slices(side.grown(-STRIP_INSET_MM))] > 0).size and strip.mean() > MAX_STRIP_INK
        for side in sides
    ):
        return 0, False
    return clear(left) + clear(right), clear(above) and clear(below)


def _plausible(shapes: Sequence[_Shape]) -> Iterator[_Shape]:
    """Reject letters that look like outlines: answer boxes occur in groups, and are aligned."""
    for shape in shapes:
        box = shape.box
        if shape.kind is TargetKind.CELL:
            yield shape
            continue
        peers = [s for s in shapes if s is not shape and s.kind is shape.kind and same_size(s.box, box)]
        beside = sum(s.isolated and same_row(s.box, box) for s in peers)
        under = sum(s.isolated and abs(s.box.x0 - box.x0) < COLUMN_TOLERANCE * box.width for s in peers)
        if box.width < MAX_ZERO_ASPECT * box.height and box.height < MAX_ZERO_HEIGHT_MM:  # could be a zero
            plausible = shape.isolated and beside >= 2
        elif (
            shape.kind is TargetKind.ROUND
            and box.height < SMALL_BUBBLE_MM
            and sum(s.isolated for s in peers) < max(MIN_ISOLATED_PEERS, len(peers) / ISOLATED_PEERS_DIVISOR)
        ):
            plausible = False  # a letter o, or part of a character in another script
        elif not shape.isolated:
            plausible = box.height > LOWER_CASE_MM and (
                under >= 2
                or (beside >= MIN_ISOLATED_PEERS and box.height > CAPITAL_MM)
                or (shape.kind is TargetKind.SQUARE and min(beside, under) >= 1)
            )
        elif shape.kind is TargetKind.SQUARE:
            plausible = beside + under > 0 or (shape.clear_sides == 2 and box.height > MIN_LONE_SQUARE_MM)
        else:
            plausible = beside + under > 0
        if plausible:
            yield shape


def _innermost(targets: Sequence[Target]) -> list[Target]:
    """Drop frames around other outlines, and a zero or D printed inside a bubble."""

    def within(inner: Target, outer: Target) -> bool:
        smaller = inner.box.width * inner.box.height < outer.box.width * outer.box.height
        return smaller and contains(outer.box, inner.box)

    def is_printed_inside(inner: Target, outer: Target) -> bool:
        small = outer.box.width < MAX_SMALL_BOX_MM or (
            outer.kind is TargetKind.ROUND and outer.box.width <= MAX_OUTLINE_MM
        )
        return outer.kind is not TargetKind.CELL and small and within(inner, outer)

    kept = [target for target in targets if not any(is_printed_inside(target, other) for other in targets)]
    return [target for target in kept if not any(within(other, target) for other in kept)]
