#!/usr/bin/env python3
"""Measure the critical angle of each gather, with its standard deviation.

The input is gathers, or the output of sfeventrms or sfspecrecomp. The table has a row a gather:
gather azimuth found offset angle angle_sd slowness v1 v2 depth, then the other deviations. Where
found=0, reason is 1 no critical angle, 2 spread too short, 3 no direct wave, 4 no signal, 5 bad
gather, 6 poor fit, 7 a fault in the program. warning is 0, or a sum of the codes in the manual.
method=auto fits the waveform of a named reflection, and otherwise the first breaks. With all=y no
reflection is named, and the waveforms of the whole record give a row for each critical interface.

    sfshotread file=shot.sgy | sfcritpick all=y profile=ground.csv | sfpoissoninv > soil.rsf
    sfshotread file=2002.dat | sfcritpick csv=pick.csv plot=pick.png > pick.rsf
    sfshotread file=sea.segy | sfcritpick t0=0.468 v=1480 comp=p > pick.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.cli.picks import read_shots, report, write_profile
from critangle.core.acquisition import Acquisition
from critangle.core.errors import InputError
from critangle.picking.critpick import pick_survey
from critangle.picking.pick import Target


@program
def main(par: Par) -> None:
    method = par.string("method", "auto")
    # [auto,waveform,headwave,slope,residual,pspeak] how
    mode = par.string("mode", "pp")  # [pp,ss,sh,sp,ps] the wave on its way down and up
    t0 = par.float("t0")  # zero-offset time of the reflection, to 10%, s
    v = par.float("v")  # its moveout velocity, to 10%, m/s
    delay = par.float("delay", 0.0)  # roughly when the source pulse peaks, s
    times = par.string("times")  # table of offset and time, in place of t0= and v=
    every = par.bool("all", False)  # find every critical interface, with no reflection named
    source = par.string("source")
    # [explosion,hammer,shear,fz,fx,fy] by default shear for sh, hammer for ss and sp, or explosion
    comp = par.string("comp")  # [z,r,t,p] recorded component, by default t for sh and otherwise z
    dim = par.int("dim", 3)  # [3,2] point source or line source
    free = par.bool("free", True)  # is there a free surface at depth 0
    zs = par.float("zs")  # source depth, m; by default 0
    zr = par.float("zr")  # receiver depth, m; by default 0
    v1 = par.float("v1")  # velocity of the incident wave, if known, m/s
    depth = par.float("depth")  # depth of the interface, if known, m
    dip = par.float("dip")  # dip, if known; positive deepens toward positive offsets, degrees
    joint = par.int("joint", 1)  # fit each gather together with its neighbours, this many in all
    layers = par.string("layers")  # layer table of a known overburden
    par.string("las")  # LAS well log to use in place of layers=
    sectors = par.int("sectors")  # bin each gather's traces into this many azimuth sectors
    jobs = par.int("jobs", 0)  # processes to use, 0 for every core
    scheduler = par.string("scheduler")  # address of a Dask scheduler to spread the gathers over
    resume = par.bool("resume", True)  # keep finished gathers, so that an interrupted run goes on
    csv = par.string("csv")  # also write the table here
    profile = par.string("profile")  # write the fitted ground here, as a layer table in CSV
    plot = par.string("plot")  # figure of the evidence: png, pdf or svg
    figure = options.figure_draft(par, plot)
    ground = par.staging.draft(profile) if profile else None
    gathers = rsf.Input()
    picks = rsf.Output(par, gathers)

    shots, count, tracked = read_shots(gathers, options.offset_keys(par))
    acquisition = Acquisition.usual(mode, source, comp, zs, zr, free, dim)
    event = tracked or options.event(t0, v, delay, times)
    overburden = options.layers(par, layers)
    target = Target(event, mode, acquisition, v1, depth, overburden, delay, dip, every)
    if profile and (method not in ("auto", "waveform") or not (event or every)):
        raise InputError("profile= comes from the waveform fit; give all=y, or t0= and v=")
    with options.survey_run(jobs, scheduler, resume) as run:
        survey = pick_survey(shots, count, target, method, run, sectors, joint, figure is not None)
        if figure:
            from critangle.plotting.picks import draw_survey
            from critangle.plotting.style import save

            save(draw_survey(survey), figure)
        if ground:
            write_profile(survey, ground)
        picks.write_table(survey.table, csv)
    report(par.program, survey)


if __name__ == "__main__":
    main()
