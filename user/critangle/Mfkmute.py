#!/usr/bin/env python3
"""Remove a band of apparent velocity with a tapered F-K fan.

Waves that cross the spread at vmin to vmax, in either direction, are removed. The output keeps the
input's axes and offsets. Split spreads, irregular offsets and dead traces are allowed.

    sffkmute < shot.rsf vmax=250 > quiet.rsf
"""

import math

from critangle.cli import Par, options, program, rsf
from critangle.io.gathers import GatherStream
from critangle.processing.fkmute import fkmute, require_size


@program
def main(par: Par) -> None:
    vmin = par.float("vmin", 0.0)  # lowest apparent velocity removed, m/s
    vmax = par.float("vmax")  # highest apparent velocity removed, m/s; by default no limit
    taper = par.float("taper", 0.2)  # width of the ramp outside the band, a fraction of velocity
    balance = par.bool("balance", False)  # even the traces for the transform, then restore them
    gathers = rsf.Input()
    muted = rsf.Output(par, gathers)
    stream = GatherStream(gathers, options.offset_keys(par))
    vmax = math.inf if vmax is None else vmax
    require_size(stream.geometry.traces, stream.geometry.traces, stream.time.n)
    muted.write_gathers(stream, (fkmute(gather, vmin, vmax, taper, balance) for gather in stream))


if __name__ == "__main__":
    main()
