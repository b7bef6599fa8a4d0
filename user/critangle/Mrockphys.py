#!/usr/bin/env python3
"""Velocities, density and Poisson's ratio of a rock, from a model or a well log.

Writes the table porosity vp vs rho poisson vpvs, a row for each value in the lists given.

    kuster    isolated spheroidal pores: porosity= aspect= mineral= fluid= saturation=
    han       shaly sandstone at 40 MPa: porosity= clay= fluid= saturation=
    gassmann  replace fluid0= by fluid=: vp= vs= rho= porosity= mineral= saturation=
    castagna  the mudrock line: vp= or vs=
    gardner   density and velocity: vp= or rho=
    poisson   vpvs=, poisson=, or vp= with vs=

With las= it writes the layer table that every program makes of that log, with the share of each
layer that was estimated. Those programs take block= curves= zmin= zmax= vtop= too. With
model=gassmann it writes the whole log, with the fluid replaced between zmin= and zmax=.

    sfrockphys model=han porosity=0.1,0.2,0.3 clay=0.1 fluid=gas > sand.rsf
    sfrockphys las=well.las model=gassmann zmin=1500 zmax=1530 fluid0=brine > gas.rsf
"""

from dataclasses import replace
from typing import Any

from critangle.cli import Par, options, program, rsf
from critangle.media.rockphys import Material, material, rockphys


def _altered(key: str, name: str | None, usual: str, **own: float | None) -> Material | str | None:
    """The preset, with the properties that the user gives in place of its own."""
    changes = {field: value for field, value in own.items() if value is not None}
    return replace(material(key, name or usual), **changes) if changes else name


@program
def main(par: Par) -> None:
    list_par = par.lists
    model = par.string("model", "kuster")  # kuster, han, gassmann, castagna, gardner or poisson
    porosity = list_par.float("porosity")  # by default 0 to 0.1, to 0.3 for han, or from the log
    clay = list_par.float("clay")  # fraction of the rock's volume, 0 by default
    aspect = list_par.float("aspect")  # pore thickness over width, 0.1 by default; 1 is a sphere
    saturation = list_par.float("saturation")  # share of the pores left to water, 0 by default
    vp = list_par.float("vp")  # P velocity, m/s
    vs = list_par.float("vs")  # S velocity, m/s
    rho = list_par.float("rho")  # density, kg/m3
    vpvs = list_par.float("vpvs")  # ratio of the velocities
    poisson = list_par.float("poisson")  # Poisson's ratio
    grid = par.bool("grid", False)  # take every combination of the lists
    mineral = par.string("mineral")  # [quartz,calcite,dolomite,clay,sandstone,limestone] the grains
    fluid = par.string("fluid")  # [water,brine,oil,gas,air,dry] water by default, gas for gassmann
    fluid0 = par.string("fluid0")  # the fluid that gassmann takes out, water by default
    km = par.float("km")  # the mineral's bulk modulus in place of the preset's, Pa
    gm = par.float("gm")  # the mineral's shear modulus, Pa
    rhom = par.float("rhom")  # the mineral's density, kg/m3
    kf = par.float("kf")  # the fluid's bulk modulus, Pa
    rhof = par.float("rhof")  # the fluid's density, kg/m3
    par.string("las")  # LAS well log to block into layers
    par.float("block")  # layer thickness, m; by default layers end where the log changes most
    list_par.string("curves")  # the P, S and density curves if unusual, as in AC.us/m,none,ZDEN
    zmin = par.float("zmin")  # top of the part of the log to use, or whose fluid is replaced, m
    zmax = par.float("zmax")  # base of that part, m
    par.float("vtop")  # P velocity above the log, m/s; by default that of its first layer
    csv = par.string("csv")  # also write the table to this CSV file
    table = rsf.Output(par)
    inputs: dict[str, Any] = {
        "porosity": porosity, "clay": clay, "aspect": aspect, "saturation": saturation, "vp": vp,
        "vs": vs, "rho": rho, "vpvs": vpvs, "poisson": poisson, "fluid0": fluid0,
        "mineral": _altered("mineral", mineral, "quartz", bulk=km, shear=gm, rho=rhom),
        "fluid": _altered("fluid", fluid, "water", bulk=kf, rho=rhof),
    }  # fmt: skip
    log = options.layer_table(par, None, whole=model == "gassmann")
    if log is None:
        table.write_table(rockphys(model, grid=grid, **inputs), csv)
    elif "model" in par or any(inputs.values()):
        table.write_table(rockphys(model, layers=log, zmin=zmin, zmax=zmax, **inputs), csv)
    else:
        table.write_table(log, csv)


if __name__ == "__main__":
    main()
