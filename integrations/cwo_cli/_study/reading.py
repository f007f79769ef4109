"""Reading the study file. Every mistake names its key, and the nearest valid one."""

import contextlib
import math
import re
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from cwo_ask_tell import Categorical, Integer, Optimizer, Real, Simplex
from cwo_cli._messages import Mistake, quoted, suggestion
from cwo_cli._sheets import files
from cwo_cli._sheets.encodings import decode
from cwo_cli._sheets.grid import Cell, as_text
from cwo_cli._study.curves import Measured
from cwo_cli._study.study import RUN_COLUMNS, Dimension, Result, Study, folded

# The most bytes of a study file. Chosen: room for some ten thousand choices.
_MOST_BYTES = 2**20
_KINDS = {
    "choices": ("choices", "ordered", "when"),
    "shares": ("shares", "step", "when"),
    "low": ("low", "high", "step", "log", "when"),
}
_GOALS = ("maximize", "minimize")
_SEARCH_KEYS = ("noisy", "seed")
# What other tools, or the other section, call a key. Its spelling is no guide to these.
_OTHER_WORDS = {
    "low": ("min", "minimum", "lower", "from", "start", "range", "bounds"),
    "high": ("max", "maximum", "upper", "to", "stop", "end"),
    "choices": ("values", "options", "levels", "categories"),
    "log": ("scale", "prior"),
    "when": ("if", "condition"),
    "min": ("low", "lower"),
    "max": ("high", "upper", "limit"),
    "goal": ("direction", "objective", "minimize", "maximize"),
    "parameters": ("variables", "factors", "inputs", "space"),
    "results": ("objectives", "responses", "outputs", "metrics", "constraints"),
}


def read_study(path: Path) -> Study:
    document = _document(path)
    try:
        return _study(path, _table("", document, ("parameters", "results", "search")))
    except Mistake as mistake:
        raise Mistake(f"{path}: {mistake}") from None


def _document(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise Mistake(f"{path} is a sheet. Name the study file first, and then the sheet.")
    text, _ = decode(path, files.read(path, _MOST_BYTES))
    text = re.sub("\r\n?", "\n", text).replace("\u00a0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1][:200] if found else ""
        raise Mistake(
            f"{path} is not valid TOML: {error}\n    {line}\n{_hint(line)}".strip()
        ) from None


def _hint(line: str) -> str:
    hints = {
        r"=\s*-?\d+,\d": "Write numbers with a decimal point, as in 0.5.",
        r"[=\[,]\s*-?\.\d": "Write a digit before the point, as in 0.5.",
        "[“”„‘’]": 'Use straight quotation marks, as in "text".',
        r"=\s*(True|TRUE|False|FALSE)": "Write true and false in lower case.",
        ";": "Separate the items with commas.",
        r"\\": "Write a path with / between its folders.",
        r"^[^}]*\{[^}\[]*(\[.*\][^}\[]*)?$": "Keep all from { to } on one line.",
        r"^[^=\[]+$": "Begin a title or a remark with #.",
    }
    usual = 'Text needs quotation marks, as in "flow rate" = { choices = ["low", "high"] }.'
    return next((hint for sign, hint in hints.items() if re.search(sign, line)), usual * bool(line))


def _study(path: Path, document: dict[str, Any]) -> Study:
    parameters, results = (_named(key, document.get(key)) for key in ("parameters", "results"))
    search = _table("search", document.get("search", {}), _SEARCH_KEYS)
    keys = {key for own in _KINDS.values() for key in own}
    like = '{ low = 0.0, high = 1.0 } or { choices = ["lye", "soda"] }'
    tables = {n: _table(f"parameters.{n}", own, keys, like) for n, own in parameters.items()}
    conditions = {name: _condition(name, tables) for name in tables}
    study = Study(
        path,
        {name: _dimension(f"parameters.{name}", tables[name], conditions[name]) for name in tables},
        conditions,
        {name: _result(path, name, own) for name, own in results.items()},
        _typed("search.noisy", search.get("noisy", False), bool, "true or false"),
        abs(_typed("search.seed", search.get("seed", 0), int, "a whole number")),
    )
    if not study.goals:
        raise Mistake('no result has a goal. Give one goal = "maximize" or "minimize", or a match.')
    if study.curves and any(result.goal for result in study.results.values()):
        raise Mistake("results has both a match and a goal. Beside a match, give only min and max.")
    seen: dict[str, str] = {}
    owners = {"cwo's own": RUN_COLUMNS, "the parameter": study.columns, "the result": study.results}
    for owner, names in owners.items():
        for name in names:
            if other := seen.get(folded(name)):
                raise Mistake(f"{owner} {quoted(name)} and {other} would share a column.")
            seen[folded(name)] = f"{owner} {quoted(name)}"
    with _blamed(""):
        Optimizer(study.dimensions, direction=study.goals)
    return study


def _dimension(key: str, given: dict[str, Any], when: dict[str, list[Cell]]) -> Dimension:
    kind = next((kind for kind in _KINDS if kind in given), "low")
    if misplaced := [name for name in given if name not in _KINDS[kind]]:
        raise Mistake(
            f"{key}.{misplaced[0]} does not go with {kind}: {', '.join(_KINDS[kind])} do."
        )
    options: dict[str, Any] = {"when": when or None}
    if "step" in given:
        options["step"] = _number(f"{key}.step", given["step"])
    with _blamed(f"{key}: "):
        if kind == "choices":
            ordered = _typed(f"{key}.ordered", given.get("ordered", False), bool, "true or false")
            return Categorical(_choices(f"{key}.choices", given[kind]), ordered=ordered, **options)
        if kind == "shares":
            shares = _typed(f"{key}.shares", given[kind], dict | list, "like { oil = [0, 0.4] }")
            for name in shares:
                _check_text(f"{key}.shares", _typed(f"{key}.shares", name, str, "names"))
            return Simplex(shares, **options)
        if missing := [end for end in ("low", "high") if end not in given]:
            raise Mistake(
                f"{key} lacks {missing[0]}. It needs low and high, or choices, or shares."
            )
        low, high = (_number(f"{key}.{end}", given[end]) for end in ("low", "high"))
        is_log = _typed(f"{key}.log", given.get("log", False), bool, "true or false")
        is_whole = all(isinstance(each, int) for each in (low, high, options.get("step", 1)))
        number: Any = Integer if is_whole else Real
        dimension: Dimension = number(low, high, "log-uniform" if is_log else "uniform", **options)
        return dimension


def _choices(key: str, given: Any) -> list[Cell]:
    choices: list[Cell] = _typed(key, given, list, 'a list, such as ["lye", "soda"]')
    seen = set()
    for choice in choices:
        if not isinstance(choice, str | bool):
            _number(f"each of {key} that is not text", choice)
        _check_text(key, text := as_text(choice))
        if text.strip() in seen:
            raise Mistake(f"{key} has {quoted(text)} twice.")
        seen.add(text.strip())
    return choices


def _condition(name: str, tables: dict[str, dict[str, Any]]) -> dict[str, list[Cell]]:
    """Return a parameter's `when`, with parents and choices spelled as where they are defined."""
    key, condition = f"parameters.{name}.when", {}
    for parent, given in _table(key, tables[name].get("when", {}), tables).items():
        values = given if isinstance(given, list) else [given]
        if isinstance(choices := tables[parent].get("choices"), list):
            texts = [choice for choice in choices if isinstance(choice, str)]
            values = [
                _spelled(f"{key}.{parent} has no choice", value, texts)
                if texts and isinstance(value, str)
                else value
                for value in values
            ]
        condition[parent] = values
    return condition


def _result(path: Path, name: str, value: Any) -> Result:
    key = f"results.{name}"
    keys = "goal", "min", "max", "match", "column", "error"
    given = _table(key, value, keys, '{ goal = "maximize" } or { max = 0.5 }')
    if "match" in given:
        if misplaced := [other for other in ("goal", "min", "max") if other in given]:
            raise Mistake(f"{key}.{misplaced[0]} does not go with match.")
        file = path.parent / _typed(f"{key}.match", given["match"], str, "a file's name")
        column = _typed(f"{key}.column", given.get("column", ""), str, "a column's heading")
        error = given.get("error", 1.0)
        error = error if isinstance(error, str) else _number(f"{key}.error", error)
        return Result(measured=Measured.read(file, name, column, error))
    if strays := [other for other in ("column", "error") if other in given]:
        raise Mistake(f"{key}.{strays[0]} goes only with match.")
    least, most = (_number(f"{key}.{k}", given[k]) if k in given else None for k in ("min", "max"))
    if least is not None and most is not None and least > most:
        raise Mistake(f"{key}.min must be at most its max, {most}, but is {least}.")
    if "goal" not in given:
        return Result(None, least, most)
    goal = re.sub("(?i)ise$", "ize", str(given["goal"]))
    return Result(_spelled(f"{key}.goal cannot be", goal, _GOALS), least, most)


def _named(key: str, value: Any) -> dict[str, Any]:
    """Return a section whose keys are the user's own names."""
    if not value:
        raise Mistake(f"[{key}] is missing or empty. `cwo init` writes an example.")
    section: dict[str, Any] = _typed(key, value, dict, f"a section, headed [{key}]")
    for name, item in section.items():
        _check_text(key, name)
        if name in _SEARCH_KEYS and not isinstance(item, dict):
            raise Mistake(f"{key}.{name} belongs below a line [search].")
    return section


def _table(
    key: str, value: Any, valid: Collection[str], example: str = "{ key = value }"
) -> dict[str, Any]:
    """Return a table with its keys spelled as the valid ones."""
    table: dict[str, Any] = {}
    for name, item in _typed(key, value, dict, f"like {example}").items():
        spelled = _spelled(f"{key or 'the file'} has no key", name, sorted(valid))
        if spelled in table:
            raise Mistake(f"{key or 'the file'} has {spelled} twice.")
        table[spelled] = item
    return table


def _spelled(complaint: str, word: str, valid: Collection[str]) -> str:
    """Return the valid word that differs from this one at most in case and spaces."""
    found = [word] if word in valid else [each for each in valid if folded(each) == folded(word)]
    if not found:
        meant = next((each for each in valid if folded(word) in _OTHER_WORDS.get(each, ())), word)
        raise Mistake(f"{complaint} {quoted(word)}. {suggestion(meant, valid)}")
    return found[0]


def _typed(key: str, value: Any, kind: Any, wanted: str) -> Any:
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
        form = "the text " * isinstance(value, str)
        raise Mistake(f"{key} must be {wanted}, but is {form}{quoted(value)}.")
    return value


def _number(key: str, value: Any) -> float:
    number: float = _typed(key, value, int | float, "a number")
    if not abs(number) < math.inf or abs(number) > 1e308:
        raise Mistake(f"{key} must be finite, but is {quoted(value)}.")
    return number


def _check_text(key: str, text: str) -> None:
    """Raise for text that a cell could not hold, or that would look like an empty cell."""
    if not folded(text) or re.search("[\0-\x08\x0b-\x1f\x7f-\x9f]", text):
        raise Mistake(f"{key} has {quoted(text)}, which is blank or holds a control character.")


@contextlib.contextmanager
def _blamed(prefix: str) -> Iterator[None]:
    """Report the library's complaints as mistakes in the study."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise Mistake(f"{prefix}{error}") from None
