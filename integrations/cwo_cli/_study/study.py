"""A study as the other parts see it: parameters and results, each with its columns in the sheet."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from cwo_ask_tell import Categorical, Integer, Real, Simplex
from cwo_cli._sheets.grid import Cell
from cwo_cli._study.curves import Measured

Dimension: TypeAlias = Real | Integer | Categorical | Simplex
Point: TypeAlias = dict[str, Any]
# A point as it stands in a row: by column, and without the parameters that are absent.
Settings: TypeAlias = dict[str, Cell]

# The columns that `cwo run` adds.
FOLDER, SECONDS, FAILURE = RUN_COLUMNS = ("run_folder", "run_seconds", "run_failure")


class Column(NamedTuple):
    """The parameter that a column belongs to, and its share if that is a mixture."""

    parameter: str
    share: str | None = None


@dataclass(frozen=True)
class Result:
    """One thing that is measured. With no goal, limit or curve, it is only written down."""

    goal: str | None = None
    least: float | None = None
    most: float | None = None
    measured: Measured | None = None

    @property
    def is_limited(self) -> bool:
        return self.least is not None or self.most is not None


@dataclass(frozen=True)
class Study:
    """The content of a study file.

    Attributes:
        conditions: For each parameter, the values that its parents must have.
    """

    path: Path
    dimensions: dict[str, Dimension]
    conditions: dict[str, dict[str, list[Cell]]]
    results: dict[str, Result]
    noisy: bool = False
    seed: int = 0

    @cached_property
    def columns(self) -> dict[str, Column]:
        """Return the parameters' columns. A share whose name is taken is called blend.water."""
        columns = [
            Column(name, share)
            for name, dimension in self.dimensions.items()
            for share in (dimension.shares or () if isinstance(dimension, Simplex) else [None])
        ]
        shares = [column.share for column in columns if column.share]
        names = [folded(name) for name in (*self.dimensions, *self.results, *shares)]

        def heading(parameter: str, share: str | None) -> str:
            if share is None:
                return parameter
            return share if names.count(folded(share)) == 1 else f"{parameter}.{share}"

        return {heading(*column): column for column in columns}

    @cached_property
    def curves(self) -> dict[str, Measured]:
        return {name: each.measured for name, each in self.results.items() if each.measured}

    @cached_property
    def goals(self) -> dict[str, str]:
        """Return the direction of each objective. A calibration has one."""
        if self.curves:
            return {"sum of squares": "minimize"}
        return {name: each.goal for name, each in self.results.items() if each.goal}

    @property
    def has_limits(self) -> bool:
        return any(result.is_limited for result in self.results.values())

    @cached_property
    def words(self) -> list[str]:
        """Return all text that a sheet of this study may hold."""
        lists = [d.categories for d in self.dimensions.values() if isinstance(d, Categorical)]
        return [*self.columns, *self.results, *(str(each) for own in lists for each in own)]

    def is_present(self, parameter: str, settings: Mapping[str, Cell]) -> bool:
        """Return whether a parameter's condition holds, and those of its parents."""
        return all(
            settings.get(parent) in values and self.is_present(parent, settings)
            for parent, values in self.conditions[parameter].items()
        )

    def point(self, settings: Settings) -> Point:
        point: Point = {}
        for heading, value in settings.items():
            parameter, share = self.columns[heading]
            if share is None:
                point[parameter] = value
            else:
                point.setdefault(parameter, {})[share] = value
        return point

    def settings(self, point: Point) -> Settings:
        return {
            heading: point[parameter] if share is None else point[parameter][share]
            for heading, (parameter, share) in self.columns.items()
            if parameter in point
        }


def folded(text: object) -> str:
    """Return text without what people vary freely: case, spaces, and an apostrophe before it."""
    plain = unicodedata.normalize("NFKC", str(text)).casefold().replace("\u200b", "")
    return " ".join(plain.replace("\ufeff", "").split()).lstrip("'")
