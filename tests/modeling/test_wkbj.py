"""The plane-wave factors, against the full response of the layers that they stand for."""

from dataclasses import replace

import numpy as np
import pytest

from critangle import Acquisition, Layers
from critangle.modeling.operator import ForwardOperator
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis
from critangle.modeling.wavenumbers import Grid
from critangle.modeling.wkbj import overburden_factor, towing_factor

CLOCK = TimeAxis(100, 0.004, 40.0, leak=0.05)
GRID = Grid(1e-3, np.full(len(CLOCK.s), 32), np.ones(16))
OPTIONS = Options(direct=False, multiples=False, conversions=False, double=True)
BAND = slice(len(CLOCK.s) * 2 // 3, None)  # where every wavenumber of the grid propagates


def response(layers, acquisition, options=OPTIONS):
    operator = ForwardOperator(acquisition, CLOCK, [GRID], options)
    return operator.wavenumbers, operator.plane_waves(layers)[0, 0]


def assert_proportional(ours, theirs, within):
    ratio = ours[:, BAND] / theirs[:, BAND]
    assert np.abs(ratio / ratio[0, 0] - 1).max() < within


@pytest.mark.parametrize(("source", "comp"), [("explosion", "p"), ("explosion", "z"), ("fz", "z")])
@pytest.mark.parametrize("vs", [0, 900])
def test_a_free_surface_over_one_layer(source, comp, vs):
    """The layer is so thick that damping leaves nothing of multiples and converted waves."""
    layers = Layers.of(thickness=3000, vp=[2000, 3000], vs=[vs, 1500], rho=[2000, 2300])
    acquisition = Acquisition(source, comp, zs=3.0, zr=5.0)
    k, whole = response(
        layers, acquisition, replace(OPTIONS, multiples=True, conversions=True, tol=1e-9)
    )
    _, near = response(layers.with_columns(thickness=10), Acquisition(comp="p", free=False))
    above = Layers(**layers.select([0, 0, 1]).with_columns(thickness=[2990, 10]).columns(slice(2)))
    assert_proportional(
        near * overburden_factor(above, 0.0, acquisition, k, CLOCK.s, 20.0), whole, 1e-3
    )


def test_tow_depths():
    layers = Layers.of(thickness=3000, vp=[1500, 2000], vs=[0, 700], rho=[1000, 2000])
    options = replace(OPTIONS, multiples=True, conversions=True, tol=1e-9)
    k, deep = response(layers, Acquisition(comp="p", zs=6.0, zr=9.0), options)
    _, shallow = response(layers, Acquisition(comp="p", zs=0.01, zr=0.01), options)
    assert_proportional(shallow * towing_factor(k, CLOCK.s, 1500, (36, 81), 0), deep, 1e-3)


def test_an_array_is_the_mean_of_its_elements():
    k = np.linspace(0, 0.05, 16)
    mean = np.exp(1j * np.outer(k, np.linspace(-19.9, 19.9, 200))).mean(axis=1)
    assert towing_factor(k, CLOCK.s, 1500, (0, 0), 1600)[:, 3] == pytest.approx(mean, abs=0.01)
