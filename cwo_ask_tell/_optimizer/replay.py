"""Rebuilding a search from a plain list of its trials, such as the rows of a sheet."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cwo_ask_tell._basics.types import Floats, Point
from cwo_ask_tell._optimizer.optimizer import Optimizer
from cwo_ask_tell._optimizer.residuals import read_residuals
from cwo_ask_tell._records.outcomes import Outcome
from cwo_ask_tell._space.outside import OutsideReader

# `catch_up` goes through between once and twice so many of the latest trials, and tells the others
# at once. Chosen: a few seconds, and longer than most attempts.
_REPLAYED = 500


class Trial(NamedTuple):
    """A point of a host's record.

    Attributes:
        outcome: None while it is pending.
        was_asked: Whether the host evaluated it, and so takes it for the search's own choice.
        lag: How many trials were added to the record while it was pending.
    """

    key: bytes
    outcome: Outcome | None
    was_asked: bool = False
    lag: int = 0


class Replay:
    """A search that is rebuilt from a list of trials, for a host that keeps nothing else.

    Told all at once, a search would lose its step size, its trust region and its restarts. So it
    goes through the trials again and asks before each: in even batches with `catch_up`, or in the
    order of their results with `retrace`. Every ask is seeded by the number of trials before it.
    With the same seed and order, it therefore asks what it asked then, and ends where an unbroken
    search would be. Other trials count as told without an ask.

    Args:
        optimizer: A new one.
        rounded: Returns a point as the host will record it, which must be in the space.
    """

    def __init__(self, optimizer: Optimizer, seed: int, rounded: Callable[[Point], Point]) -> None:
        self._experiment = experiment = optimizer._experiment
        self._encoding, self._asked = experiment.encoding, experiment.asked
        self._asked.room_checked = True  # its warning is about a predicate of the user's
        self._seed, self._rounded = seed, rounded
        self._count = 0
        self._has_own_trials = False
        self._recorded: set[bytes] = set()
        self._origins: dict[bytes, bytes] = {}  # the asked key of each pending, rounded one

    def trial(
        self,
        point: Point,
        values: Sequence[float | None] | None,
        constraints: Mapping[str, float],
        residuals: Floats | None = None,
    ) -> Trial:
        """Return a trial, which is pending if it has no `values`. It may be outside the space."""
        try:
            key, outside = self._encoding.encode("the point", point), None
        except ValueError:
            reader = OutsideReader(self._encoding)
            key, outside = reader.key("the point", point), reader.found[0]
        if values is None:
            return Trial(key, None)
        outcome = Outcome.of(values)
        if residuals is not None:
            (outcome,) = read_residuals(self._experiment.history, [("residuals", residuals)])
        return Trial(key, outcome._replace(constraints=constraints, outside=outside))

    def catch_up(self, trials: Sequence[Trial], batch: int) -> None:
        """Go through a record whose points are taken to have been asked `batch` at a time."""
        # The first stays put while the record grows, so that one replay repeats the last.
        first = max(0, len(trials) // _REPLAYED - 1) * _REPLAYED
        first += (len(trials) - first) % batch
        starts = range(first, len(trials), batch)
        if 0 < first < batch:
            self._repeat(trials[:first])
        else:
            self._count = first
            self.record(trials[:first])
        for start in starts:
            self._repeat(trials[start : start + batch])

    def retrace(self, trials: Sequence[Trial], batch: int) -> None:
        """Go through a record whose results came one by one, each after its `lag`.

        None of the search's own trials is left out, so this costs about what their asks did. Any
        trials before the first of them go through `catch_up`, `batch` at a time.
        """
        start = next((place for place, trial in enumerate(trials) if trial.was_asked), len(trials))
        self.catch_up(trials[:start], batch)
        told_at: dict[int, list[Trial]] = defaultdict(list)
        for length, trial in enumerate(trials[start:], start + 1):
            if trial.outcome:
                told_at[min(length + trial.lag, len(trials))].append(trial)
        for end in sorted({*told_at, len(trials)} - {start}):
            self._ask_again(trials[start:end], replace_repeats=True)
            self.record([trial._replace(outcome=None) for trial in trials[start:end]])
            self.record(told_at[end])
            start = end

    def ask(self, count: int) -> list[Point]:
        """Return rounded points that are not yet recorded, or fewer if no more are found."""
        self._update()
        keys = self._ask(count)
        self._count += len(keys)
        return self._encoding.points(keys)

    def record(self, trials: Sequence[Trial]) -> None:
        """Tell the trials that have an outcome, and count the others as pending."""
        keys, outcomes = [], []
        for key, outcome, *_ in trials:
            if outcome is None:
                self._asked.hand_out([self._origins.setdefault(key, key)])
                continue
            if not outcome.outside:
                self._recorded.add(key)
                origin = self._origins.pop(key, key)
                outcome = outcome if origin == key else outcome._replace(asked=origin)
            elif key in self._origins:  # such a result settles no point of the space
                self._cancel(self._origins.pop(key))
            keys.append(key)
            outcomes.append(outcome)
        self._experiment.tell(keys, outcomes)

    def _repeat(self, trials: Sequence[Trial]) -> None:
        """Ask for one batch and record it. A repeat is not replaced, since that can take long."""
        self._ask_again(trials, replace_repeats=False)
        self.record(trials)

    def _ask_again(self, trials: Sequence[Trial], *, replace_repeats: bool) -> None:
        """Ask for as many points as these trials, and take back those that are not among them."""
        search, keys = self._experiment._search, [trial.key for trial in trials]
        self._update()
        self._has_own_trials |= any(trial.was_asked for trial in trials)
        is_handed_keys = search.expect(self._encoding.rows(keys), was_own=self._has_own_trials)
        asked = set(self._ask(len(keys), replace_repeats=replace_repeats))
        if not is_handed_keys:  # it found them by itself, so an earlier search chose them
            self._has_own_trials |= not asked.isdisjoint(keys)
        for key in sorted(asked.difference(keys)):
            self._cancel(self._origins.pop(key))
        self._count += len(keys)

    def _update(self) -> None:
        """Seed the next ask, and learn from the results so far as that ask would."""
        self._experiment._context.rng = np.random.default_rng([self._seed, self._count])
        self._experiment._search.update_if_due()

    def _ask(self, count: int, *, replace_repeats: bool = True) -> list[bytes]:
        """Return rounded keys. A point that rounds to a known one gives way to another."""
        asked = self._experiment.ask(count, only_new=True)
        keys = [key for key in map(self._claim, asked) if key is not None]
        self._asked.predicate = lambda point: self._is_new(self._rounded_key(point))
        with contextlib.suppress(ValueError):  # it refuses every point
            for _ in range(len(asked) - len(keys) if replace_repeats else 0):
                keys += filter(None, map(self._claim, self._experiment.ask(1, only_new=True)))
        self._asked.predicate = None
        return keys

    def _claim(self, origin: bytes) -> bytes | None:
        """Return an asked point's rounded key, or cancel the point if that key is not new."""
        key = self._rounded_key(self._encoding.points([origin])[0])
        if not self._is_new(key):
            self._cancel(origin)
            return None
        if self._origins.setdefault(key, origin) != origin:  # a repeat, under noise
            self._cancel(origin)
        return key

    def _cancel(self, origin: bytes) -> None:
        if origin in self._asked.pending:
            self._experiment.cancel(origin)

    def _is_new(self, key: bytes) -> bool:
        return self._asked.repeats or not (key in self._recorded or key in self._origins)

    def _rounded_key(self, point: Point) -> bytes:
        return self._encoding.encode("the rounded point", self._rounded(point))
