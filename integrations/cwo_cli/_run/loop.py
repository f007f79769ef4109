"""The loop of `cwo run`: each worker gets a row as soon as it is free."""

from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from pathlib import Path

from cwo_ask_tell import _hosts
from cwo_cli._messages import Mistake, counted, note
from cwo_cli._record.curves import save_curves
from cwo_cli._record.lags import save_lag
from cwo_cli._run import output
from cwo_cli._run.ledger import Entry, Ledger
from cwo_cli._run.program import Program
from cwo_cli._run.progress import Display
from cwo_cli._run.supervisor import ERRORS
from cwo_cli._run.workers import Ending, Job, Workers
from cwo_cli._search import Search
from cwo_cli._study.digits import BY_PROGRAM
from cwo_cli._study.study import Settings, Study

# A run stops if so many of its first evaluations all fail. Chosen: where half of the space fails,
# chance does that once in 32 runs.
_FIRST_FAILURES = 5
# The seconds between tries at a sheet that could not be saved. Chosen: soon after it is closed.
_RETRY_SECONDS = 2
# The lines of each log that an early stop shows. Chosen: a short traceback.
_SHOWN_LINES = 15
# The most characters of a failure's cause. Chosen: to fit a cell.
_LONGEST_CAUSE = 200


@dataclass(frozen=True)
class Plan:
    """What the user asked for.

    Attributes:
        total: The finished rows at which to stop.
        keep_going: Whether to go on although the first evaluations all fail.
    """

    program: Program
    total: int
    timeout: float | None
    keep_going: bool
    related: list[_hosts.EarlierRun]


class Run:
    def __init__(self, study: Study, path: Path, plan: Plan, workers: Workers) -> None:
        self._study, self._plan, self._workers = study, plan, workers
        self._ledger = Ledger(study, path)
        self._running: dict[Future[Ending], Entry] = {}
        self._first_failures: list[Entry] | None = []  # None once an evaluation has succeeded
        self._hindrance = ""  # why no more evaluations can be started
        finished = [row for row in self._ledger.record.rows.values() if not row.is_pending]
        if finished and all(row.failed and row.folder for row in finished) and not plan.keep_going:
            note("Every evaluation so far has failed, so they are tried again.")
            for row in finished:
                self._ledger.reopen(row)
        self._display = Display(study, plan.total)
        self._rebuild()

    def finish(self) -> None:
        """Evaluate until the sheet has enough finished rows, or no new point is left."""
        guard = _hosts.Guard()
        with self._display, guard.installed():
            done: set[Future[Ending]] = set()
            while True:
                with guard:
                    self._step(done)
                if not self._running:
                    break
                patience = _RETRY_SECONDS if self._ledger.obstacle else None
                done, _ = wait(self._running, patience, FIRST_COMPLETED)
        if self._ledger.obstacle:
            raise Mistake(f"{self._ledger.obstacle} Then the same command enters the results.")
        if self._hindrance:
            raise Mistake(self._hindrance)
        finished = self._finished()
        # A run that carried on for a row or two may have had bad luck with just those.
        is_done = finished >= self._plan.total and self._has_a_success()
        if self._first_failures and not self._plan.keep_going and (self._gives_up() or not is_done):
            raise Mistake(self._why_it_stopped(self._first_failures))
        if finished < self._plan.total:
            note(f"It stopped at {counted(finished, 'row')}, since no new point is left to try.")

    def _step(self, done: "set[Future[Ending]]") -> None:
        """Take in what has ended, start what is due, and save the sheet."""
        for future in sorted(done, key=lambda future: self._running[future].folder):
            self._end(self._running.pop(future), self._workers.ending(future))
        self._start()
        while self._ledger.save():
            self._rebuild()
            self._start()

    def _rebuild(self) -> None:
        """Go by the sheet as it now is."""
        self._search = Search(self._study, BY_PROGRAM, self._plan.related)
        self._search.retrace(self._ledger.record, self._workers.size)
        self._display.recount(list(self._ledger.record.rows.values()), self._search.outside)

    def _start(self) -> None:
        """Give each free worker a pending row, or else a new one."""
        room = min(self._workers.size, self._plan.total - self._finished()) - len(self._running)
        if room <= 0 or self._hindrance or self._gives_up():
            return
        due: list[Settings] = [row.settings for row in self._ledger.open_rows()[:room]]
        due += self._search.ask(room - len(due)) if len(due) < room else []
        try:
            for settings in due:
                self._begin(settings)
        except Mistake as mistake:
            # Those that are running may have taken hours, so they may end first.
            self._hindrance = str(mistake)
            if self._running:
                note(f"{mistake} It stops once the running evaluations have ended.")

    def _begin(self, settings: Settings) -> None:
        try:
            entry = self._ledger.begin(settings)
            folder = self._ledger.folder(entry)
            command = self._plan.program.prepare(settings, folder)
        except OSError as error:
            raise Mistake(
                f"The folder of an evaluation of {self._ledger.record.path} cannot be written: "
                f"{error.strerror}."
            ) from None
        self._running[self._workers.start(Job(command, str(folder), self._plan.timeout))] = entry

    def _end(self, entry: Entry, ending: Ending) -> None:
        folder, cause = self._ledger.folder(entry), ending.cause
        if cause:
            cause = ": ".join([cause, *output.last_lines(folder, 1).get(ERRORS, [])])
        else:
            try:
                entry.results, curves = output.read_results(self._study, folder)
                if curves:
                    save_curves(folder, curves)
            except output.Unreadable as error:
                cause = str(error)
        entry.seconds, entry.cause = ending.seconds, cause[:_LONGEST_CAUSE]
        row = self._ledger.end(entry)
        save_lag(self._ledger.record, row)
        self._search.tell(self._ledger.record, row)
        self._display.show(row, self._search.outside)
        if self._first_failures is not None:
            self._first_failures = [*self._first_failures, entry] if cause else None

    def _finished(self) -> int:
        return sum(not row.is_pending for row in self._ledger.record.rows.values())

    def _has_a_success(self) -> bool:
        return not all(row.failed or row.is_pending for row in self._ledger.record.rows.values())

    def _gives_up(self) -> bool:
        """Return whether to start no more. Those that are still running may yet succeed."""
        return not self._plan.keep_going and len(self._first_failures or ()) >= _FIRST_FAILURES

    def _why_it_stopped(self, failures: list[Entry]) -> str:
        entry = failures[0]
        lines = [
            f"{counted(len(failures), 'evaluation')} failed, and none succeeded.",
            f"{entry.folder}: {entry.cause}",
        ]
        for name, own in output.last_lines(self._ledger.folder(entry), _SHOWN_LINES).items():
            lines += [f"The end of its {name}:", *(f"    {line}" for line in own)]
        advice = "Mend the program and run the command again."
        if self._has_a_success():
            advice = "If the program is at fault, mend it and empty those rows' results."
        return "\n".join(
            [*lines, f"{advice} If such failures are to be expected, add --keep-going."]
        )
