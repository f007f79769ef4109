"""The order in which a run's results came, which its rows do not show.

A row's lag is the number of rows that were added while it ran. With the lags, a search that is
rebuilt after a kill can take the same steps again. `cwo run` keeps each in the row's folder.
"""

import contextlib
import itertools

from cwo_cli._messages import Mistake
from cwo_cli._record.record import Record
from cwo_cli._record.rows import Row
from cwo_cli._sheets import files

_FILE = "cwo-lag.txt"


def save_lag(record: Record, row: Row) -> None:
    """Keep the lag of a row that has just ended."""
    lag = len(list(itertools.takewhile(lambda index: index != row.index, reversed(record.rows))))
    with contextlib.suppress(OSError):  # the search can do without it
        (record.path.parent / row.folder / _FILE).write_text(f"{lag}\n")


def lag_of(record: Record, row: Row) -> int:
    """Return a row's lag, or 0 if it is not known."""
    if row.folder:
        with contextlib.suppress(Mistake, OSError, ValueError):
            return max(0, int(files.read(record.path.parent / row.folder / _FILE)))
    return 0
