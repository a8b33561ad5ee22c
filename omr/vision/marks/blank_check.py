"""A second look at an item that seems blank: between its options, over their labels and close to print.

A mark there is outside the mark model's crops. The stray ink search loses it if it lies on print, and gives
it to the next row's mark if the two are close. Here only a clear tail of that mark belongs to the next row.
"""

import cv2
import numpy as np

from omr.layout import Box, ItemLayout
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.image_ops import square_kernel
from omr.vision.marks.answer_areas import answer_areas, ruled_lines
from omr.vision.marks.blemishes import is_stain
from omr.vision.marks.page_marks import PageMarks
from omr.vision.option_crops import INK_DARKNESS
from omr.vision.preprocessing.added_ink import added_ink
from omr.vision.preprocessing.print_removal import FIRM_PRINT
from omr.vision.reading import Array
from omr.vision.reference import Reference, pixel_slices

CORRIDOR_MM = 1.8  # the centre of such a mark lies within this of the item's boxes and labels
ROW_MM = 3.0  # this margin contains most of the mark, and almost nothing of a similar mark in the next row
AROUND_MM = 12.0  # the next rows' marks are within this
WORDING_SLACK_MM = 1.0  # printed wording may lie this far outside its box
PEN_SHARE, MIN_INK = 0.2, 22  # ink threshold: a share of the pen's darkness, and an absolute minimum
FIRM_FACTOR, MIN_FIRM_PX = 1.6, 5  # a stroke exceeds the threshold by this factor in this many pixels
MODEL_VIEW_MM = 2.2  # the model has already classified ink this close to one of the item's boxes
LARGE_MARK_MM = 7.0  # a large ring or a long tail reaches this far from its box
CLAIMED_MM = 3.0  # ink this close to a marked box belongs to its mark
TOUCHING_MM = 1.2  # a tail starts this near to its box
MIN_LENGTH_MM = 2.6  # a resting pen leaves less
HIDDEN_MM = 5.5  # pieces of a stroke that crosses a line of text are no further apart
# A stroke this long, centred this far within the item's row, is the item's own whatever is marked nearby.
OWN_LENGTH_MM, OWN_INSET_MM = 4.0, 1.0
WIDEST_TAIL_MM = 2.0  # wider ink is a mark of its own
# A tail crosses the row at a slant. Ink that runs this far along it, and so many times its height, is none.
ALONG_ROW_MM, ALONG_ROW_ASPECT = 8.0, 2.2


def find_overlooked_mark(
    aligned: AlignedPage,
    reference: Reference,
    index: int,
    strokes: Array,
    marked: Array,
    page_marks: PageMarks,
) -> Box | None:
    """Return the box of a mark in the answer area of the item with this index, or None.

    `strokes` is nonzero on pen strokes on bare paper. `marked` has the (n, 4) boxes of all marked options.
    """
    area, hides_strokes, _ = answer_areas(reference)(index)
    left_by_removal = aligned.ink[pixel_slices(area.grown(CORRIDOR_MM))] > INK_DARKNESS
    if not hides_strokes and np.count_nonzero(left_by_removal) < MIN_FIRM_PX:
        return None
    window = pixel_slices(area.grown(AROUND_MM))
    origin = np.array([window[1].start, window[0].start]) / PX_PER_MM
    darkness, in_row = _added_in(aligned, area.grown(ROW_MM), window)
    wording = np.reshape(aligned.layout.variable, (-1, 4))
    darkness[_box_mask(wording, WORDING_SLACK_MM, origin, darkness.shape)] = 0
    threshold = max(PEN_SHARE * page_marks.pen, MIN_INK, page_marks.show_through / FIRM_FACTOR)
    firm = darkness > FIRM_FACTOR * threshold
    if np.count_nonzero(firm) < MIN_FIRM_PX:
        return None
    printed = aligned.printed[window]
    firm &= ruled_lines(printed) == 0  # a rule is never evenly dark in a scan
    around = np.where(in_row, darkness > threshold, strokes[window])
    ink = cv2.dilate(around, square_kernel(5))  # bridges the print that cuts a stroke
    _, whole, stats, _ = cv2.connectedComponentsWithStats(ink)
    in_own_row = _are_centred(stats, Box(*(area - np.tile(origin, 2))))[np.asarray(whole, int)]
    tailed = set(whole[_box_mask(marked, TOUCHING_MM, origin, ink.shape)].tolist())
    ink[_box_mask(marked, CLAIMED_MM, origin, ink.shape) & ~in_own_row] = 0
    ink[~in_row] = 0
    _join_across_print(ink, firm, printed)
    for outline in cv2.findContours(ink, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        narrow, long = (np.sort(cv2.minAreaRect(outline)[1]) - 3) / PX_PER_MM
        start = outline[0, 0, 1], outline[0, 0, 0]
        x, y, width, height = cv2.boundingRect(outline)
        along_row = width > max(ALONG_ROW_MM * PX_PER_MM, ALONG_ROW_ASPECT * height)
        is_tail = narrow < WIDEST_TAIL_MM and whole[start] in tailed and not (in_own_row[start] or along_row)
        own = firm[y : y + height, x : x + width]
        if long < MIN_LENGTH_MM or is_tail or own.sum() < MIN_FIRM_PX:
            continue
        blob = Box(*(np.divide((x, y, x + width, y + height), PX_PER_MM) + np.tile(origin, 2)).tolist())
        if not in_own_row[start] and _is_left_to_the_model(blob, aligned.layout.items[index], marked):
            continue
        if _contains(area.grown(CORRIDOR_MM), blob.centre) and not is_stain(aligned, blob, own):
            return blob
    return None


def may_hide_a_mark(aligned: AlignedPage, reference: Reference, index: int) -> bool:
    """Whether the item with this index could look blank although it is marked."""
    area = answer_areas(reference)(index)
    return area.solid_options or any(
        _contains(area.box.grown(CORRIDOR_MM), box.centre) for box in aligned.erased
    )


def _are_centred(stats: Array, row: Box) -> Array:
    """For each connected component, whether it is long, centred in the row, and stays near it."""
    starts, sizes = stats[:, :2] / PX_PER_MM, stats[:, 2:4] / PX_PER_MM
    inner, outer = row.grown(-OWN_INSET_MM), row.grown(ROW_MM)
    centred = (starts + sizes / 2 > inner[:2]) & (starts + sizes / 2 < inner[2:])
    near = (starts > outer[:2]) & (starts + sizes < outer[2:])
    return np.asarray((centred & near).all(axis=1) & (sizes.max(axis=1) > OWN_LENGTH_MM + 4 / PX_PER_MM))


def _is_left_to_the_model(blob: Box, item: ItemLayout, marked: Array) -> bool:
    """Whether ink at one of the item's boxes may be part of a large mark nearby, as the model has judged."""
    gaps = np.maximum(marked[:, :2] - blob[2:], blob[:2] - marked[:, 2:]).max(axis=1)
    in_view = any(_contains(box.grown(MODEL_VIEW_MM), blob.centre) for box in item.boxes)
    return in_view and bool((gaps < LARGE_MARK_MM).any())


def _join_across_print(ink: Array, firm: Array, printed: Array) -> None:
    """Draw, in `ink`, the part of a stroke that a word hides: between two firm pieces on either side."""
    count, _, stats, centres = cv2.connectedComponentsWithStats((firm & (ink > 0)).view(np.uint8))
    pieces = centres[1:count][stats[1:count, cv2.CC_STAT_AREA] >= MIN_FIRM_PX]
    apart = np.linalg.norm(pieces[:, None] - pieces, axis=2)
    near_print = cv2.dilate(printed, square_kernel(5)) > FIRM_PRINT
    for first, second in np.argwhere(np.triu(apart < HIDDEN_MM * PX_PER_MM, 1)):
        path = np.linspace(pieces[first], pieces[second], 9).round().astype(int)
        if near_print[path[:, 1], path[:, 0]].mean() > 1 / 3:
            cv2.line(ink, path[0].tolist(), path[-1].tolist(), (255,))


def _added_in(aligned: AlignedPage, box: Box, window: tuple[slice, slice]) -> tuple[Array, Array]:
    """Return the ink that was added in a box, and a mask of that box, both as parts of a larger window."""
    rows, columns = pixel_slices(box)
    added = added_ink(aligned, rows, columns)
    darkness = np.zeros_like(aligned.scan[window])
    inside = np.zeros(darkness.shape, bool)
    top, left = rows.start - window[0].start, columns.start - window[1].start
    part = np.s_[top : top + added.shape[0], left : left + added.shape[1]]
    darkness[part], inside[part] = added, True
    return darkness, inside


def _box_mask(boxes: Array, margin_mm: float, origin: Array, shape: tuple[int, ...]) -> Array:
    mask = np.zeros(shape, bool)
    grown = (boxes + margin_mm * np.array([-1, -1, 1, 1]) - np.tile(origin, 2)) * PX_PER_MM
    for x0, y0, x1, y1 in np.maximum(grown, 0).astype(int).tolist():
        mask[y0:y1, x0:x1] = True
    return mask


def _contains(box: Box, point: tuple[float, float]) -> bool:
    return box.x0 < point[0] < box.x1 and box.y0 < point[1] < box.y1
