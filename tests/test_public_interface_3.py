"""A program written for release 0.3.0, which uses each name and argument that it added.

Later releases may add to the interface. They must run this as it stands, so do not edit it to fit.
"""

import math
from importlib import import_module

import matplotlib
import numpy as np
import optuna
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import optimize
from sklearn.linear_model import LogisticRegression

import cwo_scipy
from cwo_ask_tell import (
    Categorical,
    Integer,
    Optimizer,
    Simplex,
    cwo_least_squares,
    cwo_minimize,
)
from cwo_ask_tell.analysis import importances, predict, standard_errors, to_frame
from cwo_ask_tell.plots import plot_convergence, plot_front, plot_predictions, plot_residuals
from cwo_optuna import CWOSampler
from cwo_sklearn import CWOSearchCV
from tests import test_public_interface as first
from tests.seeds import seed
from tests.test_public_interface import SQUARE, sphere

EXPORTS = {
    "cwo_ask_tell": "cwo_least_squares",
    "cwo_ask_tell.analysis": "predict standard_errors",
    "cwo_ask_tell.plots": "plot_predictions plot_residuals",
    "cwo_scipy": "minimize",
}
LOSS = {"loss": "linear", "f_scale": 1.0}
SCIPY = {"args": (), "constraints": (), "catol": 1e-4, "noisy": False, "disp": False}
SCIPY |= dict.fromkeys(["jac", "hess", "hessp", "bounds", "callback", "tol", "maxfev", "maxiter"])
SCIPY |= dict.fromkeys(["spread", "rng", "seed", "workers"])
SIGNATURES = [
    (Optimizer, "dimensions method", LOSS | {"related": None}),
    (Optimizer.tell, "self x y fit", {"y": None, "residuals": None, "strict": True}),
    (Optimizer.run, "self func n_iter", {"constrained": False}),
    (cwo_minimize, "func dimensions", {"strict": True, "related": None}),
    (cwo_least_squares, "func dimensions n_calls", LOSS | {"n_calls": 100}),
    (Integer, "low high", {"step": 1}),
    (Categorical, "categories", {"ordered": False}),
    (Simplex, "length", {"step": None, "shares": None}),
    (predict, "result points level", {"level": 0.9}),
    (standard_errors, "result", {}),
    (to_frame, "result", {"failures": False}),
    (plot_predictions, "result", {"objective": 0, "level": 0.9, "ax": None}),
    (plot_residuals, "result", {"positions": None, "ax": None}),
    (CWOSampler, "", {"related": None}),
    (CWOSearchCV, "estimator search_spaces", {"x0": None, "related": None}),
    (cwo_scipy.minimize, "fun x0 args", SCIPY),
]
PLANE = {"a": (0.0, 1.0), "b": (0.0, 1.0)}
TIMES = np.arange(6.0)
MEASURED = 0.3 + 0.6 * TIMES + 0.01 * (-1) ** TIMES


def misfit(point):
    return point["a"] + point["b"] * TIMES - MEASURED


@pytest.fixture
def axes():
    matplotlib.use("agg")
    yield pyplot.subplots(3)[1]
    pyplot.close("all")


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(name):
    assert set(EXPORTS[name].split()) <= set(import_module(name).__all__)


@pytest.mark.parametrize("signature", SIGNATURES, ids=[s[0].__qualname__ for s in SIGNATURES])
def test_order_and_defaults_of_arguments(signature):
    first.test_order_and_defaults_of_arguments(*signature)


def test_steps_orders_and_named_shares():
    bounds = {"water": (0.5, 0.8), "oil": (0.2, 0.5)}
    space = {
        "heat": Integer(20, 90, step=5),
        "grade": Categorical(["low", "high"], ordered=True),
        "blend": Simplex(bounds, step=0.1),
        "flour": Simplex(["rye", "wheat"]),
    }
    assert (space["heat"].step, space["grade"].ordered) == (5, True)
    assert (space["blend"].length, space["blend"].step, space["blend"].shares) == (2, 0.1, bounds)
    assert Simplex(2, step=0.1, shares=bounds) == space["blend"]
    for point in Optimizer(space, random_state=seed(0)).ask(5):
        assert (point["heat"] % 5, list(point["flour"])) == (0, ["rye", "wheat"])
        assert round(point["blend"]["water"], 9) in (0.5, 0.6, 0.7, 0.8)


def test_a_calibration(axes):
    result = cwo_least_squares(func=misfit, dimensions=PLANE, n_calls=20, random_state=seed(0))
    assert result.x == pytest.approx({"a": 0.3, "b": 0.6}, abs=0.01)
    assert result.fun == pytest.approx(result.residuals @ result.residuals)
    np.testing.assert_allclose(result.residual_iters, list(map(misfit, result.x_iters)))
    _, covariance = optimize.curve_fit(lambda t, a, b: a + b * t, TIMES, MEASURED)
    errors = dict(zip(PLANE, np.sqrt(np.diag(covariance)), strict=True))
    assert standard_errors(result=result) == pytest.approx(errors, rel=0.1)
    assert plot_residuals(result=result, positions=TIMES, ax=axes[0]) is axes[0]


def test_a_calibration_with_known_results_and_constraints():
    known = [{"a": 0.1, "b": 0.1}, {"a": 0.9, "b": 0.9}]
    y0 = [misfit(known[0]), 7.0]
    result = cwo_least_squares(misfit, PLANE, 1, x0=known, y0=y0, random_state=seed(0))
    assert (result.nfev, result.func_vals[1], result.residual_iters[1]) == (3, 7, None)
    result = cwo_least_squares(
        lambda x: (misfit(x), {"cap": -1.0}), PLANE, 2, constrained=True, random_state=seed(0)
    )
    assert result.constraints == [{"cap": -1.0}] * 2


@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan"])
def test_losses_are_those_of_scipy(loss):
    vector, robust = np.array([0.1, -3.0]), {"loss": loss, "f_scale": 0.5}
    cost = optimize.least_squares(lambda x: vector, [0.0], **robust).cost
    told = Optimizer(SQUARE, **robust).tell([[0.0, 0.0]], residuals=[vector])
    ran = cwo_least_squares(lambda x: vector, SQUARE, 1, **robust)
    assert [told.fun, ran.fun] == pytest.approx([2 * cost] * 2)


def test_named_and_unmeasured_objectives_and_predictions(axes):
    optimizer = Optimizer(PLANE, direction={"yield": "maximize", "cost": "minimize"})
    points = optimizer.space.rvs(14, seed(0))
    optimizer.tell(points[0], {"cost": None, "yield": points[0]["a"]})
    table = pd.DataFrame([{"cost": x["b"], "yield": x["a"]} for x in points[1:]])
    result = optimizer.tell(points[1:], table)
    assert (result.objective_names, optimizer.yi[0]) == (
        ["yield", "cost"],
        [points[0]["a"], None],
    )
    assert np.argwhere(result.func_vals.mask).tolist() == [[0, 1]]
    assert list(to_frame(result)[["yield", "cost"]].isna().sum()) == [0, 1]
    shares = importances(result, objective="cost")
    assert shares["b"] > shares["a"]

    prediction = predict(result=result, points=points[1:4], level=0.8)
    assert (prediction.names, prediction.mean.shape) == (("yield", "cost"), (3, 2))
    assert ((prediction.low <= prediction.mean) & (prediction.mean <= prediction.high)).all()
    assert prediction["cost"].mean == pytest.approx(table["cost"][:3].to_numpy(), abs=0.1)
    assert prediction.feasible.tolist() == [1, 1, 1]
    assert plot_predictions(result=result, objective="cost", level=0.8, ax=axes[0]) is axes[0]
    assert plot_convergence(result, objective="yield", ax=axes[1]) is axes[1]
    assert plot_front(result, objectives=["cost", "yield"], ax=axes[2]) is axes[2]


def test_causes_of_failures_and_partial_starts():
    starts = [{"a": 0.0}, {"a": 0.5, "b": 0.5}]
    result = cwo_minimize(lambda x: 1 / x["a"], PLANE, n_calls=2, x0=starts, catch=ArithmeticError)
    assert result.x_iters[0] == {"a": 0.0, "b": 0.5}
    assert result.failures[0].startswith("ZeroDivisionError")
    assert result.failures[1] is None
    assert to_frame(result, failures=True)["failure"][0] == result.failures[0]


def test_rounded_results_and_those_outside_the_space():
    optimizer = Optimizer(SQUARE, random_state=seed(0))
    optimizer.tell([round(value, 3) for value in optimizer.ask()], 1.0)
    assert optimizer.pending == []
    result = optimizer.tell([2.0, 0.0], 0.0, strict=False)
    assert (result.outside.tolist(), result.x_iters[1], result.fun) == ([False, True], [2, 0], 1)
    result = cwo_minimize(sphere, SQUARE, n_calls=1, x0=[[2.0, 0.0]], y0=[-1.0], strict=False)
    assert result.outside.tolist() == [True, False]
    result = optimizer.run(lambda x: (sphere(x), {"cap": -1.0}), constrained=True)
    assert result.constraints[-1] == {"cap": -1.0}


def test_every_form_of_an_earlier_run():
    earlier = Optimizer(PLANE)
    points = earlier.space.rvs(8, seed(0))
    values = [x["a"] + x["b"] for x in points]
    result = earlier.tell(points, values)
    for form in (result, earlier, (points, values), to_frame(result)):
        assert Optimizer(PLANE, related=[form]).ask() in points
    assert cwo_minimize(lambda x: 0.0, PLANE, n_calls=1, related=[result]).x in points
    assert cwo_least_squares(misfit, PLANE, 1, related=[result]).x in points


def test_an_earlier_study():
    def run(count, **arguments):
        study = optuna.create_study(sampler=CWOSampler(**arguments))
        study.optimize(lambda trial: trial.suggest_int("n", 0, 10**6), n_trials=count)
        return study

    earlier = run(5, seed=seed(0))
    for related in (earlier, [earlier]):
        (trial,) = run(1, seed=seed(1), related=related).trials
        assert trial.params in [each.params for each in earlier.trials]


def test_a_search_with_starts_and_an_earlier_one():
    rows = np.arange(20.0)[:, None] % 10

    def fitted(count, **arguments):
        search = CWOSearchCV(LogisticRegression(), {"C": (0.1, 9.0)}, None, count, **arguments)
        return search.set_params(cv=2).fit(rows, rows[:, 0] > 4)

    earlier = fitted(3, x0=[{"C": 2.0}], random_state=seed(0))
    assert earlier.cv_results_["params"][0] == {"C": 2.0}
    for related in (earlier, earlier.cv_results_):
        assert fitted(1, related=[related]).best_params_ in earlier.cv_results_["params"]


def test_scipy_with_its_own_arguments(capsys):
    seen = []
    result = optimize.minimize(
        lambda x, centre: sphere(x - centre),
        x0=[0, 0],
        args=(1.0,),
        method=cwo_scipy.minimize,
        bounds=[(-5, 5), (0, None)],
        constraints=[
            {"type": "ineq", "fun": lambda x: 1 - x[0]},
            optimize.LinearConstraint([[1, 1]], ub=1, keep_feasible=True),
            optimize.NonlinearConstraint(sphere, 0, 4),
        ],
        tol=1e-3,
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
        options={"maxfev": 12, "rng": seed(0), "spread": 0.5, "catol": 1e-3, "disp": True},
    )
    assert (result.success, result.status, result.maxcv) == (True, 0, 0)
    assert (result.nfev, result.nit, len(seen)) == (12, 12, 12)
    assert seen[0] == 2 >= seen[-1] == result.fun == sphere(result.x - 1)
    assert result.message in capsys.readouterr().out


def test_scipy_with_its_other_options_and_statuses():
    def run(fun=sphere, **arguments):
        bounds = optimize.Bounds([-1, -1], [1, 1])
        return cwo_scipy.minimize(fun, [0.5, 0.5], bounds=bounds, maxiter=3, **arguments)

    def stop(xk):
        raise StopIteration

    assert run(seed=seed(0), workers=map, noisy=True).nfev == 3
    assert run(constraints={"type": "eq", "fun": lambda x: 1.0}).status == 1
    assert run(lambda x: math.nan).status == 2
    assert run(callback=stop).status == 99
    with pytest.warns(RuntimeWarning, match="jac"):
        run(lambda x: (sphere(x), 2 * x), jac=True)
    with pytest.warns(optimize.OptimizeWarning, match="xtol"):
        run(xtol=1)
