"""Every release opens the pickles and the Optuna database of the first, and carries on from them.

Pickle is how scikit-optimize, Optuna and Nevergrad tell their users to keep a run.
"""

import json
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import nevergrad as ng
import numpy as np
import optuna
import pytest
from scipy.optimize import OptimizeResult

import cwo_nevergrad
from cwo_ask_tell import Optimizer, cwo_minimize
from cwo_optuna import CWOSampler
from tests.fixtures import version_1_runs as runs
from tests.seeds import seed
from tests.storage.version_1_checks import (
    another_release,
    assert_carries_on,
    assert_holds,
    assert_no_repeats,
    assert_same,
    copy_to,
)

pytestmark = another_release
needs_optuna_5 = pytest.mark.skipif(
    not hasattr(optuna.Trial, "set_constraint"), reason="Optuna 5 wrote the study"
)


def load(name):
    path = runs.FOLDER / f"{name}.pickle"
    if name.startswith("nevergrad") and not name.endswith("pending"):
        return ng.optimizers.base.Optimizer.load(path)
    with path.open("rb") as file:
        return pickle.load(file)


def check_optimizer(name, optimizer):
    arguments, expected = runs.PICKLED[name], runs.expected(name)
    new = Optimizer(**arguments)
    assert type(optimizer) is Optimizer
    assert (optimizer.space, optimizer.method) == (new.space, new.method)
    assert_holds(runs.describe_optimizer(optimizer), expected)
    assert len(optimizer.state.distribution) == new.space.n_dims
    with tempfile.TemporaryDirectory() as folder:
        # A checkpoint is refused unless it has these settings, avoid_duplicates among them.
        optimizer.save(path := Path(folder) / "run.json")
        cwo_minimize(runs.bowl, **arguments, n_calls=len(optimizer.Xi), checkpoint=path)
    if "initial_points" in expected:
        assert optimizer.ask(len(expected["initial_points"])) == expected["initial_points"]

    result = assert_carries_on(optimizer, 11 if name == "optimizer_grid" else 40)
    assert optimizer.exhausted == (name == "optimizer_grid")
    if arguments.get("avoid_duplicates", not arguments.get("noisy")):
        assert_no_repeats(result.x_iters)
    if "space_constraint" in arguments:
        assert all(map(arguments["space_constraint"], result.x_iters))


def check_result(name, result):
    expected = runs.expected(name)
    assert isinstance(result, OptimizeResult)
    assert_same(runs.describe_result(result)["trace"], expected["trace"])
    assert_holds(runs.describe_result(result), expected)
    assert {field: repr(result[field]) for field in expected["fields"]} == expected["fields"]
    assert result.space == Optimizer(runs.MIXED if name == "result" else runs.PLANE).space
    more = cwo_minimize(runs.bowl, result.space, n_calls=5, x0=result.x_iters, y0=result.func_vals)
    assert more.x_iters[:-5] == result.x_iters


def check_state(name, state):
    assert type(state) is type(Optimizer(runs.PLANE).state)
    assert_same(runs.describe_state(state), runs.expected(name))
    assert state == load(name)
    assert "threshold" in repr(state)


def check_space(name, space):
    new = Optimizer(runs.MIXED).space
    assert type(space) is type(new)
    assert space == new
    assert repr(space) == repr(new)
    assert (space.dimension_names, space.bounds) == (list(runs.MIXED), new.bounds)
    a, b = space.rvs(2, seed(0))
    assert [a, b] == new.rvs(2, seed(0))
    assert space.distance(a, b) == new.distance(a, b)
    assert Optimizer(space).run(runs.bowl, 5).x in space


def check_settings(name, settings):
    assert settings == runs.SETTINGS
    assert repr(settings) == repr(runs.SETTINGS)
    for loaded, new in zip(settings, runs.SETTINGS, strict=True):
        pair = [
            Optimizer(
                *([[each]] if hasattr(new, "name") else [runs.PLANE, each]), random_state=seed(0)
            )
            for each in (loaded, new)
        ]
        assert repr(pair[0].run(runs.bowl, 3).x_iters) == repr(pair[1].run(runs.bowl, 3).x_iters)


def check_study(name, study, expected=None):
    expected = expected or runs.expected(name)
    assert type(study.sampler) is CWOSampler
    assert_same(runs.describe_trials(study.trials), expected["trials"])
    assert study.sampler.recommended_trial(study).number == expected["recommended"]
    grid = study.study_name == "grid"
    objective = runs.grid_objective if grid else runs.conditional_objective
    # The last trial was running. It stays so until the end, and no other may take its point.
    running = study.trials[-1]
    count = 24 - len(study.trials) if grid else 25
    study.optimize(objective, n_trials=count, catch=ArithmeticError)
    assert_same(runs.describe_trials(study.trials[:-count]), expected["trials"])
    assert_no_repeats([sorted(t.params.items()) for t in study.trials if len(t.params) > 1])
    study.tell(running.number, 100.0 if grid else -100.0)
    study.optimize(objective, n_trials=0 if grid else 3, catch=ArithmeticError)
    assert study.sampler.recommended_trial(study).number == running.number


def check_sampler(name, sampler):
    """One that was never used has only its arguments. One that was starts anew on a new study."""
    assert type(sampler) is CWOSampler
    new = CWOSampler(**runs.SAMPLER) if name == "sampler" else CWOSampler(seed=runs.STUDY_SEED)
    studies = [optuna.create_study(sampler=each) for each in (sampler, new)]
    for study in studies:
        study.optimize(lambda trial: trial.suggest_float("x", -1, 1) ** 2, n_trials=25)
    assert [t.params for t in studies[0].trials] == [t.params for t in studies[1].trials]


def as_decoded(value):
    """Nevergrad stores a logarithm, and the last digit of its power depends on the processor."""
    return (
        value | {"rate": pytest.approx(value["rate"], rel=1e-15, abs=0)}
        if "rate" in value
        else value
    )


def check_nevergrad(name, optimizer):
    expected = runs.expected(name)
    assert optimizer.name.startswith(("CWO", "ConfiguredCWO"))
    for key, value in runs.describe_nevergrad(optimizer).items():
        assert value == expected[key]
    several = name == "nevergrad_objectives"
    if several:
        front = sorted(each.losses.tolist() for each in optimizer.pareto_front())
        assert front == expected["front"]
    elif name == "nevergrad_noisy":  # a later model may estimate otherwise
        assert optimizer.recommend().value in map(as_decoded, expected["told"])
    else:
        assert optimizer.recommend().value == as_decoded(expected["recommended"])

    def tell(candidate, loss):
        optimizer.tell(candidate, [loss, 7.0 - candidate.value["n"]] if several else loss)

    pending = load(f"{name}_pending") if expected["pending"] else []
    assert [candidate.value for candidate in pending] == list(map(as_decoded, expected["pending"]))
    asked = []
    for _ in range(12 if name == "nevergrad_grid" else 30):
        candidate = optimizer.ask()
        asked.append(candidate.value)
        tell(candidate, runs.bowl(candidate.value))
    for place, candidate in enumerate(pending):
        tell(candidate, -100.0 - place)
    everything = expected["told"] + expected["pending"] + asked
    assert (optimizer.num_tell, optimizer.num_tell_not_asked) == (len(everything), 0)
    if name != "nevergrad_noisy":
        assert_no_repeats([sorted(value.items()) for value in everything])
        if pending and not several:
            assert optimizer.recommend().value == pending[-1].value
    if name == "nevergrad_constrained":
        assert min(value["x"] for value in asked) >= 0
    if name == "nevergrad_new":
        new = cwo_nevergrad.CWO(runs.parametrization(name), budget=100, num_workers=3)
        assert new.recommend().value == as_decoded(expected["recommended"])  # which draws a choice
        assert new.ask().value == asked[0]


def check(name, loaded):
    globals()[f"check_{name.split('_')[0]}"](name, loaded)


def cases(names):
    return [pytest.param(n, marks=[needs_optuna_5] * n.startswith("study")) for n in names]


NAMES = sorted(
    path.stem for path in runs.FOLDER.glob("*.pickle") if not path.stem.endswith("pending")
)


def test_no_file_has_gone_missing():
    assert len(NAMES) == 27


@pytest.mark.parametrize("name", cases(NAMES))
def test_a_pickle_opens_whole_and_carries_on(name):
    check(name, load(name))


@pytest.mark.parametrize("name", cases(NAMES))
def test_it_can_be_pickled_again(name):
    check(name, pickle.loads(pickle.dumps(load(name))))


FRESH = """
import pickle, sys

with open(sys.argv[1], "rb") as file:
    loaded = pickle.load(file)

from tests.storage.test_version_1_pickles import check

check(sys.argv[2], loaded)
"""


@pytest.mark.parametrize(
    "name",
    cases(
        [
            *("optimizer_restarted", "optimizer_tour", "result", "state", "settings"),
            *("study_conditional", "sampler", "nevergrad_constrained"),
        ]
    ),
)
def test_it_opens_in_a_process_that_has_imported_nothing(name):
    command = [sys.executable, "-c", FRESH, runs.FOLDER / f"{name}.pickle", name]
    done = subprocess.run(command, cwd=runs.FOLDER.parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["result", "result_minimize"])
def test_an_old_result_can_be_plotted(name):
    from matplotlib.figure import Figure

    from cwo_ask_tell import plots

    result, axes = load(name), Figure().subplots(5)
    heights = plots.plot_convergence(result, ax=axes[0]).lines[0].get_ydata()
    assert (len(heights), heights[-1]) == (result.nfev, result.fun)
    assert plots.plot_distribution(result, ax=axes[1]).lines
    thresholds = plots.plot_schedule(result, axes=axes[2:])[0].lines[0].get_ydata()
    np.testing.assert_equal(thresholds[:-1], result.trace["threshold"])


@needs_optuna_5
@pytest.mark.parametrize("name", ["conditional", "grid"])
def test_a_new_sampler_carries_on_in_an_old_database(tmp_path, name):
    storage = f"sqlite:///{copy_to(tmp_path, 'optuna.sqlite3')}"
    study = optuna.load_study(study_name=name, storage=storage, sampler=CWOSampler(seed=seed(0)))
    expected = runs.expected("optuna")[name]
    if name == "grid":
        assert "cwo:claim:1" in json.dumps(expected)
    else:
        states = {trial["state"] for trial in expected["trials"]}
        assert states == {"COMPLETE", "PRUNED", "FAIL", "RUNNING"}
    check_study(name, study, expected)
