"""The signs that an attempt should not go on as it is."""

import math

import numpy as np

from cwo_ask_tell._records.ranking import feasible_losses
from cwo_ask_tell._search.attempt import MOST_MEMBERS
from cwo_ask_tell._search.loop import Search

# One large batch is many evaluations, but a single chance to improve.
_LEAST_IDLE_UPDATES = 8
# A larger sample hovers over many basins before it picks one, and seems idle meanwhile.
_GROWN_PATIENCE = 3
# For a full attempt and a quick one. It is hopeless if its values vary by this share of its
# distance from the best; it repeats an earlier one if it narrows this far about the best point.
_HOPELESS, _CLOSING_IN = (0.03, 0.3), (1e-3, 3e-2)
_ROUNDING, _COLLAPSED = 1e-13, 1e-14
# A turn has so many results for each dimension, or for each pair if that is more, since a
# covariance is learned pair by pair. After a pause it goes on to this many times its service.
_TURN_EACH, _TURN_EACH_PAIR, _NEXT_TURN = 200, 20, 3


def is_stranded(search: Search) -> bool:
    """Whether a whole generation has tied on a plateau, above a point that is better."""
    attempt, rank_key = search.attempt, search.context.history.rank_key
    latest = set(map(rank_key, attempt.members[-attempt.size :]))
    return len(latest) == 1 and rank_key(attempt.leader) not in latest


def is_idle(search: Search, *, grown: bool = False) -> bool:
    attempt = search.attempt
    patience = sum(stage.pool.patience(search) for stage in search.stages)
    if grown and not search.start.encoding.permutations:
        patience *= _GROWN_PATIENCE
    return attempt.idle_updates >= _LEAST_IDLE_UPDATES and attempt.idle > patience


def has_had_its_turn(search: Search, growth: float) -> bool:
    """Whether it has gone on for far longer than a smooth basin takes."""
    attempt, freedom = search.attempt, search.start.encoding.freedom
    turn = freedom * max(_TURN_EACH, _TURN_EACH_PAIR * freedom) * math.sqrt(growth)
    return attempt.served > max(turn, _NEXT_TURN * attempt.paused_at)


def is_spent(search: Search) -> bool:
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
