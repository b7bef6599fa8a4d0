#!/usr/bin/env python3
"""Angle of incidence against offset, and the critical distance.

Writes the table offset angle time slowness critical_angle critical_offset for a flat reflector.
With depth= alone the rays are straight, v0= gradient= bend them in a velocity that grows linearly
with depth, and layers= or las= trace them through flat layers. The angle is the phase angle at the
reflector, never negative, and NaN at offsets that no ray reaches.

    sfincidence depth=1500 v0=2750 gradient=0.833 v2=4500 nx=31 dx=100 > angles.rsf
"""

from functools import partial

from critangle.cli import Par, options, program, rsf
from critangle.core.steps import round_step
from critangle.media.incidence import incidence


@program
def main(par: Par) -> None:
    depth = par.float("depth")  # depth of the reflector, m
    nx = par.int("nx", 41)  # number of offsets
    ox = par.float("ox", 0)  # first offset, m
    dx = par.float("dx")  # offset step, m; by default the spread is about four times the depth
    offset = par.string("offset")  # file of irregular offsets, in place of nx= ox= dx=
    v0 = par.float("v0")  # velocity at the surface, m/s
    gradient = par.float("gradient", 0)  # growth of the velocity with depth, 1/s
    v2 = par.float("v2")  # velocity below the reflector, m/s, for the critical distance
    file = par.string("layers")  # layer table; or inline, thickness= vp= vs= rho=
    par.string("las")  # LAS well log to use in place of layers=; sfrockphys shows how it is blocked
    interface = par.int("interface")  # the reflector, in place of depth=; 1 by default
    mode = par.string("mode", "pp")  # [pp,ss,sh,sp,ps] waves going down and coming up
    azimuth = par.float("azimuth", 0)  # azimuth of the line over anisotropic layers, degrees
    csv = par.string("csv")  # also write the table to this CSV file
    table = rsf.Output(par)
    layers = options.layers(par, file, reserved=("azimuth",))
    angles = partial(
        incidence, depth=depth, v0=v0, gradient=gradient, layers=layers,
        interface=interface, v2=v2, mode=mode, azimuth=azimuth,
    )  # fmt: skip
    if dx is None:
        dx = round_step(4 * float(angles(0).notes["depth"]) / max(nx - 1, 1))
    table.write_table(angles(options.offsets(nx, ox, dx, offset)), csv)


if __name__ == "__main__":
    main()
