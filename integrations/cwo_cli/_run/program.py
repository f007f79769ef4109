"""The user's command and input files, filled in with a row's settings.

No shell reads the command, so a value is one argument whatever it holds. The program runs in its
evaluation's folder, so paths that the user gave from the present one are made absolute.
"""

import json
import os
import re
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

from cwo_cli._messages import Mistake, listed, nearest, note, quoted
from cwo_cli._run.templates import Template
from cwo_cli._sheets.grid import as_text
from cwo_cli._study.study import Settings, Study

_PLACEHOLDER = re.compile(r"\{\{([^{}]+)\}\}|\{([^{}]+)\}")
_OPTION = re.compile(r"--?[^\W\d][-\w.]*")
_ASSIGNMENT = re.compile(r"[-+\w.]+=")
# How like a parameter's name a word in braces must be, to count as a slip and not as the program's
# own syntax. Chosen: two swapped letters in four are.
_SLIP = 0.75
SETTINGS_FILE = "cwo-parameters.json"


class Program:
    """A command with placeholders, and templates.

    Args:
        is_local: Whether it runs on this machine, so that it can be looked for beforehand.
    """

    def __init__(
        self, study: Study, command: Sequence[str], templates: Sequence[Path], *, is_local: bool
    ) -> None:
        self._names = names = {*study.columns, "folder"}
        self._templates = [Template(path, names) for path in templates]
        inputs = [template.name for template in self._templates]
        if len(set(inputs)) < len(inputs):
            raise Mistake(f"Two templates would have one name in the folder: {listed(inputs)}.")
        used = {found[2] for word in command for found in _PLACEHOLDER.finditer(word) if found[2]}
        for word in sorted(used - names):
            if like := nearest(word.partition(":")[0].strip(), names, _SLIP):
                raise Mistake(f"The command has {{{word}}}. Did you mean {{{like}}}?")
        used = used.union(*(template.used for template in self._templates))
        if unused := [name for name in study.columns if name not in used]:
            note(
                f"The command and the templates do not use {listed(unused)}, so the program must "
                f"read {SETTINGS_FILE} in its folder."
            )
        first, *rest = command
        found = shutil.which(first)
        if not (found or first in inputs or _PLACEHOLDER.search(first)) and is_local:
            fault = "is not executable" if os.path.isfile(first) else "was not found"
            advice = " There is no shell: give each argument apart." * (" " in first)
            raise Mistake(f"The program {quoted(first)} {fault}.{advice}")
        is_path = found and (is_local or os.path.dirname(first))
        self._words = [os.path.abspath(found) if found and is_path else first, *rest]
        self._inputs = inputs
        self._prefixes = [0, *(_path_start(word, inputs) for word in rest)]

    def prepare(self, settings: Settings, folder: Path) -> list[str]:
        """Write an evaluation's input files, and return its command."""
        values: Settings = {"folder": str(folder)} | settings
        for template in self._templates:
            template.write(values, folder)
        command = self._command(values)
        (folder / SETTINGS_FILE).write_text(json.dumps(settings) + "\n", "ascii")
        (folder / "cwo-command.txt").write_text(shlex.join(command) + "\n", "utf-8", "replace")
        return command

    def _command(self, values: Settings) -> list[str]:
        """Return the words, less each option whose parameter is absent."""

        def value(found: re.Match[str]) -> str:
            if found[1] in self._names:
                return f"{{{found[1]}}}"
            return as_text(values.get(found[2], "")) if found[2] in self._names else found[0]

        command: list[str] = []
        absent = {f"{{{name}}}" for name in self._names - values.keys()}
        for before, word, start in zip(
            ["", *self._words], self._words, self._prefixes, strict=False
        ):
            assigned = _ASSIGNMENT.match(word)
            given = word[assigned.end() :] if assigned else word
            if word in absent and _OPTION.fullmatch(before):
                command.pop()
            elif start is not None and before:
                command.append(_absolute(word, start))
            elif not (assigned and given in absent):
                filled = _PLACEHOLDER.sub(value, word)
                # A bare value stays as it is, even if a file has that name.
                may_be_path = filled != word and not _PLACEHOLDER.fullmatch(given)
                start = _path_start(filled, self._inputs) if may_be_path else None
                command.append(filled if start is None else _absolute(filled, start))
        return command


def _absolute(word: str, start: int) -> str:
    return word[:start] + os.path.abspath(word[start:])


def _path_start(word: str, inputs: list[str]) -> int | None:
    """Return where in a word the path of an existing file begins, if it holds one.

    A folder counts only if it is written with a slash, since a plain word may name one by chance.
    """
    assigned = _ASSIGNMENT.match(word)
    for start in 0, assigned.end() if assigned else 0:
        path = word[start:]
        exists = os.path.isfile(path) or (os.path.dirname(path) and os.path.isdir(path))
        if exists and not os.path.isabs(path) and os.path.normpath(path) not in inputs:
            return start
    return None
