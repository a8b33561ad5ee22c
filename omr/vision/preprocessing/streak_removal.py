"""Removes folds and scanner streaks. They run straight from edge to edge, which handwriting does not."""

import cv2
import numpy as np

from omr.vision.aligned_page import PX_PER_MM
from omr.vision.image_ops import fast_quantile
from omr.vision.reading import Array

LINE_INK = 16  # the darkness from which a pixel may belong to a streak
GRAIN_QUANTILE = 0.75  # of the bare paper: a line that is no darker than this could be inked by chance
MAX_SLOPE = 0.06  # radians: a streak follows the feed direction, and the sheet may be skewed
SLOPE_STEP = 0.002  # radians between the slopes tried
SAMPLE_STEP_PX = 16  # along the line
BAND_PX = 4  # on either side of a line, which is no longer quite straight after dewarping
MIN_COVERAGE = 0.8  # share of the bare paper along a line that must be inked
MIN_RUN_MM = 45.0  # length of bare paper that a line must cross
RUN_PX = 9 * int(PX_PER_MM)  # a dark run this long is part of the streak, not of a mark
TEXT_SAMPLES = 3  # consecutive inked samples: taller than a line of text, whose votes would only cost time
BROAD_LINES, BROAD_PX = 4, 25  # so many lines, this close to one of them, are one band
MAX_LINES = 8  # in each direction
HIDING_DARKNESS, HIDING_PX = 90, 5  # a streak this dark and this wide, 1 mm, may hide a stroke or a fill


def remove_streaks(ink: Array, scan: Array, printed: Array, bare: Array, fixed: Array) -> Array | None:
    """Erase streaks from `ink` and `scan` in place, and clear `ink` where `fixed` is 0.

    `printed` is the blank's darkness, which stays in the scan. `bare` is nonzero where ink would be visible,
    and `fixed` is 0 where the print is not known. Return a mask of the streaks that may have hidden a
    mark, or None if there are none.
    """
    # A vertical streak through the ID boxes continues through the wording, so search there too.
    # Horizontal streaks are not searched for there: every line of text would look like a fold.
    down = _find_streaks(ink, bare, fixed)
    ink &= fixed
    hiding = _erase_streaks(ink, scan, printed, fixed, down)
    across = _erase_streaks(ink.T, scan.T, printed.T, fixed.T, _find_streaks(ink.T, bare.T))
    if not (hiding or across):
        return None
    mask = np.zeros(ink.shape, bool)
    for view, streaks in ((mask, hiding), (mask.T, across)):
        for pixels in streaks:
            view[pixels] = True
    return mask


def _erase_streaks(
    ink: Array, scan: Array, printed: Array, fixed: Array, centres: list[Array]
) -> list[tuple[Array, Array]]:
    """Return the rows and columns of the pixels of each streak that may have hidden a mark."""
    hiding = []
    # Measure them all first: the bands of a wide streak's lines overlap.
    for rows, columns in (_band(centre, ink.shape[1]) for centre in centres):
        dark = _long_runs(scan[rows, columns]) > HIDING_DARKNESS
        if np.median(dark.sum(axis=1)) >= HIDING_PX + 2:  # runs are widened by a pixel on each side
            hiding.append((np.nonzero(dark)[0], columns[dark]))
    for centre in centres:
        # The print is drawn back in under a line, but not under a band, which may be a strip that hides it.
        is_band = sum(abs(centre - other).mean() < BROAD_PX for other in centres) >= BROAD_LINES
        _erase_streak(ink, scan, np.zeros_like(printed) if is_band else printed, fixed, centre)
    return hiding


def _find_streaks(ink: Array, bare: Array, fixed: Array | None = None) -> list[Array]:
    """Return each near-vertical line's x in every row."""
    lines = _hough_lines(ink, bare, fixed, LINE_INK)
    if not lines:
        return lines
    # On dithered paper any line meets dots all along, and erasing it would take pencil marks with it.
    darkest = cv2.dilate(np.ascontiguousarray(ink[::SAMPLE_STEP_PX]), np.ones((1, 5), np.uint8))
    on_paper = darkest[bare[::SAMPLE_STEP_PX] > 0]
    grain = fast_quantile(on_paper, GRAIN_QUANTILE) if on_paper.size else 0
    return _hough_lines(ink, bare, fixed, grain) if grain > LINE_INK else lines


def _hough_lines(ink: Array, bare: Array, fixed: Array | None, level: float) -> list[Array]:
    """Find the near-vertical lines that are darker than `level`."""
    height, width = ink.shape
    sampled = np.ascontiguousarray(ink[::SAMPLE_STEP_PX])
    inked = cv2.dilate(cv2.threshold(sampled, level, 1, cv2.THRESH_BINARY)[1], np.ones((1, 5), np.uint8))
    voting = sampled > level
    if fixed is not None:
        wording = fixed[::SAMPLE_STEP_PX] == 0
        voting &= ~wording | (cv2.erode(inked, np.ones((TEXT_SAMPLES, 1), np.uint8)) > 0)
    rows, xs = np.divmod(np.flatnonzero(voting), width)
    ys = np.arange(0, height, SAMPLE_STEP_PX) - height / 2
    angles = np.arange(-MAX_SLOPE, MAX_SLOPE + SLOPE_STEP / 2, SLOPE_STEP)
    # Each inked sample votes for the lines through it, by slope and by x at half height.
    bins = width // 3 + 1
    at = np.clip((xs - angles[:, None] * ys[rows]) / 3, 0, bins - 1).astype(int)
    at += bins * np.arange(len(angles))[:, None]
    votes = np.bincount(at.ravel(), minlength=len(angles) * bins)
    votes = votes.reshape(len(angles), bins)
    min_samples = MIN_RUN_MM * PX_PER_MM / SAMPLE_STEP_PX
    candidates = np.flatnonzero(votes.max(axis=0) >= min_samples)
    if not candidates.size:
        return []
    middles, slopes = candidates * 3 + 1, angles[votes[:, candidates].argmax(axis=0)]
    tracks = np.clip(np.rint(middles[:, None] + slopes[:, None] * ys), 0, width - 1).astype(int)
    along = np.arange(len(ys))
    hit = inked[along, tracks] > 0
    open_paper = np.ascontiguousarray(bare[::SAMPLE_STEP_PX])
    open_paper = open_paper if fixed is None else open_paper | wording
    seen = cv2.erode(open_paper, np.ones((1, 5), np.uint8))[along, tracks] > 0
    coverage = (seen & hit).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    lines: list[Array] = []
    for index in np.argsort(-coverage, kind="stable"):
        if coverage[index] < MIN_COVERAGE or len(lines) == MAX_LINES:
            break
        centre = middles[index] + slopes[index] * (np.arange(height) - height / 2)
        if seen[index].sum() >= min_samples and all(abs(centre - other).mean() > BAND_PX for other in lines):
            lines.append(centre)
    return lines


def _band(centre: Array, width: int) -> tuple[Array, Array]:
    """Return the rows and columns of the pixels along a line."""
    columns = np.rint(centre).astype(int)[:, None] + np.arange(-BAND_PX - 1, BAND_PX + 2)
    return np.arange(len(centre))[:, None], np.clip(columns, 0, width - 1)


def _long_runs(band: Array) -> Array:
    widened = cv2.dilate(band, np.ones((3, 3), np.uint8))
    return cv2.morphologyEx(widened, cv2.MORPH_OPEN, np.ones((RUN_PX, 1), np.uint8))


def _erase_streak(ink: Array, scan: Array, printed: Array, fixed: Array, centre: Array) -> None:
    rows, columns = _band(centre, ink.shape[1])
    band = scan[rows, columns]
    line = cv2.dilate(_long_runs(band), np.ones((9, 1), np.uint8))
    left = cv2.addWeighted(band, 1, line, -1.2, 0)
    ink[rows, columns] = np.minimum(ink[rows, columns], left)
    scan[rows, columns] = np.clip(printed[rows, columns] | ~fixed[rows, columns], left, band)
