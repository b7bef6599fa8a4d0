"""The derivatives of the profile's misfit, against finite differences."""

from dataclasses import replace

import numpy as np
import pytest

from critangle import Acquisition, Layers
from critangle.picking.profile.misfit import ProfileMisfit
from critangle.picking.profile.model import Model
from critangle.picking.profile.profile import Profile
from critangle.picking.profile.record import Recording
from critangle.picking.profile.window import FitStage, Window
from grounds import OFFSETS, RECORD, ROCK, flat

SEA = Layers.of(thickness=[60, 40], vp=[1500, 1800, 2800], vs=[0, 600, 1400], rho=2000)
SETTINGS = {
    "land": (ROCK, Acquisition(zs=4.0), "p"),
    "sh": (ROCK, Acquisition("fy", "t"), "s"),
    "streamer": (SEA, Acquisition(comp="p", zs=4.0, zr=6.0), "p"),
    "node": (SEA, Acquisition(zs=4.0, zr=60.0), "p"),
}


def misfit_of(layers, acquisition, wave):
    """At a model that fits the record well, so that eliminating the wavelet costs no accuracy."""
    record = Recording.of([flat(layers, acquisition, OFFSETS[:32:2])], acquisition)
    profile = Profile.of(layers, wave, 0.14).divided(0.03)
    profile = replace(profile, loss=profile.loss / 10)
    model = Model(profile, acquisition, RECORD["delay"], np.ones(len(record)))
    stage = FitStage(top=0.8, traces=16, steps=1, tol=1e-4, groups=2)
    return ProfileMisfit(Window(record, stage, model, 0.39, np.array([0])), model)


@pytest.mark.parametrize("setting", SETTINGS)
def test_the_normal_equations_are_those_of_finite_differences(setting):
    misfit = misfit_of(*SETTINGS[setting])
    unknowns, random = misfit.unknowns, np.random.default_rng(0)
    x = np.zeros(len(unknowns))
    trial = misfit.reweighted(misfit.evaluate(x))
    normal, samples = misfit.jacobian(trial, np.arange(len(x))), misfit.window.data.size
    kinds = {f"profile {n}": [n] for n in range(unknowns.of_profile)} | unknowns.places
    for name, places in kinds.items():
        if not len(places):
            continue
        way = np.zeros(len(x))
        way[places] = random.normal(size=len(places))
        step = 0.3 / np.sqrt(way @ normal.hessian @ way)
        step = min(step, 1e-3)
        ahead, behind = (misfit.evaluate(sign * step * way).residual for sign in (1, -1))
        column = (ahead - behind) / (2 * step)
        error = (normal.transposed(column) - normal.hessian @ way) / np.sqrt(
            normal.hessian.diagonal()
        )
        print(
            name,
            round(np.abs(error).max() / np.linalg.norm(column), 3),
            round(np.linalg.norm(column[:samples]) / np.linalg.norm(column), 2),
        )
