"""The model's covariance function: Matérn 5/2, plus a quadratic trend, plus noise."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cwo_ask_tell._basics.types import Floats, Indices

# Logarithms of variances, relative to the Matérn part's: of the noise; of the trend's plane and
# round bowl; of its curvature along each axis; of its whole quadratic form. Then those of lengths.
_VARIANCES = 4
_LOWEST = (-25.0, -8.0, -10.0, -10.0, -3.5)
_HIGHEST = (3.0, 12.0, 12.0, 12.0, 3.5)
_PACE = (4.0, 3.0, 3.0, 3.0, 1.0)
# Rprop's steps: their factors after a kept and a changed sign; in paces, the first and the limits.
_FASTER, _SLOWER = 1.3, 0.5
_FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.3, 0.08, 0.6


class Lifted(NamedTuple):
    """Points, with what a kernel needs of each. A model works that out once for its own.

    Attributes:
        scaled: The point in units of the lengths, then its squared norm in those, and then 1.
        trend: Features for the axes' curvatures, the plane, the bowl and a constant.
    """

    points: Floats
    scaled: Floats
    trend: Floats


@dataclass(frozen=True)
class Kernel:
    """It is fitted a step at a time, and each step gives a new one.

    Attributes:
        logs: The hyperparameters, in the order given above.
        prior_mean, prior_spread: A normal prior on each.
        steps: The last change of each.
        groups: For each feature, which of the lengths is its own.
        local: Whether the noise grows with the distance from the origin, so that far points
            need not be fitted closely.
    """

    logs: Floats
    prior_mean: Floats
    prior_spread: Floats
    steps: Floats
    groups: Indices
    local: bool

    @classmethod
    def start(
        cls,
        groups: Indices,
        mean: tuple[float, ...],
        spread: tuple[float, ...],
        *,
        local: bool = False,
    ) -> Self:
        """Start at the prior's mean. The last entries of the prior hold for every length."""
        size = _VARIANCES + int(groups.max()) + 1
        logs = _extended(mean, size)
        return cls(logs, logs, _extended(spread, size), np.zeros(size), groups, local)

    @property
    def noise(self) -> float:
        """Its variance at the origin."""
        return self._variances[0]

    def noises(self, points: Floats) -> Floats:
        if not self.local:
            return np.full(len(points), self.noise)
        return self.noise * (1 + _squared_norms(points)) ** 2

    def lift(self, points: Floats) -> Lifted:
        _, bowl, axial, _ = self._variances
        count, width = points.shape
        scaled, trend = np.empty((count, width + 2)), np.empty((count, 2 * width + 2))
        scaled[:, :width] = points * self._rates
        scaled[:, -2], scaled[:, -1] = _squared_norms(scaled[:, :width]), 1
        trend[:, :width] = math.sqrt(axial) * points**2
        trend[:, width:-2] = math.sqrt(bowl) * points
        trend[:, -2], trend[:, -1] = math.sqrt(bowl) * _squared_norms(points), math.sqrt(1 + bowl)
        return Lifted(points, scaled, trend)

    def __call__(self, left: Lifted, right: Lifted) -> Floats:
        """The covariances, without the noise. In place, since this is where the time goes."""
        r = _distances(left, right)
        matrix = r * (1 / 3)
        matrix += 1
        matrix *= r
        matrix += 1
        matrix *= np.exp(np.negative(r, out=r), out=r)
        products = np.matmul(left.points * math.sqrt(self._variances[3]), right.points.T, out=r)
        matrix += np.square(products, out=r)
        matrix += np.matmul(left.trend, right.trend.T, out=r)
        return matrix

    def diagonal(self, lifted: Lifted) -> Floats:
        whole = self._variances[3] * _squared_norms(lifted.points) ** 2
        return 1 + whole + _squared_norms(lifted.trend)

    def slopes(self, point: Floats, others: Lifted, weights: Floats) -> Floats:
        """For each row of weights, the gradient of Σ weights · k(point, others)."""
        _, bowl, _, whole = self._variances
        gaps, r = self._gaps(point, others)
        slopes: Floats = (weights * ((1 + r) * np.exp(-r) / -3)) @ gaps * self._rates
        slopes += (weights * (bowl + others.points @ (2 * whole * point))) @ others.points
        slopes += point * self._trend_curvatures(others, weights)
        return slopes

    def curvature(self, point: Floats, others: Lifted, weights: Floats) -> Floats:
        """The Hessian of Σ weights · k(point, others)."""
        (gaps, r), points = self._gaps(point, others), others.points
        bend = weights * np.exp(-r) / 3
        hessian: Floats = (gaps.T * bend) @ gaps * self._rates * self._rates[:, None]
        hessian += (points.T * (2 * self._variances[3] * weights)) @ points
        diagonal = self._trend_curvatures(others, weights) - bend @ (1 + r) * self._rates**2
        hessian += np.diag(diagonal)
        return hessian

    def improved(self, lifted: Lifted, sensitivity: Floats) -> Self:
        """One step uphill, given the derivative of the log-likelihood by each covariance.

        The step follows the gradient's sign alone (Rprop; Riedmiller and Braun 1993), which needs
        no line search, and keeps up with a likelihood that changes with every new result.
        """
        gradient = self._gradient(lifted, sensitivity)
        gradient -= (self.logs - self.prior_mean) / self.prior_spread**2
        pace, lowest, highest = (_extended(v, len(gradient)) for v in (_PACE, _LOWEST, _HIGHEST))
        sizes = np.abs(self.steps) * np.where(gradient * self.steps > 0, _FASTER, _SLOWER)
        sizes = np.where(self.steps == 0, _FIRST_STEP * pace, sizes)
        sizes = sizes.clip(_LEAST_STEP * pace, _MOST_STEP * pace)
        steps = np.sign(np.nan_to_num(gradient)) * sizes
        return replace(self, logs=(self.logs + steps).clip(lowest, highest), steps=steps)

    def _gradient(self, lifted: Lifted, sensitivity: Floats) -> Floats:
        points, trend, width = lifted.points, lifted.trend, lifted.points.shape[1]
        by_feature = np.einsum("ij,ij->j", trend, sensitivity @ trend)
        r, scaled = _distances(lifted, lifted), lifted.scaled[:, :width]
        slope = 1 + r
        slope *= sensitivity
        slope *= np.exp(np.negative(r, out=r), out=r)
        squared_products = np.square(np.matmul(points, points.T, out=r), out=r)
        by_length = slope.sum(axis=1) @ scaled**2 - np.einsum("ij,ij->j", scaled, slope @ scaled)
        by_variance = [
            self.noises(points) @ sensitivity.diagonal(),
            by_feature[width:].sum() - by_feature[-1] / (1 + self._variances[1]),
            by_feature[:width].sum(),
            self._variances[3] * np.vdot(sensitivity, squared_products),
        ]
        return np.concatenate([by_variance, 2 / 3 * np.bincount(self.groups, by_length)])

    @cached_property
    def _variances(self) -> list[float]:
        variances: list[float] = np.exp(self.logs[:_VARIANCES]).tolist()
        return variances

    @cached_property
    def _rates(self) -> Floats:
        rates: Floats = math.sqrt(5) * np.exp(-self.logs[_VARIANCES:])[self.groups]
        return rates

    def _gaps(self, point: Floats, others: Lifted) -> tuple[Floats, Floats]:
        gaps = point * self._rates - others.scaled[:, :-2]
        return gaps, np.sqrt(_squared_norms(gaps))

    def _trend_curvatures(self, others: Lifted, weights: Floats) -> Floats:
        """Along each axis, from the bowl and that axis's own feature."""
        _, bowl, axial, _ = self._variances
        sums, width = weights @ others.trend, len(self.groups)
        return 2 * (math.sqrt(axial) * sums[..., :width] + math.sqrt(bowl) * sums[..., -2:-1])


def _distances(left: Lifted, right: Lifted) -> Floats:
    """One product gives -2 x·y + |y|² + |x|²."""
    partner = -2 * left.scaled
    partner[:, -2:] = left.scaled[:, :-3:-1]
    squares = partner @ right.scaled.T
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def _squared_norms(points: Floats) -> Floats:
    norms: Floats = np.vecdot(points, points)
    return norms


def _extended(values: tuple[float, ...], size: int) -> Floats:
    return np.array(values + values[-1:] * (size - len(values)), dtype=float)
