"""A smooth displacement field over a page, fitted by Gaussian process regression.

It interpolates between the measurements and gives its own uncertainty, which sets the search radius for
alignment.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from omr.vision.reading import Array

OUTLIER_SIGMAS = 3.5  # leave-one-out z-score from which a measurement is dropped


class Kernel(NamedTuple):
    """A squared-exponential kernel: how far the print may move, and over what distances that changes."""

    amplitude_mm: float
    across_mm: float
    down_mm: float

    def covariance(self, across: Array, down: Array) -> Array:
        """Return the covariance of points that are these squared distances apart."""
        exponent = across / (-2 * self.across_mm**2) + down / (-2 * self.down_mm**2)
        return np.asarray(self.amplitude_mm**2 * np.exp(exponent))


# Error of the coarse fit, curl, and roller slip.
STIFF = (Kernel(4.0, 400, 400), Kernel(2.0, 85, 85), Kernel(0.22, 28, 28))


def _covariance(first: Array, second: Array, kernels: tuple[Kernel, ...]) -> Array:
    across, down = (np.square(first[:, axis, None] - second[:, axis]) for axis in (0, 1))
    return np.asarray(sum(kernel.covariance(across, down) for kernel in kernels))


@dataclass(frozen=True, eq=False)
class DisplacementField:
    points: Array  # (n, 2) mm: the measurements that were kept
    weights: Array
    precision: Array
    kept: Array  # their indices among those given
    kernels: tuple[Kernel, ...]

    @staticmethod
    def fit(
        points: Array, shifts: Array, errors_mm: Array, kernels: tuple[Kernel, ...] = STIFF
    ) -> "DisplacementField":
        """Fit the field, dropping outliers one at a time, worst first."""
        kept = np.arange(len(points))
        precision = np.linalg.inv(_covariance(points, points, kernels) + np.diag(errors_mm**2))
        while True:
            weights = precision @ shifts[kept]
            z_scores = np.hypot(*weights.T) / np.sqrt(precision.diagonal())
            worst = int(z_scores.argmax())
            if z_scores[worst] < OUTLIER_SIGMAS or len(kept) == 1:
                return DisplacementField(points[kept], weights, precision, kept, kernels)
            precision = precision - np.outer(precision[worst], precision[worst]) / precision[worst, worst]
            others = np.arange(len(kept)) != worst
            kept, precision = kept[others], precision[others][:, others]

    def shift(self, points: Array) -> Array:
        return np.asarray(_covariance(points, self.points, self.kernels) @ self.weights)

    def standard_error(self, points: Array) -> Array:
        """Return the standard error of the shift at each point, in mm."""
        cross_covariance = _covariance(points, self.points, self.kernels)
        variance = sum(kernel.amplitude_mm**2 for kernel in self.kernels) - (
            (cross_covariance @ self.precision) * cross_covariance
        ).sum(axis=1)
        return np.asarray(np.sqrt(np.maximum(variance, 0)))

    def on_grid(self, xs: Array, ys: Array) -> Array:
        """Return (len(ys), len(xs), 2) shifts. This is cheap, since the kernels are separable."""
        grid = np.zeros((len(ys), len(xs), 2))
        for amplitude, across_mm, down_mm in self.kernels:
            across = np.exp((xs[:, None] - self.points[:, 0]) ** 2 / (-2 * across_mm**2))
            down = np.exp((ys[:, None] - self.points[:, 1]) ** 2 / (-2 * down_mm**2))
            for axis in (0, 1):
                grid[..., axis] += amplitude**2 * (down * self.weights[:, axis]) @ across.T
        return grid
