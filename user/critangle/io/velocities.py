"""The P velocities that a synthetic gather carries in its header, so that angles can be found."""

import numpy as np

from critangle.core.errors import InputError
from critangle.io.header import Header, Values
from critangle.media.fan import vertical_times
from critangle.media.layers import Layers

_MOST_LAYERS = 64  # a header's value holds 900 characters
_KEYS = ("model_thickness", "model_vp")


def velocity_values(layers: Layers) -> Values:
    """Many layers are merged into fewer with the same times. Anisotropic ones are not kept."""
    if not layers.isotropic.all():
        return dict.fromkeys(_KEYS, "")
    tops, vp = layers.tops, layers.vp
    if len(layers) > _MOST_LAYERS:
        times = vertical_times(layers)
        wanted = np.linspace(times[1], times[-1], _MOST_LAYERS - 1)
        kept = np.unique(np.r_[0, np.searchsorted(times, wanted)])
        tops, vp = tops[kept], np.r_[2 * np.diff(tops[kept]) / np.diff(times[kept]), vp[-1]]
    lists = (",".join(f"{value:.7g}" for value in column) for column in (np.diff(tops), vp))
    return dict(zip(_KEYS, lists, strict=True))


def read_velocities(header: Header) -> Layers | None:
    """Layers that are fit for tracing P rays and nothing else; None if the header has none."""
    if not all(header.values.get(key) for key in _KEYS):
        return None
    try:
        thickness, vp = (np.array(header.values[key].split(","), float) for key in _KEYS)
        return Layers.of(thickness=thickness, vp=vp, vs=0, rho=1000)
    except ValueError:
        raise InputError(f"the header's {' and '.join(_KEYS)} are damaged; give layers=") from None
