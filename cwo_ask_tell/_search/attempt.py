"""One attempt of the search, from a start until a restart."""

from dataclasses import dataclass, field

from cwo_ask_tell._records.history import History

MOST_MEMBERS = 1000
# Models keep the latest members, so in a batch larger than this the best are put last.
_LARGE_BATCH = 48


@dataclass
class Attempt:
    """The results that one distribution has brought, as indices into the history.

    Attributes:
        size: The number of evaluations in a generation that has no help from a model.
        number: How many attempts came before it.
        quick: Whether it only probes one more basin, and gives up sooner.
        foreign: The keys of points that were asked for an earlier attempt, or an aside.
        ceded: Those of them that a paused attempt keeps, even if they are the best.
        members: Its latest results.
        leader: Its best result, or -1.
        age: The number of its results.
        served, paused_at: The same with a large batch counted as one generation, now and when it
            last made way for another attempt.
        idle, idle_updates: The results and updates since its leader or the threshold improved.
    """

    size: int
    number: int = 0
    quick: bool = False
    foreign: list[bytes] = field(default_factory=list)
    ceded: list[bytes] = field(default_factory=list)
    members: list[int] = field(default_factory=list)
    leader: int = -1
    age: int = 0
    served: int = 0
    paused_at: int = 0
    idle: int = 0
    idle_updates: int = 0

    def claim(self, history: History, start: int) -> list[int]:
        """The results from `start` on, but for those that would draw it to another basin."""
        fresh = list(range(start, len(history)))
        if not self.foreign:
            return fresh
        foreign = set(self.foreign)
        welcome = None if self.has_ceded_the_best(history) else history.best
        return [i for i in fresh if history.keys[i] not in foreign or i == welcome]

    def has_ceded_the_best(self, history: History) -> bool:
        return bool(self.ceded) and history.keys[history.best] in self.ceded

    def disown(self, keys: list[bytes]) -> None:
        self.foreign += keys
        del self.foreign[:-MOST_MEMBERS]

    def record(self, history: History, fresh: list[int]) -> None:
        ranked = history.ranked(fresh)
        self.members += ranked[::-1] if len(fresh) > _LARGE_BATCH else fresh
        del self.members[:-MOST_MEMBERS]
        self.age, self.idle = self.age + len(fresh), self.idle + len(fresh)
        self.idle_updates += 1
        self.served += min(len(fresh), self.size)
        if self.leader < 0 or history.rank_key(ranked[0]) < history.rank_key(self.leader):
            self.leader = ranked[0]
            self.note_progress()

    def note_progress(self) -> None:
        self.idle = self.idle_updates = 0
