"""Lines with known answers: by closed forms, and the public ones with their authors' picks."""

from dataclasses import replace

import numpy as np

from critangle import Table, shotread
from critangle.io.linepicks import read_picks
from critangle.io.reader import Reader
from refraction import ray_shot
from support import noisy, shared

GEOPHONES, SOURCES = np.arange(0.0, 71, 2), np.array([-1.0, 17, 35, 53, 71])


def flat_times(distances, thickness, velocity):
    """The first arrival over flat layers."""
    slowness = 1 / np.asarray(velocity, float)
    delays = [2 * np.sqrt(slowness[:k] ** 2 - p**2) @ thickness[:k] for k, p in enumerate(slowness)]
    return np.min(np.multiply.outer(np.abs(distances), slowness) + delays, axis=-1)


def dipping_times(sx, gx, v1=500.0, v2=1800.0, depth=6.0, dip=0.0):
    """The first arrival over a plane that is `depth` from the origin, measured normal to it."""
    angle, dip = np.arcsin(v1 / v2), np.radians(dip)
    normals = 2 * depth + (sx + gx) * np.sin(dip)
    head = np.abs(gx - sx) * np.cos(dip) / v2 + normals * np.cos(angle) / v1
    return np.minimum(np.abs(gx - sx) / v1, head)


def pick_table(times, noise=3e-4, seed=0, sources=SOURCES, geophones=GEOPHONES):
    """`times(sx, gx)` with Gaussian noise (s), for a fixed spread."""
    gx, sx = (grid.ravel() for grid in np.meshgrid(geophones, sources))
    errors = noise * np.random.default_rng(seed).standard_normal(len(sx))
    return Table.of({"sx": sx, "gx": gx, "time": times(sx, gx) + errors})


def ray_line(snr=30, late=(0, 0, 0, 0, 0), **ground):
    """The records of `dipping_times`, each `late` by so many seconds."""
    return [
        noisy(ray_shot(at=at, offsets=GEOPHONES - at, late=delay, **ground), seed, snr)
        for seed, (at, delay) in enumerate(zip(SOURCES, late, strict=True))
    ]


def picks_in(path):
    with Reader.open(path) as reader:
        return read_picks(reader)


def shared_line(name):
    """(gathers, mode, the author's picks) of lines/refrapy or lines/shear."""
    folder = shared(f"lines/{name}")
    if name == "shear":
        return shotread(sorted(folder.glob("*.sgy"))), "sh", picks_in(folder / "picks.txt")
    gathers = shotread(sorted(folder.glob("*.dat")), topography=folder / "topography.txt")
    return gathers, "pp", picks_in(folder / "picks.sgt")


def refrapy_line(folder):
    """The same for one of the field examples of viictorjs/Refrapy."""
    return shotread(folder / "data"), "pp", picks_in(next(folder.glob("picks/*.sgt")))


def pyrefra_line(folder):
    """The same for Example/ of HZeyen/PyRefra, whose positions are in .geo files."""
    sources, receivers = (np.loadtxt(folder / f"{n}.geo")[:, 1] for n in ("shots", "receivers"))
    places = np.column_stack([receivers, 0 * receivers])
    gathers = [
        replace(gather, offsets=receivers - at, source=(at, 0.0), receivers=places)
        for gather, at in zip(shotread(sorted(folder.glob("*.seg2"))), sources, strict=True)
    ]
    shot, channel, time = np.loadtxt(folder / "picks.dat")[:, :3].T
    sx, gx = sources[shot.astype(int) - 1], receivers[channel.astype(int) - 1]
    return gathers, "pp", Table.of({"sx": sx, "gx": gx, "time": time})


def errors_against(table, theirs):
    """Our time less theirs (s) for each of their picks that is on a trace; NaN if we have none."""
    gaps = sum(np.abs(theirs[name][:, None] - table[name]) for name in ("sx", "gx"))
    return (table["time"][gaps.argmin(axis=1)] - theirs["time"])[gaps.min(axis=1) < 0.5]


def modelled_truth():
    return np.genfromtxt(shared("lines/modelled/truth.csv"), delimiter=",", names=True)


def modelled_boreholes(places):
    """Both interfaces of lines/modelled at these positions (m)."""
    truth = modelled_truth()
    return Table.of_rows([
        {"position": x, "layer": k, "depth": np.interp(x, truth["position"], truth[f"depth{k}"])}
        for x in places
        for k in (1, 2)
    ])  # fmt: skip


def errors_on_modelled_line(section):
    """{quantity and layer: (relative errors, errors in deviations)} against lines/modelled."""
    truth, errors = modelled_truth(), {}
    for name in truth.dtype.names[2:]:
        rows, column = section.select(section["layer"] == int(name[-1])), name[:-1]
        true = np.interp(rows["position"], truth["position"], truth[name])
        errors[name] = rows[column] / true - 1, (rows[column] - true) / rows[f"{column}_sd"]
    return errors
