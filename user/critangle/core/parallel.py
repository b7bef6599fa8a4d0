"""Tasks run in order with a bounded number in flight: here, on local cores, or on Dask."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from critangle.core.cluster import require_same_critangle, require_same_dask, scheduler_versions
from critangle.core.errors import InputError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120  # for which a cluster may have no workers, as while a batch queue starts them
_CHECK_SECONDS = 2
_OTHER_DASK = "the cluster at {} does not understand this machine's Dask; install the same on all"


@dataclass(frozen=True)
class Done:
    """A task whose result is already known."""

    value: Any

    def result(self) -> Any:
        return self.value


class LostTask(Exception):
    """The task took down each worker that tried it."""


@dataclass(frozen=True)
class Workers:
    """`submit(function, *arguments)` gives a future. `width()` of them keep all workers busy."""

    submit: Callable[..., Any]
    width: Callable[[], int]
    wait: Callable[[Any], Any] = lambda future: future.result()

    def in_order(self, tasks: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
        """(label, result) for each (label, future). A lost task's result is a `LostTask`."""
        flying: deque[tuple[Any, Any]] = deque()
        for task in tasks:
            flying.append(task)
            while len(flying) >= self.width():
                label, future = flying.popleft()
                yield label, self.wait(future)
        for label, future in flying:
            yield label, self.wait(future)


@contextmanager
def workers(jobs: int, scheduler: str | None = None) -> Iterator[Workers]:
    if scheduler is not None:
        yield from _cluster(scheduler)
    elif jobs > 1:
        yield from _processes(jobs)
    else:
        yield Workers(lambda function, *arguments: Done(function(*arguments)), lambda: 1)


def _processes(jobs: int) -> Iterator[Workers]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)

    def submit(*task: Any) -> Any:
        # Workers start here. Each would run the user's script again, unless that is hidden from it.
        # Each also inherits the blocked signal, so that Ctrl-C cannot catch it while it starts.
        with ExitStack() as restore:
            restore.callback(sys.modules.update, __main__=sys.modules["__main__"])
            sys.modules["__main__"] = ModuleType("__main__")
            if hasattr(signal, "pthread_sigmask"):
                before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
            return pool.submit(*task)

    try:
        yield Workers(submit, lambda: 3 * jobs)
    except BaseException as error:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        if isinstance(error, BrokenProcessPool):
            raise InputError(
                "a worker process died, perhaps for want of memory; run it again with fewer jobs="
            ) from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    import multiprocessing

    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    threadpool_limits(1)

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def _cluster(address: str) -> Iterator[Workers]:
    import logging
    from concurrent.futures import CancelledError

    try:
        from distributed import Client, KilledWorker
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError('scheduler= needs Dask; pip install "dask[distributed]"') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        get_address_host_port(address)  # a client that fails on this later hangs as it closes
        require_same_dask(address, scheduler_versions(address, _CONNECT_SECONDS))
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except InputError:
        raise
    except (OSError, ValueError, NotImplementedError):
        raise InputError(f"no Dask scheduler answers at {address}; check the address") from None
    except Exception as error:
        raise InputError(f"{_OTHER_DASK.format(address)} ({type(error).__name__})") from None
    checked: set[str] = set()

    def threads() -> int:
        """How many the cluster has. Workers that have joined since the last call are checked."""
        counts = client.nthreads()
        if joined := sorted(counts.keys() - checked):
            require_same_dask(address, client.get_versions())
            require_same_critangle(client, address, joined)
            checked.update(joined)
        return sum(counts.values())

    def wait(future: Any) -> Any:
        deadline = time.monotonic() + _WORKER_SECONDS
        try:
            while not isinstance(future, Done):
                try:
                    result = future.result(timeout=_CHECK_SECONDS)
                    threads()  # the worker that gave it may have only just joined
                    return result
                except TimeoutError:
                    if threads():
                        deadline = time.monotonic() + _WORKER_SECONDS
                    elif time.monotonic() > deadline:
                        raise InputError(f"{address} has no workers; start some") from None
            return future.result()
        except KilledWorker:
            threads()
            return LostTask("it stopped each Dask worker that tried it")
        except (CancelledError, OSError):
            raise InputError(f"the scheduler at {address} was lost; run it again") from None

    with client:
        try:
            require_same_critangle(client, address)
            threads()
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{_OTHER_DASK.format(address)} ({type(error).__name__})") from None
        # Samples go with the task: the scheduler can resend those, but not data scattered to a
        # worker that is then lost.
        yield Workers(
            lambda *task: client.submit(*task, pure=False),
            lambda: 3 * max(threads(), 1),
            wait,
        )
