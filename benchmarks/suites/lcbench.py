"""CWOSampler against TPE and GPSampler on full trainings of neural networks: YAHPO's LCBench.

The score is the regret over a median random point's, as a geometric mean with a floor of 0.001.
GPSampler runs two seeds of 50 trials.
"""

from benchmarks.ours import CWO_IN_STUDY
from benchmarks.peers.optuna_samplers import study_peer
from benchmarks.problems.yahpo import LcBench
from benchmarks.running.runs import by_name
from benchmarks.suites._yahpo import compare

GP = study_peer("optuna-gp", "GPSampler")
SOLVERS = by_name(CWO_IN_STUDY, study_peer("optuna-tpe", "TPESampler"), GP)


def main(parser, arguments):
    compare(parser, arguments, LcBench, SOLVERS, limits={GP: (2, 50)})
