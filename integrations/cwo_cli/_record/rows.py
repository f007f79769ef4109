"""Reading the cells of one row as a study's settings and results."""

import contextlib
import re
from dataclasses import dataclass, field

from cwo_ask_tell import Categorical
from cwo_cli._messages import Mistake, quoted
from cwo_cli._sheets import numbers
from cwo_cli._sheets.grid import Cell, Grid, as_text, is_blank
from cwo_cli._study.study import FAILURE, FOLDER, Settings, Study, folded

FAILED = "failed"
_FAILURE = re.compile(r"(?i)(fail(ed|ure)?\b.*|nan)", re.S)
_SUMMARY = re.compile(
    r"(?i)((grand |sub)?totals?|sum|mean|average|avg|median|variance|"
    r"(standard|std?\.?) ?(deviation|dev)|"
    r"summe|gesamt|mittelwert|durchschnitt|standardabweichung|stabw|"
    r"somme|moyenne|écart[- ]type|suma|promedio|totale)[.:]?"
)
# These may also name a trial or a person, so their numbers must bear them out.
_EXTREME = re.compile(r"(?i)(min|max)(imum)?[.:]?")
# What statistics programs and people put for an empty cell.
_EMPTY = frozenset(["", "na", "n/a", "#n/a", "null", "-", "–", "—"])


@dataclass(frozen=True)
class Row:
    """One trial.

    Attributes:
        index: Its row in the sheet, from 0.
        results: Those that are filled in. A curve's is its sum of squares, or a file's name.
        cause: Why it failed, if that is known.
    """

    index: int
    settings: Settings
    results: dict[str, float | str] = field(default_factory=dict)
    failed: bool = False
    folder: str = ""
    cause: str = ""

    @property
    def is_pending(self) -> bool:
        return not (self.results or self.failed)


class RowReader:
    """Reads the rows below a header. It also gives the grid the decimal mark that they use."""

    def __init__(self, study: Study, grid: Grid, header: int, columns: dict[str, int]) -> None:
        self._study, self._grid, self._header, self._columns = study, grid, header, columns
        self._parameters = [name for name in study.columns if name in columns]
        self._results = [name for name in study.results if name in columns]
        self._result_columns = [columns[name] for name in self._results]
        self._trials: dict[int, Row] = {}
        self._labels: set[str] = set()  # such as Max, once they are known to head a trial
        self._choices = {
            name: _spellings(dimension)
            for name, dimension in study.dimensions.items()
            if isinstance(dimension, Categorical)
        }
        below = range(header + 1, len(grid.rows))
        marks = {
            name: numbers.marks_in(grid.cell(row, columns[name]) for row in below)
            for name in (*self._parameters, *self._results)
            if not any(isinstance(choice, str) for choice in self._choices.get(name, {}).values())
        }
        found = [mark for own in marks.values() for mark in own]
        found = found or numbers.marks_in(cell for row in below for cell in grid.rows[row])
        grid.decimal_mark = usual = numbers.usual_mark(found, grid.decimal_mark)
        self._marks = {
            name: "" if len(set(own)) > 1 else numbers.usual_mark(own, usual)
            for name, own in marks.items()
        }

    def read(self, row: int) -> Row | None:
        """Return a row, or None if it is blank, a remark, units, a total or the header again."""
        cells = {name: self._grid.cell(row, column) for name, column in self._columns.items()}
        if self._is_no_trial(row, cells):
            return None
        self._grid.check_width(row, self._header, self._result_columns)
        results, failed, cause = {}, False, str(cells.get(FAILURE, "")).strip().removeprefix("'")
        for name in self._results:
            text = str(cells[name]).strip()
            if _FAILURE.fullmatch(text):
                failed, cause = True, cause or text.partition(" ")[2].lstrip(":-, ")
            elif text.casefold() not in _EMPTY:
                is_file = name in self._study.curves and not numbers.is_number(cells[name])
                results[name] = text if is_file else self._number(row, name, cells[name])
        folder = str(cells.get(FOLDER, "")).strip().removeprefix("'")
        trial = Row(row, self._settings(row, cells), results, failed, folder, cause * failed)
        self._trials[row] = trial
        return trial

    def has_results(self, row: int) -> bool:
        return any(numbers.is_number(self._grid.cell(row, self._columns[n])) for n in self._results)

    def _is_no_trial(self, row: int, cells: dict[str, Cell]) -> bool:
        filled = [name for name in self._parameters if str(cells[name]).strip()]
        if not filled:
            return True
        first = next(str(cell).strip() for cell in self._grid.rows[row] if str(cell).strip())
        is_summary = bool(_SUMMARY.fullmatch(first))
        if _EXTREME.fullmatch(first) and first not in self._labels:
            is_summary = self._holds_extremes(row, first, cells)
            if not is_summary:
                self._labels.add(first)
        if is_summary and all(self._choice(name, first) is None for name in self._choices):
            return True
        if any(
            numbers.is_number(cells[n]) or self._choice(n, cells[n]) is not None for n in filled
        ):
            return False
        is_header = all(cells[n] == self._grid.cell(self._header, self._columns[n]) for n in filled)
        is_units = row == self._header + 1 and not self.has_results(row)
        is_alone = len(filled) == 1 < len(self._parameters)
        is_remark = first[0] == "#" or (is_alone and is_blank([cells[n] for n in self._results]))
        return is_header or is_units or is_remark

    def _holds_extremes(self, row: int, label: str, cells: dict[str, Cell]) -> bool:
        """Return whether each number in a row headed Max is the largest of the trials above it.

        For a row headed Min, each must be the smallest.
        """
        if not self.has_results(row):
            return False
        sign = 1 if label.lower().startswith("max") else -1
        for name in (*self._results, *self._parameters):
            if name in self._marks and numbers.is_number(cells[name]):
                own, is_reached = self._number(row, name, cells[name]), False
                for trial in self._trials.values():
                    value = trial.results.get(name, trial.settings.get(name, ""))
                    if trial.index < row and not isinstance(value, str):
                        if sign * value > sign * own:
                            return False
                        is_reached |= value == own
                if not is_reached:
                    return False
        return True

    def _settings(self, row: int, cells: dict[str, Cell]) -> Settings:
        """Return the parameters whose conditions hold. The others' cells may hold anything."""
        settings: Settings = {}
        mistakes: dict[str, Mistake] = {}
        for name in self._parameters:
            try:
                settings[name] = self._setting(row, name, cells[name])
            except Mistake as mistake:
                mistakes[name] = mistake
        columns, is_present = self._study.columns, self._study.is_present
        for name in mistakes:
            if is_present(columns[name].parameter, settings):
                raise mistakes[name]
        return {
            n: value for n, value in settings.items() if is_present(columns[n].parameter, settings)
        }

    def _setting(self, row: int, name: str, cell: Cell) -> Cell:
        if not str(cell).strip():
            place = self._grid.place(row, self._columns[name])
            raise Mistake(f"{place} is empty, but this row needs a value for {quoted(name)}.")
        if name not in self._choices:
            return self._number(row, name, cell)
        choice = self._choice(name, cell)
        return cell if choice is None else choice

    def _choice(self, name: str, cell: Cell) -> Cell | None:
        """Return the choice that a cell spells, if any."""
        spellings, text = self._choices.get(name, {}), as_text(cell)
        for spelling in text, text.removeprefix("'"), text.strip(), (folded(text),):
            if spelling in spellings:
                return spellings[spelling]
        with contextlib.suppress(ValueError):
            return spellings.get(numbers.number(cell, self._grid.decimal_mark))
        return None

    def _number(self, row: int, name: str, cell: Cell) -> float:
        try:
            return numbers.number(cell, self._marks[name])
        except ValueError as error:
            advice = ""
            if "formula" in str(error):
                advice = " Open the sheet in a spreadsheet program, and save it."
            elif name in self._results and not numbers.is_number(cell):
                advice = f" A result is a number, or empty while it is pending, or {FAILED!r}."
            place = self._grid.place(row, self._columns[name])
            raise Mistake(
                f"{place}: {quoted(cell)} under {quoted(name)} {error}.{advice}"
            ) from None


def _spellings(dimension: Categorical) -> dict[object, Cell]:
    """Return the choices by their text; and where only one fits, by folded text and by number."""
    loose: dict[object, list[Cell]] = {}
    for choice in dimension.categories:
        loose.setdefault((folded(as_text(choice)),), []).append(choice)
        with contextlib.suppress(ValueError):
            loose.setdefault(numbers.number(choice, "."), []).append(choice)
    spellings = {spelling: own[0] for spelling, own in loose.items() if len(own) == 1}
    return spellings | {as_text(choice): choice for choice in dimension.categories}
