"""Sharing blocks of work among the processor's cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from critangle.core.progress import progress

Block = TypeVar("Block")
Result = TypeVar("Result")

_blas_lock, _blas_limit, _blas_users = threading.Lock(), ExitStack(), 0


def thread_count() -> int:
    """OMP_NUM_THREADS, as elsewhere in Madagascar, or else every core that the process may use."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0]
    if asked.isdigit() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread, so that its sums do not depend on the number of cores.

    Our matrices are small, and its idle threads would spin against ours. The limit belongs to the
    process, so it is lifted when the last thread leaves; entering again meanwhile costs nothing.
    """
    global _blas_users
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()


def in_order(work: Callable[[Block], Result], blocks: Sequence[Block]) -> Iterator[Result]:
    """The result of `work` on each block, in the blocks' order whatever the number of threads."""
    with serial_blas():
        yield from progress(_results(work, blocks), len(blocks), "block")


def for_each(work: Callable[[Block], None], blocks: Sequence[Block]) -> None:
    """Do `work` on every block. No two blocks may write to the same place."""
    deque(in_order(work, blocks), maxlen=0)


def _results(work: Callable[[Block], Result], blocks: Sequence[Block]) -> Iterator[Result]:
    threads = min(thread_count(), len(blocks))
    if threads <= 1:
        yield from map(work, blocks)
        return
    pool, pending = ThreadPoolExecutor(threads), deque[Future[Result]]()
    try:
        for block in blocks:
            pending.append(pool.submit(work, block))
            if len(pending) > 2 * threads:  # results that wait their turn take memory
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
