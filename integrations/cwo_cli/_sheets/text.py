"""A CSV or TSV file. Rows that do not change keep their very bytes, and new ones follow them."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from cwo_cli._messages import Mistake, note, quoted
from cwo_cli._sheets.encodings import Encoding, decode
from cwo_cli._sheets.grid import HEAD, Cell, Fit, Grid, as_text, check_size, is_blank

_SEPARATORS = ("\t", ";", ",", "|", " ")
# A spreadsheet program takes such text for a formula, unless an apostrophe stands before it.
_FORMULA = re.compile(r"'*[-=+@\t\r]")
# Without the byte-order mark, Excel takes UTF-8 for a code page.
_FOR_EXCEL = Encoding("utf-8", "\ufeff".encode())


class TextSheet(Grid):
    """The separator is the one that `fit` likes best. `words` help to tell the encoding."""

    def __init__(self, path: Path, content: bytes, fit: Fit, words: Collection[str] = ()) -> None:
        self.path = path
        text, self._encoding = decode(path, content, words)
        if not content and not all(map(str.isascii, words)):
            self._encoding = _FOR_EXCEL
        # Plain ASCII shows no encoding. From Windows, it most likely goes back to Excel.
        self._is_undecided = content.isascii() and b"\r\n" in content and b"\0" not in content
        check_size(path, max(map(text.count, "\r\n")), max(map(text.count, _SEPARATORS[:-1])))
        self._lines = io.StringIO(text, newline="").readlines()
        self._ending = found[0] if (found := re.search("\r\n|\n|\r", text)) else "\n"
        usual = "\t" if path.suffix.lower() in (".tsv", ".tab") else ","
        self._separator = usual
        if text.strip():
            self._separator = max(_SEPARATORS, key=lambda each: fit(self._head(each)))
        self.decimal_mark = "," if self._separator == ";" else "."
        self.rows, self._texts = [], list[str]()
        self._changed: set[int] = set()
        self._has_warned_of_comma = False
        try:
            for cells, own_text in self._records(self._separator):
                self.rows.append(cells)
                self._texts.append(own_text)
        except csv.Error as error:
            raise Mistake(
                f"{self.place(len(self.rows))}: a quotation mark is unpaired or out of place, "
                f"or a cell is too long ({error})."
            ) from None
        self._width = max(map(len, self.rows), default=0)

    def storable(self, text: str) -> str:
        return text.encode(self._encoding.name, "replace").decode(self._encoding.name)

    def check_width(self, row: int, header: int, results: Collection[int]) -> None:
        cells, width = self.rows[row], len(self.rows[header])
        if not is_blank(cells[width:]):
            raise Mistake(
                f"{self.place(row)} has more cells than the header. Give each column a heading, "
                f"and put any cell that holds a {self._separator!r} in quotes."
            )
        # An empty last cell takes up the slip, so a split number shows only in the row's length.
        for column in results if self._separator == "," and len(cells) > width else ():
            joined = ",".join(map(str, cells[column : column + 2]))
            if not self._has_warned_of_comma and re.fullmatch(r"-?\d+,\d+", joined):
                self._has_warned_of_comma = True
                note(
                    f"{self.place(row, column)}: this row is longer than the header, and {joined} "
                    "is read as two cells. If it is one number, write it with a decimal point."
                )

    def content(self) -> bytes:
        self._texts += [""] * (len(self.rows) - len(self._texts))
        for row in self._changed:
            self._texts[row] = self._line(self.rows[row])
        self._changed.clear()
        ended = (
            text if text.endswith(("\n", "\r")) else text + self._ending for text in self._texts
        )
        return self._encoding.encode("".join(ended))

    def _store(self, row: int, column: int, value: Cell) -> Cell:
        text = as_text(value)
        try:
            self._encoding.encode(text)
        except UnicodeEncodeError:
            raise Mistake(
                f"{self.place(row, column)}: the file's encoding, {self._encoding.name}, cannot "
                f"hold {quoted(text)}. Save the sheet as UTF-8."
            ) from None
        if self._is_undecided and not text.isascii():
            self._encoding = _FOR_EXCEL
        self._changed.add(row)
        self._width = max(self._width, column + 1)
        if isinstance(value, str):
            return "'" + text if _FORMULA.match(text) else text
        return text.replace(".", self.decimal_mark)

    def _head(self, separator: str) -> list[list[Cell]]:
        rows = []
        with contextlib.suppress(csv.Error):
            for cells, _ in itertools.islice(self._records(separator, strict=False), HEAD):
                rows.append(cells)
        return rows

    def _records(self, separator: str, *, strict: bool = True) -> Iterator[tuple[list[Cell], str]]:
        """Yield each row's cells and its text, which may span several lines."""
        reader = csv.reader(self._lines, delimiter=separator, skipinitialspace=True, strict=strict)
        start = 0
        for cells in reader:
            yield [*cells], "".join(self._lines[start : reader.line_num])
            start = reader.line_num

    def _line(self, cells: list[Cell]) -> str:
        # With both characters as its line end, the writer quotes a cell that holds either.
        line = io.StringIO()
        writer = csv.writer(line, delimiter=self._separator, lineterminator="\r\n")
        writer.writerow(cells + [""] * (self._width - len(cells)))
        return line.getvalue().removesuffix("\r\n") + self._ending
