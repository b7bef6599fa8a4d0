"""The forward operator against finite differences, and against the modeller."""

import numpy as np
import pytest

from critangle import Acquisition, Layers
from critangle.modeling.modeller import Modeller
from critangle.modeling.operator import VARIED, ForwardOperator, varied_values, with_varied_values
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis

CLOCK = TimeAxis(48, 0.004, 50.0, leak=1e-2)
OFFSETS = np.array([-30.0, 8.0, 20.0, 45.0])
SOIL = {
    "thickness": [4, 7, 9],
    "vp": [500, 900, 800, 1800],
    "vs": [220, 400, 330, 900],
    "rho": 1900,
}
LAND = Layers.of(**SOIL)
LOSSY = Layers.of(**SOIL, qp=[20, 30, 40, 90], qs=[10, 15, 25, 50])
SEA = Layers.of(
    thickness=[12, 6], vp=[1500, 1700, 2600], vs=[0, 500, 1300], rho=[1000, 1800, 2200], qp=80
)
VTI = Layers.of(**SOIL, eps=[0.1, 0, 0.2, 0.1], delta=[0.15, 0, -0.05, 0.1], gamma=0.1, qs=30)
CASES = {
    "hammer": (LAND, {"source": "fz"}, {"components": ("z", "r")}),
    "lossy": (LOSSY, {"source": "explosion", "zs": 1.0}, {"direct": False}),
    "buried": (LOSSY, {"source": "fx", "comp": "r", "zs": 6.0, "zr": 14.0}, {"direct": False}),
    "sh": (LAND, {"source": "fy", "comp": "t", "dim": 2, "free": False, "zs": 5.0}, {}),
    "streamer": (SEA, {"comp": "p", "zs": 3.0, "zr": 5.0}, {"direct": False}),
    "under the sea": (SEA, {"comp": "p", "zs": 3.0, "zr": 14.0, "free": False}, {}),
    "vti": (VTI, {"comp": "p", "zs": 12.0, "zr": 1.0}, {}),
    "primaries": (LOSSY, {"source": "fz"}, {"multiples": False, "conversions": False}),
}


def operator(name, **options):
    layers, acquisition, own = CASES[name]
    options = Options(fref=20.0, **own, **options)
    return layers, ForwardOperator.covering(
        layers, Acquisition(**acquisition), OFFSETS, CLOCK, options
    )


def changes_of(layers):
    """A random change of each row of values alone, in proportion to them; 1/Q changes by 0.1."""
    sizes = varied_values(layers)
    sizes[4:] = 0.1
    random = np.random.default_rng(1).uniform(-1, 1, sizes.shape)
    return np.eye(len(VARIED))[:, :, None] * sizes * random


def worst_error(found, expected):
    axes = tuple(range(1, found.ndim))
    size = np.sqrt((np.abs(expected) ** 2).sum(axes))
    error = np.sqrt((np.abs(found - expected) ** 2).sum(axes))
    return (error / np.maximum(size, 1e-3 * size.max())).max()


@pytest.mark.parametrize("name", CASES)
def test_derivatives_match_central_differences(name, monkeypatch):
    if name in ("vti", "primaries"):  # compiling these takes longer than interpreting them
        monkeypatch.setenv("CRITANGLE_BACKEND", "numpy")
    layers, forward = operator(name, double=True, tol=1e-2)
    values, changes, step = varied_values(layers), changes_of(layers), 1e-4
    found = forward.plane_waves(layers, changes)

    def moved(change):
        return forward.plane_waves(with_varied_values(layers, values + change))[0]

    differences = [(moved(step * c) - moved(-step * c)) / (2 * step) for c in changes]
    assert worst_error(found, np.array([moved(0), *differences])) < 1e-4


@pytest.mark.parametrize("name", ["hammer", "lossy", "buried", "streamer"])
def test_single_precision_derivatives_match_double(name):
    spectra = []
    for double in (False, True):
        layers, forward = operator(name, double=double)
        spectra.append(forward.at_offsets(forward.plane_waves(layers, changes_of(layers)), OFFSETS))
    assert worst_error(*spectra) < 1e-3


@pytest.mark.parametrize("name", ["hammer", "buried", "sh", "streamer"])
def test_the_sum_is_the_modellers(name):
    layers, forward = operator(name)
    options = Options(fref=20.0, **CASES[name][2])
    expected = Modeller(layers, forward.acquisition, OFFSETS, CLOCK, options).spectra(layers)
    waves = forward.plane_waves(layers)
    forward.at_offsets(waves, OFFSETS + 1)  # the table that this leaves must not be reused
    assert worst_error(forward.at_offsets(waves, OFFSETS)[0], expected[:, 0]) < 1e-4
