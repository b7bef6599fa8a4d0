#!/usr/bin/env python3
"""Make the phase-velocity image of a gather, and pick its fundamental dispersion curve.

Axis 1 is phase velocity and axis 2 frequency; 1 means that all traces are in phase. The curve has
frequency velocity velocity_sd wavelength, for wavelengths from the spread's spacing to its length.
Gathers in a row with the same source and offsets are stacked. Other shots go along axis 3.

    sfshotread file=blows/ | sfdispimage csv=curve.csv plot=image.png > image.rsf
"""

from collections.abc import Iterable, Iterator

import numpy as np

from critangle.cli import Par, options, program, rsf
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.io.gathers import GatherStream
from critangle.io.header import Axis
from critangle.io.tables import write_csv
from critangle.processing.dispimage import DispersionImage, dispimage, same_spread


@program
def main(par: Par) -> None:
    vmin = par.float("vmin")  # lowest phase velocity, m/s; by default from the data
    vmax = par.float("vmax")  # highest phase velocity, m/s; by default from the data
    fmin = par.float("fmin")  # lowest frequency, Hz; by default from the data
    fmax = par.float("fmax")  # highest frequency, Hz; by default from the data
    nv = par.int("nv", 400)  # number of velocities
    nf = par.int("nf", 200)  # number of frequencies
    csv = par.string("csv")  # write the picked curve here
    plot = par.string("plot")  # figure of the image and the curve: png, pdf or svg
    figure = options.figure_draft(par, plot)
    gathers = rsf.Input()
    output = rsf.Output(par, gathers)
    images: list[DispersionImage] = []
    for blows in _shots(GatherStream(gathers, options.offset_keys(par))):
        images.append(dispimage(blows, vmin=vmin, vmax=vmax, fmin=fmin, fmax=fmax, nv=nv, nf=nf))
        # One file has one pair of axes, so the first shot's serve the rest.
        (vmin, vmax), (fmin, fmax) = images[0].velocities[[0, -1]], images[0].frequencies[[0, -1]]
    if figure:
        from critangle.plotting.dispersion import draw_dispersion
        from critangle.plotting.style import save

        save(draw_dispersion(images), figure)
    if csv:
        write_csv(_curves(images), par.staging.draft(csv))
    speeds, frequencies = images[0].velocities, images[0].frequencies
    axes = [
        Axis(nv, speeds[0], speeds[1] - speeds[0], "Phase velocity", "m/s"),
        Axis(nf, frequencies[0], frequencies[1] - frequencies[0], "Frequency", "Hz"),
        Axis(len(images), 1, 1, "Shot"),
    ]
    output.write((image.power for image in images), axes)


def _shots(gathers: Iterable[Gather]) -> Iterator[list[Gather]]:
    blows: list[Gather] = []
    for gather in gathers:
        if blows and not same_spread(blows[0], gather):
            yield blows
            blows = []
        blows.append(gather)
    yield blows


def _curves(images: list[DispersionImage]) -> Table:
    """One table; with several shots, its last column counts them from 1."""
    if len(images) == 1:
        return images[0].curve
    parts = [Table.of(each.curve.columns() | {"shot": n}) for n, each in enumerate(images, 1)]
    return Table(parts[0].fields, np.vstack([part.values for part in parts]))


if __name__ == "__main__":
    main()
