#!/usr/bin/env python3
"""Read SEG-Y, SU, SEG-2 or text field records as shot gathers.

Axis 1 is time from the shot, axis 2 signed offset and axis 3 shot, in s and m. Irregular offsets
and the positions and elevations of sources and receivers travel in the header, through any pipe.
Format and byte order are detected. A text record has a column a channel, and needs ox= dx= dt=.
Shots are streamed, and an unreadable one among several becomes a dead gather.

    sfshotread file=2002.dat | sfcritpick csv=pick.csv plot=pick.png > pick.rsf
"""

import os

from critangle.cli import Par, program, rsf
from critangle.cli.parameters import required
from critangle.io.shotread import FieldRecords


@program
def main(par: Par) -> None:
    file = par.string("file")  # a record, several between commas, or a folder of them
    geometry = par.string("geometry")
    # table of positions in place of those in the headers: offset, or sx,sy,gx,gy with shot,channel
    ox = par.float("ox")  # first offset of an even spread, in place of the headers' positions, m
    dx = par.float("dx")  # spacing of that spread, m
    dt = par.float("dt")  # sample interval in place of that in the headers, s
    topography = par.string("topography")  # table of position along the line and elevation, m
    comp = par.string("comp")
    # [z,r,t,p] component; or 1, 2, 3 where the headers name none. By default z, or else p
    stack = par.bool("stack", False)  # sum the records that share their source and receivers
    form = par.string("format")  # [ibm,ieee] floats of a SEG-Y file; by default detected
    gathers = rsf.Output(par)

    file = required(file, "file=, a SEG-Y, SU, SEG-2 or text record or a folder")
    files = [file] if os.path.exists(file) else par.lists.string("file") or []
    records = FieldRecords(
        files,
        geometry,
        dt,
        ox=ox,
        dx=dx,
        topography=topography,
        comp=comp,
        stack=stack,
        format=form,
    )
    samples, axes, values = records.as_rsf()
    gathers.write(samples, axes, values)


if __name__ == "__main__":
    main()
