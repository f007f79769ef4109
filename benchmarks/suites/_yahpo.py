"""A comparison of full trainings on one of YAHPO's scenarios."""

from benchmarks.problems.yahpo import tasks
from benchmarks.scoring.references import best_and_median
from benchmarks.scoring.scores import regret
from benchmarks.suites import _comparison as comparison

TRIALS = (25, 50, 100)


def score(run, trace, trials):
    return regret(trace, trials, *best_and_median(run.problem)) if run.budget >= trials else None


def compare(parser, arguments, scenario, solvers, limits):
    """`limits` gives the most seeds and trials of a slow solver."""
    comparison.add_part_options(parser, solvers)
    comparison.add_run_options(parser, seeds=5)
    parser.add_argument(
        "--data", type=comparison.yahpo_folder, required=True, help="YAHPO's models"
    )
    args = parser.parse_args(arguments)
    problems, seeds = comparison.chosen(parser, args, tasks(scenario, args.data, args.part))

    def plan(solver):
        most_seeds, trials = limits.get(solver, (None, TRIALS[-1]))
        return [
            comparison.seeded_run(solver, task, trials, seed)
            for seed in seeds[:most_seeds]
            for task in problems
        ]

    traces = comparison.run_and_collect(solvers, args, plan)
    rows = comparison.score_rows(traces, score, {n: f"{n} trials" for n in TRIALS})
    comparison.report(comparison.REGRET, rows, args)
    if args.plot:
        comparison.plot(args.plot, comparison.REGRET, rows, solvers)
