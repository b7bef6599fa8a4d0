"""From gathers to picks: choose the traces, search, and judge."""

from collections.abc import Sequence

from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.threads import serial_blas
from critangle.picking.pick import Pick, Reason, Target
from critangle.picking.profile.descent import MOST_PERIODS
from critangle.picking.profile.record import FEWEST_TRACES, Recording, usable
from critangle.picking.profile.search import search
from critangle.picking.profile.verdict import Verdict

_FEWEST_PERIODS = 6  # the wavelet alone is that long


def pick_profile(gather: Gather, target: Target) -> list[Pick]:
    """A pick for the named interface, or with `target.all` for each that turns critical."""
    return pick_together([gather], target)[0]


def pick_together(gathers: Sequence[Gather], target: Target) -> list[list[Pick]]:
    """The picks of each gather, from one fit in which all share the ground and the wavelet.

    The gathers are shots along a line, or the azimuths of one shot. Azimuths share the ground down
    to the named interface, and each has its own below.
    """
    if target.event is None and not target.all:
        raise InputError("method=profile needs the reflection; give t0= and v=, times=, or all=y")
    if len({(gather.nt, gather.dt, gather.start) for gather in gathers}) > 1:
        raise InputError("gathers that are fitted together need one time axis; use joint=1")
    acquisition = target.acquisition
    if target.depth is not None and target.depth <= max(acquisition.zs, acquisition.zr):
        raise InputError(f"depth={target.depth:g} must lie under zs= and zr=")
    live = [usable(gather, acquisition) for gather in gathers]
    enough = [gather for gather in live if len(set(abs(gather.offsets))) >= FEWEST_TRACES]
    picks = {}
    if enough:
        with serial_blas():
            record = Recording.of(enough, acquisition, target.event)
            if fault := _too_short(record, target):
                return [[Pick(Reason.BAD_GATHER, fault)] for _ in live]
            verdict = Verdict(search(record, target), target)
            picks = {gather: verdict.picks(member) for member, gather in enumerate(enough)}
    few = Pick(
        Reason.BAD_GATHER,
        f"the fit needs {FEWEST_TRACES} live traces that differ, at different offsets",
    )
    return [picks.get(gather, [few]) for gather in live]


def _too_short(record: Recording, target: Target) -> str:
    """Why the record holds too little of the time that is fitted, if it does."""
    times, period = record.gather.times, record.period
    last = target.event.times(record.distances.max()) if target.event else MOST_PERIODS * period
    if times[-1] - max(times[0], 0) < _FEWEST_PERIODS * period:
        return f"the fit needs {_FEWEST_PERIODS} periods of the record after the shot"
    if times[0] > last - period:
        return f"the record starts after {last:.3g} s, where the fit ends; check its start time"
    return ""
