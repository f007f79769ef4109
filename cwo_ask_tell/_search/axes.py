"""Asks along each axis through a best point, for as long as the axes' effects add up.

Where they do, the many basins of the whole are the few of each axis in every combination, and no
Gaussian finds the best as cheaply as a search of each line (as in Loshchilov et al.'s HCMA).
"""

from dataclasses import dataclass, field

import numpy as np

from cwo_ask_tell._basics.types import Floats
from cwo_ask_tell._records.asked import Request
from cwo_ask_tell._records.history import History
from cwo_ask_tell._records.ranking import merits
from cwo_ask_tell._search.lines import Cross, Line
from cwo_ask_tell._search.loop import Search
from cwo_ask_tell._search.screening import LocalScreen

_TESTS, _TESTED_ROUNDS = 3, 8  # so many joint moves must add up, within so many rounds
_INTERACTION = 0.05  # the most by which a joint move may miss the sum of its parts, as a share
# It ends after so many rounds in which the lines' gain has not grown by this factor.
_PATIENCE, _PROGRESS = 25, 1.1
_MOST_ROUNDS = 150  # about one centre, after which a restart brings no more
_OVERDUE = 4  # results for each point that is out, after which a round is not waited for

# A model with less trust than this, after so many asks for each dimension, sees many basins.
_LITTLE_TRUST, _TIME_TO_LEARN = 0.6, 20


@dataclass
class Axes:
    """Rounds of one ask on each line, and one that moves along them all.

    They begin at a restart, or sooner if the model is baffled, but not while noise is heard. The
    first joint moves test whether the effects add up. Later ones join each line's best place.

    Attributes:
        additive: False for good, once the axes have been seen to interact, or tests keep failing.
        passed: How many joint moves have added up.
        asks, attempt: How many asks it has seen, and the number of the latest attempt.
        members: The result that the lines cross at, and then those on them.
        read: How many results have been looked through for those.
        rounds, last_round: How many have begun, and with which it ends unless a line improves.
        gain: The sum of the lines' gains when they last did.
        queue, handed_out: The keys of this round that are yet to be asked, and the others.
    """

    additive: bool = True
    passed: int = 0
    asks: int = 0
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
        restarted = search.attempt.number > self.attempt and self.rounds == self.last_round
        has_had_time = self.asks > _TIME_TO_LEARN * encoding.freedom
        self.asks += request.missing
        due = restarted or (has_had_time and not self.members and _baffles_the_model(search))
        if due and not search.stages[0].screen.hears_noise(search):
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
        history = search.context.history
        cross = Cross.at(search, request, history.row(self.members[0]))
        lines = self._read(history, cross)
        if not (self.additive and lines):
            self.rounds = self.last_round
            return history.encoding.blank(0)
        if (gain := -sum(float(line.heights.min()) for line in lines)) > _PROGRESS * self.gain:
            self.gain, self.last_round = gain, self.rounds + _PATIENCE
        self.rounds += 1

        places = [cross.next_place(axis, line, request) for axis, line in enumerate(lines)]
        joint = [line.best_place for line in lines] if self.passed == _TESTS else places
        alone = np.where(np.eye(len(lines)), places, np.nan)
        return cross.rows(np.vstack([alone, joint]))

    def _read(self, history: History, cross: Cross) -> list[Line]:
        """Take in the results since the last round."""
        members = [*self.members, *range(self.read, len(history))]
        results = history.select(members)
        losses = np.where(results.feasible, merits(results), np.inf)
        heights, on_lines = losses - losses[0], cross.on_lines(results.rows)
        self.members = [members[place] for place in np.flatnonzero(on_lines.any(axis=0))]
        self.read = len(history)
        if self.rounds and self.passed < _TESTS:
            told = dict(zip((history.keys[index] for index in members), heights, strict=True))
            self._test(np.array([told.get(key, np.nan) for key in self.handed_out]))
            self.additive &= self.passed == _TESTS or self.rounds < _TESTED_ROUNDS
        places = cross.places(results.rows).T
        return [Line.through(p[on], heights[on]) for p, on in zip(places, on_lines, strict=True)]

    def _test(self, heights: Floats) -> None:
        """Given a round's. A result that is lost or unusable shows nothing, nor does a plateau."""
        if np.isfinite(heights).all() and heights.any():
            parts, joint = heights[:-1], heights[-1]
            self.additive = bool(abs(joint - parts.sum()) <= _INTERACTION * np.abs(parts).sum())
            self.passed += self.additive


def _baffles_the_model(search: Search) -> bool:
    screen = search.stages[0].screen
    return isinstance(screen, LocalScreen) and screen.trust < _LITTLE_TRUST
