#!/usr/bin/env python3
"""Fracture direction and anisotropy from PP critical angles at several azimuths.

In: the table of sfcritpick or sfcritangle, or one typed: azimuth, with angle or velocity, and _sd.
Out: a row for each node or shot, at x and y; shots with one or two azimuths each are pooled. Each
value has its _sd, and is NaN if the picks cannot resolve it:
  azimuth           of x1, the faster symmetry direction, from x toward y
  strike            the same as a compass bearing: that of vertical fractures
  eps1, eps2, deps  Tsvankin's epsilon across and along x1, and eps2 - eps1; they need vp2=
  delta3            Tsvankin's delta in the horizontal plane
  vhor1, vhor2      the horizontal P velocities that go with eps1 and eps2, m/s
  eta1, eta2        with vnmo=
  dip, dip_azimuth  of the interface, and where it deepens most, degrees
  eps, vhor, eta    the means of those pairs: the answer for a VTI target

    sfcritpick < azimuths.rsf t0=0.97 v=2050 | sfanisoinv vp1=2100 vp2=2800 plot=fit.png > fit.rsf
"""

from dataclasses import replace

from critangle.cli import Par, options, program, rsf
from critangle.cli.runner import say
from critangle.inversion.anisotropy import anisoinv
from critangle.inversion.anisotropy.mapping import summary
from critangle.inversion.anisotropy.readings import COLUMNS
from critangle.io.exports import write_geojson
from critangle.io.tables import read_used


@program
def main(par: Par) -> None:
    list_par = par.lists
    vp1 = par.float("vp1")  # P velocity above the interface, m/s
    vp2 = par.float("vp2")  # vertical P velocity of the target, m/s
    file = par.string("layers")  # layer table of the overburden and target, in place of vp1= vp2=
    par.string("las")  # LAS well log to use in place of layers=
    interface = par.int("interface")  # from 1; by default at the picks' depth, or the deepest
    approx = par.string("approx", "exact")  # [exact,weak] Christoffel equation, or first order
    route = par.string("route", "auto")
    # [auto,angle,slowness] column to invert; auto takes the angle if the overburden is given
    velocity = par.string("velocity", "auto")
    # [auto,phase,ray] what the picks measure; ray for typed head-wave velocities
    symmetry = par.string("symmetry", "auto")  # [auto,vti,elliptic] a simpler target, if known
    axis = par.float("axis")  # azimuth of a symmetry plane, if known, degrees
    vnmo = list_par.float("vnmo")  # the target's interval NMO velocity, or along x1 and x2, m/s
    jobs = par.int("jobs", 0)  # processes to use, 0 for every core
    csv = par.string("csv")  # also write the table here
    geojson = par.string("geojson")  # also write the rows here, as points on a map
    crs = par.string("crs")  # the coordinate system of x and y, for geojson=, such as EPSG:32631
    plot = par.string("plot")  # figure of picks and fit, or a map of several rows: png, pdf or svg
    figure = options.figure_draft(par, plot)
    points = par.staging.draft(geojson) if geojson else None
    picks = rsf.Input()
    output = rsf.Output(par, picks)
    table = anisoinv(
        read_used(picks, COLUMNS), vp1, vp2, layers=options.layers(par, file), interface=interface,
        approx=approx, route=route, velocity=velocity, symmetry=symmetry, axis=axis, vnmo=vnmo,
        jobs=jobs,
    )  # fmt: skip
    if crs := crs or picks.header.values.get("crs"):
        table = replace(table, notes={**table.notes, "crs": crs})
    if points:
        write_geojson(table, points)
    if figure:
        from critangle.plotting.style import save

        save(table.plot(), figure)
    output.write_table(table, csv)
    if len(table) > 1:
        say(par.program, f"{(table['strike'] >= 0).sum()} of {len(table)} rows have a strike")
    elif entries := summary(table):
        say(par.program, ", ".join(f"{name} {text}" for name, text in entries.items()))


if __name__ == "__main__":
    main()
