"""Template matching of many small patches of print, each near its expected position.

Equivalent to `cv2.matchTemplate` with TM_CCOEFF_NORMED, which takes two or three times as long when there are
only a few shifts.
"""

from functools import cache

import numpy as np

from omr.vision.image_ops import crop_padded
from omr.vision.reading import Array

# A patch with a mark on it may score lower; its position is then interpolated from its neighbours.
MIN_CORRELATION = 0.5
# Summed squared deviation of darkness: below it a window is empty, and rounding errors would dominate.
MIN_VARIANCE = 100.0


def normalise_patch(patch: Array) -> Array:
    """Scale a patch to zero mean and unit norm, as `find_patches` requires."""
    centred = patch - patch.mean()
    return np.asarray(centred / np.linalg.norm(centred), np.float32)


def find_patches(patches: Array, image: Array, near: Array, radii: Array) -> Array:
    """Return the (n, 2) pixel positions of the patches' centres; NaN for one not found within its radius."""
    widest = int(radii.max())
    scores = np.full((len(patches), 2 * widest + 1, 2 * widest + 1), -1, np.float32)
    for radius in set(radii.tolist()):
        selected, reach = np.flatnonzero(radii == radius), radius + patches.shape[1] // 2
        windows = [
            crop_padded(image, x - reach, y - reach, x + reach, y + reach) for x, y in near[selected].tolist()
        ]
        middle = slice(widest - radius, widest + radius + 1)
        scores[selected, middle, middle] = correlate_patches(patches[selected], np.array(windows))
    return np.asarray(near + _peaks(scores, radii))


def correlate_patches(patches: Array, windows: Array) -> Array:
    """Return the normalised cross-correlation of each square patch with its window, at every shift."""
    count, side, span = len(patches), patches.shape[1], windows.shape[1]
    shifts, run = span - side + 1, (side - 1) * span + side
    # Padded to the window's width and flattened, a patch meets each shift as one contiguous run.
    padded = np.zeros((count, side, span), np.float32)
    padded[..., :side] = patches
    strides = *windows.strides, windows.itemsize
    runs = np.ndarray((count, shifts, shifts, run), windows.dtype, windows.data, 0, strides)
    products = np.vecdot(runs, padded.reshape(count, 1, 1, -1)[..., :run])
    band = _band(side, span)
    sums, squares = band @ windows @ band.T, band @ np.square(windows) @ band.T
    return np.asarray(products / np.sqrt(np.maximum(squares - sums**2 / side**2, MIN_VARIANCE)))


@cache
def _band(side: int, span: int) -> Array:
    """Return the band matrix that sums each run of `side` rows."""
    beyond = np.arange(span) - np.arange(span - side + 1)[:, None]
    return np.asarray((beyond >= 0) & (beyond < side), np.float32)


def _peaks(scores: Array, radii: Array) -> Array:
    """Return the subpixel offset of each score map's peak from its centre.

    A weak peak gives NaN. So does a peak on the border, since the true maximum may lie outside.
    """
    count, shifts = scores.shape[:2]
    flat = scores.reshape(count, -1)
    best = flat.argmax(axis=1)
    at = np.column_stack([best % shifts, best // shifts]) - shifts // 2
    around = np.clip(best[:, None] + (0, -1, -shifts, 1, shifts), 0, shifts**2 - 1)
    values = np.take_along_axis(flat, around, axis=1).astype(float)
    top, before, after = values[:, :1], values[:, 1:3], values[:, 3:]
    subpixel = at + (after - before) / (2 * np.maximum(2 * top - before - after, 1e-6))  # parabolic fit
    good = (top >= MIN_CORRELATION) & (abs(at) < radii[:, None]).all(axis=1, keepdims=True)
    return np.where(good, subpixel, np.nan)
