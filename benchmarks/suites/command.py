"""What the `cwo` command loses by keeping only a sheet, and how long `cwo next` takes.

`quality` rebuilds the search from its sheet at every `next`, or after every kill of a `run`, or
tells it the whole sheet at once. Each figure is a geometric mean of regrets over those of a search
that is never broken, and that rounds its points alike.

`time` gives the CPU seconds of a whole `cwo next -n 1`, with Python's start.
"""

import itertools
import os
import resource
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.problems.calibration.catalog import calibrations
from benchmarks.problems.placed import Placed
from benchmarks.running.jobs import run_jobs
from benchmarks.scoring.tables import with_error
from benchmarks.suites._comparison import REGRET
from cwo_ask_tell import Real
from cwo_ask_tell._hosts import Replay
from cwo_cli._record.curves import save_curves
from cwo_cli._record.record import Record
from cwo_cli._search import Search
from cwo_cli._study.curves import Curve
from cwo_cli._study.digits import BY_HAND, BY_PROGRAM
from cwo_cli._study.reading import read_study
from cwo_cli._study.study import FOLDER, Result, Study

FUNCTIONS = [("rosenbrock", 4), ("hartmann", 6), ("ackley", 5), ("levy", 4), ("rastrigin", 3)]
LONG_FUNCTIONS = [("rosenbrock", 20), ("rastrigin", 10), ("levy", 20)]
RESULTS = {
    "a goal": 'a.goal = "minimize"',
    "a goal and a limit": 'a.goal = "minimize"\nb.max = 100',
    "three goals": 'a.goal = "minimize"\nb.goal = "minimize"\nc.goal = "minimize"',
    "a curve": 'a.match = "measured.csv"',
}
WAYS = ("rebuilt", "told at once")
FLOOR = 1e-9  # Chosen: a regret below it counts as that, so that no one run rules the mean


class Sheet:
    """The trials of one search, in the order asked. A calibration is told its residuals."""

    def __init__(self, way, problem, seed, levels):
        dimensions = {f"x{axis}": Real(0, 1) for axis in range(problem.dimension)}
        conditions, results = {name: {} for name in dimensions}, {"y": Result("minimize")}
        study = Study(Path(), dimensions, conditions, results, seed=seed)
        self.new_replay = lambda: Search(study, levels).replay
        self.way, self.problem, self.function = way, problem, problem.load()
        self.replay, self.trials = self.new_replay(), []

    def break_off(self, batch, rebuild):
        """Start a new search. `rebuild` is the method of `Replay` that the verb uses."""
        if self.way != "unbroken":
            self.replay = self.new_replay()
        if self.way == "rebuilt":
            rebuild(self.replay, self.trials, batch)
        elif self.way == "told at once":
            self.replay.catch_up(self.trials, max(1, len(self.trials)))

    def evaluated(self, point):
        x = np.array(list(point.values()))
        residuals = self.problem.residuals(x) if hasattr(self.problem, "residuals") else None
        return self.replay.trial(point, [self.function(x)], {}, residuals)

    def least(self):
        return min(trial.outcome.values[0] for trial in self.trials if trial.outcome)


def by_next(way, problem, seed, rows, batches):
    """Return the least value of a campaign whose batches take these sizes in turn."""
    sheet, sizes = Sheet(way, problem, seed, BY_HAND), itertools.cycle(batches)
    while len(sheet.trials) < rows:
        sheet.break_off(size := next(sizes), Replay.catch_up)
        sheet.replay.record(new := list(map(sheet.evaluated, sheet.replay.ask(size))))
        sheet.trials += new
    return sheet.least()


def by_run(way, problem, seed, rows, workers, kills):
    """Return that of a run whose workers finish in any order, and which is killed so often."""
    sheet, running, rng = Sheet(way, problem, seed, BY_PROGRAM), [], np.random.default_rng(seed)
    for finished in range(1, rows + 1):
        for point in sheet.replay.ask(workers - len(running)):
            running.append((len(sheet.trials), point))
            sheet.trials.append(sheet.replay.trial(point, None, {})._replace(was_asked=True))
        index, point = running.pop(rng.integers(len(running)))
        lag = len(sheet.trials) - 1 - index
        sheet.trials[index] = sheet.evaluated(point)._replace(was_asked=True, lag=lag)
        sheet.replay.record([sheet.trials[index]])
        if finished % (rows // (kills + 1)) == 0 and finished < rows:
            sheet.break_off(workers, Replay.retrace)
    return sheet.least()


def regret(search, way, problem, seed, *settings):
    with warnings.catch_warnings(action="ignore"):
        value = search(way, problem, seed, *settings)
    points = np.random.default_rng(0).random((200, problem.dimension))
    median = np.median(list(map(problem.load(), points)))
    return max((value - problem.best_value) / (median - problem.best_value), FLOOR)


def quality(seeds, ways, only, jobs):
    functions = [[Placed(*each, instance=seed) for each in FUNCTIONS] for seed in range(seeds)]
    fits = [[p for p in calibrations("report", seed) if p.dimension <= 6] for seed in range(seeds)]
    long = [[Placed(*each, instance=seed) for each in LONG_FUNCTIONS] for seed in range(seeds // 4)]
    cases = [
        ("`next -n 1`", by_next, functions, 40, [1]),
        ("`next -n 8`", by_next, functions, 160, [8]),
        ("`next -n` 8, 3, 5 in turn", by_next, functions, 160, [8, 3, 5]),
        ("`next -n 4`", by_next, fits, 40, [4]),
        ("`run`, killed 3 times", by_run, functions, 160, 1, 3),
        ("`run -j 4`, killed 3 times", by_run, functions, 160, 4, 3),
        ("`run -j 4`, killed 3 times", by_run, fits, 40, 4, 3),
        ("`run -j 4`, killed 3 times", by_run, long, 2400, 4, 3),
    ]
    print(f"| Command | Problems | Runs | Rows | {' | '.join(ways)} |\n{'|---' * (4 + len(ways))}|")
    for title, search, problems, *settings in [cases[i] for i in only or range(len(cases))]:
        runs = {(i, seed): p for seed, own in enumerate(problems) for i, p in enumerate(own)}
        scores = []
        for way in ("unbroken", *ways):
            calls = [partial(regret, search, way, p, s, *settings) for (_, s), p in runs.items()]
            scores.append(dict(zip(runs, run_jobs(calls, jobs), strict=True)))
        ratios = " | ".join(with_error(*REGRET.ratio(own, scores[0]), 2) for own in scores[1:])
        kind = "calibrations" if problems is fits else "functions"
        print(f"| {title} | {kind} | {len(runs)} | {settings[0]} | {ratios} |", flush=True)


def timed_study(folder, dimension, kind):
    """Write a study, and return it with a function that gives a row's results."""
    first, second, third = (Placed("rastrigin", dimension, instance=i).load() for i in range(3))
    slopes = np.random.default_rng(0).normal(size=(50, dimension))
    np.savetxt(folder / "measured.csv", measured := np.sin(slopes.sum(axis=1) / 3))

    def results(x, own_folder):
        if kind != "a curve":
            return {"a": first(x), "b": second(x), "c": third(x)}
        (folder / own_folder).mkdir(parents=True)
        save_curves(folder / own_folder, {"a": Curve(curve := np.sin(slopes @ x))})
        return {"a": np.square(curve - measured).sum()}

    lines = ["[parameters]", *(f"x{i} = {{ low = 0.0, high = 1.0 }}" for i in range(dimension))]
    (folder / "study.toml").write_text("\n".join([*lines, "[results]", RESULTS[kind]]))
    return read_study(folder / "study.toml"), results


def seconds_of_next(folder, rows, suffix, dimension, kind):
    """Time `next` on a search's own rows, or on random ones if they are many.

    Each row has a folder, as after `cwo run`. Such rows take longest to go through again.
    """
    study, results = timed_study(folder, dimension, kind)
    record, search = Record(study, folder / f"runs.{suffix}", may_be_new=True), Search(study)
    record.add_columns([FOLDER])
    random = iter(np.random.default_rng(0).random((rows, dimension)).round(3).tolist())
    for index in range(rows):
        is_own = rows <= 200
        point = search.ask(1)[0] if is_own else dict(zip(study.columns, next(random), strict=True))
        values = results(np.array(list(point.values())), f"runs/{index}")
        cells = {name: float(values[name]) for name in study.results} | {FOLDER: f"runs/{index}"}
        row = record.put(point | cells)
        if is_own:
            search.tell(record, row)
    record.save()
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "cwo_cli", "next", study.path, record.path]
    subprocess.run(command, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def times(sizes):
    print(f"| Sheet | Parameters | Results | {' | '.join(f'{size:,} rows' for size in sizes)} |")
    print("|---" * (3 + len(sizes)) + "|")
    for case in ("xlsx", 7, "a goal"), *(("csv", 7, k) for k in RESULTS), ("csv", 30, "a goal"):
        cells = list(map(str, case))
        for size in sizes:
            with tempfile.TemporaryDirectory() as folder:
                cells.append(f"{seconds_of_next(Path(folder), size, *case):.1f} s")
        print(f"| {' | '.join(cells)} |", flush=True)


def main(parser, arguments):
    parser.add_argument("part", choices=["quality", "time"])
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="worker processes")
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=WAYS)
    parser.add_argument("--only", type=int, nargs="+", help="rows of the table, from 0")
    parser.add_argument("--rows", type=int, nargs="+", default=[200, 20_000])
    options = parser.parse_args(arguments)
    with warnings.catch_warnings(action="ignore"):
        if options.part == "quality":
            quality(options.seeds, options.ways, options.only, options.jobs)
        else:
            times(options.rows)
