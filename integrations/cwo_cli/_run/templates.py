"""Input files with {{ heat }} in them, which Jinja fills in. All else in them stays as it is."""

import re
import shutil
from collections.abc import Collection
from pathlib import Path

import jinja2
import jinja2.meta
import jinja2.sandbox

from cwo_cli._messages import Mistake, quoted, suggestion
from cwo_cli._sheets import files
from cwo_cli._sheets.encodings import decode
from cwo_cli._sheets.grid import as_text
from cwo_cli._study.study import Settings

_ENDINGS = (".j2", ".jinja", ".jinja2", ".template", ".tmpl", ".tpl")
# Under this name a template finds the parameters whose names are not one word.
_ALL = "parameters"


class Template:
    """One input file.

    Attributes:
        name: That of the file in an evaluation's folder.
        used: The parameters that it names.
    """

    def __init__(self, path: Path, names: Collection[str]) -> None:
        self._path, self.name = path, path.stem if path.suffix in _ENDINGS else path.name
        text, self._encoding = decode(path, files.read(path))
        environment = jinja2.sandbox.SandboxedEnvironment(
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
            newline_sequence="\r\n" if "\r\n" in text else "\n",
            finalize=lambda value: as_text(value) if isinstance(value, bool) else value,
        )
        try:
            self._template = environment.from_string(text)
            self.used = jinja2.meta.find_undeclared_variables(environment.parse(text))
        except jinja2.TemplateSyntaxError as error:
            raise Mistake(
                f"{path}, line {error.lineno}: {str(error.message).rstrip('.')}. "
                "Put the program's own {{, {% or {# between {% raw %} and {% endraw %}."
            ) from None
        if unknown := sorted(self.used - {*names, _ALL}):
            advice = suggestion(unknown[0], sorted(names))
            raise Mistake(f"{path} has {quoted(unknown[0])}, which is no parameter. {advice}")
        if _ALL in self.used:
            self.used |= set(names)
        for name in sorted(set(names) - self.used):
            if re.search(rf"(?<![{{$])\{{{re.escape(name)}\}}", text):
                raise Mistake(f"{path} has {{{name}}}. In a template, write {{{{ {name} }}}}.")

    def write(self, values: Settings, folder: Path) -> None:
        try:
            content = self._encoding.encode(self._template.render({_ALL: values} | values))
        except Exception as error:  # a template's expressions can raise any
            advice = " For a parameter that may be absent, use {% if NAME is defined %}."
            advice *= isinstance(error, jinja2.UndefinedError)
            raise Mistake(f"{self._path} cannot be filled in: {error}.{advice}") from None
        (folder / self.name).write_bytes(content)
        shutil.copymode(self._path, folder / self.name)
