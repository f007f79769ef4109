"""A run's progress: a bar on a terminal, and a line for each new best row and each failure."""

import math
from typing import Self

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from cwo_cli import _terminal as terminal
from cwo_cli._record.rows import Row
from cwo_cli._search import goal_values, is_candidate
from cwo_cli._study.study import Study


class Display:
    """Shows the finished rows, the failures and each goal's best value as measured.

    A row that is beyond a limit or outside the study's ranges is never the best.
    """

    def __init__(self, study: Study, total: int) -> None:
        self._study, self._total = study, total
        self._best: dict[str, float] = {}
        self._finished = self._failed = 0
        self._bar = Progress(
            BarColumn(20),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
            TextColumn("{task.description}", markup=False),
            console=terminal.console(errors=True),
            transient=True,
            refresh_per_second=2,
        )
        self._task = self._bar.add_task("", total=total)

    def __enter__(self) -> Self:
        if self._bar.console.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar.console.is_terminal:
            self._bar.stop()

    def recount(self, rows: list[Row], outside: set[int]) -> None:
        """Start again from these rows. `outside` has the indices of those beyond the ranges."""
        self._best, self._finished, self._failed = {}, 0, 0
        for row in rows:
            if not row.is_pending:
                self._count(row, outside)
        self._bar.update(self._task, completed=self._finished, description=self._summary())

    def show(self, row: Row, outside: set[int]) -> None:
        """Count a row that has just finished. With no terminal, each one gets a line."""
        is_best = self._count(row, outside)
        self._bar.update(self._task, completed=self._finished, description=self._summary())
        if is_best or row.failed or not self._bar.console.is_terminal:
            what = f"failed: {row.cause}" if row.failed else terminal.pairs(row.results)
            line = f"{self._finished}/{self._total}  {row.folder}  {what}  ({self._summary()})"
            terminal.say(line, "red" if row.failed else "", self._bar.console)

    def _count(self, row: Row, outside: set[int]) -> bool:
        """Return whether the row is the best so far in some goal."""
        self._finished += 1
        self._failed += row.failed
        before, values = dict(self._best), goal_values(self._study, row)
        if values and row.index not in outside and is_candidate(self._study, row):
            for (name, goal), value in zip(self._study.goals.items(), values, strict=True):
                if value is not None and math.isfinite(value):
                    better = max if goal == "maximize" else min
                    self._best[name] = better(value, self._best.get(name, value))
        return self._best != before

    def _summary(self) -> str:
        best = f"best {terminal.pairs(self._best)}" if self._best else "no best yet"
        return f"{best}; {self._failed} failed"
