from dataclasses import replace

import numpy as np
import pytest

from critangle.refraction.rays import ray_path, time_derivatives, trace_rays
from critangle.refraction.section import Section, Surface
from linedata import dipping_times, flat_times

NODES = np.linspace(-40, 140, 37)
LEVEL = Surface(np.zeros(1), np.zeros(1))
SX, GX = (grid.ravel() for grid in np.meshgrid([0.0, 37, 100], np.arange(1.0, 100, 3)))


def section(thickness, velocity, gradient=0.0, surface=LEVEL):
    def rows(values):
        return np.array([value + 0 * NODES for value in values]).reshape(-1, len(NODES))

    return Section(
        surface, NODES, rows(thickness), rows(velocity), gradient + np.zeros(len(velocity))
    )


def test_flat_layers():
    rays = trace_rays(section([3, 8], [400, 1100, 2800]), SX, GX)
    assert rays.times == pytest.approx(flat_times(GX - SX, [3, 8], [400, 1100, 2800]), rel=2e-3)
    assert set(rays.layer) == {0, 1, 2}


def test_a_dipping_plane():
    dip = np.radians(6)
    ground = section([6 / np.cos(dip) + NODES * np.tan(dip)], [500, 1800])
    assert trace_rays(ground, SX, GX).times == pytest.approx(dipping_times(SX, GX, dip=6), rel=2e-3)


def test_a_slope_is_flat_ground_turned():
    slope = np.radians(10)
    ground = section(
        [6 / np.cos(slope)], [500, 1800], surface=Surface(NODES, NODES * np.tan(slope))
    )
    expected = flat_times((GX - SX) / np.cos(slope), [6], [500, 1800])
    assert trace_rays(ground, SX, GX).times == pytest.approx(expected, rel=2e-3)


def test_diving_waves_and_their_depth():
    ground = section([], [400], gradient=0.05)  # 20 m/s faster with each metre
    rays = trace_rays(ground, np.zeros(1), np.array([60.0]))
    assert rays.times[0] == pytest.approx(2 / 20 * np.arcsinh(20 * 60 / (2 * 400)))
    assert -ray_path(ground, rays, 0, 101)[1].min() == pytest.approx(np.hypot(30, 20) - 20)


def test_a_head_wave_below_a_gradient():
    depth = np.linspace(0, 5, 2001)
    delay = 2 * np.mean(np.sqrt((300 * (1 + 0.2 * depth)) ** -2 - 2000.0**-2)) * 5
    rays = trace_rays(section([5], [300, 2000], np.array([0.2, 0])), np.zeros(1), np.array([80.0]))
    assert rays.times[0] == pytest.approx(80 / 2000 + delay, rel=1e-3)


def uneven():
    wave = np.sin(NODES / 15)
    velocity = [400 + 40 * wave, 1100 - 90 * wave, 2800 + 200 * np.cos(NODES / 30)]
    return section(
        [3 + wave, 8 - wave], velocity, np.array([0.1, 0.03, 0.01]), Surface(NODES, wave)
    )


def test_reciprocity():
    assert trace_rays(uneven(), SX, GX).times == pytest.approx(
        trace_rays(uneven(), GX, SX).times, rel=1e-4
    )


@pytest.mark.parametrize("name", ["thickness", "velocity", "gradient"])
def test_derivatives_against_finite_differences(name):
    ground, random = uneven(), np.random.default_rng(0)
    steps = {k: 0 * getattr(ground, k) for k in ("thickness", "velocity", "gradient")}
    steps[name] = 1e-5 * random.standard_normal(steps[name].shape)
    moved = replace(
        ground,
        thickness=ground.thickness * np.exp(steps["thickness"]),
        velocity=ground.velocity * np.exp(steps["velocity"]),
        gradient=ground.gradient + steps["gradient"],
    )
    rays = trace_rays(ground, SX, GX)
    linear = time_derivatives(ground, rays) @ np.concatenate([s.ravel() for s in steps.values()])
    change = trace_rays(moved, SX, GX).times - rays.times
    assert np.linalg.norm(linear - change) < 0.05 * np.linalg.norm(change)
