"""Recovers broken, smudged or filled outlines, by their similarity to intact ones and their position."""

from collections.abc import Sequence

import cv2
import numpy as np

from omr.adoption.page_elements import (
    Target,
    TargetKind,
    contains,
    group_into_rows,
    same_column,
    same_row,
    same_size,
)
from omr.adoption.segmentation.binarization import (
    PX_PER_MM,
    TEXT_DARKNESS,
    Array,
    box_from_pixels,
    pixel_slices,
    threshold_mask,
)
from omr.layout import Box

MIN_CORRELATION = 0.72  # correlation at which a broken outline matches the intact ones
NEXT_ROW_MM = 13.0  # rows further apart are not taken for one grid
MAX_GRID_PITCH_MM = 50  # columns further apart are separate lists, whose rows need not be level

COLUMN_TOLERANCE_MM = 0.8  # left edges of one grid column, allowing for residual skew
RIM_MARGIN_MM = 0.3  # a predicted position may be off by this much
RIM_DARKNESS = 25  # of 255: low, since the outline was too faint to be found by shape
MIN_RIM_PATCH_PX = 16  # opposite bands would overlap in a smaller patch
MIN_RIM_BAND_PX = 8  # covers the margin and the stroke
RIM_BAND_DIVISOR = 5  # a large box's rim is sought in the outer fifth
LEFT_STRIP_FAR_MM = 1.3  # the strip left of a box where a preceding letter would be
LEFT_STRIP_NEAR_MM = 0.6  # clear of the box's own stroke
RIGHT_STRIP_NEAR_MM = 0.3  # likewise on the right
RIGHT_STRIP_FAR_MM = 0.9  # short of the box's label
MAX_LEFT_INK = 0.2  # share of the left strip's pixels; more is a letter
MAX_RIGHT_INK = 0.35  # share of the right strip's rows; more is a letter
MIN_SIDE_COVERAGE = 0.45  # share of each side with ink: a broken outline keeps about half
INK_MARGIN = 0.1  # share of the middle, over that of the fullest intact box; more is text
MIN_GROUP_SIZE = 3  # outlines needed for a median template
MATCH_BLUR_PX = 0.9  # sigma at half resolution; closes small breaks
TEMPLATE_MARGIN_MM = 0.4  # paper kept around the template, so that text does not match
CENTRE_TOLERANCE_MM = 0.6  # centres of one row or column, allowing for residual skew
STRONG_CORRELATION = 0.85  # a match this good needs only a row or a column to support it
SOLID_GREY = 110  # of 255: darker pixels are solid print
SOLID_KERNEL_PX = 13  # wider than a stroke of text
MIN_SOLID_FILL = 0.7  # of its bounds; a disc fills 0.785


def recover_outlines(grey: Array, dark: Array, found: list[Target]) -> list[Target]:
    """Return `found` with the broken, filled and missing outlines added."""
    found = found + _broken(dark, found)
    found += _solid(grey, found)
    for group in size_groups([target for target in found if not target.filled]):
        fullest = max(_ink_inside(dark, target.box) for target in group)
        for gap in _gaps(group):
            here = [t for t in found if same_row(t.box, gap) and same_column(t.box, gap)]
            if (
                all(t.filled or t.kind is TargetKind.CELL for t in here)
                and _has_rim(dark, gap)
                and _ink_inside(dark, gap) <= fullest + INK_MARGIN
            ):
                found = [*(t for t in found if t not in here), Target(gap, group[0].kind)]
    return found


def _gaps(group: Sequence[Target]) -> list[Box]:
    """The positions where a grid row has no box, though nearby rows have one."""
    boxes = [target.box for target in group]
    gaps = []
    for row in group_into_rows(boxes, lambda box: box):
        for other in boxes:
            nearest = min(row, key=lambda box: abs(box.x0 - other.x0))
            if same_column(nearest, other) or abs(other.y0 - nearest.y0) > NEXT_ROW_MM or len(row) < 2:
                continue
            if abs(other.x0 - nearest.x0) > MAX_GRID_PITCH_MM:
                continue
            if sum(abs(box.x0 - other.x0) < COLUMN_TOLERANCE_MM for box in boxes) >= 2:
                gaps.append(other._replace(y0=nearest.y0, y1=nearest.y1))
    return gaps


def _ink_inside(dark: Array, box: Box) -> float:
    """The share of the box's middle that is print."""
    middle = dark[pixel_slices(box.grown(-min(box.width, box.height) / RIM_BAND_DIVISOR))]
    return float((middle > TEXT_DARKNESS).mean())


def _has_rim(dark: Array, box: Box) -> bool:
    """Whether there is ink along most of each side and none just outside, where text would continue."""
    patch = dark[pixel_slices(box.grown(RIM_MARGIN_MM))] > RIM_DARKNESS
    if min(patch.shape) < MIN_RIM_PATCH_PX:
        return False
    band = max(MIN_RIM_BAND_PX, min(patch.shape) // RIM_BAND_DIVISOR)
    sides = (patch[:band].any(0), patch[-band:].any(0), patch[:, :band].any(1), patch[:, -band:].any(1))
    before = (
        dark[pixel_slices(box._replace(x0=box.x0 - LEFT_STRIP_FAR_MM, x1=box.x0 - LEFT_STRIP_NEAR_MM))]
        > TEXT_DARKNESS
    )
    after = (
        dark[pixel_slices(box._replace(x0=box.x1 + RIGHT_STRIP_NEAR_MM, x1=box.x1 + RIGHT_STRIP_FAR_MM))]
        > TEXT_DARKNESS
    )
    runs_on = (before.size and before.mean() > MAX_LEFT_INK) or (
        after.size and after.any(axis=1).mean() > MAX_RIGHT_INK
    )
    return all(side.mean() > MIN_SIDE_COVERAGE for side in sides) and not runs_on


def size_groups(found: Sequence[Target]) -> list[list[Target]]:
    """Group outlines other than table cells by size, dropping the small groups."""
    groups: list[list[Target]] = []
    for target in found:
        if target.kind is not TargetKind.CELL:
            group = next((f for f in groups if same_size(f[0].box, target.box)), None)
            if group is None:
                groups.append([target])
            else:
                group.append(target)
    return [group for group in groups if len(group) >= MIN_GROUP_SIZE]


def _broken(dark: Array, found: Sequence[Target]) -> list[Target]:
    """Find outlines with gaps or smudges by template matching, in line with the intact ones."""
    half = cv2.GaussianBlur(
        cv2.resize(dark, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), (0, 0), MATCH_BLUR_PX
    )
    more: list[Target] = []
    for group in size_groups(found):
        width, height = np.median([(t.box.width, t.box.height) for t in group], axis=0)
        size = (
            round((width + 2 * TEMPLATE_MARGIN_MM) * PX_PER_MM / 2),
            round((height + 2 * TEMPLATE_MARGIN_MM) * PX_PER_MM / 2),
        )
        centres = [[value * PX_PER_MM / 2 - 0.5 for value in target.box.centre] for target in group]
        template = np.median([cv2.getRectSubPix(half, size, centre) for centre in centres], axis=0)
        score = cv2.matchTemplate(half, template.astype(np.uint8), cv2.TM_CCOEFF_NORMED)
        peaks = (score > MIN_CORRELATION) & (score == cv2.dilate(score, np.ones(size[::-1], np.uint8)))
        for y, x in zip(*np.nonzero(peaks), strict=True):
            box = box_from_pixels(2 * x, 2 * y, 2 * size[0], 2 * size[1]).grown(-TEMPLATE_MARGIN_MM)
            if any(same_row(box, t.box) and same_column(box, t.box) for t in (*found, *more)):
                continue
            in_row = any(abs(t.box.centre[1] - box.centre[1]) < CENTRE_TOLERANCE_MM for t in group)
            in_column = sum(abs(t.box.centre[0] - box.centre[0]) < CENTRE_TOLERANCE_MM for t in group)
            if (in_row and in_column) or (score[y, x] > STRONG_CORRELATION and (in_row or in_column >= 2)):
                more.append(Target(box, group[0].kind))
    return more


def _solid(grey: Array, found: Sequence[Target]) -> list[Target]:
    """Find boxes printed as filled in, beside empty ones."""
    solid = cv2.morphologyEx(
        1 - threshold_mask(grey, SOLID_GREY),
        cv2.MORPH_OPEN,
        np.ones((SOLID_KERNEL_PX, SOLID_KERNEL_PX), np.uint8),
    )
    _, _, stats, _ = cv2.connectedComponentsWithStats(solid)
    filled = []
    for row in stats[1:]:
        box = box_from_pixels(*row[:4])
        peer = next((t for t in found if same_row(t.box, box) and same_size(t.box, box)), None)
        if (
            peer
            and row[cv2.CC_STAT_AREA] > MIN_SOLID_FILL * row[cv2.CC_STAT_WIDTH] * row[cv2.CC_STAT_HEIGHT]
            and not any(contains(t.box, box) for t in found)
        ):
            filled.append(Target(box, peer.kind, filled=True))
    return filled
