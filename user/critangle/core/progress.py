"""A progress bar for long runs, on terminals only."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def progress(items: Iterable[Item], total: int, unit: str) -> Iterable[Item]:
    if sys.stderr is None or not sys.stderr.isatty():
        return items
    from multiprocessing import parent_process

    if parent_process():  # the workers of a survey share the terminal with its own bar
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, unit=unit, delay=1.0, leave=False)
