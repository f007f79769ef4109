"""Finding a study's columns in a sheet, which may have a title and columns of the user's own."""

import re
from collections.abc import Collection, Sequence

from cwo_cli._messages import Mistake, listed, nearest, quoted
from cwo_cli._sheets.grid import HEAD, Cell, Grid, column_letters
from cwo_cli._study.study import folded

_UNIT = re.compile(r" ?(\([^()]*\)|\[[^\[\]]*\])$")


def _spaced(text: object) -> str:
    """Return folded text with one space for any brackets, dashes and underscores."""
    return re.sub(r"[-_ ()\[\]]+", " ", folded(text)).removesuffix(" ")


def _without_unit(text: object) -> str:
    return _spaced(_UNIT.sub("", folded(text)))


# The forms in which a name and a heading are compared, from strict to loose. Only one of the two
# may drop its brackets, since "dose (g)" is not "dose (mg)", nor is "x[1]" "x[2]".
_FORMS = ((folded, folded), (_spaced, _spaced), (_spaced, _without_unit), (_without_unit, _spaced))


def fit(names: Collection[str], rows: Sequence[Sequence[Cell]]) -> int:
    """Return the most names that any one of the rows holds."""
    return max((len(_matches(names, cells)) for cells in rows), default=0)


def find(grid: Grid, names: Collection[str]) -> tuple[int, dict[str, int]]:
    """Return the header's row, and the column of each name that it holds."""
    each = [_matches(names, cells) for cells in grid.rows[:HEAD]]
    row = max(range(len(each)), key=lambda row: len(each[row]))
    if not each[row]:
        raise Mistake(f"{grid.path} has no header with any of the study's names: {listed(names)}.")
    for name, columns in each[row].items():
        if len(columns) > 1:
            both = " and ".join(map(column_letters, columns))
            raise Mistake(f"{grid.place(row)}: columns {both} could each be {quoted(name)}.")
    return row, {name: columns[0] for name, columns in each[row].items()}


def lacking(grid: Grid, row: int, columns: dict[str, int], name: str) -> Mistake:
    """Return the mistake of a header that lacks a name."""
    cells = enumerate(grid.rows[row])
    others = {str(cell): at for at, cell in cells if at not in columns.values() and folded(cell)}
    advice = "Add it, or take it out of the study."
    if like := nearest(name, others, 0.5):
        advice = f"Is it {quoted(like)}, in cell {column_letters(others[like])}{row + 1}?"
    return Mistake(f"{grid.place(row)}: the header has no column {quoted(name)}. {advice}")


def _matches(names: Collection[str], cells: Sequence[Cell]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    free = {column: cell for column, cell in enumerate(cells) if isinstance(cell, str) and cell}
    for name_form, heading_form in _FORMS:
        unplaced: dict[str, list[str]] = {}
        for name in names:
            if name not in found:
                unplaced.setdefault(name_form(name), []).append(name)
        for column, cell in list(free.items()):
            if len(fitting := unplaced.get(heading_form(cell), [])) == 1:
                found.setdefault(fitting[0], []).append(column)
                del free[column]
    return found
