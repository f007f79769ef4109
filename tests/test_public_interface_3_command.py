"""A script written for the `cwo` command of release 0.3.0: its verbs, options, files and JSON.

Later releases may add to the interface. They must run this as it stands, so do not edit it to fit.
The keys of a study file are pinned by storage/test_version_3_command.py.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.cli.bench import ENVIRONMENT, PLANE, PROCESS, best, command, cwo, rows, study

OPTIONS = {
    "": "-h --help --version",
    "init": "--help",
    "next": "-n --related",
    "run": "-n -j --jobs --timeout --template --keep-going --dask --related",
    "best": "--json",
    "report": "-o --output",
}
ANSWER = {"rows", "feasible", "message", "level", "best", "front", "standard_errors"}
PICK = {"row", "parameters", "results", "repeats", "folder", "predicted", "chance_feasible"}
FILES = {"cwo-parameters.json", "cwo-command.txt", "stdout.log", "stderr.log"}
GRID = [(x, y, (x - 1) ** 2 + y**2) for x in (-3, -1, 1, 3) for y in (-2, 0, 2)]
SHEET = "x,y,loss\n" + "".join(f"{x},{y},{loss}\n" for x, y, loss in GRID)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(code, *arguments):
    return "--", sys.executable, "-S", "-c", code, *arguments


@pytest.mark.parametrize("verb", OPTIONS)
def test_verbs_and_options(verb):
    result = CliRunner().invoke(command, [*verb.split(), "--help"])
    assert result.exit_code == 0
    listed = re.findall(r"^  (-[-\w]+)(?:, (-[-\w]+))?", result.output, re.MULTILINE)
    assert set(OPTIONS[verb].split()) <= {name for names in listed for name in names}


def test_init_writes_a_study_that_next_takes():
    subprocess.run([*PROCESS, "init"], env=ENVIRONMENT, check=True, capture_output=True)
    assert CliRunner().invoke(command, ["init", "other.toml"]).exit_code == 0
    assert Path("other.toml").read_bytes() == Path("study.toml").read_bytes()
    cwo("next")
    assert len(rows()) == 1


def test_next_starts_from_related_sheets():
    study(PLANE, "noisy = true")
    Path("old.csv").write_text(SHEET, "utf-8")
    cwo("next", "-n", 2, "--related", "old.csv", "--related", "old.csv", sheet="new.tsv")
    header, lead, _ = [line.split("\t") for line in Path("new.tsv").read_text().splitlines()]
    assert header[1:] == ["y", "loss"]
    assert (float(lead[0]), float(lead[1])) in [row[:2] for row in GRID]
    assert best(sheet="new.tsv", code=1)["best"] is None


def test_the_keys_of_an_answer_and_the_report():
    study(PLANE)
    Path("runs.csv").write_text(SHEET + "4,4,failed\n0,1,\n", "utf-8")
    answer = best()
    assert (answer.keys() >= ANSWER, answer["best"].keys() >= PICK) == (True, True)
    assert answer["rows"].items() >= {"finished": 13, "failed": 1, "pending": 1}.items()
    assert (answer["feasible"], answer["level"], answer["front"]) == (True, 0.9, [])
    assert (type(answer["message"]), answer["standard_errors"]) == (str, {})
    measured = {"row": 9, "parameters": {"x": 1, "y": 0}, "results": {"loss": 0}}
    assert answer["best"].items() >= (measured | {"repeats": 1, "folder": None}).items()
    predicted = answer["best"]["predicted"]["loss"]
    assert predicted["low"] <= predicted["mean"] <= predicted["high"]
    assert 0 <= answer["best"]["chance_feasible"] <= 1

    Path("runs.csv").write_text("x,y,loss\n0,1,\n", "utf-8")
    cwo("report")
    cwo("report", "-o", "mine.html")
    assert all("<html" in Path(name).read_text("utf-8") for name in ("report.html", "mine.html"))


def test_a_front_and_a_limit_that_no_row_meets():
    study(PLANE + 'gain = { goal = "maximize", min = 5 }')
    Path("runs.csv").write_text("x,y,loss,gain\n0,0,1,6\n1,1,2,7\n2,2,0,4\n", "utf-8")
    front = best()["front"]
    assert [(pick["row"], pick.keys() >= PICK) for pick in front] == [(2, True), (3, True)]
    Path("runs.csv").write_text("x,y,loss,gain\n2,2,0,4\n", "utf-8")
    assert best(code=1)["feasible"] is False


def test_run_with_placeholders_a_template_and_folders():
    study(PLANE)
    Path("input.txt.j2").write_text('{{ x }} {{ parameters["y"] }}', "utf-8")
    code = "import sys; print(*sys.argv[2:]); print('loss=' + sys.argv[1])"
    options = "-n", 2, "--jobs", 2, "--timeout", 600, "--template", "input.txt.j2"
    cwo("run", *options, *python(code, "{x}", "{folder}", "{{x}}"))
    assert len(rows()) == 2
    for row in rows():
        folder, point = Path(row["run_folder"]).absolute(), [float(row[name]) for name in "xy"]
        assert folder.parent.name == "runs.csv-evaluations"
        assert {path.name for path in folder.iterdir()} >= FILES
        assert (float(row["loss"]), row["run_failure"]) == (point[0], "")
        assert float(row["run_seconds"]) >= 0
        assert list(map(float, (folder / "input.txt").read_text().split())) == point
        assert list(json.loads((folder / "cwo-parameters.json").read_bytes()).values()) == point
        assert f"{folder} {{x}}" in (folder / "stdout.log").read_text()


@pytest.mark.parametrize(
    ("code", "cell"),
    [("print('it is', 2.5)", "2.5"), ("""print('{"loss": 2.5}')""", "2.5"), ("1 / 0", "failed")],
)
def test_what_a_program_may_print(code, cell):
    study(PLANE)
    cwo("run", "-n", 1, "--keep-going", *python(code))
    assert [(row["loss"], bool(row["run_failure"])) for row in rows()] == [(cell, cell == "failed")]


@pytest.mark.parametrize(
    "code",
    [
        "print('curve=1,4')",
        "print('curve=1'); print('curve=4')",
        """print('{"curve": [[0, 1], [2, 7]]}')""",
        "open('out.csv', 'w').write('0,1\\n1,4\\n'); print('curve=out.csv')",
    ],
)
def test_how_a_program_may_give_a_curve(code):
    study(PLANE.replace('loss = { goal = "minimize"', 'curve = { match = "data.csv", error = 0.5'))
    Path("data.csv").write_text("time,level\n0,1\n1,3\n", "utf-8")
    cwo("run", "-n", 1, *python(code))
    assert [float(row["curve"]) for row in rows()] == [4]
