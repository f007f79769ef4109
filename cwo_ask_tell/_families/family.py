"""What the loop needs from a family of distributions, and what it hands to one."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cwo_ask_tell._basics.types import Floats, Generator, Indices

# A generation that was evaluated, or that a model has ranked; all results; the best results.
PoolKind: TypeAlias = Literal["generation", "predicted", "history", "elite"]


@dataclass(frozen=True)
class WeightedSample:
    """Points and their cumulative weights.

    Attributes:
        pool: Where they come from. A fit to the history starts afresh, as it counts them all.
        gain: α, the share of the fit in the next distribution, unless a family sets its own.
        may_narrow: False while noise hides the differences, which narrowing would only sink deeper.
        stretch: A change in the Gaussian's shape that a model's curvature calls for, as a matrix
            in its whitened coordinates.
    """

    rows: Floats
    weights: Floats
    pool: PoolKind
    gain: float
    may_narrow: bool = True
    stretch: Floats | None = None

    @property
    def effective_size(self) -> float:
        return 1 / float(self.weights @ self.weights)


@dataclass(frozen=True, eq=False)
class Marginal:
    """The sampling distribution along one dimension.

    Attributes:
        mean, spread: Of a real or an integer, in the units in which `Real` takes them.
        probabilities: A simplex's mean shares, beside their spread. Those of each category;
            or for a permutation, the matrix of the chance that j
            follows i. An order's matrix has one more row, for the first place.
    """

    mean: float | None = None
    spread: float | None = None
    probabilities: Floats | None = None

    @classmethod
    def of_choices(cls, probabilities: Floats) -> Self:
        table = probabilities.copy()
        table.flags.writeable = False
        return cls(probabilities=table)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Marginal):
            return NotImplemented
        if self.probabilities is None or other.probabilities is None:
            return (self.mean, self.spread) == (other.mean, other.spread)
        return self.spread == other.spread and np.array_equal(
            self.probabilities, other.probabilities
        )


class Family(Protocol):
    """A frozen distribution over some columns of a row."""

    @property
    def columns(self) -> Indices | slice: ...

    def sample(self, count: int, rng: Generator) -> NDArray[Any]:
        """Values for its columns."""

    def updated(self, sample: WeightedSample) -> Self:
        """Step 5 of Algorithm 2, the projection."""

    def marginals(self) -> dict[int, Marginal]:
        """By the first column of each dimension."""


def smoothed(fit: Floats, old: Floats, gain: float) -> Floats:
    """α · fit + (1 - α) · old, of step 5."""
    return gain * fit + (1 - gain) * old
