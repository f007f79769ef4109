"""The default method's schedule and weighting: a smooth step, at the pool's quantile."""

import functools
from dataclasses import dataclass

import numpy as np

from cwo_ask_tell._basics.types import Floats
from cwo_ask_tell._families.family import WeightedSample
from cwo_ask_tell._records.ranking import feasible_losses
from cwo_ask_tell._search.loop import Population, Search
from cwo_ask_tell._search.methods import CWOAuto
from cwo_ask_tell._search.schedule import Schedule, quantile_of
from cwo_ask_tell.weighting import SmoothStep, _reweight

_SHARPNESS = 2.0  # σ of Eq. (23)
_GAIN = 0.7  # the paper's α


@dataclass
class SmoothRule:
    method: CWOAuto

    def advanced(self, search: Search, population: Population) -> Schedule:
        reached = quantile_of(feasible_losses(population.results), population.quantile)
        threshold = min(search.schedule.threshold, reached)
        return search.schedule.advanced(threshold, population.quantile, len(population.rows))

    def weighted(self, schedule: Schedule, population: Population) -> WeightedSample:
        merits, weighting = population.merits, self.method.weighting
        order = merits.argsort()
        if weighting is None and np.diff(merits[order]).all():
            weights = np.empty(len(merits))
            weights[order] = _by_rank(population.quantile, len(merits))
        else:
            weights = _reweight(merits, weighting or SmoothStep(_SHARPNESS, population.quantile))
        rows, pool = population.rows, population.pool
        return WeightedSample(rows, weights, pool, _GAIN, population.may_narrow, population.stretch)


@functools.lru_cache(maxsize=128)
def _by_rank(quantile: float, count: int) -> Floats:
    """The usual case, with no ties, made cheap."""
    return _reweight(np.arange(count, dtype=float), SmoothStep(_SHARPNESS, quantile))
