#!/usr/bin/env python3
"""Fit flat layers to whole gathers, with an unknown wavelet.

From a rough layer table it finds thickness, vp, vs and rho, and gives them with poisson, the depth
of each layer's base and angle_pp, angle_ss and angle_sp there, each with its standard deviation. It
warns when the fit is poor or a parameter is unresolved. Several gathers are fitted together.

    sflayerfit < z.rsf layers=start.csv source=fz plot=fit.png csv=fit.csv > fit.rsf
    sflayerfit < z.rsf radial=r.rsf layers=start.csv zs=0.5 fix=rho,vp1 bound=vs2:150:200 > fit.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.cli.parameters import required
from critangle.cli.runner import say
from critangle.core.acquisition import Acquisition
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.inversion.layerfit.fit import layerfit, require_size
from critangle.io.gathers import GatherStream
from critangle.io.reader import Reader
from critangle.media.layers import Layers

_LOG_LAYERS = 6  # that a well log is cut into, unless block= is given


@program
def main(par: Par) -> None:
    list_par = par.lists
    layers = par.string("layers")  # layer table to start from; or thickness= vp= vs= rho=
    par.string("las")  # LAS well log to use in place of layers=
    radial = par.string("radial")  # gathers of the in-line component, to fit as well
    sh = par.string("sh")  # gathers of a cross-line force on cross-line geophones, to fit as well
    source = par.string("source")  # [explosion,fz,fx,fy] by default explosion, or fy with comp=t
    comp = par.string("comp")  # [z,r,t,p] component of the input, by default z, or t with source=fy
    zs = par.float("zs", 0.0)  # source depth, m
    zr = par.float("zr", 0.0)  # receiver depth, m
    free = par.bool("free", True)  # is there a free surface at depth 0
    dim = par.int("dim", 3)  # [3,2] point source or line source
    fix = list_par.string("fix")  # parameters to hold at the start's values, as rho,vp1
    bound = list_par.string("bound")  # name:lowest:highest, as vs1:90:140,rho:1400:2200
    prior = par.float("prior", 0.15)  # relative standard deviation of the start
    fitq = par.bool("fitq")  # fit qp and qs; by default if the start has them or the data ask
    fref = par.float("fref")  # with Q, the velocities' frequency, Hz; by default the dominant one
    gains = par.bool("gains", False)  # free each trace's scale, as for uneven coupling
    starts = par.int("starts", 5)  # the given start and others drawn around it
    seed = par.int("seed", 0)  # seed of those draws
    fmin = par.float("fmin")  # lowest frequency to fit, Hz; by default from the data
    fmax = par.float("fmax")  # highest frequency to fit, Hz; by default from the data
    tmax = par.float("tmax")  # last time to fit, s; by default from the data
    delay = par.float("delay")  # roughly when the source pulse peaks, s; by default from the data
    xmin = par.float("xmin", 0.0)  # least distance from the source to fit, m
    xmax = par.float("xmax")  # greatest distance from the source to fit, m
    offset = par.string("offset")  # file of offsets in place of axis 2, m
    csv = par.string("csv")  # also write the table here
    plot = par.string("plot")  # figure of data, model, residual and profile: png, pdf or svg
    figure = options.figure_draft(par, plot)
    start = required(
        options.layers(par, layers, blocks=_LOG_LAYERS), "layers=FILE, a rough table to start from"
    )
    source = source or ("fy" if comp == "t" else "explosion")
    acquisition = Acquisition(source, comp or ("t" if source == "fy" else "z"), zs, zr, free, dim)
    stdin = rsf.Input()
    table = rsf.Output(par, stdin)
    fit = layerfit(
        _gathers(stdin, offset, start), start, acquisition,
        radial=_side_gathers(radial, offset, start), sh=_side_gathers(sh, offset, start),
        fix=fix or (), bounds=dict(map(_bound, bound or ())), prior=prior, fitq=fitq, fref=fref,
        gains=gains, starts=starts, seed=seed, fmin=fmin, fmax=fmax, tmax=tmax, delay=delay,
        xmin=xmin, xmax=xmax,
    )  # fmt: skip
    if figure:
        from critangle.plotting.layerfit import draw_layerfit
        from critangle.plotting.style import save

        save(draw_layerfit(fit), figure)
    table.write_table(fit.table, csv)
    if not fit.poor:
        say(par.program, f"the fit is good: it misses {fit.misfit:.1%} of the signal")


def _gathers(reader: Reader, offset: str | None, start: Layers) -> list[Gather]:
    stream = GatherStream(reader, offset)
    require_size(len(stream), start)
    return list(stream)


def _side_gathers(path: str | None, offset: str | None, start: Layers) -> list[Gather]:
    if path is None:
        return []
    with Reader.open(path) as reader:
        return _gathers(reader, offset, start)


def _bound(text: str) -> tuple[str, tuple[float, float]]:
    try:
        name, lowest, highest = text.split(":")
        return name, (float(lowest or 0), float(highest or "inf"))
    except ValueError:
        raise InputError(f"bound={text} must be name:lowest:highest, as vs1:90:140") from None


if __name__ == "__main__":
    main()
