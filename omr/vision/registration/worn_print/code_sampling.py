"""Reads a worn QR code by sampling its modules on a grid.

A decoder must first find three intact finder patterns, and gives up if one is broken. Here the mark beside
the code gives its place, the fixed patterns are fitted as a whole, and a clean symbol is drawn to decode.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import cv2
import numpy as np
import zxingcpp

from omr.page_identity import CODE_MM, MARK_MM, PageCode, code_boxes, mark_boxes
from omr.vision.image_ops import Pyramid
from omr.vision.reading import Array
from omr.vision.registration.deskew import deskew, estimate_similarity, transform_points
from omr.vision.registration.fiducials import (
    CROP_MARGIN_MM,
    MARK_BESIDE_CODE,
    DetectedCode,
    DetectedMark,
    corners_of,
)

SYMBOL_MODULES = (25, 29, 33, 37)  # the sizes of the codes that are printed
CROP_PX_PER_MM = 10.0
MODULE_PX = 4  # in the fit
# A single worn mark gives scale and rotation only roughly. Larger symbols are printed a tenth larger.
SCALES, ANGLES = np.linspace(0.9, 1.2, 11), np.linspace(-4, 4, 5)
FINE_STEPS = np.array([-1, 0, 1]) / 3  # of those steps
MIN_CORRELATION = 0.3
DARK_SHARES = (0.5, 0.45, 0.55)  # of the data modules: masking keeps it near a half
SAMPLE_SIGMA_PX = 0.9  # takes in most of a module
NEIGHBOUR_WEIGHTS = (0, 0.6, 0.9)  # of the mean around a module, which is subtracted to undo blur
QUIET_MODULES = 4


@dataclass(frozen=True, eq=False)
class _Fit:
    correlation: float
    upright: Array  # the symbol's darkness, at MODULE_PX
    corners: Array  # in the scan


def sampled_codes(scan: Pyramid, marks: list[DetectedMark]) -> list[DetectedCode]:
    """Decode the codes beside these marks. The two copies on a sheet are tried together if both fail."""
    beside = [mark for mark in marks if mark.index in MARK_BESIDE_CODE]
    fits = [fit for mark in beside if (fit := _fit_beside(scan, mark)).correlation >= MIN_CORRELATION]
    codes = [DetectedCode(code, fit.corners) for fit in fits if (code := _decode(fit.upright))]
    one_sheet = sorted(mark.index for mark in beside) == list(MARK_BESIDE_CODE)
    if codes or not one_sheet or len(fits) < len(beside) or fits[0].upright.shape != fits[1].upright.shape:
        return codes
    code = _decode(fits[0].upright + fits[1].upright)
    return [DetectedCode(code, fit.corners) for fit in fits] if code else []


@cache
def _fixed_patterns(modules: int) -> Array:
    """Return 1 for the modules that are dark in every symbol, -1 for the light ones, and 0 for data."""

    def rings(reach: int, light: tuple[int, ...]) -> Array:
        distance = abs(np.indices((2 * reach + 1,) * 2) - reach).max(axis=0)
        return np.where(np.isin(distance, light), -1, 1)

    fixed = np.zeros((modules, modules), np.float32)
    fixed[6] = fixed[:, 6] = 1 - 2 * (np.arange(modules) % 2)
    for corner in (fixed, fixed[::-1], fixed[:, ::-1]):
        corner[:8, :8] = rings(4, (2, 4))[1:, 1:]
    fixed[-9:-4, -9:-4] = rings(2, (1,))
    return fixed


@cache
def _template(modules: int) -> Array:
    """The fixed patterns and one module of the quiet zone, at MODULE_PX, with a mean of 0 and a norm of 1."""
    known = np.pad(_fixed_patterns(modules), 1, constant_values=-1).repeat(MODULE_PX, 0).repeat(MODULE_PX, 1)
    centred = np.where(known != 0, known - known[known != 0].mean(), 0)
    return np.asarray(centred / np.linalg.norm(centred), np.float32)


def _fit_beside(scan: Pyramid, mark: DetectedMark) -> _Fit:
    any_page = 10 * MARK_MM, 10 * MARK_MM  # the offset from mark to code is the same on every paper size
    area = code_boxes(*any_page)[MARK_BESIDE_CODE.index(mark.index)].grown(CROP_MARGIN_MM)
    to_scan = estimate_similarity(corners_of(mark_boxes(*any_page)[mark.index]) - area[:2], mark.corners)
    grey = deskew(scan, to_scan, (area.width, area.height), CROP_PX_PER_MM)
    crop = cv2.GaussianBlur(255 - grey.astype(np.float32), (3, 3), 0)

    def fit(pose: tuple[int, float, float]) -> _Fit:
        return _fit(crop, to_scan, *pose)

    modules, scale, angle = max(product(SYMBOL_MODULES, SCALES, ANGLES), key=lambda at: fit(at).correlation)
    finer = product(
        [modules], scale + FINE_STEPS * np.diff(SCALES)[0], angle + FINE_STEPS * np.diff(ANGLES)[0]
    )
    return max(map(fit, finer), key=lambda each: each.correlation)


def _fit(crop: Array, to_scan: Array, modules: int, scale: float, degrees: float) -> _Fit:
    """Find the best place for a symbol of this size and rotation."""
    side, template = modules * MODULE_PX, _template(modules)
    zoom = side / (scale * CODE_MM * CROP_PX_PER_MM)
    size = round(1.45 * side)
    turn: Array = cv2.getRotationMatrix2D((len(crop) / 2, len(crop) / 2), degrees, zoom)
    turn[:, 2] += (size - len(crop)) / 2
    turned = cv2.warpAffine(crop, turn, (size, size))
    _, best, _, at = cv2.minMaxLoc(cv2.matchTemplate(turned, template, cv2.TM_CCORR))
    x, y = (edge + MODULE_PX for edge in at)
    upright = turned[y : y + side, x : x + side]
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * side + (x, y) - 0.5
    in_crop = transform_points(corners, np.linalg.inv(np.vstack([turn, (0, 0, 1)]))) + 0.5
    correlation = best / max(float(upright.std()), 1) / np.sqrt(np.count_nonzero(template))
    return _Fit(correlation, upright, transform_points(in_crop / CROP_PX_PER_MM, to_scan))


def _decode(upright: Array) -> PageCode | None:
    fixed = _fixed_patterns(len(upright) // MODULE_PX)
    sampled = cv2.resize(cv2.GaussianBlur(upright, (0, 0), SAMPLE_SIGMA_PX), fixed.shape)
    around = cv2.GaussianBlur(sampled, (3, 3), 0, borderType=cv2.BORDER_CONSTANT)
    for weight, share in product(NEIGHBOUR_WEIGHTS, DARK_SHARES):
        levels = sampled - weight * around
        dark = np.where(fixed == 0, levels > np.quantile(levels[fixed == 0], 1 - share), fixed > 0)
        symbol = np.where(np.pad(dark, QUIET_MODULES), 0, 255).astype(np.uint8)
        drawn = symbol.repeat(MODULE_PX, 0).repeat(MODULE_PX, 1)
        for found in zxingcpp.read_barcodes(drawn, is_pure=True, text_mode=zxingcpp.Plain):
            return PageCode.parse(found.text)
    return None
