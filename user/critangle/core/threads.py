"""Sharing blocks of work among the processor's cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from critangle.core.progress import progress

Block = TypeVar("Block")


def thread_count() -> int:
    """OMP_NUM_THREADS, as elsewhere in Madagascar, or else every core that the process may use."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0]
    if asked.isdigit() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager:
    """Our matrices are small, and the idle threads of BLAS would spin against ours."""
    return _libraries().limit(limits=1, user_api="blas")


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
