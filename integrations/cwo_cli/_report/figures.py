"""The report's pictures: the library's plots, as images that a page can hold."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import matplotlib
import numpy as np
from matplotlib import pyplot
from matplotlib.text import Text

from cwo_ask_tell import plots
from cwo_cli._answer import Answer
from cwo_cli._record.curves import curves_of
from cwo_cli._study.curves import Floats, Measured

# The size of a single plot, in inches. Chosen: its text is still legible on a phone.
_INCHES = (5.2, 4.0)
# A page's pixels to the inch. Borrowed: from CSS.
_PIXELS = 96
# Beyond so many rows, pictures are bitmaps. Chosen: a mark for each would make the page slow.
_MOST_DRAWN = 1000
# The fewest results for a model's plots. Chosen: with fewer, they show little but the prior.
FEWEST_RESULTS = 8
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "cwo", "text.usetex": False}


@dataclass
class Picture:
    """An image as a data URL, with its width in pixels; or only remarks, on why there is none."""

    caption: str
    source: str = ""
    width: int = 0
    remarks: list[str] = field(default_factory=list)


class Pictures:
    def __init__(self, answer: Answer) -> None:
        pyplot.switch_backend("agg")
        self._answer, self._goals = answer, list(answer.study.goals)
        usable = sum(not row.failed for row in answer.told)
        self._modelled = self._goals if usable >= FEWEST_RESULTS else []

    def fit(self) -> list[Picture]:
        """Return a calibration's best curves beside the measured ones, and its residuals."""
        answer, pictures = self._answer, []
        if not (answer.study.curves and answer.best):
            return []
        curves = curves_of(answer.record, answer.record.rows[answer.best.row - 1])
        for name, measured in answer.study.curves.items():
            if name in curves:
                caption = f"The best row's {name}, and the measurements."
                simulated = measured.simulated(curves[name])
                pictures.append(self._single(caption, _plot_fit, name, measured, simulated))
        caption = "What is left: simulated less measured, in units of the error if one is given."
        return [*pictures, self._single(caption, plots.plot_residuals, answer.verdict)]

    def progress(self) -> list[Picture]:
        plot, verdict = _plot_progress, self._answer.verdict
        within = ", within the limits" * self._answer.study.has_limits
        return [
            self._single(f"The best {goal} so far{within}.", plot, verdict, goal)
            for goal in (self._goals if self._answer.best else ())
        ]

    def front(self) -> list[Picture]:
        caption = "No row beats one of the front in every goal."
        return [self._single(caption, plots.plot_front, self._answer.verdict)]

    def effects(self) -> list[Picture]:
        result, pictures = self._answer.result, []
        if self._modelled:
            caption = "How much of the variation each parameter accounts for, over its whole range."
            pictures.append(self._drawn(caption, lambda: plots.plot_importances(result), 5.2))
        return pictures + [self._effect(goal) for goal in self._modelled]

    def trust(self) -> list[Picture]:
        plot, result = plots.plot_predictions, self._answer.result
        caption = "Each row's {}, as predicted by a model that never saw that row."
        return [self._single(caption.format(g), plot, result, objective=g) for g in self._modelled]

    def _effect(self, goal: str) -> Picture:
        caption = f"The mean {goal} along each parameter, and over each pair. Yellow is better."
        return self._drawn(
            caption, lambda: plots.plot_objective(self._answer.result, objective=goal)
        )

    def _single(
        self, caption: str, plot: Callable[..., Any], *given: Any, **options: Any
    ) -> Picture:
        def draw() -> Any:
            axes = pyplot.subplots(figsize=_INCHES, layout="constrained")[1]
            axes.grid(alpha=0.25)
            return plot(*given, **options, ax=axes)

        return self._drawn(caption, draw)

    def _drawn(self, caption: str, draw: Callable[[], Any], inches: float | None = None) -> Picture:
        """Return what `draw` draws, with the library's warnings as remarks."""
        picture = Picture(caption)
        with warnings.catch_warnings(record=True) as caught, matplotlib.rc_context(_STYLE):
            try:
                figure = np.ravel(draw())[0].figure
                figure.set_figwidth(inches or figure.get_figwidth())
                picture.source = self._source(figure)
                picture.width = round(_PIXELS * figure.get_figwidth())
            except ValueError as error:
                picture.remarks.append(f"It cannot be drawn yet: {error}")
            finally:
                pyplot.close("all")
        texts = (str(each.message) for each in caught if each.category is UserWarning)
        picture.remarks += [t[:1].upper() + t[1:] for t in dict.fromkeys(texts) if "Glyph" not in t]
        return picture

    def _source(self, figure: Any) -> str:
        for text in figure.findobj(Text):
            if text.get_text() == "result.x":
                text.set_text("best")
        image = io.BytesIO()
        if len(self._answer.told) > _MOST_DRAWN:
            kind = "png"
            figure.savefig(image, format="png", dpi=2 * _PIXELS, metadata={"Software": None})
        else:
            kind = "svg+xml"
            figure.savefig(image, format="svg", metadata={"Date": None})
        return f"data:image/{kind};base64,{base64.b64encode(image.getvalue()).decode()}"


def _plot_progress(result: Any, goal: str, ax: Any) -> Any:
    """Draw the best value so far, on a log scale if it falls by several powers of ten."""
    plots.plot_convergence(result, objective=goal, ax=ax)
    values = np.concatenate([line.get_ydata() for line in ax.lines] or [[]])
    values = values[np.isfinite(values)]
    if len(values) and 0 < 100 * values.min() < values.max():
        ax.set_yscale("log")
    return ax


def _plot_fit(name: str, measured: Measured, simulated: Floats, ax: Any) -> Any:
    given = measured.curve.positions
    positions = np.arange(1.0, len(simulated) + 1) if given is None else given
    order = positions.argsort(kind="stable")
    ax.plot(positions, measured.curve.values, "o", markersize=4, label="measured")
    ax.plot(positions[order], simulated[order], "C3", label="simulated")
    ax.set_xlabel(measured.axis or "position", parse_math=False)
    ax.set_ylabel(name, parse_math=False)
    ax.legend()
    return ax
