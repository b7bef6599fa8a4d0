#!/usr/bin/env python3
"""Fracture direction and anisotropy from PP critical angles at several azimuths.

In: the table of sfcritpick or sfcritangle, or one typed: azimuth, with angle or velocity, and _sd.
Out: one row, each value with its _sd, and NaN for what the picks cannot resolve:
  azimuth           of x1, the faster symmetry direction: the strike of vertical fractures
  eps1, eps2, deps  Tsvankin's epsilon across and along x1, and eps2 - eps1; they need vp2=
  delta3            Tsvankin's delta in the horizontal plane
  vhor1, vhor2      the horizontal P velocities that go with eps1 and eps2, m/s
  eta1, eta2        with vnmo=
  dip, dip_azimuth  of the interface, and where it deepens most, degrees
  eps, vhor, eta    the means of those pairs: the answer for a VTI target

    sfcritpick < azimuths.rsf t0=0.97 v=2050 | sfanisoinv vp1=2100 vp2=2800 plot=fit.png > fit.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.cli.runner import say
from critangle.core.errors import caution
from critangle.inversion.anisotropy import solve
from critangle.io.tables import read_table
from critangle.media.plausibility import implausible_velocity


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
    csv = par.string("csv")  # also write the table here
    plot = par.string("plot")  # polar figure of picks, fit and strike: png, pdf or svg
    figure = options.figure_draft(par, plot)
    picks = rsf.Input()
    output = rsf.Output(par, picks)
    found = solve(
        read_table(picks), vp1, vp2, layers=options.layers(par, file), interface=interface,
        approx=approx, route=route, velocity=velocity, symmetry=symmetry, axis=axis, vnmo=vnmo,
    )  # fmt: skip
    for name in ("vhor1", "vhor2", "vhor"):
        if doubt := implausible_velocity(found.table.get(name), "p", name):
            caution(doubt)
            break
    if figure:
        from critangle.plotting.anisotropy import draw_anisotropy
        from critangle.plotting.style import save

        save(draw_anisotropy(found), figure)
    output.write_table(found.table, csv)
    if entries := found.summary():
        say(par.program, ", ".join(f"{name} {text}" for name, text in entries))


if __name__ == "__main__":
    main()
