"""Finds ink that lies on or close to print, by fitting the blank to a small part of the scan.

`print_removal` takes a wide margin away with the print, and so most of a mark that is made on a word. Here
the print's position, weight and blur are fitted tile by tile, which needs no margin but costs far more.
"""

import cv2
import numpy as np

from omr.vision.aligned_page import AlignedPage
from omr.vision.image_ops import crop_padded, fast_quantile, square_kernel
from omr.vision.reading import Array

TILE_PX = 110  # about 20 mm: alignment and focus hardly change over this, and a mark is a small part of it
MAX_SHIFT_PX = 3  # of a tile's print from its place
PAD_PX = 6  # around a tile, for the filters
SMOOTHING_PX = 0.8  # sigma: evens out noise and halftone dots, and spares a ballpoint line
WIDE_BLUR_PX = 1.7  # sigma of the softest print that is expected
NO_PRINT = 12  # darkness: a tile of the blank with no more than this is bare paper
REFITS, INK_RESIDUAL = 2, 14.0  # each refit gives less weight to pixels that are this much too dark
RIDGE = 1e-4  # share of each layer's energy: keeps alike layers from cancelling each other out
BOLDNESS_PX = 31  # print may be bolder over a stretch this long, of which a stroke covers little
MIN_HALO = 10.0  # darkness: keeps the gain small where there is hardly any print
STROKE_PX = 7  # anything wider both ways is a stain, a shadow or shading
# Ink only darkens, while print that fits badly also leaves places too light. So darkness counts only beyond
# this multiple of the lightness within this many pixels, and beyond this share of the print.
MISFIT_FACTOR, MISFIT_PX, PRINT_SHARE = 1.0, 7, 0.08


def added_ink(aligned: AlignedPage, rows: slice, columns: slice) -> Array:
    """Return the darkness of the strokes that the blank does not explain, in an area of the page."""
    height, width = aligned.scan[rows, columns].shape
    ink = np.zeros((height, width), np.uint8)
    ys, xs = (np.linspace(0, side, max(round(side / TILE_PX), 1) + 1, dtype=int) for side in (height, width))
    for top, bottom in zip(ys.tolist(), ys[1:].tolist(), strict=False):
        for left, right in zip(xs.tolist(), xs[1:].tolist(), strict=False):
            window = np.add((left, top, right, bottom), (columns.start, rows.start) * 2)
            ink[top:bottom, left:right] = _in_tile(aligned, window)
    return ink


def _in_tile(aligned: AlignedPage, window: Array) -> Array:
    grow = np.array([-1, -1, 1, 1])
    scan = _smoothed(crop_padded(aligned.scan, *(window + PAD_PX * grow).tolist()))
    printed = crop_padded(aligned.printed, *(window + (PAD_PX + MAX_SHIFT_PX) * grow).tolist())
    if printed.max() > NO_PRINT:
        expected = _fitted_print(scan, printed)
        residual = scan - expected
        residual -= fast_quantile(residual[::3, ::3], 0.5)
        misfit = cv2.dilate(np.maximum(-residual, 0), square_kernel(MISFIT_PX))
        scan = np.maximum(residual - MISFIT_FACTOR * misfit - PRINT_SHARE * expected, 0)
    strokes = cv2.morphologyEx(cv2.convertScaleAbs(scan), cv2.MORPH_TOPHAT, square_kernel(STROKE_PX))
    return strokes[PAD_PX:-PAD_PX, PAD_PX:-PAD_PX]


def _smoothed(image: Array, sigma: float = SMOOTHING_PX) -> Array:
    return cv2.GaussianBlur(image.astype(np.float32, copy=False), (0, 0), sigma)


def _fitted_print(scan: Array, printed: Array) -> Array:
    """Return the tile as it would be with no ink. `printed` is MAX_SHIFT_PX larger on each side."""
    sharp = _smoothed(printed)
    x, y = cv2.minMaxLoc(cv2.matchTemplate(sharp, scan, cv2.TM_CCOEFF))[3]
    soft = _smoothed(sharp, WIDE_BLUR_PX)
    images = (
        sharp,
        soft,
        _smoothed(cv2.dilate(printed, square_kernel(3))),  # bolder
        np.sqrt(sharp),  # greys that scan darker or lighter than black does
        cv2.Sobel(sharp, -1, 1, 0, ksize=1),  # a shift by part of a pixel
        cv2.Sobel(sharp, -1, 0, 1, ksize=1),
        np.ones_like(sharp),
    )
    height, width = scan.shape
    layers = np.stack([image[y : y + height, x : x + width] for image in images]).reshape(len(images), -1)
    darkness, weighted = scan.ravel(), layers
    for refit in range(REFITS + 1):
        gram = (weighted @ layers.T).astype(float)
        gram += np.diag(RIDGE * gram.diagonal() + 1)
        expected = np.linalg.solve(gram, weighted @ darkness).astype(np.float32) @ layers
        if refit < REFITS:
            weighted = layers / (1 + (np.maximum(darkness - expected, 0) / INK_RESIDUAL) ** 4)
    return _locally_bolder(
        scan, np.maximum(expected, 0).reshape(height, width), layers[2].reshape(height, width)
    )


def _locally_bolder(scan: Array, expected: Array, bolder: Array) -> Array:
    """Add the weight that print gains in places, as words on shading do in a 1-bit scan."""
    halo = bolder * (1 - expected / 255)
    window = (BOLDNESS_PX, BOLDNESS_PX)
    gain = cv2.blur((scan - expected) * halo, window) / (cv2.blur(halo * halo, window) + MIN_HALO**2)
    return np.asarray(expected + np.maximum(gain, 0) * halo)
