#!/usr/bin/env python3
"""RMS amplitude of a reflection against offset.

The event is tracked from a rough hyperbola, and its RMS taken in a window on every trace. Axis 1 of
the output is offset and axis 2 the gather; a dead trace gives NaN. sfcritpick reads the result.

    sfeventrms < shot.rsf t0=0.95 v=2100 flat=flat.rsf | sfcritpick > pick.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.cli.parameters import required
from critangle.io.gathers import GatherStream
from critangle.processing.eventrms import eventrms, flatten
from critangle.processing.tracking import event_notes


@program
def main(par: Par) -> None:
    t0 = par.float("t0")  # zero-offset time of the event, s; may be 10% wrong
    v = par.float("v")  # moveout velocity of the event, m/s; may be 10% wrong
    delay = par.float("delay", 0.0)  # roughly when the source pulse peaks, s
    times = par.string("times")  # table of picks, columns offset and time, in place of t0 and v
    window = par.float("window", 0.05)  # length of the RMS window, s
    flat = par.string("flat")  # also write the gather with the event flattened to this file
    event = required(options.event(t0, v, delay, times), "t0= and v=, or times=, for the event")
    gathers = rsf.Input()
    curves = rsf.Output(par, gathers)
    stream = GatherStream(gathers, options.offset_keys(par))
    found, flattened = [], []
    for gather in stream:
        found.append(eventrms(gather, event, window))
        if flat:
            flattened.append(flatten(gather, found[-1].track).data.astype("float32"))
    axes, values = stream.geometry.layout()
    if flat:
        curves.write_side_file(flat, flattened, [stream.time, *axes], values)
    values |= event_notes([each.track for each in found])
    curves.write((each.rms for each in found), axes, {**values, "label": "RMS amplitude"})


if __name__ == "__main__":
    main()
