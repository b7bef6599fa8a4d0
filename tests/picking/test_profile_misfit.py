"""The derivatives of the profile's misfit, against finite differences."""

import numpy as np
import pytest

from critangle import Acquisition, Layers
from critangle.picking.waveform.misfit import ProfileMisfit
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.profile import Profile
from critangle.picking.waveform.record import Recording
from critangle.picking.waveform.window import ProfileStage, Window
from grounds import OFFSETS, RECORD, ROCK, flat

SEA = Layers.of(thickness=[60, 40], vp=[1500, 1800, 2800], vs=[0, 600, 1400], rho=2000)
SETTINGS = {
    "land": (ROCK, Acquisition(zs=4.0), "p"),
    "sh": (ROCK, Acquisition("fy", "t"), "s"),
    "streamer": (SEA, Acquisition(comp="p", zs=4.0, zr=6.0), "p"),
    "node": (SEA, Acquisition(zs=4.0, zr=60.0), "p"),
    "two surveys": (SEA, Acquisition(comp="p", zs=4.0, zr=6.0), "p", 2),
}


def misfit_of(layers, acquisition, wave, surveys=1):
    """The source's depth is taken as not given, so that it is an unknown too."""
    gathers = [flat(layers, acquisition, OFFSETS[:32:2])] * surveys
    assumed = Acquisition(acquisition.source, acquisition.comp, zr=acquisition.zr)
    record = Recording.of(gathers, assumed, repeated=surveys > 1)
    profile = Profile.of(layers, wave, record.period, 0.14).divided(0.03)
    model = Model(profile, acquisition, RECORD["delay"], np.ones(len(record)), target=2)
    stage = ProfileStage(top=0.8, traces=16, steps=1, tol=1e-3, groups=2)
    span = np.outer([-1, 0.39], np.ones(len(record)))
    return ProfileMisfit(Window(record, stage, model, 0.39, np.arange(surveys), span), model)


@pytest.mark.parametrize("setting", SETTINGS)
def test_the_normal_equations_are_those_of_finite_differences(setting):
    misfit = misfit_of(*SETTINGS[setting])
    unknowns, random = misfit.unknowns, np.random.default_rng(0)
    x = np.zeros(len(unknowns))
    # Eliminating the wavelet drops a term that grows with the residual, so there must be none.
    misfit.window.data = misfit.evaluate(x).synthetic
    trial = misfit.evaluate(x)
    normal = misfit.jacobian(trial, np.arange(len(x)))
    # Each of the profile's unknowns, and a random change of each kind of correction.
    kinds = {f"profile {n}": [n] for n in range(unknowns.of_profile)} | unknowns.places
    errors = {}
    for name, places in filter(lambda kind: len(kind[1]), kinds.items()):
        way = np.zeros(len(x))
        way[places] = random.normal(size=len(places))
        step = min(10 / np.sqrt(way @ normal.hessian @ way), 9e-3)
        ahead, behind = (misfit.evaluate(sign * step * way, trial).residual for sign in (1, -1))
        column = (ahead - behind) / (2 * step)
        error = normal.transposed(column) - normal.hessian @ way
        size = max(np.linalg.norm(column), 0.3 / step)  # a smaller change is lost in rounding
        errors[name] = np.abs(error / np.sqrt(normal.hessian.diagonal())).max() / size
    assert max(errors.values()) < 0.06, max(errors, key=errors.get)
    assert np.median(list(errors.values())) < 0.01
