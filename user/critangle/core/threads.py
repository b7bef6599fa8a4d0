"""Sharing blocks of work among the processor's cores."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from critangle.core.progress import progress

Block = TypeVar("Block")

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


def for_each(work: Callable[[Block], None], blocks: Sequence[Block]) -> None:
    """Do `work` on every block."""
    threads = min(thread_count(), len(blocks))
    with serial_blas():
        pool = ThreadPoolExecutor(threads) if threads > 1 else None
        try:
            for _ in progress((pool.map if pool else map)(work, blocks), len(blocks), "block"):
                pass
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)
