"""What a sheet says so far: the best row or the front, and what the model expects of them."""

import contextlib
import math
import statistics
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cwo_ask_tell import _hosts, analysis
from cwo_cli._messages import note
from cwo_cli._record.record import Record
from cwo_cli._record.rows import Row
from cwo_cli._search import Search, breaks_limit, goal_values, lacks_limit
from cwo_cli._study.study import Settings

# The chance that an interval holds a new measurement. Chosen: the library's default.
LEVEL = 0.9


@dataclass(frozen=True)
class Pick:
    """The best row, or one of the front.

    Attributes:
        row: As a spreadsheet program counts it.
        results: As measured. Under noise, the mean of the `repeats`.
        predicted: For each goal the model's mean, low and high, if it has enough results.
        chance_feasible: That a new trial meets every limit and does not fail.
    """

    row: int
    parameters: Settings
    results: dict[str, float | str]
    repeats: int
    folder: str | None
    predicted: dict[str, dict[str, float]]
    chance_feasible: float | None


class Answer:
    """The library's result for a sheet, in terms of its rows.

    Attributes:
        result: For models and plots, to which a limit that was not measured is unknown.
        verdict: For the answer, which such a row must not be.
    """

    def __init__(self, record: Record) -> None:
        self.record, self.study = record, record.study
        rows = record.rows.values()
        self.told = [row for row in rows if goal_values(self.study, row) is not None]
        trials = Search(self.study).trials(record, self.told)
        self.result = self.verdict = self._result(trials)
        unknown = [not row.failed and lacks_limit(self.study, row) for row in self.told]
        if any(unknown):
            note(f"Rows that lack a limited result are never the answer. There are {sum(unknown)}.")
            self.verdict = self._result(
                [
                    _broken(trial) if own else trial
                    for trial, own in zip(trials, unknown, strict=True)
                ]
            )
        self.counts = {
            "finished": sum(not row.is_pending for row in rows),
            "failed": sum(row.failed for row in rows),
            "pending": sum(row.is_pending for row in rows),
        }

    @property
    def best(self) -> Pick | None:
        """Return the answer. With several goals, it is a balanced row of the front."""
        return self._picks[0] if self._picks else None

    @property
    def front(self) -> list[Pick]:
        return self._picks[1:]

    @property
    def is_feasible(self) -> bool:
        return bool(self.verdict.success)

    @property
    def caveat(self) -> str:
        """Return why there is no proper answer, or "" if there is one."""
        if self.is_feasible:
            return ""
        if not self.told:
            return "No row has a result yet."
        if all(row.failed for row in self.told):
            return "Every finished row has failed."
        if self.best is None:
            return "No row with a value for a goal is within the study's ranges."
        if self.study.has_limits:
            return "No row is known to meet every limit and has every goal. This one comes nearest."
        return "No row has a value for every goal. This one comes nearest."

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """Return those of a calibration's parameters, by column. They may be infinite."""
        if self.study.curves and self.is_feasible:
            with contextlib.suppress(ValueError):  # too few curves
                errors = analysis.standard_errors(self.verdict)
                headings = {
                    label: heading
                    for heading, (parameter, share) in self.study.columns.items()
                    for label in (f"{parameter}.{share}", heading)
                }
                return {headings[label]: float(error) for label, error in errors.items()}
        return {}

    def state(self, row: Row) -> str:
        """Return a word or two for a row."""
        if row.failed or row.is_pending:
            return "failed" if row.failed else "pending"
        if self.is_feasible and self.best and self.best.row == row.index + 1:
            return "best"
        if row.index + 1 in self._front_rows:
            return "front"
        return "beyond a limit" if breaks_limit(self.study, row) else ""

    @cached_property
    def _front_rows(self) -> set[int]:
        return {pick.row for pick in self.front}

    @cached_property
    def _picks(self) -> list[Pick]:
        """Return the best row, and with several goals then the front."""
        verdict = self.verdict
        if verdict.x is None or not np.isfinite(verdict.fun).any():
            return []
        points, values = [verdict.x], [verdict.fun]
        if len(self.study.goals) > 1:
            points, values = [*points, *verdict.pareto_x], [*values, *verdict.pareto_fun]
        places: dict[str, list[int]] = {}
        for index, point in enumerate(verdict.x_iters):
            if not (self.told[index].failed or verdict.outside[index]):
                places.setdefault(repr(point), []).append(index)
        each = zip(points, values, self._predictions(points), strict=True)
        return [
            self._pick(places[repr(point)], value, *expected) for point, value, expected in each
        ]

    def _pick(self, repeats: list[int], value: Any, predicted: Any, chance: float | None) -> Pick:
        told, violations = self.verdict.func_vals, self.verdict.violations
        index = min(repeats, key=lambda i: (violations[i], np.nansum(np.abs(told[i] - value))))
        row, results = self.told[index], dict(self.told[index].results)
        if len(self.study.curves) == 1:  # its cell may be a file's name, or out of date
            results |= dict.fromkeys(self.study.curves, float(told[index]))
        rows = [self.told[i] for i in repeats] if self.study.noisy else [row]
        for name in results if len(rows) > 1 else ():
            measured = [each.results.get(name, "") for each in rows]
            if numbers := [each for each in measured if not isinstance(each, str)]:
                results[name] = statistics.fmean(numbers)
        return Pick(
            row.index + 1, row.settings, results, len(rows), row.folder or None, predicted, chance
        )

    def _predictions(self, points: list[Any]) -> list[tuple[dict[str, Any], float | None]]:
        """Return each point's `predicted` and `chance_feasible`. A fit has errors instead."""
        with contextlib.suppress(ValueError):  # too few results
            if not self.study.curves:
                p = analysis.predict(self.result, points, LEVEL)
                table = np.stack([p.mean, p.low, p.high], axis=-1).reshape(len(points), -1, 3)
                each = zip(table.tolist(), p.feasible.tolist(), strict=True)
                return [(self._intervals(goals), chance) for goals, chance in each]
        return [({}, None)] * len(points)

    def _intervals(self, goals: list[list[float]]) -> dict[str, dict[str, float]]:
        return {
            name: dict(zip(("mean", "low", "high"), numbers, strict=True))
            for name, numbers in zip(self.study.goals, goals, strict=True)
            if all(map(math.isfinite, numbers))
        }

    def _result(self, trials: list[_hosts.Trial]) -> Any:
        search = Search(self.study)
        search.replay.record(trials)
        return search.optimizer.get_result()


def _broken(trial: _hosts.Trial) -> _hosts.Trial:
    assert trial.outcome
    constraints = {**trial.outcome.constraints, "not measured": 1.0}
    return trial._replace(outcome=trial.outcome._replace(constraints=constraints))
