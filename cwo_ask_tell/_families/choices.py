"""The family for categories."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cwo_ask_tell._basics.types import Floats, Generator, Indices
from cwo_ask_tell._families.family import Marginal, WeightedSample, smoothed
from cwo_ask_tell._space.encoding import Encoding

# A category that every good sample agrees on is still drawn at random with this chance, but at most
# so many of them are in one sample. One that does not matter goes back to even chances.
_REDRAWN, _MOST_REDRAWN = 0.07, 3.5


@dataclass(frozen=True)
class Choices:
    """A probability for each category of each categorical dimension, all in one array.

    Attributes:
        edges: Where each dimension's probabilities begin, and then where the last ones end.
    """

    columns: Indices
    edges: Indices
    probabilities: Floats

    @classmethod
    def start(cls, encoding: Encoding) -> Self:
        priors = [np.array(d.prior or [1.0] * d._size) for d in encoding.categoricals.values()]
        return cls(
            np.array(list(encoding.categoricals), dtype=np.intp),
            np.cumsum([0, *map(len, priors)]),
            np.concatenate([prior / prior.sum() for prior in priors]),
        )

    def sample(self, count: int, rng: Generator) -> Indices:
        totals = np.concatenate([[0.0], self.probabilities.cumsum()])
        low, high = totals[self.edges[:-1]], totals[self.edges[1:]]
        levels = low + rng.random((count, len(low))) * (high - low)
        drawn: Indices = totals.searchsorted(np.minimum(levels, np.nextafter(high, 0)), "right")
        return drawn - 1 - self.edges[:-1]

    def updated(self, sample: WeightedSample) -> Self:
        chosen = sample.rows[:, self.columns] + self.edges[:-1]
        present = ~np.isnan(chosen)
        weights = sample.weights[present.nonzero()[0]]
        counts = np.bincount(chosen[present].astype(np.intp), weights, len(self.probabilities))
        # The weight of the points that lack a dimension stays where it was.
        fit = counts + self.probabilities * np.repeat(
            sample.weights @ ~present, np.diff(self.edges)
        )
        return replace(self, probabilities=smoothed(fit, self.probabilities, sample.gain))

    def marginals(self) -> dict[int, Marginal]:
        marginals = map(Marginal.of_choices, np.split(self.probabilities, self.edges[1:-1]))
        return dict(zip(self.columns.tolist(), marginals, strict=True))


@dataclass(frozen=True)
class FlooredChoices:
    """The default method's choices, which learn more slowly and never rule a category out."""

    encoding: Encoding
    choices: Choices

    @property
    def columns(self) -> Indices:
        return self.choices.columns

    def sample(self, count: int, rng: Generator) -> Indices:
        return self.choices.sample(count, rng)

    def updated(self, sample: WeightedSample) -> Self:
        choices, d = self.choices, self.encoding.freedom
        if sample.pool == "elite":
            return self
        if sample.pool != "history":
            # Each of d categories shows about 1/√d of its effect in the ranks.
            size, inertia = sample.effective_size, min(3 * d, 5 * math.sqrt(d))
            sample = replace(sample, gain=min(sample.gain, size / (size + inertia)))
        sizes = np.diff(choices.edges)
        inflow = np.repeat(sample.gain * min(_REDRAWN, _MOST_REDRAWN / d) / sizes, sizes)
        chances = choices.updated(sample).probabilities + inflow
        chances /= np.repeat(np.add.reduceat(chances, choices.edges[:-1]), sizes)
        return replace(self, choices=replace(choices, probabilities=chances))

    def marginals(self) -> dict[int, Marginal]:
        return self.choices.marginals()
