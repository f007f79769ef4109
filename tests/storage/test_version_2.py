"""Every release opens all that was stored in format version 2, whole, and carries on from it."""

import json
import pickle

import nevergrad as ng
import numpy as np
import optuna
import pytest

from cwo_ask_tell import Optimizer, cwo_minimize
from cwo_optuna import CWOSampler
from tests.fixtures import version_1_runs as first
from tests.fixtures import version_2_runs as runs
from tests.seeds import seed
from tests.storage.version_1_checks import (
    another_release,
    assert_holds,
    assert_no_repeats,
    assert_same,
    copy_to,
)

pytestmark = another_release


@pytest.fixture(autouse=True)
def _as_a_later_release(monkeypatch):
    monkeypatch.setattr("cwo_ask_tell._storage.search_state.release", lambda: "later")


def load(name):
    return pickle.loads((runs.FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("pickled", [False, True])
@pytest.mark.parametrize("name", runs.RUNS)
def test_an_optimizer_opens_whole_and_carries_on(name, pickled):
    optimizer = load(name) if pickled else Optimizer.load(runs.FOLDER / f"{name}.json")
    new = Optimizer(**runs.RUNS[name])
    assert (optimizer.space, optimizer.method) == (new.space, new.method)
    assert_holds(runs.describe_optimizer(optimizer), runs.expected(name))
    told, pending = optimizer.Xi, optimizer.pending
    assert len(pending) == 2
    for index in range(12):
        runs.tell(name, optimizer, pending[index] if index < 2 else optimizer.ask(), index)
    assert (optimizer.Xi[:-10], optimizer.pending) == (told + pending, [])
    if name != "noisy":
        assert_no_repeats(optimizer.Xi)


@pytest.mark.parametrize("name", runs.RUNS)
def test_a_result_opens_whole(name):
    result = load(f"{name}_result")
    assert_holds(runs.describe_result(result), runs.expected(name))
    assert result.x in result.x_iters
    assert result.space == Optimizer(**runs.RUNS[name]).space


def test_settings_and_a_state_open_whole():
    assert load("settings") == [Optimizer(runs.CONDITIONAL).space, runs.CONDITIONAL, first.SETTINGS]
    assert_same(first.describe_state(load("state")), runs.expected("state"))


def test_a_checkpoint_counts_the_deaths_in_its_file_and_its_journal(tmp_path):
    path, calls = copy_to(tmp_path, "checkpoint.json", runs.FOLDER), []
    assert json.loads(path.read_bytes())["deaths"] == [runs.DEADLY]
    assert Optimizer.load(path).Xi == [[1], [2], [3]]

    def objective(point):
        calls.append(point)
        return runs.line_with_constraint(point)

    result = cwo_minimize(objective, **runs.CHECKPOINT, n_calls=20, checkpoint=path)
    assert sorted(calls) == [[0], *([i] for i in range(5, 20))]
    np.testing.assert_equal(result.func_vals[:4], [1, 2, 3, np.nan])
    assert (result.x, result.constraints[0]) == ([3], {"least": 1.5})


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="Optuna 5 wrote them")
@pytest.mark.parametrize("kind", ["study", "database"])
@pytest.mark.parametrize("name", runs.STUDIES)
def test_a_study_opens_whole_and_carries_on(tmp_path, name, kind):
    if kind == "study":
        study = load(f"study_{name}")
    else:
        storage = f"sqlite:///{copy_to(tmp_path, 'optuna.sqlite3', runs.FOLDER)}"
        study = optuna.load_study(
            study_name=name, storage=storage, sampler=CWOSampler(seed=seed(0))
        )
    expected = runs.expected(f"{kind}_{name}")
    assert_same(first.describe_trials(study.trials), expected)
    study.optimize(runs.objective_of(study), n_trials=10, catch=ArithmeticError)
    assert_same(first.describe_trials(study.trials[:-10]), expected)
    assert_no_repeats([trial.params for trial in study.trials if trial.state.name == "COMPLETE"])


@pytest.mark.parametrize("name", ["nevergrad_constrained", "nevergrad_objectives"])
def test_a_dump_opens_whole_and_carries_on(name):
    optimizer = ng.optimizers.base.Optimizer.load(runs.FOLDER / f"{name}.pickle")
    expected, pending = runs.expected(name), load(f"{name}_pending")
    assert first.describe_nevergrad(optimizer).items() <= expected.items()
    front = sorted(repr(sorted(each.value.items())) for each in optimizer.pareto_front())
    assert front == expected["front"]
    values = expected["told"]
    for index in range(12):
        candidate = pending[index] if index < 2 else optimizer.ask()
        runs.nevergrad_tell(name, optimizer, candidate)
        values.append(candidate.value)
    assert optimizer.num_tell == 32
    assert_no_repeats([sorted(value.items()) for value in values])


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_a_fitted_search_opens_whole_and_fits_again():
    search = load("search")
    assert_same(runs.describe_search(search), runs.expected("search"))
    assert search.search_spaces == runs.SEARCH_SPACE
    assert len(search.set_params(n_iter=3).fit(*runs.classes()).cv_results_["params"]) == 3
