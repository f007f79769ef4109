"""The pool of the default's second stage: one generation, ranked by its results or by a model."""

from collections.abc import Iterator
from dataclasses import dataclass

from cwo_ask_tell._basics.types import Floats
from cwo_ask_tell._models.descent import stretch
from cwo_ask_tell._models.surrogate import Surrogate
from cwo_ask_tell._records.ranking import merits
from cwo_ask_tell._search.loop import Pool, Population, Search
from cwo_ask_tell._search.screening import FEWEST_TO_RANK, LocalScreen, allowed_samples

QUANTILE = 0.2
_MOST_EXTRA_UPDATES = 3
_STRETCH = 2.3  # the power of its inverse Hessian that a fully trusted model applies in d results
# An attempt's patience: so many generations, and so many results for each dimension.
_PATIENT_GENERATIONS, _PATIENCE_EACH = 8, 6


@dataclass
class ScreenedGeneration(Pool):
    """The generation's results or, where its screen left samples to a model, all its samples."""

    def populations(self, search: Search, fresh: list[int]) -> Iterator[Population]:
        context, screen = search.context, search.stages[0].screen
        assert isinstance(screen, LocalScreen)
        history, model, encoding = context.history, screen.model, search.start.encoding
        results, narrow = history.select(fresh), screen.may_narrow(search)
        if model is not None and len(screen.samples) > len(fresh):
            best = [] if context.noisy else [screen.best]
            keys = encoding.keys(screen.samples)
            joining = dict.fromkeys(history.keys[index] for index in [*fresh, *best])
            drawn = set(keys)
            rows = encoding.rows(keys + [key for key in joining if key not in drawn])
            shape = _stretch(search, screen, model, len(fresh))
            # A batch is worth the generations that its results would have ended one at a time.
            for update in range(min(len(fresh) // screen.needed, 1 + _MOST_EXTRA_UPDATES)):
                if update:
                    rows, shape = allowed_samples(search, search.sample, len(keys)), None
                if len(rows) >= FEWEST_TO_RANK:
                    yield Population(
                        "predicted", rows, model.merits(rows), results, QUANTILE, narrow, shape
                    )
        elif len(fresh) >= FEWEST_TO_RANK:
            ranked, leader = results, search.attempt.leader
            # A start point that the user told stays in every generation until it is beaten.
            if leader < screen.sizes.opening and leader not in fresh and not context.noisy:
                ranked = history.select([*fresh, leader])
            yield Population("generation", ranked.rows, merits(ranked), results, QUANTILE, narrow)

    def patience(self, search: Search) -> float:
        encoding = search.start.encoding
        dimensions = len(encoding.box) + len(encoding.categoricals)
        return _PATIENT_GENERATIONS * search.attempt.size + _PATIENCE_EACH * dimensions


def _stretch(search: Search, screen: LocalScreen, model: Surrogate, results: int) -> Floats | None:
    """None under constraints, where the objective's own curvature is not the one that matters."""
    if model.constraints or not len(model.frame.mean):
        return None
    rate = _STRETCH * screen.trust * min(results, screen.sizes.fewest) / len(model.frame.mean)
    return stretch(model, search.context.history.row(screen.best), rate)
