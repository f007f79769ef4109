"""The default method's family for reals and integers, which learns by the rules of CMA-ES.

Equation numbers are those of Hansen's "The CMA Evolution Strategy: A Tutorial" (arXiv:1604.00772).
The weights are CWO's, and the learning rates follow from their effective sample size 1 / Σ W².
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from cwo_ask_tell._basics.types import Floats, Generator
from cwo_ask_tell._families.family import WeightedSample
from cwo_ask_tell._families.independent import Gaussian, IndependentGaussian, weighted_norm
from cwo_ask_tell._space.box import Box
from cwo_ask_tell._space.encoding import Encoding

# Beyond this a covariance matrix takes too long to factorize, and longer still to learn.
_MOST_CORRELATED = 100
_MOST_CONDITION = 1e14
# As shares of the range. The first is about that of the uniform distribution.
_START_SPREAD, _WIDEST, _NARROWEST = 0.3, 1 / 3, 1e-100
# Keeps fourth powers in range, however far the distribution has narrowed.
_FARTHEST = 1e12
# The best few of a short history lie too close together. Those of a longer one than this, which
# was told all at once, show how far an earlier search had got.
_LONG_HISTORY = 200
# An integer's least spread, in cells, and the share of the axes at which that stops growing.
_INTEGER_FLOOR, _INTEGER_SHARE = 1.3, 0.2


class _Rates(NamedTuple):
    """Factors on c₁, on c_μ and on d_σ, the power of n in d_σ, and the most by which ln σ rises."""

    path: float = 1.0
    sample: float = 1.0
    damping: float = 1.0
    power: float = 0.0
    growth: float = 1.0


# Predicted generations come often and share their errors, so each counts for less. What they agree
# on, the mean's path, counts for more.
_RATES = {"generation": _Rates(), "predicted": _Rates(1.5, 0.4, 0.55, 0.5, 0.15)}


@dataclass(frozen=True)
class CorrelatedGaussian(Gaussian):
    """x = mean + spread · (root @ z), for a standard normal z.

    Attributes:
        root, inverse_root: Of the correlation matrix. None if the axes are independent.
        step_path, shape_path: Fading sums of the mean's moves: whitened, and in units of `spread`.
    """

    root: Floats | None
    inverse_root: Floats | None
    step_path: Floats
    shape_path: Floats

    @classmethod
    def start(cls, encoding: Encoding, correlated: bool) -> Self:
        box, given = encoding.box, IndependentGaussian.start(encoding)
        spread = np.minimum(given.spread, _START_SPREAD * (box.high - box.low))
        root = np.eye(len(box)) if correlated and len(box) <= _MOST_CORRELATED else None
        path = np.zeros(len(box))
        return cls(encoding, given.mean, _bounded(box, given.mean, spread), root, root, path, path)

    def sample(self, count: int, rng: Generator) -> Floats:
        """Reflected at the bounds. Clipped points would pile up there, and mislead the update."""
        box = self.encoding.box
        points = self.mean + self.spread * self.colour(rng.standard_normal((count, len(box))))
        return box.to_stored(2 * np.minimum(np.maximum(points, box.low), box.high) - points)

    def updated(self, sample: WeightedSample) -> Self:
        if sample.pool == "elite":
            return self
        if sample.pool == "history":
            return self._fitted(sample)
        return self._adapted(sample, _RATES[sample.pool])

    def whiten(self, steps: Floats) -> Floats:
        """Steps from the mean. Along an absent axis there is none."""
        reach = _FARTHEST * np.minimum(self.spread, 1e290)
        steps = np.minimum(np.maximum(steps, -reach), reach) / self.spread
        steps[np.isnan(steps)] = 0.0
        return steps if self.inverse_root is None else steps @ self.inverse_root

    def colour(self, white: Floats) -> Floats:
        return white if self.root is None else white @ self.root

    def distance(self, row: Floats) -> float:
        """How far a point's numbers lie from the mean, where a typical sample lies at 1."""
        white = self.whiten(self.encoding.coordinates(row[None]) - self.mean)[0]
        return math.sqrt(white @ white / max(1, len(white)))

    def centred(self, row: Floats, factor: float) -> Self:
        """The same shape about another point, with its spread times a factor."""
        mean = self.encoding.coordinates(row[None])[0]
        mean = np.where(np.isnan(mean), self.mean, mean)
        spread = _bounded(self.encoding.box, mean, factor * self.spread)
        return replace(self, mean=mean, spread=spread)

    def _fitted(self, sample: WeightedSample) -> Self:
        """The weighted mean and deviation, widened by a share of this one's spread."""
        box, points = self.encoding.box, self.encoding.coordinates(sample.rows)
        present, count = ~np.isnan(points), len(points)
        # Each axis is fitted to the points that have it.
        weights = sample.weights[:, None] * present
        weights /= np.maximum(weights.sum(axis=0), 1e-300)
        known, points = weights.any(axis=0), np.where(present, points, self.mean)
        mean = np.where(known, (weights * points).sum(axis=0), self.mean)
        share = 1e-6 if count > _LONG_HISTORY else 1 / np.sqrt(np.maximum(present.sum(axis=0), 10))
        floors = [np.where(known, share, 1) * self.spread, box.cell_widths(mean) / 2]
        widths = np.vstack([np.sqrt(weights) * (points - mean), *floors])
        spread = weighted_norm(widths, np.ones(len(widths)))
        # A few points in many dimensions say little about where to go.
        kept = max(0.0, 1 - count / max(1, len(box)))
        mean += kept * (self.mean - mean)
        spread += kept * (self.spread - spread)
        return replace(self, mean=mean, spread=_bounded(box, mean, spread))

    def _adapted(self, sample: WeightedSample, rates: _Rates) -> Self:
        box, weights, mass = self.encoding.box, sample.weights, sample.effective_size
        steps, lacking = self.steps_to(sample)
        # The dimension counts the axes that the weighted points have.
        if (n := len(box) - float(lacking.sum())) < 0.5:
            return self
        white = self.whiten(steps)
        lengths = np.sqrt(np.vecdot(white, white)) + 1e-30
        # A point that this distribution did not draw may be anywhere (Hansen 2011, injection).
        white *= np.minimum(1, (math.sqrt(n) + 2 * n / (n + 2) + 0.5) / lengths)[:, None]
        steps = self.colour(white)
        move = weights @ steps

        # The step size: Eqs. (43), (44) and (55).
        c_step = (mass + 2) / (n + mass + 5)
        damping = 1 + 2 * max(0, math.sqrt(abs(mass - 1) / (n + 1)) - 1) + c_step
        damping *= rates.damping * n**rates.power
        step_path = _faded(self.step_path, weights @ white, c_step, mass)
        expected = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        excess = math.sqrt(step_path @ step_path) / expected - 1
        growth = math.exp(min(rates.growth, c_step / damping * excess))

        # The shape: Eqs. (45), (47) and (56) to (58). A diagonal has less to learn.
        c_shape = (4 + mass / n) / (n + 4 + 2 * mass / n)
        steady = excess < 0.4 + 2 / (n + 1)
        shape_path = _faded(self.shape_path, move * steady, c_shape, mass)
        speed = 1.0 if self.root is not None else (n + 2) / 3
        c_one = min(0.5, rates.path * speed * 2 / ((n + 1.3) ** 2 + mass))
        c_mu = rates.sample * speed * 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass)
        shares = np.append(min(0.9 - c_one, c_mu) * weights, c_one)
        steps = np.vstack([steps, shape_path])
        deviations, root, inverse = self._reshaped(steps, shares, sample.stretch)

        mean = np.minimum(np.maximum(self.mean + self.spread * move, box.low), box.high)
        spread = _bounded(box, mean, self.spread * (deviations * growth) ** (1 - lacking), mass)
        if not sample.may_narrow:
            spread = np.maximum(spread, self.spread)
        shape_path /= deviations
        return type(self)(self.encoding, mean, spread, root, inverse, step_path, shape_path)

    def _reshaped(
        self, steps: Floats, shares: Floats, stretch: Floats | None
    ) -> tuple[Floats, Floats | None, Floats | None]:
        """Eq. (47), as the deviations and the roots of the correlations."""
        kept = 1 - shares.sum()
        if self.root is None:
            variances = 1.0 if stretch is None else np.vecdot(stretch, stretch)
            return np.sqrt(kept * variances + shares @ steps**2), None, None
        root = self.root if stretch is None else self.root @ stretch
        covariance = kept * root @ root.T + (steps.T * shares) @ steps
        deviations = np.sqrt(covariance.diagonal())
        values, vectors, failed = lapack.dsyevd(covariance / deviations / deviations[:, None])
        if failed or not values[-1] > 0:  # the correlations are lost, and will be learned again
            return deviations, np.eye(len(values)), np.eye(len(values))
        scales = np.sqrt(np.maximum(values, values[-1] / _MOST_CONDITION))
        return deviations, (vectors * scales) @ vectors.T, (vectors / scales) @ vectors.T


def _bounded(box: Box, mean: Floats, spread: Floats, mass: float = 1.0) -> Floats:
    """A spread that fits the box, can be told from rounding, and lets integers leave their value.

    The floor for integers is of the form in Marty et al.'s LB+IC-CMA-ES.
    """
    width = box.high - box.low
    least: Floats = np.spacing(np.abs(mean)) + _NARROWEST * np.fmin(width, box.spread)
    if box.gridded.any():
        least += _INTEGER_FLOOR * min(mass / len(box), _INTEGER_SHARE) * box.cell_widths(mean)
    return np.maximum(np.minimum(spread, _WIDEST * width), least)


def _faded(path: Floats, move: Floats, rate: float, mass: float) -> Floats:
    """A path that stays standard normal as long as the moves are random."""
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * mass) * move
