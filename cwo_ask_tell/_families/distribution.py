"""A distribution over a whole space: a family for each kind of dimension."""

from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from cwo_ask_tell._basics.types import Floats, Generator
from cwo_ask_tell._families.correlated import CorrelatedGaussian
from cwo_ask_tell._families.family import Family, Marginal, WeightedSample
from cwo_ask_tell._families.independent import IndependentGaussian
from cwo_ask_tell._space.encoding import Encoding

AnyFamily = TypeVar("AnyFamily", bound=Family)


@dataclass(frozen=True)
class Distribution:
    """
    Attributes:
        families: The first is that of the numbers, even where there are none.
        exploration: ς, the chance that a point is drawn uniformly.
    """

    encoding: Encoding
    families: tuple[Family, ...]
    exploration: float = 0.0

    def of_kind(self, kind: type[AnyFamily]) -> list[AnyFamily]:
        return [family for family in self.families if isinstance(family, kind)]

    @property
    def gaussian(self) -> CorrelatedGaussian:
        """The default method's family for the numbers."""
        assert isinstance(self.families[0], CorrelatedGaussian)
        return self.families[0]

    def with_numbers(self, family: Family) -> Self:
        return replace(self, families=(family, *self.families[1:]))

    def sample(self, count: int, rng: Generator) -> Floats:
        """Step 1 of Algorithm 2."""
        rows = self.encoding.blank(count)
        for family in self.families:
            rows[:, family.columns] = family.sample(count, rng)
        if self.exploration:
            uniform = rng.random(count) < self.exploration
            rows[uniform] = self.encoding.uniform(int(uniform.sum()), rng)
        return rows

    def spread_out(self, unit: Floats, rng: Generator) -> Floats:
        """For a start: the unit cube's points in the box, or in the start that the user gave."""
        encoding, box = self.encoding, self.encoding.box
        rows = encoding.from_unit_cube(unit)
        given = ~(np.isnan(box.mean) & np.isnan(box.spread))
        if given.any():
            placed = IndependentGaussian.start(encoding).quantiles(unit[:, encoding.numeric])
            rows[:, encoding.numeric[given]] = placed[:, given]
        drawn = [column for column, d in encoding.categoricals.items() if d.prior is not None]
        drawn += [column for order in encoding.orders for column in range(order.start, order.stop)]
        if drawn:
            rows[:, drawn] = self.sample(len(rows), rng)[:, drawn]
        return rows

    def updated(self, sample: WeightedSample) -> Self:
        return replace(self, families=tuple(family.updated(sample) for family in self.families))

    def marginals(self) -> tuple[Marginal, ...]:
        """In the order of the dimensions."""
        encoding = self.encoding
        by_column = {
            column: Marginal(getattr(dimension, "low", 1.0), 0.0)
            for column, dimension in zip(encoding.starts, encoding.dimensions, strict=True)
            if dimension._size == 1
        }
        for family in self.families:
            by_column |= family.marginals()
        return tuple(by_column[column] for column in encoding.starts)
