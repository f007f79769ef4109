"""Comparing what a file of version 1 opens as with what it was written from."""

import json
import shutil

import numpy as np
import pytest

from tests.fixtures import version_1_runs as runs

another_release = pytest.mark.filterwarnings("ignore:.*another release:UserWarning")


def copy_to(folder, name, fixtures=runs.FOLDER):
    """A copy of the file and its journal, since carrying on writes to it."""
    for path in fixtures.glob(f"{name}*"):
        shutil.copy(path, folder)
    return folder / name


def assert_holds(described, expected):
    """A search that is rebuilt may add to the trace. All else is as it was."""
    for column, saved in expected["trace"].items():
        np.testing.assert_equal(described["trace"][column][: len(saved)], saved, column)
    for key in described.keys() - {"trace"}:
        assert_same(described[key], expected[key])


def assert_same(described, expected):
    """As text, in which NaN equals NaN."""
    assert json.dumps(described, sort_keys=True) == json.dumps(expected, sort_keys=True)


def assert_carries_on(optimizer, count=40):
    """It takes the results of its pending points, and asks new ones."""
    told, pending = optimizer.Xi, optimizer.pending
    for x in pending:
        optimizer.tell(x, runs.bowl(x), constraints=[-1.0, -1.0])
    assert optimizer.pending == []
    result = optimizer.run(runs.bowl, count)
    assert result.nfev == len(told) + len(pending) + count
    assert result.x_iters[:-count] == told + pending
    assert all(x in optimizer.space for x in result.x_iters)
    assert result.feasible
    assert (np.diff(result.trace["evaluations"]) >= 0).all()
    return result


def assert_no_repeats(points):
    assert len(set(map(repr, points))) == len(points)
