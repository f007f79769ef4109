"""Every release reads all that the `cwo` of 0.3.0 left on disk, and carries on from it."""

import json
import shutil
import sys
from pathlib import Path

import openpyxl
import pytest

from tests.cli.bench import best, cwo, rows
from tests.fixtures.write_version_3_command import FOLDER

SHEETS = {"example": "runs.csv", "lab": "runs.xlsx", "fit": "runs.csv"}
# The keys of a row in `best --json` that no model has a say in.
MEASURED = ("row", "parameters", "results", "repeats", "folder")


@pytest.fixture
def sheet(name, tmp_path, monkeypatch):
    """That of a copy of the folder, which is made the present one."""
    monkeypatch.chdir(shutil.copytree(FOLDER / name, tmp_path / name))
    return SHEETS[name]


def cells(sheet):
    if sheet.endswith(".csv"):
        return rows(sheet)
    return [[(c.value, c.data_type) for c in row] for row in openpyxl.load_workbook(sheet).active]


@pytest.mark.parametrize("name", SHEETS)
def test_a_sheet_gives_the_same_answer_and_gets_new_rows(sheet):
    answer, expected = best(sheet=sheet), json.loads(Path("expected.json").read_bytes())
    assert (answer["rows"], answer["feasible"]) == (expected["rows"], True)
    picks = [[each["best"], *each["front"]] for each in (answer, expected)]
    for found, stored in zip(*picks, strict=True):
        assert [found[key] for key in MEASURED] == [pytest.approx(stored[key]) for key in MEASURED]

    before = cells(sheet)
    cwo("next", "-n", 2, sheet=sheet)
    assert cells(sheet)[:-2] == before


@pytest.mark.parametrize("name", ["fit"])
def test_a_run_enters_the_result_that_waited_and_carries_on(sheet):
    folders, before = Path("runs.csv-evaluations"), rows()
    waiting = json.loads((folders / "0006.waiting.json").read_bytes())
    assert before[5]["curve"] == ""
    program = sys.executable, "-S", "model.py", "{size}", "{rate}"
    cwo("run", "-n", 7, "--", *program)
    after = rows()
    assert after[:5] == before[:5]
    assert float(after[5]["curve"]) == pytest.approx(waiting["results"]["curve"])
    assert [row["run_folder"] for row in after] == [f"{folders}/{n:04}" for n in range(1, 8)]
    assert sorted(path.name for path in folders.iterdir()) == [f"{n:04}" for n in range(1, 8)]


@pytest.mark.parametrize("name", ["fit"])
def test_the_saved_curves_are_matched_to_new_measurements(sheet):
    curve = json.loads(Path("runs.csv-evaluations/0003/cwo-curves.json").read_bytes())["curve"]
    lines = [f"{time},{level},1\n" for time, level in curve]
    Path("measured.csv").write_text("".join(["time,level,error\n", *lines]), "utf-8")
    answer = best()["best"]
    assert (answer["folder"], answer["results"]) == ("runs.csv-evaluations/0003", {"curve": 0})
