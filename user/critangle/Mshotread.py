#!/usr/bin/env python3
"""Read SEG-Y, SU, SEG-2, miniSEED, SAC or text field records as gathers.

Axis 1 is time from the shot, axis 2 signed offset and axis 3 shot, receiver or midpoint, in s and
m. Irregular offsets and the positions, elevations and depths of sources and receivers travel in the
header, through any pipe. Format, byte order and sort are detected. A text record has a column a
channel, and needs ox= dx= dt=. Gathers are streamed, and an unreadable shot among several is dead.

    sfshotread file=2002.dat | sfcritpick csv=pick.csv plot=pick.png > pick.rsf
    sfshotread file=line/ geometry=sheet.csv gx0=0 dx=2 > shots.rsf
    sfshotread file=nodes.sgy comp=p > nodes.rsf
"""

import os

from critangle.cli import Par, program, rsf
from critangle.cli.parameters import required
from critangle.cli.runner import say
from critangle.io.shotread import FieldRecords


@program
def main(par: Par) -> None:
    file = par.string("file")  # a record, several between commas, or a folder of them
    geometry = par.string("geometry")
    # table of positions in place of the headers: offset; sx,sy,gx,gy with shot,channel; or shot,sx
    ox = par.float("ox")  # first offset of an even spread, in place of the headers' positions, m
    gx0 = par.float("gx0")  # position of the first geophone, for a geometry= of shot and sx, m
    dx = par.float("dx")  # spacing of the geophones after ox= or gx0=, m
    dt = par.float("dt")  # sample interval in place of that in the headers, s
    topography = par.string("topography")  # table of position along the line and elevation, m
    comp = par.string("comp")
    # [z,r,t,p] component, or several as p,z; 1, 2, 3 where none is named. By default z, or else p
    stack = par.bool("stack", False)  # sum the records that share their source and receivers
    sort = par.string("sort", "auto")  # [auto,shot,receiver,cmp] what the traces of a gather share
    size = par.float("bin")  # side of a midpoint bin, or distance within which receivers are one, m
    form = par.string("format")  # [ibm,ieee] floats of a SEG-Y file; by default detected
    gathers = rsf.Output(par)

    file = required(file, "file=, a field record or a folder of them")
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
        sort=sort,
        bin=size,
        gx0=gx0,
    )
    samples, axes, values = records.as_rsf()
    gathers.write(samples, axes, values)
    for remark in records.remarks:
        say(par.program, remark)


if __name__ == "__main__":
    main()
