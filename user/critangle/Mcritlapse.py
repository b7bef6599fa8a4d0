#!/usr/bin/env python3
"""Measure the change of velocity under a reflection, between a base survey and a monitor.

The input is the base's gathers. Each is fitted together with the monitor's at the same place, so
that the errors they share cancel. The pulse, the tide, the water and the overburden may differ.
The table has a row a gather, or a row for each line of a node: gather x y found v2 change change_sd
angle_change offset_change warning. change is v2 of the monitor over v2 of the base, less 1.

    sfshotread file=monitor.sgy > monitor.rsf
    sfshotread file=base.sgy | sfcritlapse monitor=monitor.rsf t0=1.4 v=2000 csv=c.csv > c.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.cli.parameters import required
from critangle.cli.picks import places_of, report_change
from critangle.core.acquisition import Acquisition
from critangle.io.gathers import GatherStream
from critangle.io.reader import Reader
from critangle.picking.critlapse import compare_surveys, pair_places
from critangle.picking.pick import Target


@program
def main(par: Par) -> None:
    monitor = par.string("monitor")  # the gathers of the later survey, as RSF
    mode = par.string("mode", "pp")  # [pp,ss,sh,sp,ps] the wave on its way down and up
    t0 = par.float("t0")  # zero-offset time of the reflection in the base, to 10%, s
    v = par.float("v")  # its moveout velocity, to 10%, m/s
    delay = par.float("delay", 0.0)  # roughly when the source pulse peaks, s
    times = par.string("times")  # table of offset and time, in place of t0= and v=
    source = par.string("source")  # [explosion,hammer,shear,fz,fx,fy] as for sfcritpick
    comp = par.string("comp")  # [z,r,t,p] recorded component, by default that of the headers
    dim = par.int("dim", 3)  # [3,2] point source or line source
    free = par.bool("free", True)  # is there a free surface at depth 0
    zs = par.float("zs")  # source depth, m; by default that of the base's headers
    zr = par.float("zr")  # receiver depth, m; by default that of the base's headers
    v1 = par.float("v1")  # velocity of the incident wave, if known, m/s
    depth = par.float("depth")  # depth of the interface, if known, m
    dip = par.float("dip")  # dip, if known; positive deepens toward positive offsets, degrees
    layers = par.string("layers")  # layer table of a known overburden
    jobs = par.int("jobs", 0)  # processes to use, 0 for every core
    scheduler = par.string("scheduler")  # address of a Dask scheduler to spread the gathers over
    resume = par.bool("resume", True)  # keep finished gathers, so that an interrupted run goes on
    csv = par.string("csv")  # also write the table here
    plot = par.string("plot")  # figure of both records, their difference and its fit
    figure = options.figure_draft(par, plot)
    gathers = rsf.Input()
    changes = rsf.Output(par, gathers)

    acquisition = Acquisition.usual(mode, source, comp, zs, zr, free, dim)
    event, overburden = options.event(t0, v, delay, times), options.layers(par, layers)
    target = Target(event, mode, acquisition, v1, depth, overburden, delay, dip)
    with Reader.open(required(monitor, "monitor=FILE")) as later:
        surveys = [GatherStream(each, options.offset_keys(par)) for each in (gathers, later)]
        partners = pair_places(*map(places_of, surveys))
        with options.survey_run(jobs, scheduler, resume) as run:
            lapse = compare_surveys(surveys[0], surveys[1], partners, target, run)
            if figure:
                from critangle.plotting.lapse import draw_lapse
                from critangle.plotting.style import save

                save(draw_lapse(lapse), figure)
            changes.write_table(lapse.table, csv)
    report_change(par.program, lapse)


if __name__ == "__main__":
    main()
