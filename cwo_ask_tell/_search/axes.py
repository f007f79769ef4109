"""Asks along each axis through a best point, for as long as the axes' effects add up.

Where they do, the many basins of the whole are the few of each axis in every combination, and no
Gaussian finds the best as cheaply as a search of each line (as in Loshchilov et al.'s HCMA).
"""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from cwo_ask_tell._basics.types import Floats, Generator, Indices
from cwo_ask_tell._models.descent import held_axes
from cwo_ask_tell._models.transforms import part_way
from cwo_ask_tell._records.asked import Request
from cwo_ask_tell._records.ranking import merits
from cwo_ask_tell._search.loop import Search
from cwo_ask_tell._space.encoding import Encoding

_TESTS, _TESTED_ROUNDS = 3, 8  # so many joint moves must add up, within so many rounds
_INTERACTION = 0.05  # the most by which a joint move may miss the sum of its parts, as a share
# It ends after so many rounds in which the lines' gain has not grown by this factor.
_PATIENCE, _PROGRESS = 25, 1.1
_MOST_ROUNDS = 150  # about one centre, after which a restart brings no more
_OVERDUE = 4  # results for each point that is out, after which a round is not waited for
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


@dataclass
class Axes:
    """It begins at a restart, in rounds of one ask on each line and one that moves along them all.

    The first joint moves test whether the effects add up. Later ones join each line's best place.

    Attributes:
        additive: False for good, once the axes have been seen to interact, or tests keep failing.
        passed: How many joint moves have added up.
        attempt: The number of the latest attempt that it has seen begin.
        members: The result that the lines cross at, and then those on them.
        read: How many results have been looked through for those.
        rounds, last_round: How many have begun, and with which it ends unless a line improves.
        gain: The sum of the lines' gains when they last did.
        queue, handed_out: The keys of this round that are yet to be asked, and the others.
    """

    additive: bool = True
    passed: int = 0
    attempt: int = 0
    members: list[int] = field(default_factory=list)
    read: int = 0
    rounds: int = 0
    last_round: int = 0
    gain: float = 0.0
    queue: list[bytes] = field(default_factory=list)
    handed_out: list[bytes] = field(default_factory=list)

    def offer(self, search: Search, request: Request) -> None:
        history, encoding = search.context.history, search.start.encoding
        if not self.additive or request.fixed is not None:
            return
        if search.attempt.number > self.attempt and self.rounds == self.last_round:
            self.attempt = search.attempt.number
            if history.counts(history.best):
                if [history.best] != self.members[:1]:
                    self.members, self.rounds, self.gain = [history.best], 0, 0.0
                self.read = len(history)
                self.last_round = self.rounds + _PATIENCE * (self.rounds < _MOST_ROUNDS)
        # While a round's results are to come, other workers serve the attempt. Some never come.
        pending = request.asked.pending
        overdue = len(history) - self.read > _OVERDUE * (len(self.handed_out) + len(pending))
        waiting = self.queue or (any(key in pending for key in self.handed_out) and not overdue)
        if self.rounds < self.last_round and not waiting:
            self.queue, self.handed_out = encoding.keys(self._next_round(search, request)), []
        if self.queue:
            used = request.offer(encoding.rows(self.queue))
            self.handed_out += self.queue[:used]
            del self.queue[:used]

    def _next_round(self, search: Search, request: Request) -> Floats:
        history, encoding = search.context.history, search.start.encoding
        members = [*self.members, *range(self.read, len(history))]
        results = history.select(members)
        centre, losses = results.rows[0], np.where(results.feasible, merits(results), np.inf)
        axes, heights = _free_axes(search, request, centre), losses - losses[0]
        low, high = _ends(search, centre)[:, axes]
        places = (encoding.coordinates(results.rows)[:, axes] - low) / (high - low)
        moved = np.nan_to_num(results.rows, nan=np.inf) != np.nan_to_num(centre, nan=np.inf)
        alone = (moved.sum(axis=1, keepdims=True) == moved[:, encoding.numeric[axes]]).T
        lines = [
            Line.through(each[on], heights[on]) for each, on in zip(places.T, alone, strict=True)
        ]

        self.members, self.read = list(itertools.compress(members, alone.any(axis=0))), len(history)

        if self.rounds and self.passed < _TESTS:
            told = dict(zip((history.keys[index] for index in members), heights, strict=True))
            self._test(np.array([told.get(key, np.nan) for key in self.handed_out]))
            self.additive &= self.passed == _TESTS or self.rounds < _TESTED_ROUNDS
        if not (self.additive and lines):
            self.rounds = self.last_round
            return encoding.blank(0)
        if (gain := -sum(float(line.heights.min()) for line in lines)) > _PROGRESS * self.gain:
            self.gain, self.last_round = gain, self.rounds + _PATIENCE
        self.rounds += 1

        targets = np.full((len(axes) + 1, len(axes)), np.nan)
        for index, line in enumerate(lines):
            samples = low[index] + line.samples(search.context.rng) * (high - low)[index]
            rows = _moved(encoding, centre, axes[[index]], samples[:, None])
            targets[[index, -1], index] = samples[_first_askable(request, rows)]
        if self.passed == _TESTS:
            best = np.array([p[h.argmin()] if h.min() < 0 else np.nan for p, h in lines])
            targets[-1] = low + best * (high - low)
        return _moved(encoding, centre, axes, targets)

    def _test(self, heights: Floats) -> None:
        """Given a round's. A result that is lost or unusable shows nothing, nor does a plateau."""
        if np.isfinite(heights).all() and heights.any():
            parts, joint = heights[:-1], heights[-1]
            self.additive = bool(abs(joint - parts.sum()) <= _INTERACTION * np.abs(parts).sum())
            self.passed += self.additive


def _first_askable(request: Request, rows: Floats) -> int:
    keys = enumerate(request.asked.encoding.keys(rows))
    return next((i for i, key in keys if request.is_new(key) and request.asked.allows_key(key)), 0)


def _ends(search: Search, centre: Floats) -> Floats:
    """The bounds, or nearer ends where a narrow start shows that they only stand for none."""
    start = search.start.gaussian
    middle = start.encoding.coordinates(centre[None])[0]
    ends: Floats = middle + np.outer([-_REACH, _REACH], start.spread)
    return ends.clip(*start.encoding.box.limits)


def _free_axes(search: Search, request: Request, centre: Floats) -> Indices:
    """Those that are present, and can move alone."""
    encoding = request.asked.encoding
    low, high = _ends(search, centre)
    held = held_axes(request) | ~(low < high)
    for shares in encoding.box.simplices:
        held[shares] = True
    return np.flatnonzero(~held)


def _moved(encoding: Encoding, centre: Floats, axes: Indices, coordinates: Floats) -> Floats:
    """A row for each of the coordinates. Where they are NaN it keeps every bit of the centre."""
    rows = np.tile(centre, (len(coordinates), 1))
    points = np.full((len(rows), len(encoding.box)), np.nan)
    points[:, axes] = coordinates
    stored = encoding.box.to_stored(np.where(np.isnan(points), encoding.coordinates(rows), points))
    rows[:, encoding.numeric] = np.where(np.isnan(points), centre[encoding.numeric], stored)
    return rows
