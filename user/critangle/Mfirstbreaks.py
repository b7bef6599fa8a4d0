#!/usr/bin/env python3
"""Pick the first breaks of a line of shots, P or SH.

The table has a row a trace: shot channel sx sz gx gz offset time time_sd flag trigger. flag is 0
good, 1 doubtful, 2 no pick, 3 edited. time counts from the time zero of the record, and trigger is
the error of that. edits= overrides picks. With edit=y a window opens: click to move a pick,
right-click to remove it, and close the window to write the edits= file.

    sfshotread file=line/ | sffirstbreaks csv=breaks.csv plot=breaks.png > breaks.rsf
    sffirstbreaks < shots.rsf edits=edits.csv edit=y sgt=breaks.sgt > breaks.rsf
"""

import os

from critangle.cli import Par, options, program, rsf
from critangle.cli.runner import say
from critangle.io.gathers import GatherStream
from critangle.io.linepicks import read_edits
from critangle.io.sgt import write_sgt
from critangle.io.staging import Staging
from critangle.io.tables import write_csv
from critangle.refraction.edits import edits_between, with_edits
from critangle.refraction.firstbreaks import pick_line
from critangle.refraction.picks import PickFlag


@program
def main(par: Par) -> None:
    mode = par.string("mode", "pp")  # [pp,sh] the wave to pick
    edits = par.string("edits")
    # table of shot, channel and time, or sx, gx and time, to override picks; edits.csv if edit=y
    edit = par.bool("edit", False)  # open a window to correct the picks, and write edits=
    jobs = par.int("jobs", 0)  # processes to use, 0 for every core
    scheduler = par.string("scheduler")  # address of a Dask scheduler to spread the shots over
    resume = par.bool("resume", True)  # keep finished shots, so that an interrupted run goes on
    sgt = par.string("sgt")  # also write the picks here, in the format of pyGIMLi
    csv = par.string("csv")  # also write the table here
    plot = par.string("plot")  # figure of the records with their picks: png, pdf or svg
    figure = options.figure_draft(par, plot)
    exported = par.staging.draft(sgt) if sgt else None
    edits = edits or ("edits.csv" if edit else "")
    corrections = read_edits(edits) if edits and (not edit or os.path.exists(edits)) else None
    stdin = rsf.Input()
    output = rsf.Output(par, stdin)

    gathers = list(GatherStream(stdin, options.offset_keys(par)))
    with options.survey_run(jobs, scheduler, resume) as run:
        automatic = pick_line(gathers, mode, None, run)
    table = automatic if corrections is None else with_edits(automatic, corrections)
    if edit:
        from critangle.plotting.editor import edit_picks

        with Staging() as staging:  # its own, so that the clicks outlive any later failure
            draft = staging.draft(edits)
            table = edit_picks(gathers, automatic, table)
            write_csv(edits_between(automatic, table), draft)
    if figure:
        from critangle.plotting.firstbreaks import draw_firstbreaks
        from critangle.plotting.style import save

        save(draw_firstbreaks(gathers, table), figure)
    if exported:
        write_sgt(table, exported)
    output.write_table(table, csv)
    counts = [f"{(table['flag'] == f).sum()} {f.name.lower().replace('_', ' ')}" for f in PickFlag]
    say(par.program, f"{len(table)} traces: {', '.join(counts)}")


if __name__ == "__main__":
    main()
