"""Where programs run: on this machine, or on the workers of a Dask cluster."""

import contextlib
import json
import logging
import signal
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from cwo_cli._messages import Mistake, note
from cwo_cli._run import supervisor

# The seconds to wait for a Dask scheduler. Chosen: long enough for a busy one.
_CONNECTION_SECONDS = 15


class Job(NamedTuple):
    command: list[str]
    folder: str
    timeout: float | None


class Ending(NamedTuple):
    """How long a program took, and why it failed, or "" if it ended well."""

    seconds: float
    cause: str


class Workers:
    """An executor, and how many jobs to give it at once."""

    def __init__(self, executor: Executor, size: int, stoppers: "set[Any] | None" = None) -> None:
        self._executor, self.size, self._stoppers = executor, size, stoppers

    def start(self, job: Job) -> "Future[Ending]":
        return self._executor.submit(evaluate, job, self._stoppers)

    def ending(self, future: "Future[Ending]") -> Ending:
        """Return how a job ended. One that kills its workers has failed, and all else is fatal."""
        try:
            return future.result()
        except (Exception, CancelledError) as error:
            if type(error).__name__ == "KilledWorker":
                return Ending(0.0, "its Dask workers died")
            if isinstance(error, CancelledError):
                raise Mistake("The Dask cluster was lost. The same command carries on.") from None
            raise Mistake(f"A worker could not run the program: {error!r}") from None


@contextlib.contextmanager
def local_workers(size: int) -> Iterator[Workers]:
    """Yield workers whose programs are ended when the block is left."""
    stoppers: set[Any] = set()
    with ThreadPoolExecutor(size) as executor:
        try:
            yield Workers(executor, size, stoppers)
        finally:
            stoppers.add(None)  # for a job that is just starting
            for pipe in filter(None, list(stoppers)):
                with contextlib.suppress(OSError):
                    pipe.close()


@contextlib.contextmanager
def dask_workers(address: str, size: int | None) -> Iterator[Workers]:
    """Yield a cluster's workers. By default there is a job for each of their threads."""
    try:
        import distributed
    except ImportError:
        raise Mistake('--dask needs Dask: pip install "dask[distributed]"') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Mistake(f"No Dask scheduler answers at {address}: {error}") from None
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True  # it prints tracebacks if the cluster is lost
    try:
        with client:
            if not (threads := sum(client.nthreads().values())):
                note(f"The cluster has no workers yet. It waits, to run {size or 1} at once.")
            yield Workers(client.get_executor(pure=False), size or threads or 1)
    finally:
        log.disabled = was_disabled


def evaluate(job: Job, stoppers: "set[Any] | None") -> Ending:
    """Run a job under a supervisor. Meanwhile, `stoppers` holds a pipe whose closing stops it."""
    stoppers = set() if stoppers is None else stoppers
    script, pipe = [sys.executable, "-P", supervisor.__file__], subprocess.PIPE
    with subprocess.Popen(script, stdin=pipe, stdout=pipe, start_new_session=True) as process:
        assert process.stdin
        assert process.stdout
        process.stdin.write(json.dumps(job._asdict()).encode() + b"\n")
        process.stdin.flush()
        stoppers.add(process.stdin)
        if None in stoppers:
            process.stdin.close()
        report = json.loads(process.stdout.read() or '{"seconds": 0, "cause": "was killed"}')
        stoppers.discard(process.stdin)
    return Ending(report["seconds"], report.get("cause") or _cause(report["code"]))


def _cause(code: int) -> str:
    if code < 0:
        return f"ended by signal {-code} ({signal.strsignal(-code)})"
    return f"exit code {code}" if code else ""
