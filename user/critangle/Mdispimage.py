#!/usr/bin/env python3
"""Make the phase-velocity image of a gather, and pick its fundamental dispersion curve.

Axis 1 is phase velocity and axis 2 frequency; 1 means that all traces are in phase. The curve has
frequency velocity velocity_sd wavelength, for wavelengths from the spread's spacing to its length.
Gathers in a row with the same source and offsets are stacked. Other shots go along axis 3.

    sfshotread file=blows/ | sfdispimage csv=curve.csv plot=image.png > image.rsf
"""

from collections.abc import Iterable, Iterator

from critangle.cli import Par, options, program, rsf
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.io.gathers import GatherStream
from critangle.io.header import Axis
from critangle.io.tables import write_csv
from critangle.processing.dispimage import (
    DispersionImage,
    dispimage,
    on_shared_axes,
    same_spread,
    shot_numbers,
)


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
    shots = list(_shots(GatherStream(gathers, options.offset_keys(par))))
    images = [
        dispimage(blows, vmin=vmin, vmax=vmax, fmin=fmin, fmax=fmax, nv=nv, nf=nf)
        for blows in shots
    ]
    if len(shots) > 1:
        images = on_shared_axes(images, shots)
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
    """One table; with several shots, its last column has their record numbers."""
    if len(images) == 1:
        return images[0].curve
    pairs = zip(images, shot_numbers(images), strict=True)
    return Table.joined([Table.of(each.curve.columns() | {"shot": n}) for each, n in pairs], {})


if __name__ == "__main__":
    main()
