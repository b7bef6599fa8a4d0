#!/usr/bin/env python3
"""Fit a section of layers, critical angles and Poisson ratio to the first breaks of a line.

The input is the table of sffirstbreaks, typed picks, a .sgt file, or gathers. The table has a row
for each geophone position and layer: position elevation layer depth vp vs poisson angle_pp angle_ss
angle_sp, their deviations, rays, x, y and warning. depth and the angles are those of the base of
the layer. warning is 0, or a sum of 1 poor fit, 2 noise, 4 ambiguous, 8 implausible velocity,
16 geometry and 64 other. csv=, fit= and grid= also write .xlsx and .geojson.

    sfshotread file=line/ | sfcritsection csv=section.csv plot=section.png > section.rsf
    sfcritsection picks=p.sgt shear=s.sgt contours=1500 grid=grid.csv > section.rsf
"""

from contextlib import ExitStack

from critangle.cli import Par, options, program, rsf
from critangle.cli.runner import say
from critangle.core.table import Table
from critangle.io.exports import export
from critangle.io.gathers import GatherStream
from critangle.io.linepicks import holds_gathers, read_picks
from critangle.io.reader import Reader
from critangle.io.tables import read_table
from critangle.refraction.critsection import fit_section
from critangle.refraction.firstbreaks import firstbreaks


@program
def main(par: Par) -> None:
    list_par = par.lists
    picks = par.string("picks")  # table of sx, gx and time, or a .sgt file, in place of the input
    shear = par.string("shear")  # the SH picks or gathers of the same line, or layers of sflayerfit
    mode = par.string("mode")  # [pp,sh] the wave of the input; by default that of its picks, or pp
    nlayers = par.int("nlayers")  # number of layers; by default the fewest that explain the picks
    boreholes = par.string("boreholes")  # table of position, layer and the depth of its base, m
    contours = list_par.float("contours")  # velocities whose depths are added as columns, m/s
    zmax = par.float("zmax")  # depth of the figure and the grid, m; by default that of the rays
    title = par.string("title")  # title of the figure
    grid = par.string("grid")  # also write the velocity and the ray coverage on a grid here
    fit = par.string("fit")  # also write the picks here, with model, residual and trigger
    csv = par.string("csv")  # also write the table here
    plot = par.string("plot")  # figure of the section, its rays and the picks: png, pdf or svg
    figure = options.figure_draft(par, plot)
    residuals = par.staging.draft(fit) if fit else None
    gridded = par.staging.draft(grid) if grid else None
    holes = read_table(boreholes) if boreholes else None
    with ExitStack() as files:
        first = files.enter_context(Reader.open(picks)) if picks else rsf.Input()
        second = files.enter_context(Reader.open(shear)) if shear else None
        output = rsf.Output(par, first)
        tables = _picks(par, first, mode or "pp"), _picks(par, second, "sh") if second else None

    section = fit_section(*tables, mode, nlayers, holes, contours or (), zmax)
    if figure:
        from critangle.plotting.section import draw_section
        from critangle.plotting.style import save

        save(draw_section(section, title or ""), figure)
    if residuals:
        export(section.residuals(), residuals)
    if gridded:
        export(section.grid(), gridded)
    output.write_table(section.table, csv)
    notes = section.table.notes
    misfits = [f"{1e3 * float(notes[f'misfit_{k}']):.3g} ms for {k.upper()}" for k in section.kinds]
    say(par.program, f"nlayers={section.fit.count}; the RMS misfit is {' and '.join(misfits)}")


def _picks(par: Par, reader: Reader, mode: str) -> Table:
    if not holds_gathers(reader):
        return read_picks(reader)
    return firstbreaks(list(GatherStream(reader, options.offset_keys(par))), mode)


if __name__ == "__main__":
    main()
