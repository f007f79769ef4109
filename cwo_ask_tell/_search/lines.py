"""Lines along the axes through one point, and where on each to look next."""

from typing import NamedTuple, Self

import numpy as np

from cwo_ask_tell._basics.types import Floats, Generator, Indices, Mask
from cwo_ask_tell._models.descent import held_axes
from cwo_ask_tell._models.transforms import part_way
from cwo_ask_tell._records.asked import Request
from cwo_ask_tell._search.loop import Search
from cwo_ask_tell._space.encoding import Encoding

_SAMPLES = 128
_REACH = 4  # times the start's spread
# The gain that a sample is ranked for, as a share of the best point's lead over the line's median.
_SOUGHT_GAIN = 0.03
_FINEST = 1e-9  # of the range. Nearer points would only upset the spline.


class Line(NamedTuple):
    """Rising places along one axis, as shares of its range, and their heights above the centre."""

    places: Floats
    heights: Floats

    @classmethod
    def through(cls, places: Floats, heights: Floats) -> Self:
        """What failed or broke a constraint counts as the worst of the others."""
        first = np.unique(np.round(places / _FINEST), return_index=True)[1]
        return cls(places[first], np.minimum(heights[first], heights[np.isfinite(heights)].max()))

    @property
    def best_place(self) -> float:
        """NaN if none is better than the centre."""
        return float(self.places[self.heights.argmin()]) if self.heights.min() < 0 else np.nan

    def samples(self, rng: Generator) -> Floats:
        """Best first: the ends that it lacks, then by the least curvature that would be a gain.

        That is the rule of STEP (Swarzberg et al. 1994), here about a spline.
        """
        from scipy.interpolate import CubicSpline

        # An end may be forbidden, so until it is told it counts as the worst.
        lacking = np.array([0.0, 1.0])[np.abs(self.places[[0, -1]] - [0, 1]) > _FINEST]
        worst = np.full(len(lacking), self.heights.max())
        places, heights = self.through(np.r_[self.places, lacking], np.r_[self.heights, worst])
        gaps, shares = rng.integers(len(places) - 1, size=_SAMPLES), rng.random(_SAMPLES)
        widths = np.diff(places)[gaps]
        samples = places[gaps] + shares * widths
        excess = (heights - heights.min()) / (np.ptp(heights) or 1.0)
        gain = _SOUGHT_GAIN * part_way(excess, 0.5) + 1e-12
        drops = np.maximum(CubicSpline(places, excess)(samples) + gain, gain / 2)
        return np.concatenate(
            [lacking, samples[np.argsort(-shares * (1 - shares) * widths**2 / drops)]]
        )


class Cross(NamedTuple):
    """The lines run from `low` to `high`, on each of the centre's axes that can move alone."""

    encoding: Encoding
    centre: Floats
    axes: Indices
    low: Floats
    high: Floats

    @classmethod
    def at(cls, search: Search, request: Request, centre: Floats) -> Self:
        encoding, spread = search.start.encoding, search.start.gaussian.spread
        # A narrow start shows that the bounds only stand for none.
        ends = encoding.coordinates(centre[None]) + np.outer([-_REACH, _REACH], spread)
        low, high = ends.clip(*encoding.box.limits)
        held = held_axes(request) | ~(low < high)
        for shares in encoding.box.simplices:
            held[shares] = True
        return cls(encoding, centre, np.flatnonzero(~held), low[~held], high[~held])

    def places(self, rows: Floats) -> Floats:
        return (self.encoding.coordinates(rows)[:, self.axes] - self.low) / (self.high - self.low)

    def on_lines(self, rows: Floats) -> Mask:
        """For each line, which of the rows lie on it."""
        moved = np.nan_to_num(rows, nan=np.inf) != np.nan_to_num(self.centre, nan=np.inf)
        on: Mask = moved.sum(axis=1) == moved[:, self.encoding.numeric[self.axes]].T
        return on

    def rows(self, places: Floats) -> Floats:
        """Where a place is NaN, the row keeps every bit of the centre."""
        encoding, rows = self.encoding, np.tile(self.centre, (len(places), 1))
        points, moved = encoding.coordinates(rows), np.zeros((len(rows), len(encoding.box)), bool)
        moved[:, self.axes] = ~np.isnan(places)
        points[moved] = (self.low + places * (self.high - self.low))[~np.isnan(places)]
        stored = encoding.box.to_stored(points)
        rows[:, encoding.numeric] = np.where(moved, stored, self.centre[encoding.numeric])
        return rows

    def next_place(self, index: int, line: Line, request: Request) -> float:
        """The best sample on that line which may be asked."""
        samples = line.samples(request.rng)
        places = np.where(np.arange(len(self.axes)) == index, samples[:, None], np.nan)
        keys = self.encoding.keys(self.rows(places))
        return float(samples[next((i for i, key in enumerate(keys) if request.would_take(key)), 0)])
