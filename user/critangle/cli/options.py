"""Parameters that several programs read in the same way."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from critangle.cli import rsf
from critangle.cli.parameters import Par, required
from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.event import Event
from critangle.core.survey import Run
from critangle.core.table import Table
from critangle.io.axes import converted_axis
from critangle.io.gathers import OffsetKeys, read_offsets
from critangle.io.journal import FileJournal
from critangle.io.reader import Reader
from critangle.io.tables import read_table, read_used
from critangle.media.layers import COLUMNS, Layers
from critangle.media.logs import BLOCKS, block_log
from critangle.media.typed import typed_layers
from critangle.modeling.pulse import Pulse

FIGURE_FORMATS = (".png", ".pdf", ".svg")
MAX_SAMPLES = 1_000_000
_LOG_KEYS = ("block", "curves", "zmin", "zmax", "vtop")
_LATEST_EVENT = 8.0  # s; a picked reflection with a later zero-offset time is in ms


def layers(
    par: Par, file: str | None, reserved: tuple[str, ...] = (), blocks: int = BLOCKS
) -> Layers | None:
    """Layers from `layers=FILE` or `las=FILE`, with inline columns added or overriding.

    None if none is given. `reserved` names the columns whose keys mean something else to this
    program, and `blocks` is the most layers into which a log is cut.
    """
    return completed_layers(par, layer_table(par, file, blocks), reserved)


def completed_layers(
    par: Par, table: Table | None, reserved: tuple[str, ...] = ()
) -> Layers | None:
    """As `layers`, from a table that has been read."""
    inline = _inline(par, reserved)
    return None if table is None and not inline else typed_layers(table, inline, False)


def input_layers(
    par: Par, file: str | None, reserved: tuple[str, ...] = ()
) -> tuple[Layers, Reader | None]:
    """As `layers`, where the layer table is the program's input and may come on standard input.

    The reader, if one was used, carries the history for the output.
    """
    table, reader = input_table(par, file)
    return with_inline(par, table, reserved), reader


def input_table(
    par: Par, file: str | None, blocks: int = BLOCKS
) -> tuple[Table | None, Reader | None]:
    """As `layer_table`, but from standard input if the parameters give no layers."""
    table = layer_table(par, file, blocks)
    if table is not None or "vp" in par or os.isatty(0):
        return table, None
    stdin = rsf.Input()
    return read_table(stdin), stdin


def layer_table(
    par: Par, file: str | None, blocks: int = BLOCKS, whole: bool = False
) -> Table | None:
    """The table in `layers=FILE`, or the log in `las=FILE` cut into at most `blocks` layers.

    Unless the `whole` log is wanted, only the part between `zmin=` and `zmax=` is used.
    """
    las = par.string("las")
    if las and file:
        raise InputError("both layers= and las= are given; keep one")
    if file and file.lower().endswith(".las"):
        las = file
    if las is None:
        for key in _LOG_KEYS:
            if key in par:
                raise InputError(f"{key}= applies to a well log; give las=FILE or leave it out")
        return read_table(file) if file else None
    from critangle.io.las import read_log

    log = read_log(las, par.lists.string("curves") or ())
    if not whole:
        log = log.between(par.float("zmin", -math.inf), par.float("zmax", math.inf))
    return block_log(log, par.float("block"), blocks, par.float("vtop"))


def with_inline(par: Par, table: Table | None, reserved: tuple[str, ...] = ()) -> Layers:
    """The layers of a table, if there is one, and of the inline columns."""
    inline = _inline(par, reserved)
    required(table or inline or None, "layers=FILE, las=FILE or thickness= vp= vs= rho=")
    return typed_layers(table, inline)


def _inline(par: Par, reserved: tuple[str, ...]) -> dict[str, list[float]]:
    return {
        key: par.lists.float(key) or [] for key in COLUMNS if key in par and key not in reserved
    }


def regular(name: str, count: int, origin: float, step: float) -> Array:
    """The values that keys such as `na= oa= da=` name; `name` is the first of those keys."""
    if not 0 < count <= MAX_SAMPLES:
        raise InputError(f"{name}={count} is out of range; the limit is 1 to {MAX_SAMPLES}")
    return origin + step * np.arange(count)


def offsets(nx: int, ox: float, dx: float, file: str | None = None) -> Array:
    """Offsets (m) from `offset=FILE`, or else from `nx= ox= dx=`."""
    return read_offsets(file) if file else regular("nx", nx, ox, dx)


def offset_keys(par: Par) -> OffsetKeys:
    """The keys of every program that reads gathers."""
    return OffsetKeys(par.string("offset"), par.bool("half"), par.string("head"))


def read_pulse(path: str) -> Pulse:
    """The one trace in `wavelet=FILE`, on its own time axis."""
    with Reader.open(path) as reader:
        time, samples = converted_axis(reader.header, 1, units.TIME), reader.read_all()
    if samples.ndim > 1 or samples.dtype.kind == "c":
        raise InputError(f"wavelet={path} must be one real trace; cut it with sfwindow")
    return Pulse.sampled(samples, time.d, time.o)


def event(t0: float | None, v: float | None, delay: float, times: str | None) -> Event | None:
    """The event that `t0= v= delay=` or `times=FILE` name; None if none is named."""
    return Event.named(t0, v, delay) if times is None else _picked_event(times, delay)


def _picked_event(path: str, delay: float) -> Event:
    picks = read_used(path, ("offset", "time", "x"), headerless=2)
    offsets = picks["x" if "x" in picks and "offset" not in picks else "offset"]
    times = np.where(picks["time"] > 0, picks["time"], np.nan)  # pickers write 0 or -1 for none
    if (np.isfinite(times) & ~np.isfinite(offsets)).any():
        caution(f"a time in {path} has no offset, and is left out")
    event = Event.from_picks(offsets, times, delay)
    if event.v >= units.SLOWEST:
        return event
    if event.t0 < _LATEST_EVENT and np.nanmax(np.abs(offsets)) < units.SLOWEST:
        caution(f"the picks in {path} move out at {event.v:.3g} m/s; are they in km, or in ms?")
        return event
    caution(f'the times in {path} are read as ms; give s, or head the column "time (ms)"')
    return Event.from_picks(offsets, times / 1000, delay)


@contextmanager
def survey_run(jobs: int, scheduler: str | None, resume: bool) -> Iterator[Run]:
    """The run that `jobs= scheduler= resume=` ask for. Its journal goes if the block ends well."""
    journal = FileJournal()
    yield Run(jobs, scheduler, journal if resume else None)
    journal.discard()


def figure_draft(par: Par, plot: str | None) -> Path | None:
    """Where to save `plot=FILE`, checked before the work starts."""
    if plot is None:
        return None
    if Path(plot).suffix.lower() not in FIGURE_FORMATS:
        raise InputError(f"plot={plot} must end in {', '.join(FIGURE_FORMATS)}")
    return par.staging.draft(plot)
