"""The interfaces of the loop's parts, and what the loop hands to them.

    Stage       Picks the samples to evaluate, and then the points to weigh.
    Rule        Moves the schedule, and gives those points their cumulative weights.
    Injector    Takes some asks for points that the distribution would not draw.
    Restarts    Ends an attempt, and places the next.

A part is a dataclass whose fields are its whole state, which is how it gets saved. It is built with
the `Context`, and is shown a `View` at each call. It changes only itself and the request that it is
filling. No part can reach another: parts that belong together are fields of one stage, and the rest
learn what they need from a `Diagnosis`. The division into small parts follows Optimistix.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol, TypeAlias

from cwo_ask_tell._basics.types import Floats, Generator
from cwo_ask_tell._families.distribution import Distribution
from cwo_ask_tell._families.family import PoolKind, WeightedSample
from cwo_ask_tell._records.asked import AskedPoints, Request
from cwo_ask_tell._records.history import History
from cwo_ask_tell._records.outcomes import Results
from cwo_ask_tell._records.related import Related
from cwo_ask_tell._search.loop.attempt import Attempt
from cwo_ask_tell._search.loop.schedule import Schedule

# Given a count, returns about that many rows.
Draw: TypeAlias = Callable[[int], Floats]


@dataclass
class Context:
    """The run that a search serves. The experiment owns it, and the parts share it.

    Attributes:
        history: Every result that was told.
        asked: The points that are pending or seen, and the rules on which may be asked.
        noisy: Whether the user said that the objective is noisy.
        rng: The run's only source of randomness.
        related: The summary of earlier runs, if the user gave any.
    """

    history: History
    asked: AskedPoints
    noisy: bool
    rng: Generator
    related: Related | None = None


class View(NamedTuple):
    """What a part may read of the loop's state. It holds for one call.

    Attributes:
        start, distribution: The sampling distribution before any result, and now.
        learned: How many results the history had at the last update.
    """

    start: Distribution
    distribution: Distribution
    attempt: Attempt
    schedule: Schedule
    learned: int


class Diagnosis(NamedTuple):
    """What the stages can tell injectors and restarts about how the search is going.

    Attributes:
        noise_matters: Whether noise disturbs the ranks of the samples.
        trust: How well a model ranks the samples, from 0 to 1. It is 1 until one is seen to fail.
        patience: How many results it may take to find a better point.
        descends: Whether the stage follows the slopes of residuals. It then needs no injected
            points, and decides by itself when an attempt ends.
        is_finished: That decision.
    """

    noise_matters: bool
    trust: float = 1.0
    patience: float = math.inf
    descends: bool = False
    is_finished: bool = False

    @classmethod
    def combined(cls, diagnoses: "list[Diagnosis]") -> "Diagnosis":
        """Return the diagnosis of several stages that run side by side."""
        noise, trust, patience, descends, finished = zip(*diagnoses, strict=True)
        return cls(all(noise), min(trust), sum(patience), any(descends), any(finished))


@dataclass(frozen=True)
class Population:
    """Ranked points, which are weighed and fitted in one update of the distribution.

    Attributes:
        pool: Where the points come from, which decides how each family learns from them.
        merits: A number for each row. Lower is better.
        results: The evaluations behind the ranks. The threshold is taken from their losses.
        quantile: The elite share ρ, or NaN to leave that to the schedule.
        may_narrow, stretch: Passed on to the `WeightedSample`.
        mirrored: Whether each row's mirror image about the mean counts too, with the opposite rank.
    """

    pool: PoolKind
    rows: Floats
    merits: Floats
    results: Results
    quantile: float = math.nan
    may_narrow: bool = True
    stretch: Floats | None = None
    mirrored: bool = False


class Stage(Protocol):
    """Screens samples before they are evaluated, and ranks points once results have come.

    Inherit from it for the defaults.

    Attributes:
        rows_per_point: How many of its rows an ask may look at for each point that it needs.
        updates_at_tell: Whether to update in `tell`. Otherwise the update waits for the next ask,
            so that it makes no difference how the results were batched.
    """

    # Chosen: enough for a predicate or a used-up grid to refuse most rows.
    rows_per_point: ClassVar[int] = 256
    updates_at_tell: ClassVar[bool] = False

    def quota(self, view: View) -> int:
        """Return how many new results the next update needs."""

    def select(self, view: View, request: Request, draw: Draw, count: int) -> Floats:
        """Return about `count` or more rows to ask, best first, from samples that `draw` gives."""

    def skip_selection(self, view: View, *, was_own: bool) -> bool:
        """Return whether a replay may do without the next `select`, and if so, count it as made.

        `was_own` says whether a search chose the points that are replayed, and not a person.
        """
        return False

    def learn(self, view: View, new: list[int]) -> None:
        """Take in the results with these indices, before the distribution is updated."""

    def populations(self, view: View, new: list[int], draw: Draw) -> Iterator[Population]:
        """Yield a population for each update that the new results are worth.

        The distribution is updated after each, and `draw` samples the updated one.
        """

    def reshaped(self, view: View) -> Distribution:
        """Return the distribution after the updates, with any shape that a model calls for."""
        return view.distribution

    def diagnose(self, view: View) -> Diagnosis:
        """Return what this stage knows of how the search is going."""

    @property
    def is_final(self) -> bool:
        """Whether it is past the opening. Restarts are considered only in such a stage."""
        return True

    def successor(self, view: View) -> "Stage | None":
        """Return the stage to hand over to now, or None to go on."""
        return None

    def priority(self, view: View) -> int:
        """Return its claim to run now. The search's standby takes over if it has the higher one."""
        return 0

    def restart(self) -> None:
        """Forget what held only for the attempt that has just ended."""
        return


class Rule(Protocol):
    """Steps 2 to 4 of Algorithm 2."""

    def advanced(self, schedule: Schedule, population: Population, asks: int) -> Schedule:
        """Return the next schedule. `asks` points were asked since the last update."""

    def weighted(self, schedule: Schedule, population: Population) -> WeightedSample | None:
        """Return the points with their weights, or None if no point deserves any weight."""


class Injector(Protocol):
    """A source of points from outside the distribution, as in Hansen's (2011) injection.

    Injectors see each ask before the stages do. In a final stage their results are left out of the
    updates, unless one is the best so far: then `Restarts` resets the distribution to a narrow one
    about it, and what had been learned of the shape is lost.
    """

    def offer(self, view: View, diagnosis: Diagnosis, request: Request) -> None:
        """Fill all of the request, some or none, by calling `request.offer(rows)`.

        It is called at every ask, also in the opening and while the history is empty.
        """


class Restarts(Protocol):
    """Decides after each update whether the attempt goes on as it is."""

    def review(
        self, view: View, diagnosis: Diagnosis, new: list[int]
    ) -> tuple[Attempt, Distribution]:
        """Return the attempt and the distribution to go on with. A higher number is a restart."""
