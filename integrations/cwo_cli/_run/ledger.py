"""A run's entries in its sheet, which others may change or hold open meanwhile.

An entry is first made in memory. A finished one also waits in a small file until the sheet has it,
so no kill and no locked sheet can lose a result. If the sheet was changed from outside, it is read
again, and the entries that it lacks are made once more.
"""

import json
import math
from dataclasses import asdict, dataclass, field
from itertools import chain
from pathlib import Path

from cwo_cli._messages import Mistake, note
from cwo_cli._record.record import Record, writing
from cwo_cli._record.rows import FAILED, Row
from cwo_cli._sheets import files
from cwo_cli._sheets.grid import Cell
from cwo_cli._study.study import FAILURE, FOLDER, RUN_COLUMNS, SECONDS, Settings, Study

_WAITING = ".waiting.json"
# Numbers that differ by this share are one. Chosen: a spreadsheet program saves some nine digits.
_SAME = 1e-7


@dataclass
class Entry:
    """One evaluation.

    Attributes:
        folder: Its path from the sheet's folder, which also names it.
        seconds: None until it has ended.
        cause: Why it failed, or "".
    """

    folder: str
    settings: Settings
    results: dict[str, float] = field(default_factory=dict)
    seconds: float | None = None
    cause: str = ""


class Ledger:
    """The only way by which a run changes its sheet.

    Attributes:
        record: The sheet, with all entries, whether or not they are saved.
        obstacle: Why the sheet could not be saved the last time, or "".
    """

    def __init__(self, study: Study, path: Path) -> None:
        files.check_free(path)
        self._study, self._path = study, path
        self._root = path.absolute().with_name(f"{path.name}-evaluations")
        # Those that are running or not yet saved.
        self._entries = {
            entry.folder: entry for entry in map(_waiting, sorted(self._root.glob("*" + _WAITING)))
        }
        self.record, self.obstacle = self._read(), ""
        names = [Path(row.folder).name for row in self.record.rows.values()]
        names += [path.name for path in self._root.glob("*")]
        self._number = max((int(name) for name in names if name.isdecimal()), default=0)

    def open_rows(self) -> list[Row]:
        """Return the pending rows that are not running."""
        rows = self.record.rows.values()
        return [row for row in rows if row.is_pending and not self._is_running(row)]

    def reopen(self, row: Row) -> None:
        """Make a failed row pending again."""
        self.record.put(dict.fromkeys([*self._study.results, SECONDS, FAILURE], ""), row.index)

    def begin(self, settings: Settings) -> Entry:
        """Make a new folder, and enter it in the open row with these settings, or in a new one."""
        self._number += 1
        entry = Entry(f"{self._root.name}/{self._number:04}", settings)
        self.folder(entry).mkdir(parents=True)
        self._entries[entry.folder] = entry
        self._enter(self.record, entry)
        return entry

    def end(self, entry: Entry) -> Row:
        """Keep an entry that has got its results safe, and return its row."""
        files.replace(self._waiting_file(entry), json.dumps(asdict(entry)).encode())
        return self._enter(self.record, entry)

    def folder(self, entry: Entry) -> Path:
        return self._root.parent / entry.folder

    def save(self) -> bool:
        """Try to write the sheet. Return whether it had to be read again."""
        record = self.record
        try:
            with writing(self._path):
                while not self.record.save():
                    self.record = self._read()
        except Mistake as mistake:
            if not self.obstacle:
                note(f"{mistake} Meanwhile the results are kept in {self._root.name}.")
            self.obstacle = str(mistake)
        else:
            self.obstacle = ""
            for entry in [entry for entry in self._entries.values() if entry.seconds is not None]:
                self._waiting_file(self._entries.pop(entry.folder)).unlink(missing_ok=True)
        return self.record is not record

    def _read(self) -> Record:
        record = Record(self._study, self._path, may_be_new=True)
        record.add_columns(RUN_COLUMNS)
        for entry in self._entries.values():
            self._enter(record, entry)
        return record

    def _enter(self, record: Record, entry: Entry) -> Row:
        """Put an entry in its row. If that was edited or deleted, it gets another."""
        rows = record.rows.values()
        own = (row for row in rows if row.folder == entry.folder)
        free = (row for row in rows if row.is_pending and not self._is_running(row))
        row = next((r for r in chain(own, free) if _are_same(r.settings, entry.settings)), None)
        if row and not row.is_pending:
            return row
        cells: dict[str, Cell] = {FOLDER: entry.folder} | ({} if row else entry.settings)
        if entry.seconds is not None:
            cells |= dict.fromkeys(self._study.results, FAILED) if entry.cause else entry.results
            cells |= {SECONDS: round(entry.seconds, 3), FAILURE: record.grid.storable(entry.cause)}
        # The study may have lost a column while the entry waited.
        cells = {name: value for name, value in cells.items() if name in record.columns}
        return record.put(cells, row.index if row else None)

    def _is_running(self, row: Row) -> bool:
        entry = self._entries.get(row.folder)
        return entry is not None and _are_same(row.settings, entry.settings)

    def _waiting_file(self, entry: Entry) -> Path:
        return self._root / (Path(entry.folder).name + _WAITING)


def _waiting(path: Path) -> Entry:
    try:
        return Entry(**json.loads(files.read(path)))
    except (TypeError, ValueError):
        raise Mistake(f"{path} is damaged. Delete it, and its row is evaluated again.") from None


def _are_same(first: Settings, second: Settings) -> bool:
    def is_same(one: Cell, other: Cell) -> bool:
        if isinstance(one, str) or isinstance(other, str) or type(one) is type(other) is int:
            return one == other
        return math.isclose(one, other, rel_tol=_SAME)

    return first.keys() == second.keys() and all(is_same(first[n], second[n]) for n in first)
