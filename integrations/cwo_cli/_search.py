"""Between a sheet and the library: rows become trials, and points become rows to try."""

import functools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from cwo_ask_tell import Categorical, Optimizer, _hosts
from cwo_cli._messages import Mistake, counted, listed, nearest, note, quoted
from cwo_cli._record.curves import residuals_of
from cwo_cli._record.lags import lag_of
from cwo_cli._record.record import Record, writing
from cwo_cli._record.rows import Row
from cwo_cli._sheets import files
from cwo_cli._sheets.grid import as_text
from cwo_cli._study.digits import BY_HAND, rounded
from cwo_cli._study.study import Settings, Study


class Search:
    """A new search of a study, whose points are rounded to about `levels` values of each range.

    Attributes:
        outside: The indices of the finished rows that it has found to be outside the study.
    """

    def __init__(
        self, study: Study, levels: float = BY_HAND, related: Sequence[_hosts.EarlierRun] = ()
    ) -> None:
        self.study, self.outside = study, set[int]()
        self.optimizer = Optimizer(study.dimensions, direction=study.goals, noisy=study.noisy)
        if related:
            _hosts.relate(self.optimizer, list(related))
        rounding = functools.partial(rounded, study, levels)
        self.replay = _hosts.Replay(self.optimizer, study.seed, rounding)

    def catch_up(self, record: Record, batch: int) -> None:
        """Bring it to where it would be, had it asked the sheet's rows `batch` at a time."""
        self.replay.catch_up(self.trials(record, record.rows.values()), batch)

    def retrace(self, record: Record, workers: int) -> None:
        """Bring it to where the run that filled the sheet would be."""
        rows = record.rows.values()
        each = zip(self.trials(record, rows), rows, strict=True)
        self.replay.retrace([t._replace(lag=lag_of(record, row)) for t, row in each], workers)

    def ask(self, count: int) -> list[Settings]:
        """Return the settings of new rows, or fewer if the space is used up."""
        return list(map(self.study.settings, self.replay.ask(count)))

    def tell(self, record: Record, row: Row) -> None:
        self.replay.record([self._trial(record, row)])

    def trials(self, record: Record, rows: Iterable[Row]) -> list[_hosts.Trial]:
        """Return a trial for each row, and tell the user of those outside the study's ranges."""
        rows = list(rows)
        trials = [self._trial(record, row) for row in rows]
        outside = [
            (row, min(outcome.outside.values))
            for row, (_, outcome, *_) in zip(rows, trials, strict=True)
            if outcome and outcome.outside
        ]
        if outside:
            note(
                f"{_outside(record, *outside[0])} The search learns from such rows, but they are "
                f"never the answer. The sheet has {len(outside):,}."
            )
        return trials

    def _trial(self, record: Record, row: Row) -> _hosts.Trial:
        values, residuals = goal_values(self.study, row), None
        if self.study.curves and values is not None and values != [math.nan]:
            each = residuals_of(record, row)
            sums = (each[n] @ each[n] if n in each else row.results[n] for n in self.study.curves)
            values = [sum(map(float, sums))]
            if len(each) == len(self.study.curves):
                residuals = np.concatenate(list(each.values()))
        point = self.study.point(row.settings)
        try:
            trial = self.replay.trial(point, values, excesses(self.study, row), residuals)
        except (TypeError, ValueError) as error:
            raise Mistake(f"{record.grid.place(row.index)}: {error}") from None
        if trial.outcome and trial.outcome.outside:
            self.outside.add(row.index)
        return trial._replace(was_asked=bool(row.folder))


def append_rows(study: Study, path: Path, count: int, related: Sequence[Path]) -> list[Row]:
    """Add rows to try to a sheet, and return them."""
    earlier = read_related(study, related)
    with writing(path):
        while True:  # again only if someone saved the sheet meanwhile
            files.check_free(path)
            record, search = Record(study, path, may_be_new=True), Search(study, related=earlier)
            search.catch_up(record, count)
            rows = list(map(record.put, search.ask(count)))
            if not rows or record.save():
                break
    if len(rows) < count:
        found = f"Only {counted(len(rows), 'new row')}" if rows else "No new row"
        note(f"{found} could be found. The sheet has all the others.")
    return rows


def read_related(study: Study, paths: Sequence[Path]) -> list[_hosts.EarlierRun]:
    """Return earlier sheets as the library takes them. They may lack some of the columns."""
    runs = []
    for path in paths:
        record = Record(study, path, is_related=True)
        points, outcomes = [], []
        for row in record.rows.values():
            values = goal_values(study, row)
            if values is not None:
                if study.curves and not row.failed and math.inf in values:
                    values = [sum(float(r @ r) for r in residuals_of(record, row).values())]
                points.append(study.point(row.settings))
                outcomes.append(
                    _hosts.Outcome.of(values)._replace(constraints=excesses(study, row))
                )
        if not points:
            raise Mistake(
                f"{path} has no finished row with one of the parameters {listed(study.columns)} "
                f"and one of the results {listed(study.curves or study.goals)}."
            )
        merits = _hosts.outcome_merits(outcomes, list(study.goals.values()))
        runs.append(_hosts.EarlierRun.of_host(points, merits))
    return runs


def goal_values(study: Study, row: Row) -> list[float | None] | None:
    """Return a row's value for each goal, NaN if it failed, or None if the search still waits.

    A calibration's is the sum of its cells, in which a curve that is still in a file is infinite.
    """
    cells = [row.results.get(name) for name in study.curves or study.goals]
    values = [math.inf if isinstance(cell, str) else cell for cell in cells]
    known = [value for value in values if value is not None]
    is_measured = len(known) == len(values) if study.curves else bool(known)
    if row.failed or (not is_measured and breaks_limit(study, row)):
        return [math.nan] * len(study.goals)
    if not is_measured:
        return None
    return [sum(known)] if study.curves else values


def excesses(study: Study, row: Row) -> dict[str, float]:
    """Return by how much a row goes beyond each limit that it measured. At most 0 is within."""
    found = {}
    for name, result in study.results.items():
        if result.is_limited and name in row.results:
            if result.least is not None:
                found[f"min {name}"] = result.least - float(row.results[name])
            if result.most is not None:
                found[f"max {name}"] = float(row.results[name]) - result.most
    return found


def breaks_limit(study: Study, row: Row) -> bool:
    return any(excess > 0 for excess in excesses(study, row).values())


def lacks_limit(study: Study, row: Row) -> bool:
    return any(own.is_limited and name not in row.results for name, own in study.results.items())


def is_candidate(study: Study, row: Row) -> bool:
    """Return whether a row is known to be within every limit."""
    return not (row.failed or lacks_limit(study, row) or breaks_limit(study, row))


def _outside(record: Record, row: Row, dimension: int) -> str:
    """Return a sentence on a parameter's value that the study does not allow."""
    name, allowed = list(record.study.dimensions.items())[dimension]
    if name not in row.settings:
        return (
            f"{record.grid.place(row.index)}: the shares of {quoted(name)} are outside the study."
        )
    place, text = record.grid.place(row.index, record.columns[name]), as_text(row.settings[name])
    if isinstance(allowed, Categorical):
        like = nearest(text, map(as_text, allowed.categories))
        return f"{place}: {quoted(name)} has no choice {quoted(text)}. Is it {quoted(like)}?"
    return f"{place}: {text} is outside the range of {quoted(name)}, or between its steps."
