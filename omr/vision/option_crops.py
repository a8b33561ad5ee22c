"""The geometry of a page's options as arrays, and the windows in which the mark models see them."""

from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from omr.layout import PageLayout
from omr.vision.aligned_page import PX_PER_MM
from omr.vision.reading import Array

# Limits of a crop's margin around its box, which is most of the distance to the next option.
REACH_MM = (4.5, 7.0)
SMALLEST_BOX_MM = 3.0  # a narrow digit is shown at the same scale as a wide one
# Options closer together than this are magnified along that axis, since people size their marks to the room.
ROOMY_PITCH_MM, MAX_MAGNIFICATION = 5.2, 1.8
IN_LINE_MM = 2.0  # options that are less far apart than this are in one row, or one column
OWN_MM = 0.8  # ink this close to a box counts as inside it
NEAR_MM = 5.0  # even a large ring passes this close to the option that it encloses
INK_DARKNESS = 14  # above paper noise; an erased pencil mark begins to show at this level
MIN_INK_PX = (3, 24)  # inside the box, and around it: fewer is dust, or the edge of a neighbour's mark
THICKEST_LINE_MM = 1.05  # a lower box is drawn around a line to tick on; the slimmest bars to fill are higher
ABOVE_LINE_MM, CLEAR_MM = 3.5, 1.0  # the room for that tick, and what is kept clear of the option above


def _with_room_above(boxes: Array) -> Array:
    """Extend the boxes that are only a line upwards, to where the mark is made."""
    for index in np.flatnonzero(boxes[:, 3] - boxes[:, 1] < THICKEST_LINE_MM).tolist():
        x0, y0, x1, y1 = boxes[index]
        above = boxes[(boxes[:, 0] < x1) & (boxes[:, 2] > x0) & (boxes[:, 3] < y0), 3]
        boxes[index, 1] = min(y0, max(y1 - ABOVE_LINE_MM, above.max(initial=0) + CLEAR_MM))
    return boxes


@dataclass(frozen=True, eq=False)
class OptionGeometry:
    """The boxes of all options on a page, and the crop windows around them."""

    layout: PageLayout
    boxes: Array  # (n, 4) in mm, item by item
    item: Array  # (n,) index into the layout's items
    _pixels: dict[float, Array] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def of(layout: PageLayout) -> "OptionGeometry":
        owners = [(index, option.box) for index, item in enumerate(layout.items) for option in item.options]
        boxes = np.array([box for _, box in owners], float).reshape(-1, 4)
        return OptionGeometry(layout, _with_room_above(boxes), np.array([index for index, _ in owners], int))

    @property
    def shape(self) -> tuple[int, int]:
        return round(self.layout.height * PX_PER_MM), round(self.layout.width * PX_PER_MM)

    @cached_property
    def centres(self) -> Array:
        return np.asarray((self.boxes[:, :2] + self.boxes[:, 2:]) / 2)

    @cached_property
    def single(self) -> Array:
        """For each item, whether it takes one answer only."""
        return np.array([not item.multiple for item in self.layout.items], bool)

    def pixels(self, margin_mm: float) -> Array:
        """Return the boxes grown by a margin, in whole pixels and clipped to the page. It is read-only."""
        if margin_mm not in self._pixels:
            grown = (self.boxes + margin_mm * np.array([-1, -1, 1, 1])) * PX_PER_MM
            self._pixels[margin_mm] = np.clip(np.round(grown), 0, self.shape[::-1] * 2).astype(int)
            self._pixels[margin_mm].flags.writeable = False
        return self._pixels[margin_mm]

    @cached_property
    def pitches(self) -> Array:
        """(n, 2): the distance from each option to the next, across and down, in mm. It may be infinite."""
        apart = abs(self.centres[:, None] - self.centres)
        in_line = (apart[..., ::-1] < IN_LINE_MM) & (apart >= IN_LINE_MM)
        return np.asarray(np.where(in_line, apart, np.inf).min(axis=1, initial=np.inf))

    @cached_property
    def windows(self) -> Array:
        """(n, 4): each option's crop window in pixels. It may extend past the page's edge."""
        distances = np.linalg.norm(self.centres[:, None] - self.centres, axis=2)
        np.fill_diagonal(distances, np.inf)
        reach = np.clip(0.8 * distances.min(axis=1, initial=np.inf), *REACH_MM)
        scale = np.clip(self.pitches / ROOMY_PITCH_MM, 1 / MAX_MAGNIFICATION, 1)
        sizes = np.maximum(self.boxes[:, 2:] - self.boxes[:, :2], SMALLEST_BOX_MM * scale)
        half = sizes / 2 + reach[:, None] * scale
        return np.asarray(np.round(np.hstack([self.centres - half, self.centres + half]) * PX_PER_MM), int)

    @cached_property
    def area(self) -> tuple[slice, slice]:
        """The part of the page that is near any option."""
        reach = self.pixels(NEAR_MM + 1)
        (x0, y0), (x1, y1) = reach[:, :2].min(axis=0).tolist(), reach[:, 2:].max(axis=0).tolist()
        return slice(y0, y1), slice(x0, x1)

    @cached_property
    def _owners(self) -> Array:
        """Labels in `area`: 2n in the box of option n, 2n + 1 around it, 2 * len(boxes) far from any."""
        page = np.full(self.shape, 2 * len(self.boxes), np.uint16)
        for index, (x0, y0, x1, y1) in enumerate(self.pixels(0).tolist()):
            page[y0 : y1 + 1, x0 : x1 + 1] = 2 * index
        owners = page[self.area].copy()
        outside = owners == 2 * len(self.boxes)
        distance, nearest = cv2.distanceTransformWithLabels(
            outside.view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
        )
        owner_of = np.zeros(nearest.max() + 1, np.uint16)
        owner_of[nearest[~outside]] = owners[~outside]
        near = distance < NEAR_MM * PX_PER_MM
        owners[near] = owner_of[nearest[near]] + (distance[near] > OWN_MM * PX_PER_MM)
        return owners

    def inked(self, ink: Array) -> Array:
        """Return the indices of the options with ink in or around them."""
        if not len(self.boxes):
            return np.empty(0, int)
        owners = self._owners.take(np.flatnonzero(ink[self.area] > INK_DARKNESS))
        counts = np.bincount(owners, minlength=2 * len(self.boxes))[: 2 * len(self.boxes)]
        return np.flatnonzero((counts.reshape(-1, 2) >= MIN_INK_PX).any(axis=1))
