"""The study file, `cwo init`, and the entry point."""

import importlib.util
from pathlib import Path

import pytest
from click.testing import CliRunner

import cwo_cli
from cwo_ask_tell import Categorical, Integer, Real, Simplex
from cwo_cli._commands import cwo as command
from cwo_cli._study.reading import read_study
from tests.cli.bench import SOAP, cwo, rows, study

MANUAL = Path(__file__).parents[2] / "docs" / "command.md"


def test_the_example_works_and_is_never_written_over():
    assert CliRunner().invoke(command, ["init"]).exit_code == 0
    cwo("next", "-n", 3)
    assert len(rows()) == 3
    Path("study.toml").write_text("mine")
    assert "exists already" in CliRunner().invoke(command, ["init", "study.toml"]).output
    assert Path("study.toml").read_text() == "mine"


def test_a_sheet_in_the_studys_place_is_named():
    printed = CliRunner().invoke(command, ["next", "runs.csv", "study.toml"]).output
    assert "Name the study file first" in printed


def test_the_manuals_study_gives_these_dimensions():
    study(MANUAL.read_text("utf-8").split("```toml\n")[1].split("```")[0])
    read = read_study(Path("study.toml"))
    assert read.dimensions == {
        "heat": Integer(20, 90, step=5),
        "base": Categorical(["lye", "soda", "none"]),
        "dose": Real(0.001, 1, "log-uniform", when={"base": ["lye", "soda"]}),
        "blend": Simplex({"water": (0.5, 0.8), "oil": (0.1, 0.4), "salt": (0, 0.1)}),
    }
    assert list(read.columns) == ["heat", "base", "dose", "water", "oil", "salt"]
    assert read.goals == {"yield": "maximize", "cost": "minimize"}


def test_the_manual_has_every_option():
    options = [p.opts for verb in command.commands.values() for p in verb.params]
    names = [name for own in options for name in own if name.startswith("-")]
    assert [name for name in names if f"`{name}" not in MANUAL.read_text("utf-8")] == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_may_have_other_case_and_windows_encodings(encoding):
    text = SOAP.replace("lye", "Lösung")
    Path("study.toml").write_text(text, "utf-8")
    clean = read_study(Path("study.toml"))
    text = text.replace("[results]", "[Results]").replace("low", "LOW")
    Path("study.toml").write_text(text.replace("maximize", "Maximise"), encoding, newline="\r\n")
    assert read_study(Path("study.toml")) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("high = 90", "hihg = 90", "parameters.heat has no key 'hihg'. Did you mean 'high'?"),
        ("[results]", "[result]", "no key 'result'. Did you mean 'results'?"),
        ('"maximize"', '"maxmize"', "results.yield.goal cannot be 'maxmize'. Did you mean 'maxim"),
        ("{ base = [", "{ bsae = [", "dose.when has no key 'bsae'. Did you mean 'base'?"),
        ('["lye", "soda"] }', '["lye", "sdoa"] }', "has no choice 'sdoa'. Did you mean 'soda'?"),
        ("low = 20", "low = 200", "parameters.heat: low must be at most high"),
        ("low = 20", 'low = "20"', "parameters.heat.low must be a number, but is the text '20'"),
        ("low = 20, ", "", "parameters.heat lacks low"),
        ("0.001", "0,001", "decimal point"),
        ('"none"', "“none”", "straight quotation marks"),
        ('"none"', '"lye"', "has 'lye' twice"),
        ("[parameters]", "My soap\n[parameters]", "Begin a title or a remark with #"),
        ("yield =", "Heat =", "the result 'Heat' and the parameter 'heat' would share a column"),
        ("yield =", "run_seconds =", "and cwo's own 'run_seconds' would share"),
        ("low = 20", "min = 20", "has no key 'min'. Did you mean 'low'?"),
        ("choices =", "values =", "has no key 'values'. Did you mean 'choices'?"),
        ("goal =", "direction =", "has no key 'direction'. Did you mean 'goal'?"),
        ("low = 20, ", "low = 20,\n", "Keep all from { to } on one line"),
        ('"none"] }', '"none"]\n}', "Keep all from { to } on one line"),
        ("{ low = 20, high = 90, step = 5 }", "[20, 90]", "heat must be like { low = 0.0, high"),
        ("[results]", "[results]\nnoisy = true", "results.noisy belongs below a line [search]"),
        ('goal = "maximize"', "max = 3", "no result has a goal"),
        ('goal = "maximize"', 'match = "gone.csv"', "gone.csv does not exist"),
        ("[parameters]", "#" * 2**20 + "\n[parameters]", "too large"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named(old, new, message):
    study(SOAP.replace(old, new))
    assert message in cwo("next", code=1)
    assert not Path("runs.csv").exists()


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: None if n == "rich" else find(n))
    with pytest.raises(SystemExit, match=r"(?s)needs rich.*cwo-ask-tell\[cli\]"):
        cwo_cli.main()
