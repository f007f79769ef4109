"""A program written for the second release, which uses each name and argument that it added.

Later releases may add to the interface. They must run this as it stands, so do not edit it to fit.
"""

import math
from importlib import import_module

import matplotlib
import numpy as np
import optuna
import pytest
from matplotlib import pyplot
from sklearn.linear_model import LogisticRegression

from cwo_ask_tell import Categorical, Integer, Optimizer, Permutation, Real, Simplex, cwo_minimize
from cwo_ask_tell.analysis import importances, to_frame
from cwo_ask_tell.plots import (
    plot_convergence,
    plot_evaluations,
    plot_front,
    plot_importances,
    plot_objective,
)
from cwo_optuna import CWOSampler
from cwo_sklearn import CWOSearchCV
from tests import test_public_interface as first
from tests.seeds import seed

EXPORTS = {
    "cwo_ask_tell": "Simplex",
    "cwo_ask_tell.analysis": "importances to_frame",
    "cwo_ask_tell.plots": "plot_evaluations plot_front plot_importances plot_objective",
    "cwo_sklearn": "CWOSearchCV",
}
SEARCH = {"optimizer_kwargs": None, "n_iter": 50, "scoring": None, "fit_params": None}
SEARCH |= {"n_jobs": None, "n_points": None, "iid": "deprecated", "refit": True, "cv": None}
SEARCH |= {"verbose": 0, "pre_dispatch": "2*n_jobs", "random_state": None}
SIGNATURES = [
    (Optimizer.ask, "self n_points", {"n_points": None, "fixed": None}),
    (Optimizer.cancel, "self x", {}),
    (Simplex, "length", {"name": None, "when": None}),
    (importances, "result", {"objective": None}),
    (to_frame, "result", {}),
    (plot_convergence, "results", {"objective": None}),
    (plot_evaluations, "result", {"dimensions": None, "axes": None}),
    (plot_front, "result", {"labels": None, "objectives": None, "ax": None}),
    (plot_importances, "result", {"objective": None, "ax": None}),
    (plot_objective, "result", {"dimensions": None, "objective": 0, "axes": None}),
    (
        CWOSearchCV,
        " ".join(["estimator search_spaces", *SEARCH, "error_score return_train_score"]),
        SEARCH | {"error_score": pytest.approx(math.nan, nan_ok=True), "return_train_score": False},
    ),
    (CWOSearchCV.fit, "self X y", {"y": None, "callback": None}),
]


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(name):
    assert set(EXPORTS[name].split()) <= set(import_module(name).__all__)


@pytest.mark.parametrize("signature", SIGNATURES, ids=[s[0].__qualname__ for s in SIGNATURES])
def test_order_and_defaults_of_arguments(signature):
    first.test_order_and_defaults_of_arguments(*signature)


def test_conditions_fixed_values_and_cancelling():
    when = {"kind": "a"}
    children = {
        "real": Real(0, 1, when=when),
        "integer": Integer(1, 4, when={"kind": ["a", "c"]}),
        "category": Categorical(["x", "y"], when={"integer": range(1, 5)}),
        "order": Permutation(3, when=when),
        "shares": Simplex(3, when=when),
    }
    assert (children["real"].when, children["shares"].length) == (when, 3)
    optimizer = Optimizer({"kind": ["a", "b", "c"]} | children, random_state=seed(0))
    full, bare = optimizer.ask(fixed={"kind": "a"}), optimizer.ask(fixed={"kind": "b"})
    assert (list(full), bare) == (["kind", *children], {"kind": "b"})
    assert sum(full["shares"]) == pytest.approx(1)
    optimizer.cancel(x=full)
    assert optimizer.pending == [bare]
    assert optimizer.tell(bare, 1.0, constraints={"mass": -2.0}).constraints == [{"mass": -2.0}]


def test_objectives_tables_and_plots():
    matplotlib.use("agg")
    space, direction = {"a": (0.0, 1.0), "b": (0.0, 1.0)}, ["minimize", "maximize"]
    result = cwo_minimize(
        lambda x: [x["a"], x["a"] - x["b"]],
        space,
        n_calls=20,
        direction=direction,
        random_state=seed(0),
    )
    assert result.x in result.pareto_x
    assert (result.func_vals.shape, result.pareto_fun.shape[1]) == ((20, 2), 2)
    shares = importances(result=result, objective=0)
    assert shares["a"] > shares["b"]
    table = to_frame(result=result)[["a", "b"]]
    again = Optimizer(space, direction=direction)
    assert again.tell(table, result.func_vals).x_iters == result.x_iters

    _, axes = pyplot.subplots(3)
    assert plot_front(result=result, labels=["f", "g"], objectives=[0, 1], ax=axes[0]) is axes[0]
    assert plot_importances(result=result, objective=1, ax=axes[1]) is axes[1]
    assert plot_convergence(result, objective=1, ax=axes[2]) is axes[2]
    assert np.shape(plot_objective(result=result, dimensions=["a", "b"], objective=1)) == (2, 2)
    assert np.shape(plot_evaluations(result=result, dimensions=["a", "b"])) == (2, 2)
    pyplot.close("all")

    study = optuna.create_study(directions=direction, sampler=CWOSampler(seed=seed(0)))
    study.optimize(lambda trial: [trial.suggest_float("x", 0, 1)] * 2, n_trials=5)
    assert study.sampler.recommended_trial(study) in study.best_trials


def test_timeout():
    result = cwo_minimize(sum, first.SQUARE, n_calls=2, timeout=600.0, random_state=seed(0))
    assert result.func_vals.tolist() == list(map(sum, result.x_iters))


def test_search():
    rows, seen = np.arange(20.0)[:, None] % 10, []
    spaces = [({"C": Real(0.1, 10, "log-uniform")}, 3), {"fit_intercept": [True, False]}]
    search = CWOSearchCV(
        LogisticRegression(), spaces, {"noisy": False}, 2, cv=2, random_state=seed(0)
    )
    assert search.fit(X=rows, y=rows[:, 0] > 4, callback=seen.append) is search
    assert search.total_iterations == len(search.cv_results_["params"]) == 5
    assert [result.nfev for result in search.optimizer_results_] == [3, 2]
    assert [len(optimizer.Xi) for optimizer in search.optimizers_] == [3, 2]
    assert min(result.fun for result in seen) == -search.best_score_
    assert search.score(rows, search.predict(rows)) == 1
