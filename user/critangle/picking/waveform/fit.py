"""From gathers to picks: choose the traces, search, and judge."""

from collections.abc import Sequence

from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.threads import serial_blas
from critangle.picking.pick import Pick, Reason, Target
from critangle.picking.waveform.descent import MOST_PERIODS
from critangle.picking.waveform.record import Recording, usable
from critangle.picking.waveform.search import search
from critangle.picking.waveform.verdict import Verdict

_FEWEST_TRACES = 5
_FEWEST_PERIODS = 6  # the wavelet alone is that long
TOO_FEW = Pick(
    Reason.BAD_GATHER, f"the fit needs {_FEWEST_TRACES} live traces that differ, at as many offsets"
)


def pick_waveform(gather: Gather, target: Target) -> Pick:
    """The pick of the named interface; or with `target.all`, of the first that turns critical."""
    return pick_interfaces(gather, target)[0]


def pick_interfaces(gather: Gather, target: Target) -> list[Pick]:
    """A pick for the named interface, or with `target.all` for each that turns critical."""
    return pick_together([gather], target)[0]


def pick_together(gathers: Sequence[Gather], target: Target) -> list[list[Pick]]:
    """The picks of each gather, from one fit in which all share the ground and the wavelet.

    The gathers are shots along a line, or the azimuths of one shot. Azimuths share the ground down
    to the named interface, and each has its own below.
    """
    if len({(gather.nt, gather.dt, gather.start) for gather in gathers}) > 1:
        raise InputError("gathers that are fitted together need one time axis; use joint=1")
    live = [usable(gather, target.acquisition) for gather in gathers]
    picks = {}
    if enough := list(filter(has_enough_traces, live)):
        record = Recording.of(enough, target.acquisition, target.event)
        if fault := unfit(record, target):
            return [[fault] for _ in live]
        with serial_blas():
            verdict = Verdict(search(record, target), target)
            picks = {gather: verdict.picks(member) for member, gather in enumerate(enough)}
    return [picks.get(gather, [TOO_FEW]) for gather in live]


def has_enough_traces(gather: Gather) -> bool:
    """Whether a gather of `usable` traces can be fitted."""
    return len(set(abs(gather.offsets))) >= _FEWEST_TRACES


def unfit(record: Recording, target: Target) -> Pick | None:
    """The pick of a record that holds too little of the time that is fitted, or else None."""
    acquisition, times, period = target.acquisition, record.gather.times, record.period
    if target.event is None and not target.all:
        raise InputError("method=waveform needs the reflection; give t0= and v=, times=, or all=y")
    if target.depth is not None and target.depth <= max(acquisition.zs, acquisition.zr):
        raise InputError(f"depth={target.depth:g} must lie under zs= and zr=")
    last = target.event.times(record.distances.max()) if target.event else MOST_PERIODS * period
    if times[-1] - max(times[0], 0) < _FEWEST_PERIODS * period:
        short = f"the fit needs {_FEWEST_PERIODS} periods of the record after the shot"
        return Pick(Reason.BAD_GATHER, short)
    if times[0] > last - period:
        late = f"the record starts after {last:.3g} s, where the fit ends; check its start time"
        return Pick(Reason.BAD_GATHER, late)
    return None
