from dataclasses import replace

import numpy as np
import pytest

from critangle import Acquisition, Gather, InputError, Layers, Target, reflectivity, shotread
from critangle.core.warningcodes import WarningCode
from critangle.picking.headwave import pick_headwave
from critangle.picking.pick import Reason
from refraction import OFFSETS, kick, random_ground, ray_shot, ricker, spoiled
from support import load_gathers, noisy, shared

ANGLE = np.degrees(np.arcsin(500 / 1800))
SPLIT = np.r_[-OFFSETS[::-1], 0, OFFSETS]


def pick(gather, **known):
    return pick_headwave(gather, Target(**known))


@pytest.mark.parametrize("pulse", [kick, ricker])
@pytest.mark.parametrize(
    "offsets", [OFFSETS, -OFFSETS, SPLIT, OFFSETS[[0, 1, 3, 4, 6, 9, 15, 17, 26, 35]]]
)
def test_ray_theory(pulse, offsets):
    found = pick(ray_shot(offsets=offsets, pulse=pulse))
    assert (found.angle, found.v1, found.v2) == pytest.approx((ANGLE, 500, 1800), rel=0.02)
    assert (found.depth, found.offset) == pytest.approx(
        (6, 12 * np.tan(np.radians(ANGLE))), rel=0.03
    )
    assert found.extra["crossover"] == pytest.approx(12 * np.sqrt(2300 / 1300), rel=0.02)
    assert not found.message


@pytest.mark.parametrize("shift", [-0.03, -0.004, 0.004, 0.05])
def test_a_wrong_trigger_changes_neither_angle_nor_depth(shift):
    found = pick(noisy(replace(ray_shot(), start=shift), 0, snr=50))
    assert (found.angle, found.depth) == pytest.approx((ANGLE, 6), rel=0.03)
    assert ("delay" in found.message) == (abs(shift) > 0.02)


@pytest.mark.parametrize("seed", range(4))
def test_dead_reversed_and_swamped_channels(seed):
    found = pick(spoiled(noisy(ray_shot(offsets=SPLIT), seed, snr=20), seed))
    assert found.angle == pytest.approx(ANGLE, rel=0.02)


def test_half_the_spread_reversed_and_traces_out_of_order():
    shot = ray_shot()
    shot = shot.with_data(shot.data * np.where(OFFSETS > 44, -1, 1)[:, None])
    shuffled = shot.select(np.random.default_rng(0).permutation(len(OFFSETS)))
    assert pick(shuffled).angle == pytest.approx(ANGLE, rel=0.01)


def test_the_trigger_pulse_and_the_air_wave_are_not_breaks():
    shot = ray_shot(v1=220, v2=900, depth=3, offsets=OFFSETS / 2)
    flight = shot.offsets[:, None] / 340
    extras = 0.01 * kick(shot.times - flight, 300) + 0.002 * kick(shot.times, 400)
    found = pick(noisy(shot.with_data(shot.data + extras / np.sqrt(1 + 340 * flight)), 0, snr=100))
    assert (found.v1, found.v2) == pytest.approx((220, 900), rel=0.04)


@pytest.mark.parametrize("height", [0.03, 0.1])
def test_a_strong_air_wave_over_slow_soil_is_passed_over(height):
    shot = ray_shot(v1=200, v2=1200, depth=4, offsets=OFFSETS / 2)
    flight = shot.offsets[:, None] / 340
    air = height * kick(shot.times - flight, 400) / np.sqrt(1 + 340 * flight)
    found = pick(noisy(shot.with_data(shot.data + air), 0, snr=200))
    assert found.v1 == pytest.approx(200, rel=0.04) and not found.warning


def test_a_direct_wave_at_the_speed_of_sound_is_warned_of():
    found = pick(ray_shot(v1=338))
    assert "air wave" in found.message and found.warning == WarningCode.AMBIGUOUS


@pytest.mark.parametrize("side", [1, -1])
def test_one_side_uses_a_known_dip_and_allows_for_an_unknown_one(side):
    shot = ray_shot(dip=3, depth=8, offsets=side * OFFSETS)
    known, unknown = pick(shot, dip=3), pick(shot)
    assert (known.angle, known.v2, known.depth) == pytest.approx((ANGLE, 1800, 8), rel=0.02)
    assert known.angle_sd < 0.5 and pick(shot, dip=3, depth=8).v1 == pytest.approx(500, rel=0.01)
    assert unknown.angle == pytest.approx(ANGLE + 3 * side, abs=0.3)
    assert abs(unknown.v2 - 1800) < 1.5 * unknown.v2_sd
    assert pick(ray_shot(dip=3, depth=8, offsets=SPLIT)).angle_sd < 0.5


def test_a_direct_wave_that_fades_into_noise_keeps_its_velocity():
    layers = Layers.of(thickness=[40, 0], vp=[1500, 2300], vs=[450, 1100], rho=[1900, 2200])
    options = {"nt": 520, "dt": 5e-4, "freq": 70, "delay": 0.018, "field": "velocity"}
    (gather,) = reflectivity(layers, Acquisition(zs=2), np.arange(1.0, 331, 4), **options)
    for seed in range(3):
        found = pick(noisy(gather, seed, snr=10), delay=0.018, dip=0)
        assert found.v1 == pytest.approx(1500, rel=0.03)
        assert abs(found.angle - 40.71) < 2.5 * found.angle_sd


def test_scale_does_not_matter():
    shot = noisy(ray_shot(), 0, snr=20)
    small = Gather(shot.data * 1e-18, shot.dt / 1000, shot.offsets / 1000)
    assert pick(small).angle == pytest.approx(pick(shot).angle, rel=1e-4)


def test_a_split_spread_removes_dip():
    found = pick(ray_shot(dip=5, offsets=SPLIT, depth=8))
    assert (found.angle, found.v2, found.depth) == pytest.approx((ANGLE, 1800, 8), rel=0.015)
    assert found.extra["slowness_forward"] == pytest.approx(
        np.sin(np.radians(ANGLE + 5)) / 500, rel=0.01
    )


def test_a_head_wave_alone_gives_v2_and_with_v1_or_depth_the_angle():
    shot = ray_shot(offsets=OFFSETS + 25)
    alone = pick(shot)
    assert alone.reason == Reason.NO_DIRECT_WAVE and "v1=" in alone.message
    assert alone.v2 == pytest.approx(1800, rel=0.005) and np.isnan(alone.angle)
    assert pick(shot, v1=500).angle == pytest.approx(ANGLE, rel=0.005)
    assert pick(shot, v1=500).depth == pytest.approx(6, rel=0.04)
    assert pick(shot, depth=6).angle == pytest.approx(ANGLE, rel=0.04)
    assert pick(shot, v1=2500).reason == Reason.NO_CRITICAL_ANGLE


def test_what_the_user_knows_is_checked_against_the_breaks():
    assert "v1= is used, but" in pick(ray_shot(), v1=700).message
    assert not pick(ray_shot(), v1=510).message
    assert "depth= disagrees" in pick(ray_shot(), depth=12).message


@pytest.mark.parametrize("snr", [1e9, 10, 2])
@pytest.mark.parametrize("ground", [{"v2": 400}, {"depth": 40}])
def test_no_angle_without_a_head_wave(ground, snr):
    found = pick(noisy(ray_shot(**ground), 1, snr))
    assert found.reason == Reason.SHORT_SPREAD and np.isnan(found.angle)


@pytest.mark.parametrize("smoothing", [1, 6, 20])
def test_noise_alone_gives_nothing(smoothing):
    for seed in range(5):
        white = np.random.default_rng(seed).standard_normal((len(OFFSETS), 700))
        data = np.array([np.convolve(trace, np.hanning(smoothing + 2), "valid") for trace in white])
        found = pick(Gather(data, 5e-4, OFFSETS))
        assert found.reason == Reason.NO_SIGNAL and np.isnan(found.v2)


def test_ground_roll_that_may_pass_for_the_direct_wave_is_warned_of():
    layers = Layers.of(thickness=[12, 0], vp=[600, 2000], vs=[250, 1000], rho=2000)
    options = {"nt": 700, "dt": 5e-4, "freq": 60, "delay": 0.02}
    (gather,) = reflectivity(layers, Acquisition("fz", zs=0.2), np.arange(1.0, 73), **options)
    for seed in range(3):
        found = pick(noisy(gather, seed, snr=2))
        assert not found.found or "ground roll" in found.message
    clean = pick(gather)
    assert clean.angle == pytest.approx(17.46, rel=0.05) and not clean.message


def three_layers():
    layers = Layers.of(thickness=[4, 12, 0], vp=[400, 1100, 2800], vs=[200, 550, 1500], rho=2000)
    options = {"nt": 400, "dt": 5e-4, "freq": 100, "delay": 0.012}
    return layers, reflectivity(layers, Acquisition(zs=0.2), np.arange(1.0, 91), **options)[0]


def test_a_second_refractor_is_warned_of_and_measured():
    found = pick(three_layers()[1])
    assert "one interface does not explain" in found.message
    assert (found.v1, found.v2, found.extra["v3"]) == pytest.approx((400, 1100, 2800), rel=0.08)


def test_a_known_overburden_selects_the_deepest_refractor():
    layers, gather = three_layers()
    found = pick(gather, overburden=layers.select([0, 1]), delay=0.012)
    assert found.angle == pytest.approx(np.degrees(np.arcsin(11 / 28)), rel=0.03)
    assert found.depth == pytest.approx(16, rel=0.1)


def test_deviations_cover_the_noise_without_being_inflated():
    picks = [pick(noisy(ray_shot(), seed, snr=4), dip=0) for seed in range(20)]
    scores = np.array([(found.angle - ANGLE) / found.angle_sd for found in picks])
    assert (np.abs(scores) < 2).sum() >= 18 and scores.std() > 0.4


def test_elastic_gathers_of_p_and_sh():
    picks = [(pick(g, mode=mode), angle) for g, mode, angle in map(random_ground, range(9))]
    errors = np.array([found.angle / angle - 1 for found, angle in picks if found.found])
    assert len(errors) >= 8 and np.abs(errors).max() < 0.1 and np.median(np.abs(errors)) < 0.03


def test_finite_differences_of_sh():
    (gather,) = load_gathers(shared("synthetic/sh100.rsf"))
    assert pick(gather, mode="sh").angle == pytest.approx(30, abs=1)


@pytest.mark.parametrize(
    ("name", "angle", "v2"),
    [("refrapy_2002", 9.4, 2235), ("refrapy_2004", 8.6, 1961), ("refrapy_2001", np.nan, 2250)],
)
def test_fits_to_the_authors_picks(name, angle, v2):
    found = pick(shotread(shared(f"field/{name}.dat"))[0])
    assert (found.angle, found.v2) == pytest.approx((angle, v2), rel=0.15, nan_ok=True)


def test_converted_modes_are_refused():
    with pytest.raises(InputError, match="mode=ps"):
        pick(ray_shot(), mode="ps")


def test_a_geophone_at_the_source_measures_the_trigger():
    """The direct wave has one break a side, which alone would pass for a slower top layer."""
    offsets = np.r_[-OFFSETS[:2:-1], 0, OFFSETS[3:]]
    found = pick(noisy(ray_shot(depth=3.5, offsets=offsets, late=0.006), 0, snr=200))
    assert (found.v1, found.depth) == pytest.approx((500, 3.5), rel=0.04)


def test_a_head_wave_that_noise_hides_is_warned_of():
    gather, _, angle = random_ground(2035)
    assert pick(gather, dip=0).angle == pytest.approx(angle, rel=0.05)
    found = pick(noisy(gather, 2035, snr=20), dip=0)
    assert "may hide an earlier" in found.message and found.warning & WarningCode.NOISE


@pytest.mark.parametrize(("v2", "warned"), [(600, True), (750, False)])
def test_a_weak_contrast_is_warned_of(v2, warned):
    found = pick(ray_shot(v2=v2, depth=4))
    assert found.v2 == pytest.approx(v2, rel=0.03) and ("hardly faster" in found.message) == warned
