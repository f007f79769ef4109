"""What the command prints. Users' text is never read as markup or as a control sequence."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cwo_cli._answer import LEVEL, Answer, Pick
from cwo_cli._messages import counted, printable
from cwo_cli._record.rows import Row
from cwo_cli._sheets.grid import Cell, as_text
from cwo_cli._study.study import Study

# The width of a table that goes to a file or a pipe. Chosen: so that no line is folded.
_UNLIMITED = 10_000
# The most rows of a table. Chosen: two screens; the sheet and `--json` have them all.
_MOST_ROWS = 100
# The characters between two columns. Borrowed: from rich.
_GAP = 3


def console(*, errors: bool = False) -> Console:
    own = Console(stderr=errors, highlight=False, markup=False, emoji=False)
    if not own.is_terminal:
        own.width = _UNLIMITED
    return own


def say(text: str, style: str = "", on: Console | None = None) -> None:
    (on or console()).print(Text(printable(text), style), soft_wrap=True)


def brief(value: Cell) -> str:
    """Return a result with the digits that are worth reading."""
    return f"{value:.6g}" if isinstance(value, float) else as_text(value)


def pairs(values: Mapping[str, Cell]) -> str:
    return ", ".join(f"{name} = {brief(value)}" for name, value in values.items())


def expectation(pick: Pick, name: str) -> str:
    """Return the model's mean and interval for a result, with the digits that the width allows."""
    if name not in pick.predicted:
        return ""
    mean, low, high = pick.predicted[name].values()
    size = max(abs(low), abs(high))
    digits = min(max(2 + int(math.log10(size / (high - low))), 3), 12) if high > low else 6
    mean, low, high = (float(f"{each:.{digits}g}") for each in (mean, low, high))
    return f"{as_text(mean)} ({as_text(low)} to {as_text(high)})"


def standard_error(answer: Answer, name: str) -> str:
    if (error := answer.standard_errors.get(name)) is None:
        return ""
    return f"± {error:.2g}" if math.isfinite(error) else "left open by the data"


def tally(answer: Answer) -> str:
    finished, failed, pending = answer.counts.values()
    return f"{counted(finished, 'finished row')}, of which {failed:,} failed; {pending:,} pending."


def headline(answer: Answer) -> str:
    if answer.caveat or answer.best is None:
        return answer.caveat
    if answer.front:
        size = counted(len(answer.front), "row")
        return f"The front has {size}. Row {answer.best.row} is a balanced one."
    by = ", by the model's estimate" * answer.study.noisy
    return f"The best is row {answer.best.row}{by}."


def remarks(answer: Answer) -> list[str]:
    """Return the sentences that go with the best row."""
    if (best := answer.best) is None:
        return []
    lines = [f"Its results are the means of {best.repeats} repeats."] * (best.repeats > 1)
    if best.predicted:
        lines += [f"A new measurement lies in the model's interval with a chance of {LEVEL:.0%}."]
    elif not answer.study.curves:
        lines += ["There are too few results for the model's interval."]
    if best.chance_feasible is not None and best.chance_feasible < 1:
        meets = "meets every limit and " * answer.study.has_limits
        chance = min(best.chance_feasible, 0.99)  # rounding must not make it a certainty
        lines += [f"By the model, a repeat {meets}does not fail with a chance of {chance:.0%}."]
    if answer.standard_errors:
        lines += ["The standard errors hold if the fit has converged, and what is left is noise."]
    return lines + ([f"Its files are in {best.folder}."] if best.folder else [])


def show_rows(study: Study, rows: Sequence[Row]) -> None:
    lines = [
        [row.index + 1, *(row.settings.get(name, "") for name in study.columns)] for row in rows
    ]
    _table(["row", *study.columns], lines)


def show_answer(answer: Answer) -> None:
    study = answer.study
    say(headline(answer), "bold")
    if best := answer.best:
        errors = ["standard error"] * bool(answer.standard_errors)
        settings = [[n, value, standard_error(answer, n)] for n, value in best.parameters.items()]
        _table(["parameter", "value", *errors], settings)
        results = [[n, brief(value), expectation(best, n)] for n, value in best.results.items()]
        _table(["result", "measured", *["model"] * bool(best.predicted)], results)
    if answer.front:
        _table(
            [
                "row",
                *study.columns,
                *study.results,
                *(f"{name} by the model" for name in study.goals),
            ],
            [
                [
                    pick.row,
                    *(pick.parameters.get(name, "") for name in study.columns),
                    *(brief(pick.results.get(name, "")) for name in study.results),
                    *(expectation(pick, name) for name in study.goals),
                ]
                for pick in answer.front
            ],
        )
    for line in [*remarks(answer), tally(answer)]:
        say(line)


def as_json(answer: Answer) -> str:
    """Return the answer as strict JSON, in which an infinite standard error is null."""
    errors = answer.standard_errors.items()
    document = {
        "rows": answer.counts,
        "feasible": answer.is_feasible,
        "message": headline(answer),
        "level": LEVEL,
        "best": asdict(answer.best) if answer.best else None,
        "front": list(map(asdict, answer.front)),
        "standard_errors": {name: own if math.isfinite(own) else None for name, own in errors},
    }
    return json.dumps(document, indent=2, allow_nan=False)


def _table(headings: list[str], lines: Sequence[Sequence[Cell]]) -> None:
    """Print the cells that have a heading. A wide table comes in parts, so no number is folded."""
    rows = [
        [printable(as_text(cell)) for cell in cells] for cells in (headings, *lines[:_MOST_ROWS])
    ]
    widths = [
        max(cell_len(cells[column]) for cells in rows) + _GAP for column in range(len(headings))
    ]
    screen, parts = console(), [[0]]
    for column in range(1, len(headings)):
        if len(parts[-1]) > 1 and sum(widths[each] for each in [*parts[-1], column]) > screen.width:
            parts.append([0])
        parts[-1].append(column)
    for part in parts:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for column in part:
            table.add_column(Text(rows[0][column]), overflow="fold")
        for cells in rows[1:]:
            table.add_row(*(Text(cells[column]) for column in part))
        screen.print(table, "")
    if len(lines) > _MOST_ROWS:
        say(f"and {len(lines) - _MOST_ROWS:,} more\n")
