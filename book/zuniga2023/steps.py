"""The chapter's steps that are not programs."""

import numpy as np

from critangle import Acquisition, Layers, Table
from critangle.inversion.published import pick_interfaces
from critangle.processing.noise import add_noise
from critangle.processing.signal import cut

__all__ = ["add_noise", "first_case", "pick", "rough", "stacks"]


def pick(gather, model, zs, free, delay):
    acquisition = Acquisition(zs=zs, free=free, dim=2)
    return pick_interfaces(gather, Layers.from_table(model), acquisition, delay)


def rough(model, error, seed):
    """The layer table with every value up to `error` wrong."""
    random = np.random.default_rng(seed)
    wrong = {
        name: values * random.uniform(1 - error, 1 + error, len(values))
        for name, values in model.columns().items()
    }
    return Layers.of(**wrong).table()


def stacks(clean, recorded, muted, turned, vs, delay, depth=6, widest=60, reach=0.025):
    """Each gather flattened and stacked to `widest` degrees, within `reach` s of the reflection;
    and the correlation of each stack with the nearest trace of the clean gather."""
    count = round(2 * reach / clean.dt) + 1
    first = (delay + np.hypot(2 * depth, clean.offsets) / vs - reach) / clean.dt
    used = clean.offsets <= 2 * depth * np.tan(np.radians(widest))
    nearest = cut(clean.data, first, count)[0]
    gathers = {"recorded": recorded, "muted": muted, "turned": turned}
    stacked = {name: cut(g.data, first, count)[used].mean(axis=0) for name, g in gathers.items()}
    return (
        Table.of({"time": np.linspace(-reach, reach, count), "nearest": nearest, **stacked}),
        Table.of({name: np.corrcoef(trace, nearest)[0, 1] for name, trace in stacked.items()}),
    )


def first_case(printed):
    return printed.select(slice(3))
