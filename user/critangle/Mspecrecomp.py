#!/usr/bin/env python3
"""Fit Ricker spectra to a reflection on every trace.

The event is tracked and windowed, and its spectrum fitted by a sum of a (f/m)^2 exp(-(f/m)^2) from
random starts. A row a trace: offset, residual, amplitude1, frequency1 and so on, then the residual
relative to the spectrum, the event time, gather and azimuth. sfcritpick reads the result.

    sfspecrecomp < shot.rsf t0=0.12 v=100 | sfcritpick mode=sh > pick.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.cli.parameters import required
from critangle.core.progress import progress
from critangle.io.gathers import GatherStream
from critangle.processing.specrecomp import Recomposition, recompose_gathers


@program
def main(par: Par) -> None:
    t0 = par.float("t0")  # zero-offset time of the event, s; may be 10% wrong
    v = par.float("v")  # moveout velocity of the event, m/s; may be 10% wrong
    delay = par.float("delay", 0.0)  # roughly when the source pulse peaks, s
    times = par.string("times")  # table of picks, columns offset and time, in place of t0 and v
    window = par.float("window")  # length of the window, s; by default three periods
    n = par.int("n", 1)  # number of Ricker spectra
    phase = par.bool("phase", False)  # fit the complex spectrum, not its amplitude alone
    starts = par.int("starts", 16)  # random starts on each trace
    seed = par.int("seed", 0)  # seed of the random starts
    stop = par.bool("stop", False)  # work outward, and stop once the residual has fallen steeply
    csv = par.string("csv")  # also write the table to this CSV file
    event = required(options.event(t0, v, delay, times), "t0= and v=, or times=, for the event")
    settings = Recomposition(n, phase, starts, seed)
    gathers = rsf.Input()
    table = rsf.Output(par, gathers)
    stream = GatherStream(gathers, options.offset_keys(par))
    shots = progress(stream, len(stream), "gather")
    table.write_table(recompose_gathers(shots, event, window, settings, stop), csv)


if __name__ == "__main__":
    main()
