"""First breaks and sections of lines: python tests/bench/bench_lines.py [REFRAPY PYREFRA]

Picks against those of the data's authors; the section's misfit and CPU time beside pyGIMLi's
tomography, if that is installed; the modelled line; hum; noise; and the cost of ten times the
shots. Given checkouts of viictorjs/Refrapy and HZeyen/PyRefra, it takes two more lines from them.
"""

import logging
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import linedata
from critangle import Gather, InputError, Table, critsection, firstbreaks, shotread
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
    cases = {"P and S": (p, s, None), "P alone": (p, None, None), "S alone": (s, None, None)}
    for places in ((24, 70), (40, 60)):
        cases[f"P, boreholes at {places}"] = p, None, linedata.modelled_boreholes(places)
    for name, (picks, shear, boreholes) in cases.items():
        section = critsection(picks, shear, boreholes=boreholes)
        errors = linedata.errors_on_modelled_line(section)
        errors = {key: pair for key, pair in errors.items() if np.isfinite(pair[0]).any()}
        rms = [f"{key} {np.sqrt(np.mean(e**2)):.1%}" for key, (e, _) in errors.items()]
        covered = np.mean(np.abs([scores for _, scores in errors.values()]) < 2)
        print(f"modelled, {name}: {section.notes['nlayers']} layers, {', '.join(rms)}")
        print(f"  within 2 sd: {covered:.0%}", flush=True)


def with_hum(gather, share, frequency, random):
    """With a mains and its third harmonic, together up to this share of each trace's peak."""
    phases = 2 * np.pi * (frequency * gather.times + random.random((len(gather.offsets), 1)))
    hum = 0.8 * np.sin(phases) + 0.2 * np.cos(3 * phases)
    return gather.with_data(gather.data + share * np.abs(gather.data).max(axis=1)[:, None] * hum)


def outline(section, positions, ending=""):
    """[quantity, position]: the top layer's velocity, and the bedrock's velocity and depth."""
    name, count = "vp" if section.notes["mode"] == "pp" else "vs", section.notes["nlayers"]
    places = (name, 1), (name, count), ("depth", max(count - 1, 1))
    layers = [(n + ending, section.select(section["layer"] == k)) for n, k in places]
    return np.array([np.interp(positions, rows["position"], rows[n]) for n, rows in layers])


def hum(name, gathers, mode, _):
    clean = critsection(gathers, mode=mode)
    x = np.unique(clean["position"])
    for seed, (share, frequency) in enumerate([(0.02, 60.05), (0.1, 50)], 10):
        random = np.random.default_rng(seed)
        section = critsection([with_hum(g, share, frequency, random) for g in gathers], mode=mode)
        moves = np.abs(outline(section, x) - outline(clean, x)) / outline(clean, x, "_sd")
        print(
            f"{name}, hum of {share:.0%} at {frequency} Hz: {section.notes['nlayers']} layers for "
            f"{clean.notes['nlayers']}, which move by a median of "
            f"{np.median(moves, axis=1).round(2)} deviations, and at most "
            f"{moves.max(axis=1).round(2)}",
            flush=True,
        )


def noise():
    outcomes = []
    for seed in range(100, 118):
        random, window = np.random.default_rng(seed), np.hanning((3, 8, 22)[seed % 3])
        data = np.apply_along_axis(
            np.convolve, 2, random.normal(size=(5, 24, 500)), window, "valid"
        )
        shots = [
            Gather(traces, 5e-4, np.arange(0.0, 48, 2) - x, source=(x, 0))
            for traces, x in zip(data, (-1, 11, 23, 35, 47), strict=True)
        ]
        try:
            outcomes.append("warned" if critsection(shots)["warning"].all() else "not warned")
        except InputError:
            outcomes.append("refused")
    print(f"lines of noise: {dict(Counter(outcomes))}", flush=True)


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
        hum(name, *linedata.shared_line(name))
    noise()
    if len(sys.argv) > 2:
        first = Path(sys.argv[1], "sample data", "field_example_01")
        public_line("Refrapy 1", *linedata.refrapy_line(first))
        public_line("PyRefra", *linedata.pyrefra_line(Path(sys.argv[2], "Example")))
    scaling()


if __name__ == "__main__":
    main()
