"""Reading results from what a program printed: `name=value` lines, JSON, or its last number."""

import contextlib
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cwo_cli._messages import Mistake, note, printable, quoted
from cwo_cli._run.supervisor import ERRORS, OUTPUT
from cwo_cli._study.curves import Curve, Measured
from cwo_cli._study.study import Study, folded

# How much of a log's end is read. Chosen: a curve of a million values fits.
_MOST_BYTES = 2**25
# How much is read to show the last lines. Chosen: a screenful.
_SHOWN_BYTES = 4000
# The most JSON objects that are looked at, from the end. Chosen: a bound on the cost.
_MOST_OBJECTS = 200
# Fortran may write a D for the exponent, and leaves the letter out before one of three digits.
_BARE_EXPONENT = r"[-+][1-3]\d\d(?![\d.])"
_NUMBER = (
    rf"[-+]?(?:\d?\.\d+{_BARE_EXPONENT}"
    r"|(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)"
)
_ALONE = re.compile(rf"(?<![\w.])(?<!\d[-+]){_NUMBER}(?!\w|\.\d)", re.I)
# The group is atomic, or else 1e-3 could be cut back to 1 to suit what follows.
_LEADING = re.compile(rf"((?>{_NUMBER}))(?![.,/:_]\d|(?<=[a-z])[a-z])", re.I)
_NUMBERS = re.compile(rf"[\s,;]*{_NUMBER}(?:[\s,;]+{_NUMBER})*[\s,;]*", re.I)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
# How Python prints one of NumPy's numbers within a list or a dict.
_NUMPY = re.compile(r"np\.(?:float|u?int)\d+\(([^()\s]*)\)")


class Unreadable(Exception):
    """The program did not print its results. The message is the cause for its row."""


def read_results(study: Study, folder: Path) -> tuple[dict[str, float], dict[str, Curve]]:
    """Return an evaluation's numbers and curves. A result that is JSON's null is left out."""
    text = _NUMPY.sub(r"\1", _COLOUR.sub("", _end_of(folder / OUTPUT, _MOST_BYTES)))
    objects, values, curves = list(_objects(text)), {}, {}
    for name, result in study.results.items():
        found, is_alone = _named(name, text, objects), len(study.results) == 1
        if result.measured:
            curves[name] = _curve(name, result.measured, found, text * is_alone, folder)
            residuals = result.measured.residuals(curves[name])
            found = [math.fsum(each * each for each in residuals.tolist())]
        elif not (found or objects) and is_alone:
            found = _last_number(name, text)
        if not found and (result.goal or result.is_limited):
            raise Unreadable(f"printed no {name}=...")
        if found and found[-1] is not None:
            values[name] = _number(name, found[-1])
    if not values.keys() & {*study.goals, *study.curves}:
        raise Unreadable("printed null for every goal")
    return values, curves


def last_lines(folder: Path, count: int) -> dict[str, list[str]]:
    """Return the last lines of each log that has any, by its name. That of the errors is last."""
    ends = {name: _end_of(folder / name, _SHOWN_BYTES).splitlines() for name in (OUTPUT, ERRORS)}
    lines = {
        n: [printable(_COLOUR.sub("", e)) for e in end if e.strip()] for n, end in ends.items()
    }
    return {name: own[-count:] for name, own in lines.items() if own}


def _end_of(path: Path, size: int) -> str:
    with contextlib.suppress(OSError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read(size).decode("utf-8-sig", "replace").replace("\r", "\n")
    return ""


def _objects(text: str) -> Iterator[dict[str, Any]]:
    """Yield the JSON objects that begin a line, with their keys folded."""
    end = 0
    for start in [found.end() - 1 for found in re.finditer(r"(?m)^ ?\{", text)][-_MOST_OBJECTS:]:
        with contextlib.suppress(ValueError, RecursionError):
            if start >= end:
                found, end = json.JSONDecoder().raw_decode(text, start)
                yield {folded(key): value for key, value in found.items()}


def _named(name: str, text: str, objects: list[dict[str, Any]]) -> list[Any]:
    """Return what was printed under a name: in JSON, or else first in a line, or else within."""
    if found := [each[folded(name)] for each in objects if folded(name) in each]:
        return found[-1:]
    word = re.escape(name)
    forms = [
        rf"^[ \t]*{word}[ \t]*=[ \t]*(.*)",
        rf"(?:^[ \t]*{word}[ \t]*:|[ \t,;]{word}[ \t]*=)[ \t]*(.*)",
    ]
    if not objects:  # a dict as Python prints it, or JSON behind a logger's prefix
        forms.append(rf"""['"]{word}['"][ \t]*:[ \t]*(\[[^'"\n]*\]|[^,}}\n]*)""")
    return next(filter(None, (re.findall(form, text, re.I | re.M) for form in forms)), [])


def _last_number(name: str, text: str) -> list[str]:
    """Return the last number, with all that a decimal comma joins to it, or nothing."""
    end = text.rstrip()[-_SHOWN_BYTES:]
    found = list(_ALONE.finditer(end))
    if found and (split := re.search(r"(?<![\d.,])[-+]?\d+,\d+$", end[: found[-1].end()])):
        return [split[0]]
    if len(found) > 1 and end.splitlines()[-1].strip() != found[-1][0]:  # it may well be a time
        note(f"The program printed several numbers and no {name}=..., so the last one counts.")
    return [last[0] for last in found[-1:]]


def _number(name: str, given: Any) -> float:
    found = _LEADING.match(str(given).strip())
    if not found:
        raise Unreadable(f"printed {quoted(given)} for {name}, which is not a number")
    if not math.isfinite(value := _float(found[1])):
        raise Unreadable(f"{name} is {value}")
    return value


def _float(text: str) -> float:
    return float(re.sub(r"(?i)d|(?<=\d)(?=[-+])", "e", text))


def _curve(name: str, measured: Measured, found: list[Any], text: str, folder: Path) -> Curve:
    """Return a curve from a JSON list, a file that is named, or lines of numbers."""
    try:
        if found and not isinstance(found[-1], str):
            curve = Curve.of(found[-1])
        elif found and not found[-1].startswith("[") and not _NUMBERS.fullmatch(found[-1]):
            curve = measured.read_simulated(folder / found[-1].strip(), name)
        elif lines := found or list(filter(_NUMBERS.fullmatch, text.splitlines())):
            curve = Curve.of(_table(lines))
        elif lists := re.findall(r"(?m)^\[.*\]\s*$", text):
            curve = Curve.of(_table(lists[-1:]))
        else:
            raise Unreadable(f"printed no {name}=...")
        measured.simulated(curve)
    except ValueError as error:
        raise Unreadable(f"its {name} {error}") from None
    except (Mistake, OSError) as error:
        raise Unreadable(str(error)) from None
    return curve


def _table(lines: list[str]) -> Any:
    """Return lines of one number or two each, or else the last line, which has the whole curve."""
    with contextlib.suppress(ValueError, RecursionError):
        if lines[-1].startswith("[["):
            return json.loads(lines[-1])
    rows = [[_float(number) for number in _ALONE.findall(line)] for line in lines]
    if len(rows) == 1 or len(rows[-1]) > 2:
        return rows[-1]
    return [row[0] if len(row) == 1 else row for row in rows]
