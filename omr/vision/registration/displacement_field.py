"""A smooth displacement field over a page, fitted by Gaussian process regression.

It interpolates between the measurements and gives its own uncertainty, which sets the search radius for
alignment.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from omr.vision.reading import Array

OUTLIER_SIGMAS = 3.5  # leave-one-out z-score from which a measurement is dropped


class Kernel(NamedTuple):
    """A squared-exponential kernel: how far the print may move, and over what distances that changes."""

    amplitude_mm: float
    across_mm: float
    down_mm: float


# Error of the coarse fit, curl, and roller slip.
STIFF = (Kernel(4.0, 400, 400), Kernel(2.0, 85, 85), Kernel(0.22, 28, 28))


@cache
def _coefficients(kernels: tuple[Kernel, ...]) -> tuple[Array, Array]:
    """Return the kernels' variances, and (kernels, 2) factors from squared distances to their exponents."""
    table = np.array(kernels, float)
    return table[:, 0] ** 2, -0.5 / table[:, 1:] ** 2


def _covariance(first: Array, second: Array, kernels: tuple[Kernel, ...]) -> Array:
    variances, factors = _coefficients(kernels)
    squared = np.square(first.T[:, :, None] - second.T[:, None]).reshape(2, -1)
    return np.asarray(variances @ np.exp(factors @ squared)).reshape(len(first), len(second))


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
        variances, factors = _coefficients(self.kernels)
        across, down = (
            np.exp(np.square(at[:, None, None] - self.points[:, axis]) * factors[:, axis, None])
            for axis, at in enumerate((xs, ys))
        )
        weighted = across[:, None] * (variances[:, None] * self.weights.T[:, None])
        grid = down.reshape(len(ys), -1) @ weighted.reshape(2 * len(xs), -1).T
        return np.asarray(grid).reshape(len(ys), len(xs), 2)
