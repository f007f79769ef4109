"""Whether what a model cannot explain is noise. Only a second value at one point can tell.

A rugged function looks the same to the model, but there narrowing helps, and under noise it harms.
"""

from dataclasses import dataclass

import numpy as np

from cwo_ask_tell._basics.types import Floats
from cwo_ask_tell._records.ranking import merits
from cwo_ask_tell._search.loop import Search

_INTERVAL = 12  # results between two repeats
_AUDIBLE = 0.1  # the displacement from which noise matters
_MEMORY = 0.5  # the share of earlier repeats in the average


@dataclass
class NoiseGauge:
    """
    Attributes:
        displacement: The share of the latest results that lie between two values of one point.
        due: The number of results from which a point may be repeated again.
    """

    displacement: float = 3 * _AUDIBLE
    due: int = 0

    @property
    def audible(self) -> bool:
        return self.displacement > _AUDIBLE

    def repeats(self, search: Search) -> list[Floats]:
        """The latest point, if it is time to measure one again."""
        history = search.context.history
        if len(history) < self.due:
            return []
        self.due = len(history) + _INTERVAL
        return [history.row(search.attempt.members[-1])]

    def learn(self, search: Search, fresh: list[int]) -> None:
        history, attempt = search.context.history, search.attempt
        latest = attempt.members[-2 * attempt.size - len(fresh) :]
        values, firsts = merits(history.select(latest)), dict[bytes, int]()
        for place, index in enumerate(latest):
            first = firsts.setdefault(history.keys[index], place)
            if first != place and index >= fresh[0]:
                low, high = sorted(values[[first, place]])
                # A tie with either counts half, or outcomes of 0 and 1 would never seem noisy.
                sides = np.sign(values - low) + np.sign(high - values)
                between = (sides.sum() - 1) / 2 if low < high else 0
                self.displacement *= _MEMORY
                self.displacement += (1 - _MEMORY) * float(between) / len(values)
