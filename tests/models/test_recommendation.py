"""Under noise, a model recommends the point."""

import numpy as np
import pytest
from scipy.optimize import rosen

from cwo_ask_tell import Optimizer
from tests.problems import run_batches, sphere
from tests.seeds import seed

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("method", ["auto", "cwo_u"])
def test_under_noise_the_recommendation_beats_the_luckiest_point(method):
    recommended, luckiest = [], []
    for replicate in range(20):
        noise = np.random.default_rng(seed(replicate)).normal
        optimizer = Optimizer([(-1.0, 1.0)] * 5, method, noisy=True, random_state=seed(replicate))
        result = run_batches(optimizer, lambda x, noise=noise: sphere(x) + noise(), 1000, size=50)
        assert result.best_observed_fun == result.func_vals.min() < result.fun
        recommended.append(sphere(result.x))
        luckiest.append(sphere(result.best_observed_x))
    assert np.median(recommended) < np.median(luckiest)


@pytest.mark.parametrize("repeats", [1, 8])
def test_a_far_better_point_away_from_all_the_others_is_recommended(repeats):
    rng = np.random.default_rng(seed(0))
    points = [*rng.normal(1, 0.05, (300, 2)).tolist(), *[[-2.0, -2.0]] * repeats]
    values = rng.normal(size=len(points)) - 20 * (np.arange(len(points)) >= 300)
    result = Optimizer([(-5.0, 5.0)] * 2, noisy=True).tell(points, values.tolist())
    assert (result.x, result.fun) == ([-2, -2], pytest.approx(-20, abs=5))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [int, float])
def test_an_elite_that_is_all_one_point_is_recommended(kind):
    points = [[kind(index % 3)] for index in range(120)]
    values = np.abs(np.ravel(points) - 1) + np.random.default_rng(seed(0)).normal(0, 0.1, 120)
    result = Optimizer([(kind(0), kind(2))], noisy=True).tell(points, values.tolist())
    assert (result.x, result.fun) == ([1], pytest.approx(0, abs=0.1))


def rugged_results(repeat_noise):
    """Values that jump from point to point, with twenty of the points measured twice."""
    rng = np.random.default_rng(seed(0))
    points, values = rng.uniform(-1, 1, (200, 2)).tolist(), rng.normal(size=200)
    again = values[:20] + repeat_noise * rng.normal(size=20)
    optimizer = Optimizer([(-1.0, 1.0)] * 2, noisy=True)
    return optimizer.tell(points + points[:20], [*values, *again])


def test_a_low_value_is_believed_if_repeats_show_little_noise():
    result = rugged_results(repeat_noise=1e-4)
    assert result.x == result.best_observed_x
    assert result.fun == pytest.approx(result.best_observed_fun, abs=1e-3)


def test_an_outlier_is_not_believed_though_other_points_repeat_closely():
    rng = np.random.default_rng(seed(0))
    points = rng.uniform(-1, 1, (200, 2)).tolist()
    points += points[:20]
    values = np.array(list(map(sphere, points))) + 0.01 * rng.normal(size=220)
    values[50:60] += 10 * np.resize([1, -1], 10)
    result = Optimizer([(-1.0, 1.0)] * 2, noisy=True).tell(points, values.tolist())
    assert result.fun > result.best_observed_fun + 3
    assert sphere(result.x) < np.quantile(list(map(sphere, points)), 0.05)


def test_a_point_that_is_mostly_best_but_sometimes_very_costly_is_not_recommended():
    values = [0.0] * 28 + [100.0] * 12 + np.linspace(1, 1.2, 40).tolist()
    result = Optimizer([["a", "b"]], noisy=True).tell([["a"]] * 40 + [["b"]] * 40, values)
    assert result.x == ["b"]


def test_without_any_noise_the_recommendation_is_about_the_best_point_seen():
    excesses = []
    for replicate in range(7):
        optimizer = Optimizer([(-5.0, 5.0)] * 2, noisy=True, random_state=seed(replicate))
        result = optimizer.run(rosen, 20)
        excesses.append(rosen(result.x) / result.best_observed_fun)
    assert np.quantile(excesses, 0.8) < 1.5


@pytest.mark.parametrize("penalty", [1e6, 1e300])
def test_a_penalty_does_not_spoil_the_estimate(penalty):
    rng = np.random.default_rng(seed(0))
    points = rng.uniform(-1, 1, (100, 2)).tolist()
    values = [penalty if x[0] > 0.6 else sphere(x) + 0.05 * rng.normal() for x in points]
    result = Optimizer([(-1.0, 1.0)] * 2, noisy=True).tell(points, values)
    assert result.fun == pytest.approx(sphere(result.x), abs=1)


def test_the_lowest_of_values_beyond_the_models_range_is_recommended():
    result = Optimizer([(0.0, 1.0)], noisy=True).tell([[0.1], [0.5], [0.9]], [3e301, 1e301, 2e301])
    assert (result.x, result.fun) == ([0.5], 1e301)


def test_values_that_repeat_exactly_are_no_sign_of_little_noise():
    result = rugged_results(repeat_noise=0)
    assert result.fun > result.best_observed_fun + 0.5
