"""The one loop: sample, screen, (evaluate), rank, weigh, project, schedule.

Step numbers are those of the paper's Algorithm 2. A method is a choice of the parts that follow
`Search` here, and `presets` makes that choice. Parts read the search and change only themselves.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeAlias

from cwo_ask_tell._basics.threads import single_threaded
from cwo_ask_tell._basics.types import Floats, Generator
from cwo_ask_tell._families.distribution import Distribution
from cwo_ask_tell._families.family import PoolKind, WeightedSample
from cwo_ask_tell._records.asked import AskedPoints, Request
from cwo_ask_tell._records.history import History
from cwo_ask_tell._records.outcomes import Results
from cwo_ask_tell._search import fallback
from cwo_ask_tell._search.attempt import Attempt
from cwo_ask_tell._search.schedule import Schedule

Draw: TypeAlias = Callable[[int], Floats]

# So many draws in a row may bring nothing that can be asked, before the fallback takes over.
_FRUITLESS_DRAWS = 4
_PREDICATE_EFFORT = 25


@dataclass
class Context:
    """What a search works with and does not own."""

    history: History
    asked: AskedPoints
    noisy: bool
    rng: Generator


@dataclass
class Search:
    """Its fields, and those of its parts, are all that a saved file needs to carry on exactly.

    Attributes:
        stages: Each screens the samples of the next, and teaches the families that its pool suits.
        queue: The rows to ask next, most promising first.
        asides: They may take asks first. Their best point draws the distribution to it.
        learned: How many results have been used.
        handed_out: How many points have been asked since.
    """

    context: Context
    start: Distribution
    distribution: Distribution
    stages: "list[Stage]"
    rule: "Rule"
    restarts: "Restarts | None"
    schedule: Schedule
    attempt: Attempt
    queue: Floats
    asides: "list[Aside]" = field(default_factory=list)
    learned: int = 0
    handed_out: int = 0

    def propose(self, request: Request) -> None:
        """Fill a request, after learning from whatever has been told meanwhile."""
        if self._is_due():
            with single_threaded():
                self._update()
        self.handed_out += request.missing
        for aside in self.asides:
            taken = len(request.keys)
            aside.offer(self, request)
            if self.stages[0].successor is None:  # a generation is weighed without these
                self.attempt.disown(request.keys[taken:])
        if request.fixed is not None:  # the queue was chosen without regard to those values
            self.discard_draws()
        budget, fruitless = self.stages[0].screen.effort * (request.missing + 1), 0
        budget *= 1 if request.asked.predicate is None else _PREDICATE_EFFORT
        while request.missing and budget > 0 and fruitless < _FRUITLESS_DRAWS:
            missing = request.missing
            if not len(self.queue):
                self.queue = self._generate(request)
            used = request.offer(self.queue[:budget])
            self.queue, budget = self.queue[used:], budget - used
            fruitless = fruitless + 1 if request.missing == missing else 0
        if request.missing:
            self.queue = fallback.fill(request, self.context.history, self.context.rng)
        if request.fixed is not None:
            self.discard_draws()

    def observe(self) -> None:
        """Hear that the history has grown."""
        told = len(self.context.history) - self.learned
        if self.stages[0].pool.ends_at_tell and told >= self.handed_out and self._is_due():
            self._update()

    def cancel(self) -> None:
        """Hear that an ask will bring no result."""
        self.handed_out = max(0, self.handed_out - 1)

    def sample(self, count: int, request: Request | None = None) -> Floats:
        rows = self.distribution.sample(count, self.context.rng)  # step 1
        return request.conform(rows) if request else self.start.encoding.masked(rows)

    def discard_draws(self) -> None:
        self.queue = self.queue[:0]

    def _is_due(self) -> bool:
        return len(self.context.history) - self.learned >= self.stages[0].screen.quota(self)

    def _generate(self, request: Request) -> Floats:
        draw: Draw = functools.partial(self.sample, request=request)
        for stage in reversed(self.stages):
            draw = functools.partial(stage.screen.select, self, request, draw)
        with single_threaded():
            return draw(request.missing)

    def _update(self) -> None:
        history, stage = self.context.history, self.stages[0]
        fresh = self.attempt.claim(history, self.learned)
        if len(fresh) < stage.screen.quota(self):
            return
        self.learned = len(history)
        self.attempt.record(history, fresh)
        for each in self.stages:
            each.screen.learn(self, fresh)
            for population in each.pool.populations(self, fresh):
                self._project(population)
        if stage.successor is None:
            self._review(fresh)
        elif stage.pool.is_over(self):
            self.stages[0] = stage.successor
            stage.successor.screen.learn(self, fresh)
        self.handed_out = 0
        self.discard_draws()

    def _project(self, population: "Population") -> None:
        self.schedule = self.rule.advanced(self, population)  # steps 2 and 3
        if not self.schedule.stalled:
            self.attempt.note_progress()
        sample = self.rule.weighted(self.schedule, population)  # step 4
        if sample is not None:
            old = self.start if sample.pool == "history" else self.distribution
            self.distribution = old.updated(sample)  # step 5

    def _review(self, fresh: list[int]) -> None:
        if self.restarts is None:
            return
        number = self.attempt.number
        self.attempt, self.distribution = self.restarts.review(self, fresh)
        if self.attempt.number > number:
            self.schedule = replace(self.schedule, threshold=math.inf, stalled=0)
            for stage in self.stages:
                stage.screen.restart(self)
                stage.pool.restart(self)


@dataclass(frozen=True)
class Population:
    """Ranked points.

    Attributes:
        merits: Lower is better.
        results: The evaluations behind it, from which the threshold is taken.
        quantile: Its elite share, if the pool sets that and not the schedule.
        may_narrow, stretch: As in a `WeightedSample`.
    """

    pool: PoolKind
    rows: Floats
    merits: Floats
    results: Results
    quantile: float = math.nan
    may_narrow: bool = True
    stretch: Floats | None = None


class Screen:
    """Decides which samples are worth evaluating.

    Attributes:
        effort: How many of its rows an ask may look at for each point.
    """

    effort = 256

    def hears_noise(self, search: Search) -> bool:
        """Whether noise disturbs the ranks of the samples."""
        return search.context.noisy

    def quota(self, search: Search) -> int:
        """How many results it takes for the next update."""
        return 1

    def select(self, search: Search, request: Request, draw: Draw, count: int) -> Floats:
        """About `count` rows or more, best first, of those that `draw` gives."""
        return draw(count)

    def learn(self, search: Search, fresh: list[int]) -> None:
        """Take in new results, before the distribution does."""

    def restart(self, search: Search) -> None:
        """Forget what held for the last attempt only."""


class Pool:
    """Decides which results are weighed.

    Attributes:
        ends_at_tell: Whether to update in `tell`. Waiting for an ask makes batching irrelevant.
    """

    ends_at_tell = False

    def populations(self, search: Search, fresh: list[int]) -> Iterator[Population]:
        """One for each update that the new results are worth."""
        raise NotImplementedError

    def is_over(self, search: Search) -> bool:
        return False

    def patience(self, search: Search) -> float:
        """How many results it may take to find a better point."""
        return math.inf

    def restart(self, search: Search) -> None:
        """Forget what held for the last attempt only."""


@dataclass
class Stage:
    """When its pool is over, its `successor` takes its place."""

    screen: Screen
    pool: Pool
    successor: "Stage | None" = None


class Rule(Protocol):
    """A schedule and a weighting."""

    def advanced(self, search: Search, population: Population) -> Schedule: ...

    def weighted(self, schedule: Schedule, population: Population) -> WeightedSample | None:
        """None if no point deserves any weight."""


class Aside(Protocol):
    def offer(self, search: Search, request: Request) -> None:
        """Fill some of the request, or none, with points that the distribution would not draw."""


class Restarts(Protocol):
    def review(self, search: Search, fresh: list[int]) -> tuple[Attempt, Distribution]:
        """Those to go on with: the present ones, or new ones."""
