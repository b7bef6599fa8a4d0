#!/usr/bin/env python3
"""Shuey's R0 and A against time, with standard errors, from moveout-corrected gathers.

Fits R0 [1 + A sin2 + B (tan2 - sin2)] at every time, and writes the table time R0 R0_sd A A_sd G
G_sd noise fold angle gather. G is the gradient R0 A, and angle the largest one used. A is fitted
over a window, so it holds through the wavelet's zeros; where R0 is lost in noise, A is damped and
A_sd is large. Times with fewer than four traces are NaN. Angles come from v0= gradient=, from
layers= or las=, or from depth= alone; an isotropic sfavosynth gather carries its own.

    sfavosynth las=well.las noise=0.005 | sfavofit csv=avo.csv plot=avo.png > avo.rsf
    sfavofit < nmo.rsf v0=2750 gradient=0.8 amax=35 > avo.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.core.progress import progress
from critangle.inversion.avo import AvoSettings, fit_gathers
from critangle.inversion.avo_angles import AngleModel
from critangle.io.gathers import GatherStream
from critangle.io.velocities import read_velocities


@program
def main(par: Par) -> None:
    v0 = par.float("v0")  # velocity at the surface, m/s
    gradient = par.float("gradient", 0)  # growth of the velocity with depth, 1/s
    file = par.string("layers")  # layer table; or inline, thickness= vp= vs= rho=
    par.string("las")  # LAS well log to use in place of layers=; sfrockphys shows how it is blocked
    depth = par.float("depth")  # use the angles of the reflector at this depth for all times, m
    interface = par.int("interface")  # or those of this interface of layers=
    azimuth = par.float("azimuth", 0)  # azimuth of a line over anisotropic layers, if not on axis 3
    delay = par.float("delay")  # how late the wavelet peaks, s; 0, or what sfavosynth used
    amin = par.float("amin", 0)  # smallest angle to fit, degrees
    amax = par.float("amax")  # largest angle; by default 30, or 2/3 of a known critical angle
    b = par.float("b", 0.8)  # expected B; 0.8 where density follows Gardner's relation
    b_sd = par.float("b_sd", 0.5)  # how far B may differ from that; 0 fixes it, 100 leaves it free
    window = par.float("window")  # length over which A is fitted, s; by default a dominant period
    csv = par.string("csv")  # also write the table to this CSV file
    plot = par.string("plot")  # figure of the first gather's fit: png, pdf or svg
    figure = options.figure_draft(par, plot)
    gathers = rsf.Input()
    output = rsf.Output(par, gathers)

    stream = GatherStream(gathers, options.offset_keys(par))
    layers = options.layers(par, file, reserved=("azimuth",))
    if layers is None and v0 is None and depth is None and interface is None and not gradient:
        layers = read_velocities(gathers.header)
    delay = gathers.header.number("model_delay", 0) if delay is None else delay
    table = fit_gathers(
        progress(stream, len(stream), "gather"),
        AngleModel(depth, v0, gradient, layers, interface, azimuth),
        AvoSettings(amin, amax, b, b_sd, window, delay),
    )
    if figure:
        from critangle.plotting.style import save

        save(table.plot(), figure)
    output.write_table(table, csv)


if __name__ == "__main__":
    main()
