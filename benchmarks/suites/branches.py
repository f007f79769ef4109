"""Our default method against TPE and SMAC on a space with conditions: YAHPO's XGBoost.

"cwo" is the Optimizer with `when=`, and "cwo-sampler" goes through Optuna. The score is the regret
over a median random point's, as a geometric mean with a floor of 0.001. SMAC runs one seed.
"""

from dataclasses import replace

from benchmarks.ours import CWO_IN_STUDY, CWO_NAMED
from benchmarks.peers.optuna_samplers import study_peer
from benchmarks.peers.smac_forest import SMAC
from benchmarks.problems.yahpo import XgBoost
from benchmarks.running.runs import by_name
from benchmarks.suites._yahpo import compare

SOLVERS = by_name(
    CWO_NAMED,
    replace(CWO_IN_STUDY, name="cwo-sampler"),
    study_peer("optuna-tpe", "TPESampler"),
    SMAC,
)


def main(parser, arguments):
    compare(parser, arguments, XgBoost, SOLVERS, limits={SMAC: (1, 100)})
