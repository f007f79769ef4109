"""The default method as a choice of parts."""

from cwo_ask_tell._families.choices import Choices, FlooredChoices
from cwo_ask_tell._families.correlated import CorrelatedGaussian
from cwo_ask_tell._families.distribution import Distribution
from cwo_ask_tell._families.family import Family
from cwo_ask_tell._families.templates import Templates
from cwo_ask_tell._models.regression import Regression
from cwo_ask_tell._models.surrogate import broad_kernels, local_kernels
from cwo_ask_tell._search.attempt import Attempt
from cwo_ask_tell._search.axes import Axes
from cwo_ask_tell._search.branches import Branches, branches_of
from cwo_ask_tell._search.generations import QUANTILE, ScreenedGeneration
from cwo_ask_tell._search.loop import Aside, Context, Search, Stage
from cwo_ask_tell._search.methods import CWOAuto
from cwo_ask_tell._search.noise import NoiseGauge
from cwo_ask_tell._search.opening import GlobalScreen, WholeHistory
from cwo_ask_tell._search.permutations import Elite, MoveScreen
from cwo_ask_tell._search.restarts import RestartRule
from cwo_ask_tell._search.schedule import Schedule
from cwo_ask_tell._search.screening import LocalScreen
from cwo_ask_tell._search.sizes import Sizes
from cwo_ask_tell._search.smooth import SmoothRule

# The share of samples that keep a template as it is: under noise, and beside other dimensions.
_REMEASURED, _RETUNED = 0.1, 0.3


def default_search(method: CWOAuto, context: Context) -> Search:
    history, encoding, noisy = context.history, context.history.encoding, context.noisy
    sizes = Sizes.choose(encoding, method.model)
    families: list[Family] = [CorrelatedGaussian.start(encoding, method.covariance)]
    families += [FlooredChoices(encoding, Choices.start(encoding))] if encoding.categoricals else []
    families += [Templates.start(encoding, column) for column in encoding.permutations]
    start, stages = Distribution(encoding, tuple(families)), []

    others = len(encoding.box) or any(d._size > 1 for d in encoding.categoricals.values())
    if others or not encoding.permutations:
        broad = broad_kernels(history) if sizes.model else None
        screen = GlobalScreen(sizes.design, sizes.generation, broad, history.objectives == 1)
        stages.append(Stage(screen, WholeHistory(sizes)))
        if history.objectives == 1:
            local = local_kernels(history, noisy) if sizes.model else None
            gauge = NoiseGauge() if noisy and context.asked.repeats else None
            later = LocalScreen(sizes, local, encoding.blank(0), gauge)
            stages[0].successor = Stage(later, ScreenedGeneration())
    if encoding.permutations:
        lengths = [d.length + (not d.cyclic) for d in encoding.permutations.values()]
        each = range(history.objectives)
        models = [[Regression.start(n) for _ in each] for n in lengths] if method.model else []
        unmoved = _RETUNED if others or len(lengths) > 1 else _REMEASURED * noisy
        stages.append(Stage(MoveScreen(models, unmoved), Elite.start(history.objectives)))

    asides: list[Aside] = []
    if others and history.objectives == 1:
        screen = GlobalScreen(sizes.design, sizes.generation, broad, on_ranks=False)
        shared = branches_of(encoding) if sizes.model else []
        asides.append(Branches(screen, shared))
        if method.restarts and sizes.model and len(encoding.box):
            asides.append(Axes())
    # Without a model, or among permutations, even a good attempt takes long.
    takes_turns = method.restarts and sizes.model > 0 and not encoding.permutations
    restarts = RestartRule(method.restarts, takes_turns, sizes.generation)
    return Search(
        context,
        start,
        start,
        stages,
        rule=SmoothRule(method),
        restarts=restarts if history.objectives == 1 else None,
        schedule=Schedule(sizes.generation, QUANTILE),
        attempt=Attempt(sizes.generation),
        queue=encoding.blank(0),
        asides=asides,
    )
