"""The one rule for what follows an attempt, and where."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from cwo_ask_tell._basics.types import Floats
from cwo_ask_tell._families.distribution import Distribution
from cwo_ask_tell._families.family import WeightedSample
from cwo_ask_tell._models.failures import away_from_failures
from cwo_ask_tell._search.attempt import MOST_MEMBERS, Attempt
from cwo_ask_tell._search.endings import has_had_its_turn, is_idle, is_spent, is_stranded
from cwo_ask_tell._search.loop import Search

_QUICK_IN_A_ROW = 2
_MOST_GROWTH = 64
# The spread of a new attempt, as a share of the start's.
_LINE_WIDTH, _POLISH_WIDTH, _BRANCH_WIDTH = 1 / 300, 1 / 50, 1 / 10
_QUICK_WIDTH, _FULL_WIDTH = 1 / 3, 5 / 6
# In typical distances from the mean: beyond the first, a point is not the distribution's own; and
# a distribution that moves to one widens until it had lain at the second.
_OUT_OF_REACH, _WIDENED_TO = 10, 300
_LEANING = 0.9  # the gain with which a quick attempt takes on the categories of its centre
_CENTRES = 20
_RETREAT = 0.5  # the factor on the spread, for each generation that is lost on a plateau


@dataclass
class Paused:
    attempt: Attempt
    distribution: Distribution


@dataclass
class RestartRule:
    """Two quick attempts alternate with a full one, whose sample doubles (the paper's ζ).

    Attributes:
        takes_turns: Whether an attempt that creeps on makes way for a full one.
        size: That of the first attempt.
        growth: The latest full attempt's size, as a multiple of that.
        quick: How many quick attempts have begun at a random place since.
        paused: An attempt that made way while it held the best point.
    """

    enabled: bool
    takes_turns: bool
    size: int
    growth: int = 1
    quick: int = 0
    paused: Paused | None = None

    def review(self, search: Search, fresh: list[int]) -> tuple[Attempt, Distribution]:
        """An attempt that has just found the best point always goes on."""
        attempt, history = search.attempt, search.context.history
        idle = is_idle(search, grown=attempt.size > self.size)
        if all(stage.screen.hears_noise(search) for stage in search.stages):
            # Under noise a stall calls for more samples, and not for another start.
            if is_idle(search):
                size = min(2 * attempt.size, _MOST_GROWTH * self.size)
                attempt = replace(attempt, size=size, idle=0, idle_updates=0)
        elif history.best in fresh:
            foreign = history.keys[history.best] in attempt.foreign
            return attempt, _following(search, history.row(history.best), foreign)
        elif is_stranded(search) and not idle:
            gaussian = search.distribution.gaussian
            factor = _RETREAT ** min(len(fresh) / self.size, 1)
            nearer = gaussian.centred(history.row(attempt.leader), factor)
            return attempt, search.distribution.with_numbers(nearer)
        elif self.enabled and (idle or is_spent(search)):
            return self._resume(search) or self._polishing(search) or self._elsewhere(search)
        elif self.takes_turns and has_had_its_turn(search, attempt.size / self.size):
            if attempt.leader == history.best:
                return self._pause(search)
            return self._resume(search) or self._elsewhere(search, full=True)
        return attempt, search.distribution

    def _pause(self, search: Search) -> tuple[Attempt, Distribution]:
        paused = replace(search.attempt, paused_at=search.attempt.served, ceded=[])
        self.paused = Paused(paused, search.distribution)
        attempt, distribution = self._elsewhere(search, full=True)
        # One of the points still out is likely to be the best, and would draw the new attempt in.
        return replace(attempt, ceded=list(attempt.foreign)), distribution

    def _resume(self, search: Search) -> tuple[Attempt, Distribution] | None:
        """Take up the paused attempt if it still holds the best point, or else drop it."""
        history, paused, self.paused = search.context.history, self.paused, None
        if paused is None:
            return None
        if paused.attempt.leader != history.best and not search.attempt.has_ceded_the_best(history):
            return None
        return _as_next(search, replace(paused.attempt, leader=history.best)), paused.distribution

    def _polishing(self, search: Search) -> tuple[Attempt, Distribution] | None:
        """One for a best point that this attempt hit on, before a wider basin drew it away."""
        history = search.context.history
        if search.attempt.leader != history.best or history.failed(history.best):
            return None
        best = history.row(history.best)
        if search.distribution.gaussian.distance(best) <= _OUT_OF_REACH:
            return None
        attempt = _as_next(search, Attempt(self.size, quick=True))
        return attempt, _started_at(search.start, best, _POLISH_WIDTH, leaning=True)

    def _elsewhere(self, search: Search, *, full: bool = False) -> tuple[Attempt, Distribution]:
        if full or self.quick == _QUICK_IN_A_ROW:
            self.quick, self.growth = 0, min(2 * self.growth, _MOST_GROWTH)
            attempt, width = Attempt(self.growth * self.size), _FULL_WIDTH
        else:
            self.quick += 1
            attempt, width = Attempt(self.size, quick=True), _QUICK_WIDTH
        # A category that is worse on average can still hold the best point.
        start = _started_at(search.start, _random_centre(search), width, leaning=attempt.quick)
        return _as_next(search, attempt), start


def _as_next(search: Search, attempt: Attempt) -> Attempt:
    """As the next in number, with no claim to the points that are still out."""
    pending = itertools.islice(reversed(search.context.asked.pending), MOST_MEMBERS)
    return replace(attempt, number=search.attempt.number + 1, foreign=list(pending))


def _random_centre(search: Search) -> Floats:
    context, start = search.context, search.start
    unit = context.rng.random((_CENTRES, start.encoding.width))
    rows = away_from_failures(context.history, start.gaussian, start.spread_out(unit, context.rng))
    rows = start.encoding.masked(rows)
    centre: Floats = rows[context.asked.allows(rows).argmax()]
    return centre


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
