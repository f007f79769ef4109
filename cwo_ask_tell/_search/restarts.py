"""The one rule for when an attempt ends, and where the next begins."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from cwo_ask_tell._basics.types import Floats
from cwo_ask_tell._families.distribution import Distribution
from cwo_ask_tell._families.family import WeightedSample
from cwo_ask_tell._models.failures import away_from_failures
from cwo_ask_tell._records.ranking import feasible_losses
from cwo_ask_tell._search.attempt import MOST_MEMBERS, Attempt
from cwo_ask_tell._search.loop import Search

# One large batch is many evaluations, but a single chance to improve.
_LEAST_IDLE_UPDATES = 8
_MOST_GROWTH = 64
# The spread of a new attempt, as a share of the start's.
_LINE_WIDTH, _POLISH_WIDTH, _BRANCH_WIDTH = 1 / 300, 1 / 50, 1 / 10
_QUICK_WIDTH, _FULL_WIDTH = 1 / 3, 5 / 6
# In typical distances from the mean: beyond the first, a point is not the distribution's own; and
# a distribution that moves to one widens until it had lain at the second.
_OUT_OF_REACH, _WIDENED_TO = 10, 300
# For a full attempt and a quick one. It is hopeless if its values vary by this share of its
# distance from the best; it repeats an earlier one if it narrows this far about the best point.
_HOPELESS, _CLOSING_IN = (0.03, 0.3), (1e-3, 3e-2)
_ROUNDING, _COLLAPSED = 1e-13, 1e-14
_LEANING = 0.9  # the gain with which a quick attempt takes on the categories of its centre
_CENTRES = 20
_RETREAT = 0.5  # the factor on the spread, for each generation that is lost on a plateau


@dataclass
class RestartRule:
    """Two quick attempts take turns with a full one, whose sample doubles (the paper's ζ).

    Attributes:
        size: That of the first attempt.
        turn: How many attempts have begun at a random place.
    """

    enabled: bool
    size: int
    turn: int = 0

    def review(self, search: Search, fresh: list[int]) -> tuple[Attempt, Distribution]:
        attempt, history = search.attempt, search.context.history
        if all(stage.screen.hears_noise(search) for stage in search.stages):
            # Under noise a stall calls for more samples, and not for another start.
            if _is_idle(search):
                size = min(2 * attempt.size, _MOST_GROWTH * self.size)
                attempt = replace(attempt, size=size, idle=0, idle_updates=0)
        elif history.best in fresh:
            foreign = history.keys[history.best] in attempt.foreign
            return attempt, _following(search, history.row(history.best), foreign)
        elif _is_stranded(search) and not _is_idle(search):
            gaussian = search.distribution.gaussian
            factor = _RETREAT ** min(len(fresh) / self.size, 1)
            nearer = gaussian.centred(history.row(attempt.leader), factor)
            return attempt, search.distribution.with_numbers(nearer)
        elif self.enabled and (_is_idle(search) or _is_spent(search)):
            return self._next(search)
        return attempt, search.distribution

    def _next(self, search: Search) -> tuple[Attempt, Distribution]:
        context, start = search.context, search.start
        gaussian = start.gaussian
        pending = list(itertools.islice(reversed(context.asked.pending), MOST_MEMBERS))
        attempt = Attempt(self.size, search.attempt.number + 1, True, pending)
        centre, width = _abandoned_best(search), _POLISH_WIDTH
        if centre is None:
            self.turn += 1
            doublings, place = divmod(self.turn, 3)
            if not place:
                attempt.size, attempt.quick = self.size * min(2**doublings, _MOST_GROWTH), False
            unit = context.rng.random((_CENTRES, start.encoding.width))
            rows = away_from_failures(
                context.history, gaussian, start.spread_out(unit, context.rng)
            )
            rows = start.encoding.masked(rows)
            centre = rows[context.asked.allows(rows).argmax()]
            width = _QUICK_WIDTH if attempt.quick else _FULL_WIDTH
        # A category that is worse on average can still hold the best point.
        return attempt, _started_at(start, centre, width, leaning=attempt.quick)


def _started_at(
    start: Distribution, centre: Floats, width: float, *, leaning: bool
) -> Distribution:
    gaussian = start.gaussian
    if leaning:
        start = start.updated(WeightedSample(centre[None], np.ones(1), "history", _LEANING))
    return start.with_numbers(gaussian.centred(centre, width))


def _following(search: Search, best: Floats, foreign: bool) -> Distribution:
    """Moved to a best point that came from elsewhere."""
    distribution = search.distribution
    if foreign:
        # Another branch is still untuned, but a line's best place can lie in a narrow basin.
        branching = search.start.encoding.categoricals or search.start.encoding.parents
        return _started_at(
            search.start, best, _BRANCH_WIDTH if branching else _LINE_WIDTH, leaning=True
        )
    gaussian = distribution.gaussian
    if (distance := gaussian.distance(best)) <= _OUT_OF_REACH:
        return distribution
    # Too narrow is soon put right, while too wide can lose the point's basin.
    return distribution.with_numbers(gaussian.centred(best, max(1.0, distance / _WIDENED_TO)))


def _is_stranded(search: Search) -> bool:
    """Whether a whole generation has tied on a plateau, above a point that is better."""
    attempt, rank_key = search.attempt, search.context.history.rank_key
    latest = set(map(rank_key, attempt.members[-attempt.size :]))
    return len(latest) == 1 and rank_key(attempt.leader) not in latest


def _is_idle(search: Search) -> bool:
    patience = sum(stage.pool.patience(search) for stage in search.stages)
    return search.attempt.idle_updates >= _LEAST_IDLE_UPDATES and search.attempt.idle > patience


def _is_spent(search: Search) -> bool:
    """Whether it has failed throughout, converged, or no hope of beating the best point."""
    attempt, history, encoding = search.attempt, search.context.history, search.start.encoding
    window = min(max(2 * attempt.size, min(10 + 2 * encoding.freedom, 100)), MOST_MEMBERS)
    if encoding.permutations:  # templates do not converge, and keep the best point
        return False
    if history.failed(attempt.leader):
        return True
    if attempt.age < window:
        return False
    now, start = search.distribution.gaussian, search.start.gaussian
    shares = (now.spread / start.spread)[~encoding.box.gridded]
    narrowing = float(shares.max()) if len(shares) else 1.0
    losses = np.sort(feasible_losses(history.select(attempt.members[-window:])))
    losses = losses[np.isfinite(losses)].tolist()
    usable = 2 * len(losses) >= window
    best, variation = (losses[0], losses[len(losses) // 2] - losses[0]) if usable else (0, math.nan)
    # Exact ties may be a plateau with an edge, so they get a little longer.
    rounding = variation <= _ROUNDING * abs(best) and (variation > 0 or attempt.idle > window)
    if rounding or narrowing < _COLLAPSED:
        return True
    if attempt.leader == history.best:
        return False
    shortfall = history.losses[attempt.leader][0] - history.losses[history.best][0]
    closing_in = narrowing < _CLOSING_IN[attempt.quick]
    repeating = closing_in and now.distance(history.row(history.best)) < 2
    return repeating or variation < _HOPELESS[attempt.quick] * shortfall


def _abandoned_best(search: Search) -> Floats | None:
    """A best point that this attempt hit on, before a wider basin drew it away."""
    history = search.context.history
    if search.attempt.leader != history.best or history.failed(history.best):
        return None
    gaussian, row = search.distribution.gaussian, history.row(history.best)
    return row if gaussian.distance(row) > _OUT_OF_REACH else None
