"""A search that is rebuilt from its sheet at every `next`."""

import math
from pathlib import Path

import numpy as np
import pytest

from cwo_ask_tell import _hosts
from cwo_ask_tell._search.default.opening.stage import Opening
from cwo_cli import _search
from cwo_cli._record.record import Record
from cwo_cli._search import Search
from cwo_cli._study.reading import read_study
from tests.cli.bench import PLANE, best, bowl, cwo, measure, rows, study, write_rows


def campaign(rounds, size, function=bowl, *options, sheet="runs.csv"):
    for _ in range(rounds):
        cwo("next", "-n", size, *options, sheet=sheet)
        measure(function, sheet)


def points(sheet="runs.csv"):
    return [(float(row["x"]), float(row["y"])) for row in rows(sheet)]


def test_a_campaign_finds_the_optimum_with_short_numbers_and_no_repeat():
    study(PLANE)
    campaign(15, 4)
    assert best()["best"]["results"]["loss"] < 0.01
    assert len(set(points())) == 60
    assert all(value == round(value, 2) for point in points() for value in point)


@pytest.mark.parametrize("noisy", ["false", "true"])
def test_one_row_at_a_time_goes_through_the_design_once(noisy):
    study(PLANE, f"noisy = {noisy}")
    campaign(3, 1)
    for _ in range(4):
        cwo("next")
    assert len(set(points())) == 7


def replayed():
    read = read_study(Path("study.toml"))
    search = Search(read)
    search.catch_up(Record(read, Path("runs.csv")), 4)
    return search.optimizer._experiment._search.stages[0]


def test_past_the_opening_a_replay_asks_the_very_rows_of_the_sheet(monkeypatch):
    study(PLANE)
    monkeypatch.setattr(_search, "rounded", lambda study, levels, point: point)
    campaign(16, 4)
    cancelled = []
    monkeypatch.setattr(_hosts.Replay, "_cancel", lambda _, key: cancelled.append(key))
    assert not isinstance(stage := replayed(), Opening)
    assert stage.began <= 52
    assert cancelled == []


def test_a_persons_old_results_do_not_end_the_opening():
    study(PLANE)
    grid = [{"x": x, "y": y} for x in range(-5, 6, 2) for y in range(-5, 6, 2)]
    table = sorted((row | bowl(row) for row in grid), key=lambda row: row["loss"])
    write_rows(table)
    assert isinstance(replayed(), Opening)
    write_rows([row | {"run_folder": "somewhere"} for row in table])
    assert not isinstance(replayed(), Opening)


@pytest.mark.parametrize("rebuild", [Search.catch_up, Search.retrace])
def test_a_finished_row_outside_the_study_leaves_no_point_pending(rebuild):
    study(PLANE)
    table = [{"x": x, "y": x / 3} for x in (-4, 3, -2, 1, 0, 2, -1, -3, 4, 9, -7)]
    write_rows([row | bowl(row) | {"run_folder": "somewhere"} for row in table])
    read = read_study(Path("study.toml"))
    with pytest.warns(UserWarning, match="outside the range"):
        rebuild(search := Search(read), Record(read, Path("runs.csv")), 1)
    assert not search.optimizer.pending


def test_a_long_sheet_is_replayed_only_at_its_end(monkeypatch):
    study(PLANE)
    grid = [{"x": x, "y": y} for x in range(-5, 6) for y in range(-5, 6)]
    write_rows([row | bowl(row) for row in grid])
    repeat, seen = _hosts.Replay._repeat, []
    monkeypatch.setattr("cwo_ask_tell._optimizer.replay._REPLAYED", 10)
    monkeypatch.setattr(_hosts.Replay, "_repeat", lambda r, t: seen.extend(t) or repeat(r, t))
    cwo("next")
    assert len(seen) == 11
    assert math.dist(points()[-1], (1, -2)) < 3


def test_an_edited_row_counts_as_edited():
    study(PLANE)
    campaign(1, 4)
    write_rows([{"x": 1.25, "y": -2, "loss": -1}, *rows()[1:]])
    cwo("next", "-n", 4)
    assert best()["best"]["parameters"] == {"x": 1.25, "y": -2}
    assert best()["rows"] == {"finished": 4, "failed": 0, "pending": 4}


def test_shares_add_up_as_they_are_written():
    bounds = {"water": (0.5, 0.8), "oil": (0.1, 0.4), "salt": (0.0005, 0.1)}
    shares = ", ".join(f"{name} = {list(own)}" for name, own in bounds.items())
    study(f'[parameters]\nmix.shares = {{ {shares} }}\n[results]\nSalt.goal = "minimize"')
    campaign(3, 6, lambda row: {"Salt": row["mix.salt"]})
    for row in rows():
        values = [float(row[name]) for name in ("water", "oil", "mix.salt")]
        assert sum(values) == pytest.approx(1, abs=1e-12)
        assert all(
            lo <= v == round(v, 4) <= hi
            for v, (lo, hi) in zip(values, bounds.values(), strict=True)
        )


def test_an_earlier_sheet_guides_the_first_rows():
    study(PLANE)
    old = [{"X": x, "gone": 1, "loss": 100 + (x - 4) ** 2} for x in np.linspace(-5, 5, 11).tolist()]
    write_rows(old, "old.csv")
    cwo("next", "--related", "old.csv")
    assert abs(points()[0][0] - 4) <= 1
    write_rows([{"x": 1, "other": 2}], "old.csv")
    assert "old.csv has no finished row" in cwo("next", "--related", "old.csv", code=1)
