"""The one loop of cumulative weighting optimization.

    sample -> screen -> (the user evaluates) -> rank -> weigh -> refit

Each update gives ranked points the cumulative weights W of `weighting.py`, and moves the
distribution towards the one that maximizes Σ W log p(x). `propose` is the first half of the loop,
and `_update` the second. Step numbers are those of Algorithm 2 in Lin and Marcus (2016).

Unlike the paper's loop, this one never waits: results may come late, in any order, or for points
that it did not ask. `parts.py` describes the parts, by which the methods differ.
"""

import functools
from dataclasses import dataclass, field

from cwo_ask_tell._basics.threads import single_threaded
from cwo_ask_tell._basics.types import Floats
from cwo_ask_tell._families.distribution import Distribution
from cwo_ask_tell._records.asked import Request
from cwo_ask_tell._search.loop import fallback
from cwo_ask_tell._search.loop.attempt import Attempt
from cwo_ask_tell._search.loop.parts import (
    Context,
    Diagnosis,
    Draw,
    Injector,
    Population,
    Restarts,
    Rule,
    Stage,
    View,
)
from cwo_ask_tell._search.loop.schedule import Schedule

# How many refills of the queue in a row may bring nothing to ask, before the fallback takes over.
# Chosen: few, since each can cost a model's predictions.
_FRUITLESS_REFILLS = 4
# The factor on a stage's `rows_per_point` when the user has a predicate.
# Chosen: room for a predicate that allows a few percent of the samples.
_PREDICATE_FACTOR = 25


@dataclass
class Search:
    """A distribution, and the parts that move it. Its fields are all that a saved file needs.

    Attributes:
        start, distribution: The sampling distribution before any result, and now.
        stages: Those that run side by side, each for its own dimensions. The first sets the pace
            of the updates, and each screens the rows that the next one selects.
        queue: Rows that were selected and are not yet asked, most promising first.
        standby: A stage that swaps places with the first whenever its priority is higher.
        learned: How many results the history had at the last update.
        asks: How many points have been asked since the last update.
    """

    context: Context
    start: Distribution
    distribution: Distribution
    stages: list[Stage]
    rule: Rule
    restarts: Restarts | None
    schedule: Schedule
    attempt: Attempt
    queue: Floats
    injectors: list[Injector] = field(default_factory=list)
    standby: Stage | None = None
    learned: int = 0
    asks: int = 0

    def propose(self, request: Request) -> None:
        """Fill a request with points, after learning from whatever has been told meanwhile."""
        self.update_if_due()
        self.asks += request.missing
        self._inject(request)
        if request.fixed is not None:  # the queue was chosen without regard to those values
            self.clear_queue()
        self._offer_samples(request)
        if request.missing:
            self.queue = fallback.fill(request, self.context.history, self.context.rng)
        if request.fixed is not None:  # and what is left of this one suits no other ask
            self.clear_queue()

    def update_if_due(self) -> None:
        """Learn from the results that were told since the last update, if they are enough."""
        if self._is_update_due():
            with single_threaded():
                self._update()

    def observe(self) -> None:
        """Note that results were told. Some stages update now, if no ask is outstanding."""
        told = len(self.context.history) - self.learned
        if self.stages[0].updates_at_tell and told >= self.asks and self._is_update_due():
            self._update()

    def cancel(self) -> None:
        """Note that one ask will bring no result."""
        self.asks = max(0, self.asks - 1)

    def expect(self, rows: Floats, *, was_own: bool) -> bool:
        """Have the next ask of a replay give these recorded rows, in place of choosing its own.

        Return whether the stage allowed that. `was_own` is as for `Stage.skip_selection`.
        """
        if skipped := self.stages[0].skip_selection(self._view(), was_own=was_own):
            self.queue = rows
        return skipped

    def clear_queue(self) -> None:
        """Drop the rows that were selected ahead, so that the next ask draws its own."""
        self.queue = self.queue[:0]

    def _view(self) -> View:
        return View(self.start, self.distribution, self.attempt, self.schedule, self.learned)

    def _diagnosis(self) -> Diagnosis:
        view = self._view()
        return Diagnosis.combined([stage.diagnose(view) for stage in self.stages])

    def _inject(self, request: Request) -> None:
        """Let each injector fill some of the request."""
        for injector in self.injectors:
            taken = len(request.keys)
            injector.offer(self._view(), self._diagnosis(), request)
            if self.stages[0].is_final:
                self.attempt.exclude(request.keys[taken:])

    def _offer_samples(self, request: Request) -> None:
        """Fill the request from the queue, which is refilled until that seems to be in vain."""
        budget, fruitless = self.stages[0].rows_per_point * (request.missing + 1), 0
        budget *= 1 if request.asked.predicate is None else _PREDICATE_FACTOR
        while request.missing and budget > 0 and fruitless < _FRUITLESS_REFILLS:
            missing = request.missing
            if not len(self.queue):
                self.queue = self._screened_samples(request)
            used = request.offer(self.queue[:budget])
            self.queue, budget = self.queue[used:], budget - used
            fruitless = fruitless + 1 if request.missing == missing else 0

    def _screened_samples(self, request: Request) -> Floats:
        """Return samples that have passed through every stage, from the last to the first."""
        view = self._view()
        draw: Draw = functools.partial(self._sample, request=request)
        for stage in reversed(self.stages):
            draw = functools.partial(stage.select, view, request, draw)
        with single_threaded():
            return draw(request.missing)

    def _sample(self, count: int, request: Request | None = None) -> Floats:
        """Step 1: return rows from the distribution, with the request's fixed values."""
        rows = self.distribution.sample(count, self.context.rng)
        return request.conform(rows) if request else self.start.encoding.masked(rows)

    def _is_update_due(self) -> bool:
        return len(self.context.history) - self.learned >= self.stages[0].quota(self._view())

    def _update(self) -> None:
        """Learn from the new results, and then consider a restart or the next stage."""
        history, first = self.context.history, self.stages[0]
        new = self.attempt.own_results(history, self.learned)
        if len(new) < first.quota(self._view()):
            return
        self.learned = len(history)
        self.attempt.record(history, new)
        for stage in self.stages:
            view = self._view()
            stage.learn(view, new)
            for population in stage.populations(view, new, self._sample):
                self._refit(population)
        if successor := self._successor():
            self.stages[0] = successor
            self.schedule = self.schedule.without_threshold()
            successor.learn(self._view(), new)
        self.distribution = self.stages[0].reshaped(self._view())
        if first.is_final and not successor:
            self._consider_restart(new)
        self.asks = 0
        self.clear_queue()

    def _successor(self) -> Stage | None:
        """Return the stage that should take the first one's place now, if any."""
        view, first, standby = self._view(), self.stages[0], self.standby
        if standby and standby.priority(view) > first.priority(view):
            self.standby = first
            return standby
        return first.successor(view)

    def _refit(self, population: Population) -> None:
        """Move the schedule and the distribution by one population."""
        self.schedule = self.rule.advanced(self.schedule, population, self.asks)  # steps 2 and 3
        if not self.schedule.stalled:
            self.attempt.note_progress()
        sample = self.rule.weighted(self.schedule, population)  # step 4
        if sample is not None:
            # Built on the last fit, a fit to the whole history would count old results twice.
            old = self.start if sample.pool == "history" else self.distribution
            self.distribution = old.updated(sample)  # step 5

    def _consider_restart(self, new: list[int]) -> None:
        if self.restarts is None:
            return
        number = self.attempt.number
        self.attempt, self.distribution = self.restarts.review(self._view(), self._diagnosis(), new)
        if self.attempt.number > number:
            self.schedule = self.schedule.without_threshold()
            for stage in self.stages:
                stage.restart()
