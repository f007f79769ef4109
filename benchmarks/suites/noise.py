"""The default method under noise, with `noisy=True` and without, against PyBADS.

The score is the share of BBOB's 51 targets, 1e2 to 1e-8, that the true value of the recommended
point reaches. Mild, medium and strong noise add a normal term with deviation 0.01, 0.1 and 1.
Relative noise multiplies the height above the optimum by exp(0.5 N(0, 1)).

The report part is BBOB in 5-D. The tune part is the wide suite's tune landscapes in 3-D to 6-D,
scaled to a median of 100. Errors count functions as samples, so the ratios are the sharper guide.
PyBADS is slow, and meets each function at one level only, unless `--levels` names them.
"""

import itertools
from collections import defaultdict
from functools import partial

from benchmarks.peers.bads import NOISY_BADS
from benchmarks.problems.bbob import FUNCTIONS, REPORT_INSTANCES, Bbob
from benchmarks.problems.landscapes.kinds import KINDS
from benchmarks.problems.landscapes.landscape import PARTS, Landscape
from benchmarks.problems.noisy import LEVELS, Noisy, NoisyObjective
from benchmarks.running.options import add_solver_options, matching, number_list, shown_solvers
from benchmarks.running.runs import Run, Solver, by_name, collect
from benchmarks.scoring.plots import panels, style
from benchmarks.scoring.targets import SCORE, share_of_targets
from benchmarks.variants import without

INSTANCES = {"tune": (1, 2, 4, 6), "report": REPORT_INSTANCES}


def search_and_recommend(objective, space, seed, noisy):
    from cwo_ask_tell import Optimizer

    optimizer = Optimizer(space, noisy=noisy, random_state=seed)
    for _ in range(objective.budget):
        point = optimizer.ask()
        optimizer.tell(point, objective(point))
    objective.recommend(optimizer.get_result().x)


NOISY = Solver("cwo", partial(search_and_recommend, noisy=True))
NOT_NOISY = Solver("cwo-noisy-off", partial(search_and_recommend, noisy=False))
DEFAULT_SOLVERS = by_name(NOISY, NOT_NOISY, NOISY_BADS)
(NO_REPEATS,) = without(NOISY, "no-repeats")
SOLVERS = DEFAULT_SOLVERS | by_name(NO_REPEATS)


def add_options(parser):
    add_solver_options(parser, SOLVERS, DEFAULT_SOLVERS)
    parser.add_argument("--part", choices=PARTS, default="report")
    parser.add_argument(
        "--problems", nargs="+", metavar="PATTERN", help="f1 to f24, or kinds of landscape to tune"
    )
    parser.add_argument(
        "--instances",
        type=partial(number_list, allowed=range(1, 1000)),
        help="such as 101-103; each has its own seed (101-105 to report; 1,2,4,6 to tune)",
    )
    parser.add_argument("--levels", nargs="+", choices=list(LEVELS))
    parser.add_argument("--budget", type=int, help="evaluations per dimension (100)")
    parser.add_argument("--per-problem", action="store_true", help="also score each problem")


def chosen_problems(parser, args, solver):
    """Return each noisy problem with the name of its function or kind, and its seed."""
    if args.part == "report":
        makers = {f"f{function}": partial(Bbob, function, 5) for function in FUNCTIONS}
    else:
        makers = {kind: partial(Landscape, "tune", kind) for kind in KINDS}
    names = matching(parser, {name: name for name in makers}, args.problems)
    if args.quick and not args.problems:
        names = names[::7]
    per_dimension = args.budget or (20 if args.quick else 100)
    problems = {}
    for name, instance in itertools.product(names, args.instances or INSTANCES[args.part]):
        exact, place = makers[name](instance), list(makers).index(name)
        in_turn = list(LEVELS)[(place + instance) % len(LEVELS)]
        for level in args.levels or ([in_turn] if solver is NOISY_BADS else LEVELS):
            seed = 1000 * instance + 10 * place + list(LEVELS).index(level)
            problems[Noisy(exact, level, per_dimension * exact.dimension)] = name, seed
    return problems


def score_rows(traces, label):
    rows = defaultdict(lambda: defaultdict(dict))
    for run, trace in traces.items():
        key = run.problem.level, run.problem.exact
        rows[label(run.problem)][run.solver][key] = share_of_targets(trace, run.budget)
    return {name: dict(row) for name, row in rows.items()}


def plot_levels(path, rows):
    with panels(path, ["At the recommended point"], columns=1) as (axes,):
        for solver in SOLVERS.values():
            means = {k: SCORE.average(row[solver])[0] for k, row in rows.items() if solver in row}
            if means:
                axes.plot(list(means), list(means.values()), **style(solver, SOLVERS))
        axes.set(xlabel="noise", ylabel="targets reached")


def main(parser, arguments):
    add_options(parser)
    args = parser.parse_args(arguments)
    if args.budget is not None and args.budget < 20:
        parser.error(f"--budget must be at least 20, for PyBADS to start, got {args.budget}")
    runs = [
        Run(solver, problem, problem.budget, seed, NoisyObjective)
        for solver in shown_solvers(SOLVERS, args)
        for problem, (_, seed) in chosen_problems(parser, args, solver).items()
    ]
    traces = collect(runs, args.jobs, args.solvers)

    levels = score_rows(traces, lambda problem: problem.level)
    rows = levels | score_rows(traces, lambda problem: "all")
    SCORE.print_scores(rows)
    pairs = [(NOISY, other) for other in (NOT_NOISY, NOISY_BADS, NO_REPEATS)]
    SCORE.print_ratios(rows, [*pairs, (NOT_NOISY, NOISY_BADS)])
    if args.per_problem:
        problems = chosen_problems(parser, args, NOISY)
        SCORE.print_scores(score_rows(traces, lambda problem: problems[problem][0]))
    if args.plot:
        plot_levels(args.plot, levels)
