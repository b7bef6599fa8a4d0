"""The slope and residual picks."""

import numpy as np
import pytest

from critangle import Acquisition, Event, Layers, Target, reflectivity
from critangle.core.warningcodes import WarningCode
from critangle.inversion.published import pick_interfaces
from critangle.io.tables import read_table
from critangle.picking.methods import METHODS, pick_one
from critangle.picking.pick import Reason
from critangle.picking.residual import pick_residual, pick_residual_curve
from critangle.picking.slope import pick_slope, pick_slope_curve
from support import load_gathers, noisy, run, save_gathers, shared

SH = Acquisition("fy", "t", free=False, dim=2)
OFFSETS = np.arange(0.5, 30.1, 0.5)
TARGET = Target(Event(0.125, 95, 0.025), "sh", SH)
both = pytest.mark.parametrize("method", [pick_slope, pick_residual])


def sh_gather(lower=200, offsets=OFFSETS, rho=2000):
    layers = Layers.of(thickness=[6], vp=600, vs=[100, lower], rho=[2000, rho])
    return reflectivity(layers, SH, offsets, nt=400, dt=0.001, freq=60, delay=0.025, direct=False)[
        0
    ]


def test_curves_are_picked_where_calculus_says():
    target = Target(Event(0.12, 100), "sh", SH)
    rise = pick_slope_curve(OFFSETS, 2 + np.tanh((OFFSETS - 12) / 3), target)
    peak = pick_residual_curve(OFFSETS, 0.1 + np.exp(-(((OFFSETS - 12) / 3) ** 2)), target)
    assert [rise.angle, peak.angle] == pytest.approx([45, 45], abs=0.2)
    assert rise.v2 == pytest.approx(100 * np.sqrt(2), rel=0.005)


@pytest.mark.parametrize("method", [pick_slope_curve, pick_residual_curve])
def test_a_ripple_on_a_falling_curve_is_no_pick(method):
    curve = np.exp(-OFFSETS / 8) + 0.1 * np.exp(-(((OFFSETS - 24) / 1.5) ** 2))
    assert not method(OFFSETS, curve, TARGET).found


def test_a_dim_first_trace_is_not_the_rise():
    rms = 2 + np.tanh((OFFSETS - 12) / 3) + np.exp(-OFFSETS / 4)
    rms[0] /= 1.6
    assert pick_slope_curve(OFFSETS, rms, TARGET).offset == pytest.approx(12, abs=0.3)


def test_each_interface_is_picked_somewhat_past_its_true_angles():
    layers = Layers.of(thickness=[6], vp=[500, 1000], vs=[100, 200], rho=2000)
    acquisition = Acquisition("fx", "r", free=False, dim=2)
    (gather,) = reflectivity(
        layers, acquisition, OFFSETS, nt=400, dt=0.001, freq=60, delay=0.025, direct=False
    )
    angles = pick_interfaces(gather, layers, acquisition, 0.025)
    assert angles["interface"].tolist() == [1]
    true = np.degrees(np.arcsin(1 / 2))  # for PP and for SS
    assert 7 < angles["angle_pp"][0] - true < 12 and 10 < angles["angle_ss"][0] - true < 15


def test_an_overburden_bends_the_ray():
    layers = Layers.of(thickness=[4, 6], vp=[500, 1000, 2000], vs=200, rho=2000)
    offset = 8 * np.tan(np.arcsin(np.sin(np.pi / 4) / 2)) + 12
    target = Target(Event(0.028, 800), overburden=layers)
    pick = pick_slope_curve(OFFSETS, 2 + np.tanh((OFFSETS - offset) / 3), target)
    assert (pick.angle, pick.depth) == pytest.approx((45, 10), abs=0.2)


@pytest.mark.parametrize("vs", [100, 120, 140])
@pytest.mark.parametrize(("method", "late"), [(pick_slope, (5, 10)), (pick_residual, (14, 20))])
def test_both_picks_come_late_on_finite_differences(vs, method, late):
    (gather,) = load_gathers(shared(f"synthetic/sh{vs}.rsf"))
    pick = method(gather, Target(Event(12.6 / vs, 0.95 * vs, 0.025), "sh", SH))
    assert late[0] < pick.angle - np.degrees(np.arcsin(vs / 200)) < late[1]
    assert pick.warning == WarningCode.LATE_METHOD
    assert (pick.v1, pick.depth) == pytest.approx((vs, 6), rel=0.02)


@both
def test_the_deviation_is_the_scatter(method):
    gather = sh_gather()
    picks = [method(noisy(gather, seed), TARGET) for seed in range(10)]
    scatter = np.std([pick.angle for pick in picks])
    assert 0.4 < scatter / np.mean([pick.angle_sd for pick in picks]) < 2


@both
@pytest.mark.parametrize("snr", [np.inf, 2])
def test_a_slower_layer_below_gives_no_angle(method, snr):
    pick = method(noisy(sh_gather(lower=70), 0, snr), TARGET)
    assert pick.reason == Reason.NO_CRITICAL_ANGLE
    assert np.isnan(pick.angle) and not pick.warning


@both
@pytest.mark.parametrize("far", [5, 8])
def test_a_short_spread_gives_no_angle(method, far):
    pick = method(sh_gather(offsets=np.linspace(0.25, far, 24)), TARGET)
    assert pick.reason == Reason.SHORT_SPREAD


@both
def test_three_traces_give_no_angle(method):
    assert method(sh_gather(offsets=OFFSETS[:3]), TARGET).reason == Reason.NO_SIGNAL


@pytest.mark.parametrize(
    ("program", "method"), [("sfeventrms", pick_slope), ("sfspecrecomp", pick_residual)]
)
def test_the_pipe_agrees_with_the_function(program, method):
    gather = sh_gather()
    save_gathers("in.rsf", gather)
    said = run(f"{program} < in.rsf t0=0.125 v=95 delay=0.025 | sfcritpick mode=sh > pick.rsf")
    assert said.count("warning: this published method picks several degrees past") == 1
    assert read_table("pick.rsf")["warning"].tolist() == [WarningCode.LATE_METHOD]
    assert read_table("pick.rsf")["angle"] == pytest.approx(method(gather, TARGET).angle, abs=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_a_dead_gather_has_the_columns_of_a_live_one(method):
    gather = sh_gather(offsets=OFFSETS[::3])
    target = TARGET if method != "pspeak" else Target(TARGET.event)
    live, dead = (pick_one(g, target, method) for g in (gather, gather.with_data(0 * gather.data)))
    assert list(live.row()) == list(dead.row())
