#!/usr/bin/env python3
"""Poisson's ratio and velocities of every layer from PP, SS and SP critical angles.

In: a table with a row an interface, from the top: angle_pp angle_ss angle_sp, and their _sd.
Out: a row a layer: layer poisson vp vs vpvs, with their _sd. An inner layer gets an estimate from
each of its interfaces, poisson_top and poisson_base, and poisson reconciles them. flag is 1 where
the angles contradict each other. What the angles do not determine is NaN.

    sfpoissoninv < angles.csv vp1=700 sd=0.2 csv=soil.csv > soil.rsf
"""

from critangle.cli import Par, program, rsf
from critangle.core.errors import caution
from critangle.inversion.poisson import COLUMNS, poissoninv
from critangle.io.tables import read_used
from critangle.media.plausibility import implausible_velocity


@program
def main(par: Par) -> None:
    vp1 = par.float("vp1")  # P velocity of the top layer, m/s; without it only ratios are given
    vp1_sd = par.float("vp1_sd", 0.0)  # its standard deviation, m/s
    sd = par.float("sd")  # standard deviation of the angles that have none in the table, degrees
    csv = par.string("csv")  # also write the table here
    angles = rsf.Input()
    soil = rsf.Output(par, angles)
    table = poissoninv(read_used(angles, COLUMNS), vp1, vp1_sd=vp1_sd, sd=sd)
    for wave in "ps":
        if doubt := implausible_velocity(table[f"v{wave}"], wave, f"v{wave}"):
            caution(f"{doubt}; check vp1= and the smallest angles")
            break
    soil.write_table(table, csv)


if __name__ == "__main__":
    main()
