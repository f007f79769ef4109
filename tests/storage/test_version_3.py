"""Every release opens all that was stored in format version 3, whole, and carries on from it."""

import json
import pickle
from importlib import import_module

import nevergrad as ng
import numpy as np
import optuna
import pytest

from cwo_ask_tell import Optimizer, cwo_least_squares, cwo_minimize
from cwo_ask_tell.analysis import predict, standard_errors, to_frame
from cwo_optuna import CWOSampler
from tests.fixtures import version_1_runs as first
from tests.fixtures import version_2_runs as second
from tests.fixtures import version_3_runs as runs
from tests.seeds import seed
from tests.storage.version_1_checks import (
    another_release,
    assert_holds,
    assert_no_repeats,
    assert_same,
    copy_to,
)

pytestmark = another_release
from_optuna_5 = pytest.mark.skipif(
    not hasattr(optuna.Trial, "set_constraint"), reason="Optuna 5 wrote it"
)
as_file_and_pickle = pytest.mark.parametrize("pickled", [False, True])
# The keys of a file that are there for good, and that opening it leaves as they were.
LASTING = "dimensions names method direction noisy avoid_duplicates loss f_scale objectives"
LASTING += " space_constraint history pending initial_points related"


@pytest.fixture(autouse=True)
def _as_a_later_release(monkeypatch):
    monkeypatch.setattr("cwo_ask_tell._storage.search_state.release", lambda: "later")
    monkeypatch.setattr("cwo_optuna._sampler._RELEASE", "later")


def load(name):
    return pickle.loads((runs.FOLDER / f"{name}.pickle").read_bytes())


def opened(name, pickled):
    path = runs.FOLDER / f"{name}.json"
    return load(name) if pickled else Optimizer.load(path, **runs.again(name))


def stored(name):
    return json.loads((runs.FOLDER / f"{name}.json").read_bytes())


def expected_of(name, pickled):
    """A file holds an unknown category as text, where a pickle holds the object."""
    expected = runs.expected(name)
    if name == "outside" and not pickled:
        expected["points"][3] = repr(runs.OUTSIDE[3] | {"base": "range(0, 3)"})
    return expected


def assert_carries_on(name, optimizer):
    told, pending = optimizer.Xi, optimizer.pending
    for index, point in enumerate(pending):
        runs.tell(name, optimizer, point, index)
    for index in range(5, 8):
        runs.tell(name, optimizer, point := optimizer.ask(), index)
        assert point in optimizer.space
    assert optimizer.Xi[: len(told)] == told
    assert (len(optimizer.Xi), optimizer.pending) == (len(told) + len(pending) + 3, [])
    if name != "noisy":
        assert_no_repeats(optimizer.Xi)


@as_file_and_pickle
@pytest.mark.parametrize("name", runs.RUNS)
def test_an_optimizer_opens_whole_and_carries_on(tmp_path, name, pickled):
    optimizer, new = opened(name, pickled), Optimizer(**runs.RUNS[name][1])
    assert (optimizer.space, optimizer.method) == (new.space, new.method)
    described = runs.describe_optimizer(optimizer)
    if name == "noisy":  # these are a model's estimates, which are made anew
        del described["front"], described["feasible"]
    assert_holds(described, expected_of(name, pickled))
    # This also sees what no result shows: the points as asked, and the table of earlier runs.
    optimizer.save(tmp_path / "again.json")
    before, after = stored(name), json.loads((tmp_path / "again.json").read_bytes())
    for key in LASTING.split():
        assert_same(after.get(key), before.get(key))
    assert_carries_on(name, optimizer)


@pytest.mark.parametrize("name", runs.STAGES)
def test_a_run_that_was_saved_in_any_stage_opens_whole_and_carries_on(name):
    optimizer = opened(name, pickled=False)
    assert_holds(runs.describe_optimizer(optimizer), runs.expected(name))
    assert_carries_on(name, optimizer)


@as_file_and_pickle
def test_a_point_that_a_rounded_result_settled_stays_settled(pickled):
    optimizer, history = opened("rounded", pickled), stored("rounded")["history"]
    pending = optimizer.pending
    assert history[0]["asked"] != history[0]["x"]
    optimizer.cancel(history[0]["asked"])
    assert optimizer.pending == pending


@as_file_and_pickle
def test_results_outside_the_space_are_never_the_answer(pickled):
    optimizer = opened("outside", pickled)
    result = optimizer.get_result()
    assert result.outside.tolist() == [True] * 5 + [False] * 6
    assert result.fun == min(result.func_vals[5:]) > max(result.func_vals[:5])
    assert all(map(runs.is_allowed, optimizer.ask(10)))


@as_file_and_pickle
def test_new_residuals_add_up_by_the_stored_loss(pickled):
    optimizer = opened("residuals", pickled)
    result = optimizer.tell(optimizer.pending[0], residuals=[1.0, 0, 0, 0, 0, 0])
    assert result.func_vals[-1] == pytest.approx(0.5**2 * 2 * (5**0.5 - 1))


@as_file_and_pickle
def test_earlier_runs_still_lead(pickled):
    assert opened("related_new", pickled).ask() in runs.EARLIER


@pytest.mark.parametrize("name", runs.RUNS)
def test_a_result_opens_whole(name):
    result = load("results")[name]
    assert_holds(runs.describe_result(result), runs.expected(name))
    assert result.space == Optimizer(**runs.RUNS[name][1]).space
    assert len(to_frame(result, failures=True)) == result.nfev


@pytest.mark.filterwarnings("ignore:.*cannot tell")
def test_results_can_be_analysed_and_lead_a_new_run():
    results = load("results")
    goals, fit = results["objectives"], results["residuals"]
    assert np.isfinite(predict(goals, goals.x)["cost"].mean).all()
    assert standard_errors(fit).keys() == runs.DECAY.keys()
    assert Optimizer(runs.DECAY, related=[fit], random_state=seed(0)).ask() in fit.x_iters


def test_other_public_objects_open_whole():
    assert load("settings") == [Optimizer(runs.KINDS).space, runs.KINDS]
    assert_same(first.describe_state(load("state")), runs.expected("state"))
    assert_same(runs.describe_prediction(load("prediction")), runs.expected("prediction"))
    assert_same(runs.describe_scipy(load("scipy_result")), runs.expected("scipy_result"))
    assert_holds(runs.describe_result(load("error").partial_result), runs.expected("error"))


def test_every_public_function_and_class_is_found_by_reference():
    modules = runs.REFERENCES.items()
    public = [getattr(import_module(m), name) for m, names in modules for name in names.split()]
    assert load("references") == public


@pytest.mark.parametrize("name", runs.CHECKPOINTS)
def test_a_checkpoint_takes_in_its_journal_and_carries_on(tmp_path, name):
    path, calls = copy_to(tmp_path, f"{name}.json", runs.FOLDER), []
    expected = runs.expected(name)
    assert len(stored(name)["history"]) == len(expected["points"]) - 8
    expected["pending"] = []
    assert_holds(runs.describe_optimizer(load(name)), expected)
    # A journal holds no trace, so only the file's own entries last.
    trace = {key: column[: len(stored(name)["trace"])] for key, column in expected["trace"].items()}
    assert_holds(runs.describe_optimizer(Optimizer.load(path)), expected | {"trace": trace})

    run = cwo_least_squares if name == "checkpoint_fit" else cwo_minimize
    result = run(runs.evaluator(name, calls), **runs.CHECKPOINTS[name], n_calls=12, checkpoint=path)
    assert list(map(repr, result.x_iters)) == expected["points"] + list(map(repr, calls))
    assert (len(calls), result.failures.count("ArithmeticError: zu heiß")) == (4, 2)
    assert json.loads(path.read_bytes()).get("related") == stored(name).get("related")
    assert_no_repeats(result.x_iters)


@from_optuna_5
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
    study.optimize(second.objective_of(study), n_trials=3, catch=ArithmeticError)
    assert_same(first.describe_trials(study.trials[:-3]), expected)
    assert_no_repeats([trial.params for trial in study.trials if trial.state.name == "COMPLETE"])


def test_an_unused_sampler_keeps_its_earlier_study():
    trial = optuna.create_study(sampler=load("sampler")).ask()
    trial.suggest_float("x", -1, 1)
    assert any(trial.params == pytest.approx(earlier) for earlier in runs.expected("sampler"))


@pytest.mark.parametrize("name", ["nevergrad_constrained", "nevergrad_objectives"])
def test_a_dump_opens_whole_and_carries_on(name):
    optimizer = ng.optimizers.base.Optimizer.load(runs.FOLDER / f"{name}.pickle")
    expected, pending = runs.expected(name), load(f"{name}_pending")
    assert first.describe_nevergrad(optimizer).items() <= expected.items()
    front = sorted(repr(sorted(each.value.items())) for each in optimizer.pareto_front())
    assert front == expected["front"]
    values = expected["told"]
    for index in range(5):
        candidate = pending[index] if index < 2 else optimizer.ask()
        second.nevergrad_tell(name, optimizer, candidate)
        values.append(candidate.value)
    assert optimizer.num_tell == 13
    assert_no_repeats([sorted(value.items()) for value in values])


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.parametrize("name", ["search", "search_fitting"])
def test_a_search_opens_whole_and_fits_again(name):
    search, (own, earlier) = load(name), runs.expected("search")
    if name == "search":
        assert_same(second.describe_search(search), own)
    assert_same(second.describe_search(*search.related), earlier)
    assert (search.search_spaces, search.x0) == (runs.SEARCH_SPACE, runs.SEARCH_START)
    candidates = search.set_params(n_iter=2).fit(*second.classes()).cv_results_["params"]
    assert (len(candidates), candidates[:1]) == (2, runs.SEARCH_START)
