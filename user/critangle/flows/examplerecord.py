"""The modelled record of the main flow, with the faults of a field record."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.flows.actions import Paths, action
from critangle.io.datasets import save
from critangle.media.layers import Layers
from critangle.modeling.reflectivity import reflectivity
from critangle.processing.noise import add_noise
from critangle.processing.signal import cut

_SNR = 20
_STATICS = 0.05  # periods RMS
_DEAD = 0.4  # the place of the dead channel, as a share of the spread


def dipping_shot(layers: Layers, dip: float, zs: float, offsets: Array, **record: Any) -> Gather:
    """Geophones on layers whose top interface deepens by `dip` degrees toward positive offsets.

    The layers thicken in proportion. What their interfaces add to a trace is that of flat ones as
    deep as they are under its midpoint, which is exact for the times of the first reflection and
    head wave. `record` is for `reflectivity`.
    """
    acquisition, turn = Acquisition(zs=zs), math.radians(dip)
    (shot,) = reflectivity(layers.select([0]), acquisition, offsets, **record)
    data = shot.data.copy()
    for trace, offset in zip(data, offsets, strict=True):
        depth = (layers.thickness[0] + offset / 2 * math.tan(turn)) * math.cos(turn)
        flat = layers.with_columns(thickness=layers.thickness * depth / layers.thickness[0])
        along = np.array([offset * math.cos(turn)])
        trace += reflectivity(flat, acquisition, along, direct=False, tol=0.01, **record)[0].data[0]
    return shot.with_data(data)


def field_record(layers: Mapping[str, Any], shot: Mapping[str, Any]) -> Any:
    """The action that writes a `dipping_shot` with statics, noise and a dead channel."""

    def write(targets: Paths, _: Paths) -> None:
        settings = {**shot, "offsets": np.array(shot["offsets"], float)}
        gather = dipping_shot(Layers.of(**layers), **settings)
        statics = np.random.default_rng(1).normal(0, _STATICS / shot["freq"], len(gather.offsets))
        gather = add_noise(
            gather.with_data(cut(gather.data, statics / gather.dt, gather.nt)), _SNR, 1
        )
        gather.data[round(_DEAD * len(gather.offsets))] = 0
        save([gather], targets[0])

    return action(write, "model a shot over dipping layers and write $TARGET")
