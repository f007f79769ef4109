"""What every kind of sheet offers."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TypeAlias

from cwo_cli._messages import Mistake

Cell: TypeAlias = str | float | bool  # an empty one is ""
# Says how well the first rows of a sheet, read in one way, fit what is looked for. More is better.
Fit: TypeAlias = Callable[[Sequence[Sequence[Cell]]], int]

# The rows in which a header is looked for. Chosen: room for an instrument's preamble.
HEAD = 100
# The most rows of a sheet. Chosen: ten times the longest run that is measured.
MOST_ROWS = 200_000
# The most cells. Chosen: some hundreds of megabytes in memory.
MOST_CELLS = 5_000_000


class Grid(ABC):
    """The cells of a sheet. Rows and columns count from 0.

    Attributes:
        rows: They may differ in length.
        decimal_mark: That with which numbers are written as text.
    """

    path: Path
    rows: list[list[Cell]]
    decimal_mark = "."

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def place(self, row: int, column: int | None = None) -> str:
        """Return the name of a cell or a row, as a spreadsheet program has it."""
        if column is None:
            return f"{self.path}, row {row + 1}"
        return f"{self.path}, cell {column_letters(column)}{row + 1}"

    def end(self) -> int:
        """Return the first row below everything that is written."""
        blank = itertools.takewhile(is_blank, reversed(self.rows))
        return len(self.rows) - sum(1 for _ in blank)

    def put(self, row: int, column: int, value: Cell) -> None:
        """Set a cell, which may lie beyond the others. Text stays text, whatever it looks like."""
        self.rows += [[] for _ in range(row + 1 - len(self.rows))]
        self.rows[row] += [""] * (column + 1 - len(self.rows[row]))
        self.rows[row][column] = self._store(row, column, value)

    def storable(self, text: str) -> str:
        """Return text with a question mark for each character that the file cannot hold."""
        return text

    def check_width(self, row: int, header: int, results: Collection[int]) -> None:  # noqa: B027
        """Raise if a row's cells have slipped from under their headings, or warn if they may have.

        Args:
            results: The columns in which people type numbers.
        """

    @abstractmethod
    def content(self) -> bytes:
        """Return the file, with the changes."""

    @abstractmethod
    def _store(self, row: int, column: int, value: Cell) -> Cell:
        """Note a change for `content`, and return the cell as it would be read back."""


def is_blank(cells: Sequence[Cell]) -> bool:
    return not any(str(cell).strip() for cell in cells)


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def as_text(value: Cell) -> str:
    """Return a value as a program or a person reads it."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def check_size(path: Path, rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise Mistake(
            f"{path} is too large: a sheet may have {MOST_ROWS:,} rows and {MOST_CELLS:,} cells."
        )
