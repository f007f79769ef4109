"""The default method with one of its parts taken out, for those that have no public switch."""

from functools import partial
from unittest import mock

from benchmarks.running.runs import Solver

# What to replace in the package `cwo_ask_tell._search`, and with what.
_PATCHES = {
    "no-curvature": ("generations._stretch", lambda *_: None),
    "no-guess": ("screening.LocalScreen._best_guess", lambda *_: []),
    "no-axes": ("axes.Axes.offer", lambda *_: None),
    "no-turns": ("restarts.has_had_its_turn", lambda *_: False),
    "no-repeats": ("default.NoiseGauge", lambda: None),
}


def _patched(part, search, objective, space, seed):
    target, replacement = _PATCHES[part]
    with mock.patch(f"cwo_ask_tell._search.{target}", replacement):
        search(objective, space, seed)


def without(solver, *parts):
    return [Solver(part, partial(_patched, part, solver.search)) for part in parts]
