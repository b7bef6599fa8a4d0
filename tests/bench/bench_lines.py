"""First breaks and sections of lines: python tests/bench/bench_lines.py [REFRAPY PYREFRA]

Picks against those of the data's authors; the section's misfit and CPU time beside pyGIMLi's
tomography, if that is installed; the modelled line; and the cost of ten times the shots. Given
checkouts of viictorjs/Refrapy and HZeyen/PyRefra, it takes two more lines from them.
"""

import logging
import sys
import time
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import linedata
from critangle import Table, critsection, firstbreaks, shotread
from critangle.io.sgt import write_sgt
from refraction import rolling_line
from support import shared


def timed(function, *arguments, **options):
    begun = time.process_time()
    return function(*arguments, **options), time.process_time() - begun


def tomography(picks):
    """pyGIMLi's RMS misfit (s), with its default mesh and regularisation, and errors of 3%."""
    from tempfile import TemporaryDirectory

    import pygimli
    from pygimli.physics import traveltime

    pygimli.setLogLevel(logging.ERROR)
    with TemporaryDirectory() as folder:
        errors = {"time_sd": 0.03 * picks["time"]}
        write_sgt(Table.of(picks.columns() | errors), f"{folder}/picks.sgt")
        data = traveltime.load(f"{folder}/picks.sgt")
    manager = traveltime.TravelTimeManager(data)
    manager.invert(verbose=False)
    return np.sqrt(np.mean((np.array(manager.inv.response) - np.array(data["t"])) ** 2))


def public_line(name, gathers, mode, theirs):
    ours, seconds = timed(firstbreaks, gathers, mode)
    errors, far = 1e3 * np.abs(linedata.errors_against(ours, theirs)), 5 if mode == "pp" else 10
    print(
        f"{name}: picks in {seconds:.1f} s, median error {np.nanmedian(errors):.2f} ms, "
        f"{np.mean(~(errors < far)):.1%} unpicked or over {far} ms out"
    )
    section, seconds = timed(critsection, theirs, mode=mode)
    misfit = section.notes["misfit_p" if mode == "pp" else "misfit_s"]
    print(f"  section: {section.notes['nlayers']} layers, {1e3 * misfit:.2f} ms, {seconds:.1f} s")
    try:
        misfit, seconds = timed(tomography, theirs)
        print(f"  pyGIMLi: {1e3 * misfit:.2f} ms, {seconds:.1f} s", flush=True)
    except ImportError:
        print("  pyGIMLi is not installed")


def modelled_line():
    p, s = (
        firstbreaks(shotread(shared(f"lines/modelled/{name}.sgy")), mode)
        for name, mode in (("hammer", "pp"), ("shear", "sh"))
    )
    for name, picks in {"P and S": (p, s), "P alone": (p,), "S alone": (s,)}.items():
        section = critsection(*picks)
        errors = linedata.errors_on_modelled_line(section)
        errors = {key: pair for key, pair in errors.items() if np.isfinite(pair[0]).any()}
        rms = [f"{key} {np.sqrt(np.mean(e**2)):.1%}" for key, (e, _) in errors.items()]
        covered = np.mean(np.abs([scores for _, scores in errors.values()]) < 2)
        print(f"modelled, {name}: {section.notes['nlayers']} layers, {', '.join(rms)}")
        print(f"  within 2 sd: {covered:.0%}", flush=True)


def scaling():
    seconds = []
    for count in (20, 200):
        picks, picking = timed(firstbreaks, list(rolling_line(count)))
        seconds.append((picking, timed(critsection, picks)[1]))
    picking, fitting = np.divide(seconds[1], seconds[0])
    print(f"200 shots over 20: picks take {picking:.1f} times as long, the section {fitting:.1f}")


def main():
    warnings.simplefilter("ignore")
    critsection(linedata.pick_table(linedata.dipping_times), nlayers=1)  # imports are not timed
    modelled_line()
    for name in ("refrapy", "shear"):
        public_line(name, *linedata.shared_line(name))
    if len(sys.argv) > 2:
        first = Path(sys.argv[1], "sample data", "field_example_01")
        public_line("Refrapy 1", *linedata.refrapy_line(first))
        public_line("PyRefra", *linedata.pyrefra_line(Path(sys.argv[2], "Example")))
    scaling()


if __name__ == "__main__":
    main()
