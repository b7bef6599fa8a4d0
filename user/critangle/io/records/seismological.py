"""miniSEED and SAC, which ObsPy reads. One shot may be spread over a file for each station."""

import struct
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io.records.components import UNNAMED
from critangle.io.records.record import Record, new_traces

# By the last letter of a channel's SEED code.
_COMPONENTS = {"Z": "z", "R": "r", "T": "t", "E": "x", "N": "y", "1": "h", "2": "h", "H": "p"}
_SAC_HEADER, _SAC_FOOTER, _SAC_VERSION = 632, 176, 304  # two sizes and a place, in bytes


def obspy_format(head: bytes, size: int) -> str | None:
    """ObsPy's name for the format of a file of `size` bytes that starts so; None for others."""
    if head[:6].replace(b" ", b"0").isdigit() and head[6:8] in (b"D ", b"R ", b"Q ", b"M "):
        return "MSEED" if b"\0" in head else None
    for order in "<>" if len(head) >= _SAC_HEADER else "":
        version, count = struct.unpack_from(order + "i8xi", head, _SAC_VERSION)
        if version in (6, 7) and size - 4 * count - _SAC_HEADER in (0, _SAC_FOOTER):
            return "SAC"
    return None


def read_stations(paths: Sequence[Path], form: str) -> Iterator[Record]:
    """A record for each span of time that the files' traces share, with traces in file order."""
    found = [
        (trace.stats, partial(_load, path, form), place)
        for path in paths
        for place, trace in enumerate(_stream(path, form, headonly=True))
    ]
    shots: list[list[int]] = []
    for index in sorted(range(len(found)), key=lambda i: found[i][0].starttime):
        if not shots or found[index][0].starttime > found[shots[-1][0]][0].endtime:
            shots.append([])
        shots[-1].append(index)
    for shot in shots:
        stats, loads, places = zip(*(found[index] for index in sorted(shot)), strict=True)
        if len(shot) != len(shots[0]):
            raise InputError(
                f"{paths[0]} has gaps, or its shots have unlike channels; cut it to one trace for "
                "each channel and shot"
            )
        traces = new_traces(
            len(shot),
            component=[_COMPONENTS.get(each.channel[-1:], UNNAMED) for each in stats],
            start=_starts(stats, paths[0]),
            interval=[each.delta for each in stats],
            count=[each.npts for each in stats],
            offset=[1000 * each.get("sac", {}).get("dist", np.nan) for each in stats],
            load=loads,
            place=places,
        )
        yield Record(paths[0], traces)


def _starts(stats: Sequence[Any], path: Path) -> list[float]:
    """The times (s) of the first samples, after SAC's origin time or else after the earliest."""
    if all("o" in each.get("sac", {}) for each in stats):
        return [float(f"{each.sac.b - each.sac.o:.7g}") for each in stats]
    caution(f"{path} gives no shot time, so time counts from the record's first sample")
    first = min(each.starttime for each in stats)
    return [each.starttime - first for each in stats]


def _stream(path: Path, form: str, headonly: bool = False) -> Any:
    import obspy

    try:
        # Given a name, ObsPy would expand wildcards in it.
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", "readMSEEDBuffer")  # it skips what is damaged
            return obspy.read(file, form, headonly=headonly)
    except Exception:  # ObsPy has no one error for a damaged file
        name = "miniSEED" if form == "MSEED" else form
        raise InputError(f"{path} is truncated or damaged {name}; copy it again") from None


def _load(path: Path, form: str, traces: Array) -> list[Array]:
    stream = _stream(path, form)
    return [stream[place].data * stream[place].stats.calib for place in traces["place"].tolist()]
