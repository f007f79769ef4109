"""How many points each part of the default method works with. All follow from the space."""

import math
from dataclasses import dataclass
from typing import Self

from cwo_ask_tell._models.features import groups
from cwo_ask_tell._space.encoding import Encoding

# The cost of a model grows with the cube of its points, and its use falls with the dimension.
MOST_MODELLED = 300
_MOST_FOR_A_QUADRATIC = 550  # which is worth more, where it settles all the numbers' curvatures
_MOST_FEATURES = 300
_MOST_AXES = 100
# Predicting more would take too much memory, and a batch this large can rank itself.
LARGEST_MODELLED_BATCH = 10_000
# An axis with no more values than this has no fine scale for a Gaussian to narrow down to.
_COARSE = 32
# The opening's length: for each dimension; more for one that is no plain real, since few of those
# tend to matter and its model finds which; at most; and with conditions, or a few coarse ones.
_OPENING_EACH, _OPENING_MORE, _OPENING_MOST, _OPENING_DISCRETE = 3.5, 4, 100, 250
_FEW = 20
# A model's points: for each coefficient of a quadratic, and at least.
_POINTS_EACH, _LEAST_POINTS = 2.3, 30
_MOST_DESIGN = 8


@dataclass(frozen=True)
class Sizes:
    """Counts of points.

    Attributes:
        generation: The evaluations in a generation when the model is no help.
        fewest: Those in a generation when it is, which share the cost of fitting it.
        design: The space-filling points at the start.
        opening: The evaluations, those included, before generations begin.
        model: How many results the model is fitted to; 0 if there is no model.
    """

    generation: int
    fewest: int
    design: int
    opening: int
    model: int

    @property
    def longest_opening(self) -> int:
        return _OPENING_DISCRETE if self.model else self.opening

    @classmethod
    def choose(cls, encoding: Encoding, model: bool) -> Self:
        d = encoding.freedom
        generation = 4 + int(3 * math.log(d))  # Hansen's tutorial, Eq. (48)
        width = len(groups(encoding, each_axis=True))
        if not (model and 0 < width <= _MOST_FEATURES and len(encoding.box) <= _MOST_AXES):
            # Whoever switches the model off wants speed, and an update costs as much as 20 asks.
            size = generation if model else 2 * generation
            return cls(size, size, size, size, 0)
        coarse = d - sum(axis._size > _COARSE for axis in encoding.box.dimensions)
        plain = int((~(encoding.box.gridded | encoding.box.logarithmic)).sum())
        opening = min(_OPENING_MOST, int(_OPENING_EACH * d) + 2 + _OPENING_MORE * (d - plain))
        for_numbers = _points(len(encoding.box))
        most = max(MOST_MODELLED, for_numbers if for_numbers <= _MOST_FOR_A_QUADRATIC else 0)
        return cls(
            generation,
            fewest=min(generation, max(1, round(math.sqrt(d) / 2))),
            design=min(_MOST_DESIGN, d + 2),
            opening=_OPENING_DISCRETE if encoding.requirements or coarse == d <= _FEW else opening,
            model=min(_points(d), most),
        )


def _points(d: int) -> int:
    return max(int(_POINTS_EACH * (d + 1) * (d + 2) / 2), _LEAST_POINTS)
