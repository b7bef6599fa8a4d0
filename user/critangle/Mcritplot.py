#!/usr/bin/env python3
"""Draw a gather, curves or a table as a png, pdf, svg or Vplot figure.

Gathers are drawn in grey, time downward, a panel each. Columns of a table become curves, and a
column such as angle_sd gives angle its error bars. Curves come in the order: file, by= group, y=
column; labels=, style= and colour= follow that order. Tables in also= are drawn over a gather. A
layer table is drawn as steps against depth, unless x= is given.

    sfcritplot < shot.rsf ymax=0.2 > shot.png
    sfcritplot < picks.rsf also=exact.rsf x=azimuth y=angle,angle_pp labels=picked,exact > a.pdf
"""

from itertools import islice
from pathlib import Path

from critangle.cli import Par, options, program, rsf
from critangle.core.errors import InputError, caution, require_choice
from critangle.core.gather import FIRST_PANELS, Gather
from critangle.core.table import Table
from critangle.io.datasets import read_dataset
from critangle.io.gathers import OffsetKeys
from critangle.io.reader import Reader

FORMATS = ("png", "pdf", "svg", "vpl")


@program
def main(par: Par) -> None:
    list_par = par.lists
    plot = par.string("plot")  # file to write, in place of standard output
    form = par.string("format")
    # [png,pdf,svg,vpl] by default that of the name of the output, or else png
    also = list_par.string("also")  # more files: tables as further curves, gathers as panels
    panel = list_par.float("panel")  # which gathers of each file, from 1; by default the first four
    x = par.string("x")  # column along the horizontal axis
    y = list_par.string("y")  # columns to draw against it
    err = list_par.string("err")  # column of error bars for each y, or none; by default its _sd
    by = par.string("by")  # column whose values split the rows into separate curves, or none
    labels = list_par.string("labels")  # names of the curves or panels; none omits one
    styles = list_par.string("style")  # [line,dash,dot,points,cross,both] repeated as needed
    colours = list_par.float("colour")  # [1-7] place of each curve in the palette, repeated
    title = par.string("title")  # words above the figure
    xlabel = par.string("xlabel")  # by default the column and its unit
    ylabel = par.string("ylabel")  # by default the column and its unit
    xmin = par.float("xmin")  # left edge
    xmax = par.float("xmax")  # right edge
    ymin = par.float("ymin")  # least value or time shown
    ymax = par.float("ymax")  # greatest value or time shown; by default a quiet end is cut off
    logx = par.bool("logx", False)  # logarithmic horizontal axis
    logy = par.bool("logy", False)  # logarithmic vertical axis
    flip = par.bool("flip", False)  # the vertical axis grows downward, as depth does
    hline = list_par.float("hline")  # values at which to rule horizontal lines
    vline = list_par.float("vline")  # values at which to rule vertical lines
    balance = par.bool("balance", True)  # scale each trace to its peak; n keeps true amplitudes
    pclip = par.float("pclip", 99.5)  # percentile of the amplitudes that is drawn black
    wiggle = par.bool("wiggle", False)  # draw traces as wiggles
    width = par.float("width", 6.5)  # inches
    height = par.float("height", 4.2)  # inches

    data = rsf.Input()
    output = rsf.Output(par)
    draft = options.figure_draft(par, plot)
    suffix = Path(plot or output.name).suffix.lower()
    form = (form or (suffix[1:] if suffix[1:] in FORMATS else "png")).lower()
    require_choice("format", form, FORMATS)
    if suffix == ".vpl" and form != "vpl":
        raise InputError(f"format={form} does not fit a .vpl file; give Result suffix='.{form}'")
    offsets = options.offset_keys(par)
    items = _read(data, offsets, panel)
    for file in also or ():
        with Reader.open(file) as reader:
            items += _read(reader, offsets, panel)

    from critangle.plotting import critplot, style, vplot

    figure = critplot.critplot(
        *items, x=x and x.lower(), y=[name.lower() for name in y or ()], err=err or (), by=by,
        labels=labels or (), styles=styles or (), colours=colours or (), title=title or "",
        xlabel=xlabel, ylabel=ylabel, xlim=(xmin, xmax), ylim=(ymin, ymax), logx=logx, logy=logy,
        flip=flip, hlines=hline or (), vlines=vline or (), balance=balance, pclip=pclip,
        wiggle=wiggle, size=(width, height),
    )  # fmt: skip
    write = draft.write_bytes if draft else output.write_bytes
    write(vplot.render_vplot(figure) if form == "vpl" else style.render(figure, form))


def _read(reader: Reader, offsets: OffsetKeys, panels: list[float] | None) -> list[Table | Gather]:
    data = read_dataset(reader, offsets)
    if isinstance(data, Table):
        return [data]
    if panels is None:
        first: list[Table | Gather] = list(islice(data, FIRST_PANELS + 1))
        if len(first) > FIRST_PANELS:
            caution(f"only the first {FIRST_PANELS} gathers are drawn; choose others with panel=")
        return first[:FIRST_PANELS]
    numbered = zip(range(1, int(max(panels, default=0)) + 1), data, strict=False)
    chosen = {float(number): gather for number, gather in numbered if number in panels}
    if missing := [number for number in panels if number not in chosen]:
        raise InputError(f"{reader.name} has no gather {missing[0]:g}; panel= counts from 1")
    return [chosen[number] for number in panels]


if __name__ == "__main__":
    main()
