"""Gaussian process regression. Equations are those of Rasmussen and Williams (2006)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import blas, lapack

from cwo_ask_tell._basics.types import Floats, Indices
from cwo_ask_tell._models.kernel import Kernel, Lifted

# A transform would spoil an exact fit, so it must have under this share of the plain values' error.
_PLAIN_ADVANTAGE = 0.7


class Posterior(NamedTuple):
    """
    Attributes:
        factor: The covariance's lower Cholesky factor.
        targets, coefficients: A row for each output, in the version that it took.
        variances: Each output's factor on the kernel, at its likeliest.
    """

    factor: Floats
    targets: Floats
    coefficients: Floats
    variances: Floats


@dataclass(frozen=True)
class Process:
    """Outputs that share a kernel, and so one factorization. Predictions have a row for each.

    Attributes:
        versions: For each output, increasing transforms of its values. It takes the one that it
            ranks best, but keeps the first unless another is clearly better.
        doubts: Further noise at each point, as a share of the kernel's variance.
    """

    kernel: Kernel
    points: Floats
    versions: Floats
    doubts: Floats | float = 0.0

    @cached_property
    def posterior(self) -> Posterior:
        """Found when first needed, so that a saved file need not hold it."""
        noise = self.kernel.noises(self.points) + self.doubts
        factor = _factor(self.kernel(self._lifted, self._lifted), noise)
        outputs, versions, count = self.versions.shape
        white = blas.dtrsm(1.0, factor, self.versions.reshape(-1, count).T, lower=1)
        coefficients = blas.dtrsm(1.0, factor, white, lower=1, trans_a=1).T
        white, coefficients = (
            each.reshape(self.versions.shape) for each in (white.T, coefficients)
        )
        best = _best_ranked(self.versions, coefficients, factor) if versions > 1 else 0
        chosen = np.arange(outputs), best
        variances = np.maximum(np.vecdot(white[chosen], white[chosen]) / count, 1e-300)
        return Posterior(factor, self.versions[chosen], coefficients[chosen], variances)

    @property
    def noise(self) -> Floats:
        """The standard deviation of what it cannot explain."""
        return np.sqrt(self.posterior.variances * self.kernel.noise)

    def mean(self, points: Floats) -> Floats:
        return self.posterior.coefficients @ self.kernel(self.kernel.lift(points), self._lifted).T

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Eqs. (2.25) and (2.26): the mean, and the standard deviation without the noise."""
        posterior, lifted = self.posterior, self.kernel.lift(points)
        cross = self.kernel(lifted, self._lifted)
        explained = self._whitened(cross)
        left = np.maximum(self.kernel.diagonal(lifted) - np.vecdot(explained, explained), 0)
        return posterior.coefficients @ cross.T, np.sqrt(posterior.variances[:, None] * left)

    def covariance(self, points: Floats) -> Floats:
        """Eq. (2.24) with the noise, for the first output."""
        lifted = self.kernel.lift(points)
        explained = self._whitened(self.kernel(lifted, self._lifted))
        prior = self.kernel(lifted, lifted) + self.kernel.noise * np.eye(len(points))
        covariance: Floats = self.posterior.variances[0] * (prior - explained @ explained.T)
        return covariance

    def slopes(self, point: Floats) -> Floats:
        """The gradient of each mean."""
        return self.kernel.slopes(point, self._lifted, self.posterior.coefficients)

    def curvature(self, point: Floats, factors: Floats) -> Floats:
        """The Hessian of the sum of the means, each times its factor."""
        return self.kernel.curvature(point, self._lifted, factors @ self.posterior.coefficients)

    def misses(self) -> Floats:
        """How far each target lies from what the others predict."""
        return _held_out(self.posterior.coefficients, self.posterior.factor, len(self.points))[0]

    def surprises(self, count: int) -> Floats:
        """The misses of so many of the latest targets, in standard deviations."""
        factor, _, coefficients, variances = self.posterior
        misses, precisions = _held_out(coefficients, factor, count)
        surprises: Floats = np.abs(misses) * np.sqrt(precisions) / np.sqrt(variances[:, None])
        return surprises

    def improved(self) -> Self:
        """With its kernel a step nearer to the likeliest, by Eq. (5.9)."""
        factor, _, coefficients, variances = self.posterior
        lower = lapack.dpotri(factor, lower=1)[0]
        sensitivity = lower + lower.T
        np.fill_diagonal(sensitivity, lower.diagonal())
        sensitivity *= -len(variances) / 2
        sensitivity += np.matmul(coefficients.T / (2 * variances), coefficients, out=lower.T)
        return replace(self, kernel=self.kernel.improved(self._lifted, sensitivity))

    @cached_property
    def _lifted(self) -> Lifted:
        return self.kernel.lift(self.points)

    def _whitened(self, cross: Floats) -> Floats:
        white: Floats = blas.dtrsm(1.0, self.posterior.factor, cross.T, lower=1).T
        return white


def _held_out(coefficients: Floats, factor: Floats, count: int) -> tuple[Floats, Floats]:
    """Eq. (5.12): how far the latest targets lie from what all others predict, and the precisions.

    Only the factor's last block has to be inverted for those.
    """
    inverse = lapack.dtrtri(factor[-count:, -count:], lower=1)[0]
    precisions = np.vecdot(inverse.T, inverse.T)
    return coefficients[..., -count:] / precisions, precisions


def _best_ranked(versions: Floats, coefficients: Floats, factor: Floats) -> Indices:
    """For each output, the version that puts the later half of the points nearest their ranks."""
    half = len(factor) // 2
    predictions = versions[..., half:] - _held_out(coefficients, factor, len(factor) - half)[0]
    errors = np.empty(versions.shape[:2])
    for output, (targets, predicted) in enumerate(zip(versions, predictions, strict=True)):
        order = targets[0].argsort()
        found = list(map(np.searchsorted, targets[:, order], predicted))
        errors[output] = np.abs(found - (order.argsort()[half:] + 0.5)).sum(axis=1)
    errors[:, 0] *= _PLAIN_ADVANTAGE
    best: Indices = errors.argmin(axis=1)
    return best


def _factor(matrix: Floats, noise: Floats) -> Floats:
    """The Cholesky factor, with as much more noise as it takes to have one."""
    diagonal = matrix.diagonal().copy()
    for jitter in (1e-14, 1e-12, 1e-10, 1e-7, 1e-4, 1.0):
        np.fill_diagonal(matrix, diagonal * (1 + jitter) + noise)
        factor, failed = lapack.dpotrf(matrix.T, lower=1)
        if not failed:
            return np.asarray(factor)
    # Any other root can be made triangular, at several times the cost.
    np.fill_diagonal(matrix, diagonal + noise)
    variances, modes = np.linalg.eigh(matrix)
    root = modes * np.sqrt(np.maximum(variances, 1e-12 * variances[-1]))
    return np.linalg.qr(root.T).R.T
