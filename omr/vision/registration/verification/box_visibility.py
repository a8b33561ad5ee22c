"""Checks that each box is visible where it should be, so that a hidden box is never read as empty."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache

import cv2
import numpy as np

from omr.flags import Flag
from omr.layout import Box
from omr.vision.aligned_page import AlignedPage
from omr.vision.image_ops import fast_quantile, square_kernel
from omr.vision.option_crops import OptionGeometry
from omr.vision.preprocessing.print_removal import FIRM_PRINT, MIN_CONTRAST
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES, Reference, pixel_slices
from omr.vision.registration.displacement_field import DisplacementField
from omr.vision.registration.verification.box_dropout import find_dropout, has_stroke, thinnest_text
from omr.vision.registration.verification.box_matching import BoxMatch, match_box
from omr.vision.registration.verification.faded_print import faded_boxes
from omr.vision.registration.verification.print_verification import PrintComparison

MIN_PRESENCE = 0.52  # relative to the page's clearer boxes: a box with less is cut off, covered or blurred
MIN_PALE_PRESENCE = 0.3  # for light grey boxes, which scanners bleach
# A box with less, this close to a hidden one, may lie half under the same cover.
HALF_HIDDEN_PRESENCE, BESIDE_MM = 0.65, 16.0
# A box is cut if this share of its print has vanished, and as much is firm. Low toner pales all of it alike.
CUT_SHARE, VANISHED_LEVEL, FIRM_LEVEL = 0.12, 0.25, 0.6
# A box is under a grey cover if its corners are this much darker, and it keeps this share of its contrast.
DARKEST_GREY = 160  # a heavy fill or a highlighter may be darker and as even
MIN_TINT, HIDDEN_CONTRAST_SHARE = 10, 0.3
GHOST_PRESENCE = 0.3  # with less, low toner is no excuse for an unanswered item
MIN_FAINT_ITEMS = 20  # one note may cover fewer
MIN_SURVIVING_MARKS = 3  # on dropped boxes: the scan has kept this person's pen
MIN_BLANKS, BLANKS_SHARE = 6, 0.2  # unanswered items that show a habit of leaving some out
FULL_PRESENCE = 0.8  # a box with less may lie beside its place, and is searched for
BOX_MARGINS_MM = (0.6, 3.0, 8.0)  # the smallest of these margins around a box that contains print is checked
MIN_BOX_PX = 6  # the least print that can be checked
COVERED_MM, COVERED_SHARE = 2.5, 0.8  # a box is covered if this share of the area within this margin is dark
BROAD_SHARE, MIN_BROAD_MARKS = (
    0.45,
    3,
)  # a highlighter darkens this share of it, and so many marks are a habit
PAPER_STEP_PX, BARE_DARKNESS = 2999, 10  # bare paper is sampled at this stride, a prime
MIN_SPECKLE = 0.15  # the presence that bare paper has when it is dithered: noise and writing give it less
PALEST_GROUND = 40  # darkness: a scanner may turn such shading black
STRIPE_MM = 3.0  # the boxes of one row or column are no further out of line


@dataclass(frozen=True, eq=False)
class _BoxSamples:
    """The printed pixels of every option and cell that has any."""

    boxes: list[Box]
    item: Array  # the index of each box's item
    pixels: Array  # flat indices, one box after another
    starts: Array  # where each box starts in `pixels`
    print_envelope: Array  # the expected darkness of each pixel
    min_presence: Array  # for each box
    is_cell: Array
    thin: Array  # whether its print is much lighter than the page's text
    paper: Array  # flat indices of some bare pixels

    @cached_property
    def usual_envelope(self) -> float:
        return float(self.print_envelope.mean())

    def means(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, self.starts) / np.diff(self.starts, append=len(values)))


@lru_cache(CACHED_PAGES)
def _box_samples(reference: Reference) -> _BoxSamples | None:
    numbered = np.full(reference.options.shape, -1, np.int32)
    numbered.flat[reference.core] = reference.core
    found = []
    for index, item in enumerate(reference.layout.items):
        for box in item.boxes:
            areas = (numbered[pixel_slices(box.grown(margin))] for margin in BOX_MARGINS_MM)
            area = next((area for area in areas if np.count_nonzero(area >= 0) >= MIN_BOX_PX), None)
            if area is not None:
                found.append((box, index, area[area >= 0]))
    if not found:
        return None
    boxes, items, pixels = zip(*found, strict=True)
    starts, flat = np.cumsum([0, *map(len, pixels[:-1])]), np.concatenate(pixels)
    darkness = np.array([reference.printed.take(own).mean() for own in pixels])
    print_envelope = np.maximum(reference.print_envelope.take(flat), 1)
    thresholds = np.where(darkness < FIRM_PRINT, MIN_PALE_PRESENCE, MIN_PRESENCE)
    is_cell = np.array([bool(reference.layout.items[index].cells) for index in items])
    thin = darkness < thinnest_text(reference.printed.take(reference.core))
    paper = PAPER_STEP_PX * np.flatnonzero(reference.print_envelope.ravel()[::PAPER_STEP_PX] < BARE_DARKNESS)
    return _BoxSamples(
        list(boxes), np.array(items), flat, starts, print_envelope, thresholds, is_cell, thin, paper
    )


@dataclass(frozen=True, eq=False)
class BoxChecks:
    """How much of its print each box of a page shows. Boxes with no print near them are left out."""

    aligned: AlignedPage
    options: OptionGeometry
    boxes: list[Box]
    item: Array  # the index of each box's item
    presence: Array  # relative to the page's clearer boxes
    lacking: Array  # whether that is too little
    cut: Array  # whether a part of it is hidden, which may be enough to hide a mark
    is_cell: Array
    dropped: Array  # whether it lacks print only because the scan has dropped such thin lines
    in_view: Array  # whether most boxes are dropped or broken, and the print around this one's place shows
    adrift: Array  # whether it is dropped, and no print shows where it is

    @cached_property
    def matches(self) -> dict[int, BoxMatch]:
        """The result of a search for each box whose print is not all there, by the box's index."""
        doubtful = np.flatnonzero((self.presence < FULL_PRESENCE) & ~self.dropped).tolist()
        return {index: match_box(self.aligned, self.boxes[index]) for index in doubtful}

    @cached_property
    def misplaced(self) -> list[int]:
        """The boxes that were found beside their place."""
        return [index for index, match in self.matches.items() if match.misplaced]

    @cached_property
    def unverified(self) -> list[int]:
        """The boxes that are misplaced or were not found."""
        return [
            index
            for index, match in self.matches.items()
            if match.misplaced or (self.lacking[index] and not match.found)
        ]

    def flags(self, answered: Collection[int]) -> dict[int, Flag]:
        """Return a flag, by item index, for each item that has a box which is not properly visible.

        `answered` are the items that have their one answer, with no doubt about it.
        """
        lacking, cut = self.lacking, self.cut
        is_answered = np.isin(self.item, list(answered)) if lacking.any() or self.cut.any() else lacking
        if lacking.any():
            legible = np.zeros_like(lacking)
            legible[[index for index, match in self.matches.items() if match.legible]] = True
            lacking = lacking & ~faded_boxes(
                self.aligned, self.boxes, self.item, lacking, legible, is_answered
            )
            if self._is_faint_all_over() and len(answered) >= MIN_SURVIVING_MARKS:
                lacking &= ~legible | self.is_cell
            else:  # print shows as faintly through a sticky note, whose writing may pass for marks
                lacking |= self.lacking & ~is_answered & (self.presence < GHOST_PRESENCE)
            if self.dropped.any():
                inked = self.item[[has_stroke(self.aligned, box) for box in self.boxes]]
                marked = self.dropped & is_answered & np.isin(self.item, inked)
                seen = self.in_view & ~self.is_cell & (is_answered | self._leaves_blanks(marked, is_answered))
                lacking &= ~(marked & ~self.is_cell | seen)
                cut = cut & ~seen
            lacking |= self.adrift & ~legible
            centres = np.array([box.centre for box in self.boxes])
            weak = np.flatnonzero((self.presence < HALF_HIDDEN_PRESENCE) & ~is_answered)
            distances = np.linalg.norm(centres[weak, None] - centres[lacking], axis=2)
            lacking[weak] |= (distances < BESIDE_MM).any(axis=1)
        flags = {
            int(self.item[index]): _cause(self.aligned, self.boxes[index])
            for index in np.flatnonzero(lacking)
        }
        # What is left of a written code may be another code.
        partial = self.item[cut & (self.is_cell | ~is_answered)].tolist()
        covered = self.options.item[_covered(self.aligned, self.options, answered)].tolist()
        covered += self.options.item[_under_grey(self.aligned, self.options)].tolist()
        return dict.fromkeys(partial, Flag.OBSCURED) | flags | dict.fromkeys(covered, Flag.OBSCURED)

    def _leaves_blanks(self, marked: Array, is_answered: Array) -> bool:
        """Whether the scan has kept this person's pen, and more items are bare than a cover would explain."""
        marks, blanks, items = (
            len(set(self.item[each].tolist())) for each in (marked, ~is_answered, np.s_[:])
        )
        return marks >= MIN_SURVIVING_MARKS and blanks >= max(MIN_BLANKS, BLANKS_SHARE * items)

    def _is_faint_all_over(self) -> bool:
        """Whether even the clearest items are faint, as when the scanner drops the form's colour."""
        faintest = np.minimum.reduceat(self.presence, np.flatnonzero(np.diff(self.item, prepend=-1)))
        return len(faintest) >= MIN_FAINT_ITEMS and fast_quantile(faintest, 0.95) < MIN_PRESENCE


def check_boxes(
    reference: Reference,
    aligned: AlignedPage,
    comparison: Callable[[], PrintComparison],
    field: DisplacementField,
) -> BoxChecks:
    """`comparison` is costly, and is called only if many boxes lack print."""
    if (samples := _box_samples(reference)) is None:
        none = np.empty(0, bool)
        return BoxChecks(
            aligned, reference.options, [], np.empty(0, int), np.empty(0), none, none, none, none, none, none
        )
    widened = cv2.dilate(aligned.scan, square_kernel(3))
    seen = widened.take(samples.pixels)
    found = np.divide(seen, samples.print_envelope, dtype=np.float32)
    clear = min(max(fast_quantile(samples.means(found), 0.65), MIN_CONTRAST / MIN_PRESENCE), 1.25)
    presence = samples.means(np.minimum(found, np.float32(clear))) / clear
    presence = _without_speckle(presence, widened.take(samples.paper) / (clear * samples.usual_envelope))
    # Bleaching spares some of an item's pale boxes, but the edge of a cover cuts them all.
    all_weak = np.bincount(samples.item, presence >= MIN_PRESENCE) == 0
    several = np.bincount(samples.item) > 1
    lacking = (presence < samples.min_presence) | (all_weak & several)[samples.item]
    cut = np.zeros_like(lacking)
    if (vanished := found < VANISHED_LEVEL * clear).any():
        parts = (samples.means(part.astype(np.float32)) for part in (vanished, found > FIRM_LEVEL * clear))
        cut |= np.minimum(*parts) > CUT_SHARE
    dropped, in_view, adrift = find_dropout(samples.boxes, samples.thin, lacking, cut, comparison, field)
    crossed = _is_crossed(samples.boxes, aligned.streaks)
    return BoxChecks(
        aligned,
        reference.options,
        samples.boxes,
        samples.item,
        presence,
        lacking,
        cut | crossed,
        samples.is_cell,
        dropped,
        in_view & ~crossed,
        adrift,
    )


def _without_speckle(presence: Array, on_paper: Array) -> Array:
    """The dots of dithered paper would pass for what is left of a box that has been whited out."""
    speckle = np.minimum(on_paper, 1).sum() / max(len(on_paper), 1)
    if not MIN_SPECKLE < speckle < 1:
        return presence
    beyond = np.maximum(presence - speckle, 0) / (1 - speckle)
    return np.where(beyond < MIN_PALE_PRESENCE, beyond, presence)


def _is_crossed(boxes: list[Box], streaks: Array | None) -> Array:
    """For each box, whether a streak that is wide enough to hide a stroke ran through it."""
    if streaks is None:
        return np.zeros(len(boxes), bool)
    return np.array([streaks[pixel_slices(box)].any() for box in boxes])


def _cause(aligned: AlignedPage, box: Box) -> Flag:
    """Tell print that is displaced from print that is missing."""
    around = pixel_slices(box.grown(2))
    scan, printed = aligned.scan[around], aligned.printed[around]
    displaced = scan.max() > 0.6 * printed.max() and scan.sum() > 0.7 * printed.sum()
    return Flag.POOR_ALIGNMENT if displaced else Flag.OBSCURED


def _covered(aligned: AlignedPage, options: OptionGeometry, answered: Collection[int]) -> Array:
    """For each option, whether it lies in a dark area larger than a mark: a lid, tape or an ink blot."""
    x0, y0, x1, y1 = np.minimum(options.pixels(COVERED_MM), np.tile(options.shape[::-1], 2) - 1).T
    x, y = (x0 + x1) // 2, (y0 + y1) // 2
    rim = aligned.scan[[y0, y0, y0, y, y, y1, y1, y1], [x0, x, x1, x0, x1, x0, x, x1]]
    suspects = (rim > FIRM_PRINT).sum(axis=0) > len(rim) / 2
    if not suspects.any():
        return np.asarray(suspects)
    dark = np.array([_darkened_share(aligned, *box) for box in zip(x0, y0, x1, y1, strict=True)])
    return np.asarray(
        suspects & (dark > COVERED_SHARE) & ~_broad_marks(options, dark > BROAD_SHARE, answered)
    )


def _darkened_share(aligned: AlignedPage, x0: int, y0: int, x1: int, y1: int) -> float:
    """Return the share of an area that is dark. On a dark printed ground, only its white box counts."""
    dark, ground = aligned.scan[y0:y1, x0:x1] > FIRM_PRINT, aligned.printed[y0:y1, x0:x1] > PALEST_GROUND
    counted = dark[~ground] if ground.size > np.count_nonzero(ground) > ground.size / 2 else dark
    return np.count_nonzero(counted) / max(counted.size, 1)


def _under_grey(aligned: AlignedPage, options: OptionGeometry) -> list[int]:
    """Return the options that lie under an even grey, which would pass for their own pale print."""
    x0, y0, x1, y1 = np.minimum(options.pixels(BOX_MARGINS_MM[0]), np.tile(options.shape[::-1], 2) - 1).T
    seen, printed = (image[[y0, y0, y1, y1], [x0, x1, x0, x1]] for image in (aligned.scan, aligned.printed))
    tinted = ((seen.astype(int) - printed > MIN_TINT) & (seen <= DARKEST_GREY)).all(axis=0)
    areas = {
        index: np.s_[y0[index] : y1[index], x0[index] : x1[index]]
        for index in np.flatnonzero(tinted).tolist()
    }
    return [
        index
        for index, area in areas.items()
        if aligned.scan[area].size
        and aligned.scan[area].std() < HIDDEN_CONTRAST_SHARE * aligned.printed[area].std()
    ]


def _broad_marks(options: OptionGeometry, dark: Array, answered: Collection[int]) -> Array:
    """For each option, whether it is dark because this person marks with a highlighter or a broad pen.

    Then most answered items have one dark option, and those are not all in one line, as under tape.
    """
    marks = (
        dark & np.isin(options.item, list(answered)) & (np.bincount(options.item, dark)[options.item] == 1)
    )
    habit = marks.sum() >= max(MIN_BROAD_MARKS, len(answered) / 2)
    return np.asarray(marks & (habit and np.ptp(options.centres[marks], axis=0).min() > STRIPE_MM))
