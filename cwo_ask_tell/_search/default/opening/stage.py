"""The opening: a few space-filling points, and then a model of all results picks each next one.

With few results, none should be forgotten. So each update is the paper's (Lin and Marcus 2016), but
on the whole history and from the start distribution, at the quantile ρ = min(1/4, 3/n) for n
results. With several objectives the elite is the whole front, and the opening never ends, since a
front has no single place to narrow down on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from cwo_ask_tell._basics.types import Floats
from cwo_ask_tell._models.whole.model import covering, points
from cwo_ask_tell._records.asked import Request
from cwo_ask_tell._search.default.opening.design import Design
from cwo_ask_tell._search.default.opening.handover import Handover
from cwo_ask_tell._search.default.opening.screen import GlobalScreen, ranked
from cwo_ask_tell._search.default.rule import SmoothRule
from cwo_ask_tell._search.default.sizes import Sizes
from cwo_ask_tell._search.loop.parts import Context, Diagnosis, Draw, Population, Stage, View

# The most results that are weighed. The worst are dropped. Chosen: a bound on the cost of an ask.
_MOST_KEPT = 400
# An update waits for one result for every so many dimensions. Chosen: they share a fit's cost.
_DIMENSIONS_PER_RESULT = 200
# An update waits for one more result each time the history has grown by so many.
# Chosen: keeps the cost of each result flat.
_RESULTS_PER_RESULT = 150


@dataclass
class Opening(Stage):
    """The global stage.

    Attributes:
        next_stage: The one to hand over to, or None.
        members: The results that are weighed: all, or once they are too many, the best.
    """

    context: Context
    sizes: Sizes
    design: Design
    screen: GlobalScreen
    next_stage: Stage | None
    handover: Handover = field(default_factory=Handover)
    members: list[int] = field(default_factory=list)

    @classmethod
    def start(
        cls, context: Context, sizes: Sizes, rule: SmoothRule, next_stage: Stage | None
    ) -> Self:
        design = Design(context, sizes.design, context.history.encoding.blank(0))
        return cls(context, sizes, design, GlobalScreen.start(context, sizes, rule), next_stage)

    def quota(self, view: View) -> int:
        if not self.sizes.has_global_model:
            return self.sizes.generation
        wide = math.ceil(view.start.encoding.freedom / _DIMENSIONS_PER_RESULT)
        return min(wide + view.learned // _RESULTS_PER_RESULT, self.sizes.generation)

    def select(self, view: View, request: Request, draw: Draw, count: int) -> Floats:
        if view.attempt.evaluations < self.sizes.design:
            return self.design.take(view.start, count)
        results, self.handover.active = self.context.history.select(self.members), True
        return self.screen.select(view, request, draw, max(count, self.quota(view)), results)

    def skip_selection(self, view: View, *, was_own: bool) -> bool:
        """Allow it after the design: the model's choice is dear, and leaves next to no state."""
        if view.attempt.evaluations < self.sizes.design:
            return False
        # A person's old results must not end the opening: they do not show whether the model pays.
        self.handover.active = was_own
        return True

    def learn(self, view: View, new: list[int]) -> None:
        self.members += new

    def populations(self, view: View, new: list[int], draw: Draw) -> Iterator[Population]:
        if view.attempt.evaluations < self.sizes.design:
            return
        population = ranked(self.context.history.select(self.members))
        if not self.is_final:
            known = points(covering(view.start.gaussian, population.results), population.rows)
            self.handover.note(self.members, population.merits, known, len(new))
            if self.handover.active and self.successor(view):
                population = replace(population, may_narrow=False)
        kept = np.sort(population.merits.argsort(kind="stable")[:_MOST_KEPT])
        self.members = [self.members[index] for index in kept]
        yield population

    def diagnose(self, view: View) -> Diagnosis:
        return Diagnosis(self.context.noisy)

    @property
    def is_final(self) -> bool:
        return self.next_stage is None

    def successor(self, view: View) -> Stage | None:
        if view.attempt.evaluations < self.sizes.design:
            return None
        due = self.handover.is_due(view.start.encoding)
        return self.next_stage if due or not self.sizes.has_global_model else None
