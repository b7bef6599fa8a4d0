"""The waveform pick, on other codes' gathers where there are any."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import hilbert

from critangle import Acquisition, Event, Gather, InputError, Layers, Target, shotread
from critangle.picking.methods import pick_one
from critangle.picking.pick import Reason
from critangle.picking.waveform import pick_waveform
from interfaces import shot
from peers import eigenvector_gathers
from support import load_gathers, noisy, shared

LINE_SH = Acquisition("fy", "t", free=False, dim=2)


def finite_differences(v1, wrong=0.05):
    (gather,) = load_gathers(shared(f"synthetic/sh{v1}.rsf"))
    event = Event(12 / v1 * (1 + wrong), v1 * (1 - wrong))
    return gather, Target(event, "sh", LINE_SH), math.degrees(math.asin(v1 / 200))


@pytest.mark.parametrize(("v1", "wrong"), [(100, 0.05), (120, -0.05), (140, 0.1)])
def test_finite_difference_gathers_clean_and_noisy(v1, wrong):
    gather, target, truth = finite_differences(v1, wrong)
    pick = pick_waveform(gather, target)
    # The grid smears the interface, which lowers the mean velocity just under it by up to 0.5%.
    assert pick.angle == pytest.approx(truth, abs=0.15) and not pick.message
    assert (pick.v1, pick.v2, pick.depth) == pytest.approx((v1, 200, 6), rel=0.005)
    assert pick.offset == pytest.approx(12 * math.tan(math.radians(truth)), rel=0.006)
    assert pick_waveform(noisy(gather, v1), target).angle == pytest.approx(truth, abs=0.5)


def test_a_rotated_pulse_wild_gains_and_dead_traces():
    gather, target, truth = finite_differences(120)
    data = (hilbert(gather.data, 4096)[:, : gather.nt] * np.exp(1.2j)).real
    data *= np.exp(np.random.default_rng(0).normal(0, 0.5, (len(data), 1)))
    data[7], data[20, 100] = 0, np.nan
    assert pick_waveform(gather.with_data(data), target).angle == pytest.approx(truth, abs=0.1)


def test_the_deviation_matches_the_scatter_over_noise_draws():
    gather, target, truth = finite_differences(100)
    level = replace(target, dip=0.0)  # or the deviation would also hold the dip that noise can hide
    picks = [pick_waveform(noisy(gather.select(np.s_[::2]), seed), level) for seed in range(12)]
    misses = np.array([(pick.angle - truth) / pick.angle_sd for pick in picks])
    assert (np.abs(misses) < 2).sum() >= 10
    assert np.sqrt(np.mean(misses**2)) > 0.4


def test_elastic_pp_from_plain_eigenvectors_with_shear_and_density_unknown():
    layers = Layers.of(thickness=300, vp=[1900, 3100], vs=[750, 1750], rho=[2050, 2400])
    offsets = np.arange(25.0, 1300, 25)
    (data,) = eigenvector_gathers(layers, offsets, [0], 230, 0.004, 25, 0.05, directions=1)
    gather, truth = Gather(data, 0.004, offsets), math.degrees(math.asin(19 / 31))
    target = Target(Event(0.33, 1810), "pp", Acquisition(free=False))
    assert pick_waveform(gather, target).angle == pytest.approx(truth, abs=0.1)
    assert pick_waveform(noisy(gather, 1), target).angle == pytest.approx(truth, abs=0.5)


@pytest.mark.parametrize(
    ("mode", "more"),
    [
        ("pp", {"free": True}),
        ("pp", {"water": True}),
        ("pp", {"buried": True}),
        ("pp", {"q": 25}),
        ("sh", {"free": True, "split": True}),
        ("ss", {}),
        ("sp", {}),
        ("ps", {}),
    ],
    ids=str,
)
def test_each_mode_and_setting(mode, more):
    gather, target, truth = shot(mode, 1, **more)
    weak = mode == "sp"  # its critical angle leaves only a faint mark
    assert pick_waveform(gather, target).angle == pytest.approx(truth, abs=0.3 if weak else 0.1)


def test_what_is_known_is_kept():
    gather, target, truth = finite_differences(100)
    pick = pick_waveform(gather, Target(target.event, "sh", LINE_SH, v1=100, depth=6))
    assert (pick.v1, pick.depth, pick.depth_sd) == pytest.approx((100, 6, 0), abs=1e-3)
    assert pick.angle == pytest.approx(truth, abs=0.15)


def test_offsets_that_stop_short_give_no_angle():
    gather, target, _ = finite_differences(140)  # critical at 11.8 m
    pick = pick_waveform(gather.select(gather.offsets <= 8), target)
    assert pick.reason == Reason.SHORT_SPREAD and math.isnan(pick.angle)
    gather, target, _ = shot("pp", 2)
    near = noisy(gather, 0).select(gather.offsets < 1.6 * target.event.t0 * target.event.v / 2)
    assert pick_waveform(near, target).reason == Reason.SHORT_SPREAD  # 39 degrees of 51


def test_slower_ground_below_gives_no_angle():
    gather, target, _ = shot("pp", 1, contrast=0.8)
    pick = pick_waveform(noisy(gather, 0), target)
    assert pick.reason == Reason.NO_CRITICAL_ANGLE and math.isnan(pick.angle + pick.v2)


@pytest.mark.parametrize("seed", range(2))
def test_a_verdict_survives_a_change_as_small_as_rounding(seed):
    gather, target, _ = shot("pp", 1, contrast=0.8)
    data = noisy(gather, 0).data * (
        1 + 1e-7 * np.random.default_rng(seed).normal(size=gather.data.shape)
    )
    assert pick_waveform(gather.with_data(data), target).reason == Reason.NO_CRITICAL_ANGLE


def test_noise_alone_gives_no_angle():
    data = np.random.default_rng(3).standard_normal((30, 120))
    gather = Gather(data, 0.002, np.arange(1.0, 31))
    assert pick_waveform(gather, Target(Event(0.1, 200), "sh", LINE_SH)).reason == Reason.NO_SIGNAL


def test_identical_traces_are_refused_at_once():
    gather, target, _ = shot("pp", 1)
    copies = gather.with_data(np.tile(gather.data[5], (len(gather.offsets), 1)))
    assert pick_one(copies, target).reason == Reason.BAD_GATHER


def test_an_interface_above_the_source_is_refused():
    gather, target, _ = shot("pp", 1)
    with pytest.raises(InputError, match="depth=3"):
        pick_waveform(gather, Target(target.event, "pp", Acquisition(zs=5), depth=3))


def test_marine_shots_agree_and_say_which_interface_they_see():
    target = Target(Event(0.468, 1480), "pp", Acquisition(comp="p"))
    picks = [pick_waveform(g, target) for g in shotread(shared("field/viking_small.segy"))[:2]]
    assert np.ptp([pick.angle for pick in picks]) < 3 and np.ptp([p.depth for p in picks]) < 5
    for pick in picks:
        assert pick.extra["missed"] < 0.2 and abs(pick.v1 - 1480) < 30
        assert "under a bed" in pick.note


def test_hard_rock_whose_shear_wave_reflects_more_than_its_p_wave():
    gather, target, truth = shot("pp", 0)
    assert pick_waveform(gather, target).angle == pytest.approx(truth, abs=0.1)
