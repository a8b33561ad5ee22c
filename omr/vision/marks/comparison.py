"""Sets each option of a scan beside the same option of the blank: the mark models' input.

A crop has four channels: the ink, the scan, a map of the options, and the print expected in this scan.
"""

from functools import lru_cache

import cv2
import numpy as np

from omr.layout import Box
from omr.vision.aligned_page import PX_PER_MM, AlignedPage
from omr.vision.image_ops import crop_padded, downsample_half
from omr.vision.preprocessing.expected_print import expected_print, fit_weights, print_layers
from omr.vision.reading import Array
from omr.vision.reference import CACHED_PAGES, Reference, pixel_slices

CROP_PX = 40  # side of the full model's input
SMALL_CROP_PX = CROP_PX // 2  # side of the fast model's input
MAX_SMALL_CROP_MM = 20.0  # in a wider small crop, a thin line could fall between the samples
CHANNELS = 4
THIS_OPTION, SAME_ITEM, OTHER_ITEM = 255, 130, 60  # grey levels in the option map
INNER_MM = 0.9  # a box with this margin holds all of its own print, however that is blurred or displaced
OUTER_WEIGHT = 0.1  # in fitting the expected print, of the rest of a crop
# An option is darker than expected from this much black, in mm², plus this share of its print.
MIN_EXCESS_MM2, PRINT_VARIATION = 0.2, 0.1


class BlankCrops:
    """What the crops of a page's options have in common in every scan. Small crops are flattened to rows."""

    def __init__(self, reference: Reference) -> None:
        self.options, self.printed = reference.options, reference.printed
        self._maps: dict[int, Array] = {}
        self._small_maps: dict[int, Array] = {}
        self._layers: dict[int, Array] = {}
        windows = self.options.windows[:, :, None].astype(np.float32)
        sizes = windows[:, 2:] - windows[:, :2]
        steps = (np.arange(SMALL_CROP_PX, dtype=np.float32) + 0.5) / SMALL_CROP_PX
        xs, ys = (windows[:, :2] + sizes * steps).swapaxes(0, 1)
        xs, ys = np.tile(xs, SMALL_CROP_PX), np.repeat(ys, SMALL_CROP_PX, axis=1)
        self._samples = np.dstack([xs, ys]) / 2 - 0.5
        self.fits_small_crop = sizes.max(axis=(1, 2)) <= MAX_SMALL_CROP_MM * PX_PER_MM
        self.sample_mm2 = sizes.prod(axis=(1, 2)) / (SMALL_CROP_PX * PX_PER_MM) ** 2
        self.layers = self.sample(downsample_half(print_layers(self.printed, ~reference.fixed)))
        x0, y0, x1, y1 = self.options.pixels(INNER_MM).T[:, :, None]
        known = self.layers[..., 3] == 0
        self.inner = (xs >= x0) & (xs <= x1) & (ys >= y0) & (ys <= y1) & known
        self.inner_mm2 = np.maximum(self.inner.sum(axis=1), 1) * self.sample_mm2
        terms = self.layers.astype(np.float32)
        terms[..., 3] = 1
        self.importance = np.where(self.inner, 1, OUTER_WEIGHT * known).astype(np.float32)
        self.grams = ((terms * self.importance[..., None]).swapaxes(1, 2) @ terms).astype(float)
        self.inner_layers = (self.inner[:, None].astype(np.float32) @ terms)[:, 0]

    def sample(self, half_size: Array, indices: Array | slice = np.s_[:]) -> Array:
        """Return small crops of an image of the page at half the size."""
        return cv2.remap(half_size, self._samples[indices], None, cv2.INTER_LINEAR)

    def full_layers(self, index: int) -> Array:
        if index not in self._layers:
            window = self.options.windows[index].tolist()
            printed = crop_padded(self.printed, *window)
            unknown, corner = np.zeros_like(printed), np.tile(window[:2], 2) / PX_PER_MM
            for box in self.options.layout.variable:
                if box.y0 * PX_PER_MM < window[3] and box.y1 * PX_PER_MM > window[1]:
                    unknown[pixel_slices(Box(*(box - corner)))] = 255
            self._layers[index] = resize_to_crop(print_layers(printed, unknown))
        return self._layers[index]

    def option_map(self, index: int) -> Array:
        """Return the channel that shows the boxes of this option and its neighbours."""
        if index not in self._maps:
            window, items = self.options.windows[index], self.options.item
            boxes = np.round(self.options.boxes * PX_PER_MM).astype(int) - np.tile(window[:2], 2)
            size = window[2:] - window[:2]
            canvas = np.zeros(size[::-1], np.uint8)
            for other in np.flatnonzero((boxes[:, 2:] > 0).all(axis=1) & (boxes[:, :2] < size).all(axis=1)):
                x0, y0, x1, y1 = np.maximum(boxes[other], 0)
                level = SAME_ITEM if items[other] == items[index] else OTHER_ITEM
                canvas[y0:y1, x0:x1] = np.maximum(
                    canvas[y0:y1, x0:x1], THIS_OPTION if other == index else level
                )
            self._maps[index] = resize_to_crop(canvas)
        return self._maps[index]

    def small_option_map(self, index: int) -> Array:
        if index not in self._small_maps:
            self._small_maps[index] = downsample_half(self.option_map(index)).ravel()
        return self._small_maps[index]


blank_crops = lru_cache(CACHED_PAGES)(BlankCrops)


class Comparison:
    """The options of one scan, compared with the blank's. The page must have options."""

    def __init__(self, aligned: AlignedPage, blank: BlankCrops) -> None:
        self.aligned, self.blank, self.options = aligned, blank, blank.options
        self._scan = blank.sample(aligned.half_scan)
        weighted = self._scan * blank.importance
        moments = (weighted[:, None] @ blank.layers.astype(np.float32))[:, 0]
        moments[:, 3] = weighted.sum(axis=1)
        inner_scan = (self._scan * blank.inner).sum(axis=1)
        self._weights = fit_weights(blank.grams, moments, blank.inner_layers, inner_scan)
        to_mm2 = blank.sample_mm2 / 255
        # Areas of black in each box. Sums hardly change with blur, halftones or a slight misalignment.
        self.print_mm2: Array = np.maximum(blank.inner_layers @ self._weights, 0) * to_mm2
        self.excess_mm2: Array = inner_scan * to_mm2 - self.print_mm2

    @property
    def darker(self) -> Array:
        """For each option, whether its box holds more darkness than its print explains."""
        return np.asarray(self.excess_mm2 > MIN_EXCESS_MM2 + PRINT_VARIATION * self.print_mm2)

    def added_darkness(self, indices: Array) -> Array:
        """Return the greatest darkness beyond the expected print in each of these boxes."""
        added = cv2.subtract(self._scan[indices], self._small_expected(indices))
        return np.asarray((added * self.blank.inner[indices]).max(axis=1))

    def _small_expected(self, indices: Array) -> Array:
        return expected_print(self.blank.layers[indices], self._weights, self._scan[indices])

    def crops(self, indices: Array) -> Array:
        """Return the full model's input: (len(indices), CHANNELS, CROP_PX, CROP_PX) uint8."""
        crops = np.empty((len(indices), CHANNELS, CROP_PX, CROP_PX), np.uint8)
        for crop, index in zip(crops, indices.tolist(), strict=True):
            window = self.options.windows[index].tolist()
            crop[0] = resize_to_crop(crop_padded(self.aligned.ink, *window))
            crop[1] = resize_to_crop(crop_padded(self.aligned.scan, *window))
            crop[2] = self.blank.option_map(index)
            crop[3] = expected_print(self.blank.full_layers(index), self._weights, crop[1])
        return crops

    def small_crops(self, indices: Array) -> Array:
        """Return the fast model's input: the crops at half their size, which are much cheaper to make."""
        crops = np.empty((len(indices), CHANNELS, SMALL_CROP_PX**2), np.uint8)
        if len(indices):
            crops[:, 0] = self.blank.sample(self.aligned.half_ink, indices)
            crops[:, 1] = self._scan[indices]
            crops[:, 2] = [self.blank.small_option_map(index) for index in indices.tolist()]
            crops[:, 3] = self._small_expected(indices)
        return crops.reshape(-1, CHANNELS, SMALL_CROP_PX, SMALL_CROP_PX)


def resize_to_crop(image: Array) -> Array:
    # Two fast resizes average as well as one slow INTER_AREA, unless the window is very large.
    method = cv2.INTER_AREA if max(image.shape) > 4 * CROP_PX else cv2.INTER_LINEAR
    doubled = cv2.resize(image, (2 * CROP_PX, 2 * CROP_PX), interpolation=method)
    return cv2.resize(doubled, (CROP_PX, CROP_PX), interpolation=cv2.INTER_AREA)
