"""Traveltimes as SeisImager and Refrapy list them (.vs).

The first line starts with 1996, and the second holds the number of shots. Each shot has a line with
its position and its number of picks, and then a line a pick: the geophone's position, the time in
ms, and 0 if the pick is not to be used. Lines of zeros end the file.
"""

import re

import numpy as np

from critangle.core.errors import InputError, caution
from critangle.core.table import Table


def is_vs(text: str) -> bool:
    return bool(re.match(r"\s*1996 +0 +\S+\s*[\r\n]\s*0 +\d+ ", text.replace("\t", " ")))


def parse_vs(text: str, name: str) -> Table:
    """`sx gx time`, in m and s."""
    lines = iter([line.replace(",", ".").split() for line in text.splitlines() if line.strip()][1:])
    rows = []
    try:
        for _ in range(int(next(lines)[1])):
            source, count, _ = next(lines)
            for _ in range(int(count)):
                receiver, time, used = map(float, next(lines))
                rows.append(
                    {"sx": float(source), "gx": receiver, "time": time / 1000 if used else np.nan}
                )
        rest = [float(value) for line in lines for value in line]
    except (StopIteration, ValueError):
        rows = []
    if not rows:
        raise InputError(f"the counts in {name} do not match its shots and picks; save it again")
    if any(rest):
        caution(f"{name} goes on past its count of shots, and the rest is not read")
    return Table.of_rows(rows)
