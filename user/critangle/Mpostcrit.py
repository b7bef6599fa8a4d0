#!/usr/bin/env python3
"""Take the post-critical phase out of reflections, or mute them there, before stacking.

Past its critical angle the phase of a reflection turns, and a stack cancels it. In a window about
the reflection, and only past the critical offset, the phase is turned back to that of the near
traces. Everything else stays as it was. The ground comes from the table of sfcritpick, a row a
gather or one row for all, or from a layer table. Run it before the moveout correction.

    sfpostcrit < shots.rsf picks=picks.rsf | sfnmo velocity=v.rsf half=n | sfstack > stack.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.core.errors import InputError
from critangle.core.progress import progress
from critangle.io.gathers import GatherStream
from critangle.io.history import gathers_before, is_part
from critangle.io.tables import read_table
from critangle.processing.postcrit import pick_of, postcrit


@program
def main(par: Par) -> None:
    file = par.string("picks")  # table from sfcritpick
    model = par.string("layers")  # layer table in place of picks=; or inline, thickness= vp= ...
    mode = par.string("mode")  # [pp,ss,sh,sp,ps] by default that of the picks, or else pp
    action = par.string("action", "phase")  # [phase,mute] what is done past the critical offset
    interface = par.int("interface")  # the one interface of layers= to treat; by default all
    delay = par.float("delay")  # roughly when the source pulse peaks, s; by default it is found
    window = par.float("window")  # length of the window, s; by default 3.5 periods
    zs = par.float("zs", 0.0)  # source depth, m
    zr = par.float("zr", 0.0)  # receiver depth, m
    gathers = rsf.Input()
    output = rsf.Output(par, gathers)
    stream = GatherStream(gathers, options.offset_keys(par))
    picks, layers = read_table(file) if file else None, options.layers(par, model)
    if picks is not None and len(picks) not in (1, len(stream)) and not is_part(gathers.header):
        raise InputError(
            f"{file} has {len(picks)} rows for {len(stream)} gathers; give one for each, or one "
            "for all"
        )
    numbered = enumerate(
        progress(stream, len(stream), "gather"), gathers_before(gathers.header) + 1
    )
    treated = (
        postcrit(
            gather, None if picks is None else pick_of(picks, number), layers, mode=mode,
            action=action, interface=interface, delay=delay, window=window, zs=zs, zr=zr,
        )
        for number, gather in numbered
    )  # fmt: skip
    output.write_gathers(stream, treated)


if __name__ == "__main__":
    main()
