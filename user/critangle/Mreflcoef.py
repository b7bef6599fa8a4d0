#!/usr/bin/env python3
"""Reflection and transmission coefficients of an interface, through and past critical.

Takes a layer table of fluids and isotropic or anisotropic solids, and writes the table angle real
imag amplitude phase energy reversal. Coefficients are ratios of displacement, with Aki and
Richards's polarisations and waves exp(iw(px+qz-t)): a positive phase, in degrees, is a delay.
energy is the share of the incident flux, and reversal the first angle at which the coefficient
passes through zero. For PP the header gives Shuey's R0, A and B, and Jain's K1, K2 and K22,
and with approx=shuey they are columns too.

    sfreflcoef thickness=10 vp=1500,3200 vs=0,1800 rho=1000,2300 csv=r.csv > r.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.core.errors import require_positive
from critangle.media.coefficients import reflcoef


@program
def main(par: Par) -> None:
    file = par.string("layers")  # layer table; or on standard input; or thickness= vp= vs= rho=
    par.string("las")  # LAS well log to use in place of layers=; sfrockphys shows how it is blocked
    interface = par.int("interface", 1)  # which interface; 1 is the base of the top layer
    na = par.int("na")  # number of angles; by default they reach 90 degrees
    oa = par.float("oa", 0)  # first phase angle of incidence, degrees
    da = par.float("da")  # angle step, degrees; 1, or less if that would pass 90 degrees
    azimuth = par.float("azimuth", 0)  # azimuth of the plane of incidence, degrees
    mode = par.string("mode", "pp")  # [pp,ps,sp,ss,sh,psh,shp,svsh,shsv] incident and leaving wave
    refl = par.bool("refl", True)  # the reflected wave; n for the transmitted one
    approx = par.string("approx", "exact")  # [exact,shuey,akirichards,ruger] the formula
    csv = par.string("csv")  # also write the table to this CSV file
    layers, reader = options.input_layers(par, file, reserved=("azimuth",))
    table = rsf.Output(par, reader)
    if da is None:
        da = min(1.0, (90 - oa) / (na - 1)) if na and na > 1 and oa < 90 else 1.0
    if na is None:
        require_positive(da=da)
        na = max(int((90 - oa) / da + 1e-9), 0) + 1
    angles = options.regular("na", na, oa, da)
    table.write_table(reflcoef(layers, angles, interface, mode, approx, azimuth, refl), csv)


if __name__ == "__main__":
    main()
