"""The same work on every gather of a survey: in order, in parallel, resumably, and past faults."""

import hashlib
import io
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

from critangle.core import parallel
from critangle.core.errors import Caution, InputError
from critangle.core.progress import progress
from critangle.core.threads import thread_count
from critangle.core.version import fingerprint

MOST_JOBS = 1024
_WORTH_A_POOL = 12  # quick tasks; fewer are done before the workers would have started
_MOST_NAMED = 5  # gathers named before one message
_MOST_MESSAGES = 20

Task = TypeVar("Task")
Value = TypeVar("Value")


class Journal(Protocol):
    """Finished results by the digest of what went into them. `recall` gives None for a new one."""

    def recall(self, key: str) -> Any: ...
    def record(self, key: str, value: Any) -> None: ...


@dataclass(frozen=True, eq=False)
class TaskResult(Generic[Value]):
    """What one task gave.

    Attributes
    ----------
    value : object or None
        What the work returned; None if it failed.
    cautions : sequence of str
        The warnings that it issued, since a worker has no terminal to print them on.
    failure : str
        Why it failed.
    program_fault : bool
        Whether that was an error in critangle, and not in the input.
    resumed : bool
        Whether the result came from the journal.
    """

    value: Value | None = None
    cautions: Sequence[str] = ()
    failure: str = ""
    program_fault: bool = False
    resumed: bool = False


@dataclass(frozen=True)
class Run:
    """How the work is done: on `jobs` processes, 0 for every core, or by a Dask `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None
    journal: Journal | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.jobs <= MOST_JOBS:
            raise InputError(f"jobs={self.jobs} must be from 1 to {MOST_JOBS}, or 0 for every core")

    def results(
        self, work: Callable[[Task], Value], tasks: Iterable[Task], count: int, quick: bool = False
    ) -> Iterator[tuple[Task, TaskResult[Value]]]:
        """Each task with its result, in order, holding only a few tasks at a time.

        A task that fails does not end the run, but if all of them fail the first cause is raised.

        Parameters
        ----------
        work : callable
            A module's function, or a `functools.partial` of one with the settings.
        tasks : iterable
            What it is called on. The work, the tasks and the values must be picklable.
        count : int
            How many tasks there are.
        quick : bool
            Whether a task takes much less than a second.
        """
        journal = self.journal if count > 1 else None
        settings = _digest(fingerprint(), work) if journal else ""
        jobs = self.jobs or (1 if quick and count < _WORTH_A_POOL else thread_count())

        def submitted(workers: parallel.Workers) -> Iterator[tuple[Any, Any]]:
            for task in tasks:
                key = _digest(settings, task) if journal else ""
                if journal and (known := journal.recall(key)):
                    yield (task, key), parallel.Done(replace(known, resumed=True))
                else:
                    yield (task, key), workers.submit(_attempt, work, task, count == 1)

        first, succeeded = None, False
        with parallel.workers(min(jobs, count), self.scheduler) as workers:
            for (task, key), result in progress(workers.in_order(submitted(workers)), count, "fit"):
                if isinstance(result, parallel.LostTask):
                    result = TaskResult(failure=str(result))
                elif journal and not result.resumed and not result.program_fault:
                    journal.record(key, result)
                first, succeeded = first or result, succeeded or not result.failure
                yield task, result
        if first and not succeeded:
            raise (RuntimeError if first.program_fault else InputError)(first.failure)


def _attempt(work: Callable[[Task], Value], task: Task, alone: bool) -> TaskResult[Value]:
    """Do one task. One that is `alone` in its run raises its error, with the traceback."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Caution)
        try:
            value = work(task)
        except Exception as error:
            if alone:
                raise
            if isinstance(error, InputError):
                return TaskResult(failure=str(error))
            cause = f"{type(error).__name__}: {error}"
            failure = f"a fault in critangle, not in the gather ({cause}); please report it"
            return TaskResult(failure=failure, program_fault=True)
    cautions = (str(each.message) for each in caught if each.category is Caution)
    return TaskResult(value, list(dict.fromkeys(cautions)))


def _digest(*parts: object) -> str:
    pickled = io.BytesIO()
    pickler = pickle.Pickler(pickled)
    pickler.fast = True  # no back-references, which would tell equal objects from identical ones
    pickler.dump(parts)
    return hashlib.sha256(pickled.getbuffer()).hexdigest()[:32]


def remarks(messages: Mapping[str, Sequence[str]], count: int, noun: str = "gather") -> list[str]:
    """Each message once, after the names of those among the `count` gathers that it concerns.

    Those that start with "no ", as "no angle" and "no fit" do, come first.
    """
    lines = []
    for message in sorted(messages, key=lambda text: not text.startswith("no "))[:_MOST_MESSAGES]:
        gathers = list(dict.fromkeys(messages[message]))
        names = f"{noun}{'s' * (len(gathers) > 1)} {', '.join(gathers[:_MOST_NAMED])}"
        if len(gathers) > _MOST_NAMED:
            names += f" and {len(gathers) - _MOST_NAMED} more"
        lines.append(message if len(gathers) == count else f"{names}: {message}")
    if (more := len(messages) - len(lines)) > 0:
        lines.append(f"{more} more messages are left out; the table has a code for each")
    return lines
