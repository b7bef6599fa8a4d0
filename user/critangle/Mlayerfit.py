#!/usr/bin/env python3
"""Fit flat layers to whole gathers, with an unknown wavelet, and with or without a start.

It finds thickness, vp, vs and rho, and gives them with poisson, the depth of each base, angle_pp,
angle_ss and angle_sp there, and vs30, each with its standard deviation. Without a rough start it
starts from the surface waves, and chooses the number of layers. layers= also takes a section or
picks, with their deviations. Vs and Vp are resolved down to depth_vs and depth_vp. warning sums 1
fair fit, 2 poor fit, 4 part of the record, 8 unresolved, 16 on a bound, 32 vs30 extrapolated, 64 no
fit, 256 another number of layers fits. Gathers are fitted together, or each=y.

    sfshotread file=shot.dat | sflayerfit source=hammer plot=fit.png csv=fit.csv > fit.rsf
    sflayerfit < z.rsf radial=r.rsf layers=start.csv zs=0.5 fix=rho,vp1 bound=vs2:150:200 > fit.rsf
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any

from critangle.cli import Par, options, program, rsf
from critangle.cli.runner import say
from critangle.core.acquisition import Acquisition
from critangle.core.errors import InputError, caution
from critangle.core.table import Table
from critangle.inversion.layerfit.curve import COLUMNS as CURVE_COLUMNS
from critangle.inversion.layerfit.fit import fit_layers, require_size
from critangle.inversion.layerfit.known import is_measurement
from critangle.inversion.layerfit.line import LayerLine, LineShot, fit_line
from critangle.inversion.layerfit.result import LayerFit
from critangle.inversion.layerfit.settings import Settings
from critangle.inversion.siteclass import site_in_words
from critangle.io.gathers import GatherStream
from critangle.io.reader import Reader
from critangle.io.tables import read_used, write_csv
from critangle.media.layers import COLUMNS, Layers

_LOG_LAYERS = 6  # that a well log is cut into, unless block= is given


@program
def main(par: Par) -> None:
    list_par = par.lists
    layers = par.string("layers")  # a rough start, as is thickness= vp= vs= rho=; a section; picks
    par.string("las")  # LAS well log to use in place of layers=
    curve = par.string("curve")  # table of frequency and velocity: a dispersion curve to fit too
    radial = par.string("radial")  # gathers of the in-line component, to fit as well
    sh = par.string("sh")  # gathers of a cross-line force on cross-line geophones, to fit as well
    source = par.string("source")
    # [explosion,hammer,shear,fz,fx,fy] by default the usual one that fits best
    comp = par.string("comp")  # [z,r,t,p] component of the input, by default z, or t with source=fy
    zs = par.float("zs")  # source depth, m; by default from the headers, or a charge's is tried
    zr = par.float("zr")  # receiver depth, m; by default from the headers, or 0
    free = par.bool("free", True)  # is there a free surface at depth 0
    dim = par.int("dim", 3)  # [3,2] point source or line source
    nlayers = par.int("nlayers")  # layers with the half-space; by default chosen, or as in layers=
    fix = list_par.string("fix")  # parameters to hold at the start's values, as rho,vp1
    bound = list_par.string("bound")  # name:lowest:highest, as vs1:90:140,rho:1400:2200
    prior = par.float("prior", 0.15)  # relative standard deviation of the start
    fitq = par.bool("fitq")  # fit qp and qs; by default if the start has them or the data ask
    fref = par.float("fref")  # with Q, the velocities' frequency, Hz; by default the dominant one
    gains = par.bool("gains")  # fit a factor for each trace's coupling; by default if needed
    starts = par.int("starts", 5)  # the given start and others drawn around it
    seed = par.int("seed", 0)  # seed of those draws
    fmin = par.float("fmin")  # lowest frequency to fit, Hz; by default from the data
    fmax = par.float("fmax")  # highest frequency to fit, Hz; by default from the data
    tmax = par.float("tmax")  # last time to fit, s; by default from the data
    delay = par.float("delay")  # roughly when the source pulse peaks, s; by default from the data
    xmin = par.float("xmin", 0.0)  # least distance from the source to fit, m
    xmax = par.float("xmax")  # greatest distance from the source to fit, m
    each = par.bool("each", False)  # fit every gather alone, as the shots of a line
    jobs = par.int("jobs", 0)  # with each=y, processes to use, 0 for every core
    scheduler = par.string("scheduler")  # with each=y, address of a Dask scheduler
    resume = par.bool("resume", True)  # with each=y, keep finished shots for an interrupted run
    csv = par.string("csv")  # also write the table here
    dispersion = par.string("dispersion")  # write the fitted layers' dispersion curve here, as CSV
    plot = par.string("plot")  # figure of data, model, dispersion and profile: png, pdf or svg
    figure = options.figure_draft(par, plot)
    if dispersion and each:
        raise InputError("dispersion= writes the curve of one fit; leave out each=y")
    modelled = dispersion and par.staging.draft(dispersion)
    known = options.layer_table(par, layers, _LOG_LAYERS)
    if known is not None and is_measurement(known):
        if any(key in par for key in COLUMNS):
            raise InputError("a section or picks in layers= take no thickness=, vp= or the like")
        start: Layers | Table | None = known
    else:
        start = options.completed_layers(par, known)
    settings = Settings(
        fix or (), dict(map(_bound, bound or ())), prior, fitq, fref, gains, starts, seed, fmin,
        fmax, tmax, delay, xmin, xmax, nlayers, read_used(curve, CURVE_COLUMNS) if curve else None,
    )  # fmt: skip
    acquisition = Acquisition.usual("pp", source, comp, zs, zr, free, dim)
    stdin = rsf.Input()
    table = rsf.Output(par, stdin)
    fit, offsets = None, options.offset_keys(par)
    with ExitStack() as files, options.survey_run(jobs, scheduler, resume) as run:
        others = (f and files.enter_context(Reader.open(f)) for f in (radial, sh))
        streams = [GatherStream(each, offsets) if each else () for each in (stdin, *others)]
        count = len(streams[0])
        require_size(1 if each else sum(map(len, streams)), start)
        if each:
            line = fit_line(_shots(*streams), count, start, acquisition, settings, run)
        else:
            own, in_line, cross_line = map(list, streams)
            fit = fit_layers(own, in_line, cross_line, start, acquisition, settings)
        if figure:
            from critangle.plotting.layerfit import draw_layerfit, draw_line
            from critangle.plotting.style import save

            save(draw_layerfit(fit) if fit else draw_line(line.table), figure)
        if fit and modelled:
            write_csv(fit.dispersion(), modelled)
        table.write_table(fit.table if fit else line.table, csv)
    say(par.program, _fit_report(fit) if fit else _line_report(line))


def _shots(stream: Any, radial: Any, sh: Any) -> Iterator[LineShot]:
    """Each gather of a stream, with the gather of the same shot from each other stream given."""
    for key, other in (("radial", radial), ("sh", sh)):
        if len(other) not in (0, len(stream)):
            raise InputError(
                f"{key}= has {len(other)} gathers for {len(stream)} shots; give one each"
            )
    others = iter(radial), iter(sh)
    for index, gather in enumerate(stream):
        spread = stream.geometry.spread(index)
        in_line, cross_line = (tuple(islice(other, 1)) for other in others)
        yield LineShot(gather, in_line, cross_line, spread.number, spread.fault)


def _fit_report(fit: LayerFit) -> str:
    """Issue the warnings, and return the outcome."""
    for message in fit.warnings:
        caution(message)
    depth_vs, depth_vp = fit.table["depth_vs"][0], fit.table["depth_vp"][0]
    return (
        f"the fit is {fit.verdict}: {len(fit.layers)} layers, Vs resolved to {depth_vs:.3g} m and "
        f"Vp to {depth_vp:.3g} m; {site_in_words(fit.table)}"
    )


def _line_report(line: LayerLine) -> str:
    """Issue the warnings, and return the outcome."""
    for remark in line.remarks:
        caution(remark)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(line.verdicts).items())
    resumed = f"; resumed, with {line.resumed} already done" * (line.resumed > 0)
    return f"{len(line.verdicts)} shots: {counts}{resumed}"


def _bound(text: str) -> tuple[str, tuple[float, float]]:
    try:
        name, lowest, highest = text.split(":")
        return name, (float(lowest or 0), float(highest or "inf"))
    except ValueError:
        raise InputError(f"bound={text} must be name:lowest:highest, as vs1:90:140") from None


if __name__ == "__main__":
    main()
