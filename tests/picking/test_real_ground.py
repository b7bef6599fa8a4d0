"""The waveform pick over dip, statics, gradients and unknown layers."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import hilbert

from critangle import Acquisition, Event, InputError, Layers, Target, critpick, shotread
from critangle.core.warningcodes import WarningCode
from critangle.picking.methods import pick_one
from critangle.picking.pick import Reason
from critangle.picking.waveform import pick_together, pick_waveform
from grounds import ANGLE, OFFSETS, PERIOD, ROCK, TARGET, delayed, dipping, finely_layered, flat
from support import load_gathers, noisy, run, save_gathers, shared

KEYS = "t0=0.115 v=1750 delay=0.035 comp=p free=n"


def assert_right(pick, v2=2800, angle=ANGLE, within=0.01):
    """Near the truth, which also lies within three deviations; and with no warning."""
    assert pick.v2 == pytest.approx(v2, rel=within) and not pick.warning
    assert abs(pick.v2 - v2) < 3 * pick.v2_sd + 1e-3 * v2
    assert abs(pick.angle - angle) < min(3 * pick.angle_sd + 0.05, 100 * within)


@pytest.mark.parametrize("dip", [3.0, -4.0])
def test_a_dip_is_measured_from_one_side_and_taken_out(dip):
    pick = pick_waveform(dipping(dip), TARGET)
    assert_right(pick, within=0.002)
    assert (pick.extra["dip"], pick.depth) == pytest.approx((dip, 100), abs=0.1)
    # The ray that meets the plane at the critical angle, by plane geometry.
    down, up = np.tan(np.radians([ANGLE - dip, ANGLE + dip]))
    depth = 100 / (1 - down * math.tan(math.radians(dip)))
    assert pick.offset == pytest.approx(depth * (down + up), rel=0.005)


def test_in_noise_the_deviation_holds_the_dip_that_one_side_cannot_exclude():
    gather = noisy(dipping(2.0), 0, snr=2)
    unknown, known = (pick_waveform(gather, replace(TARGET, dip=dip)) for dip in (None, 2.0))
    assert_right(unknown, within=0.03)
    assert_right(known, within=0.02)
    assert known.extra["dip"] == pytest.approx(2) and known.extra["dip_sd"] == 0
    assert unknown.v2_sd > 1.3 * known.v2_sd


def test_flat_even_ground_gets_no_term_that_it_does_not_need():
    pick = pick_waveform(noisy(flat(), 0, snr=10), TARGET)
    assert_right(pick, within=0.002)
    assert max(abs(pick.extra[name]) for name in ("dip", "gradient1", "gradient2")) < 0.02
    assert pick.extra["statics"] < 1e-4 * PERIOD


def test_a_common_midpoint_gather_over_a_dip_stays_right():
    traces = [dipping(4.0, np.array([x]), source=-x / 2).data[0] for x in OFFSETS]
    pick = pick_waveform(flat().with_data(np.array(traces)), TARGET)
    assert pick.angle == pytest.approx(ANGLE, abs=0.1) and pick.v2 == pytest.approx(2800, rel=0.005)


@pytest.mark.parametrize("smoothing", [0.1, 2.0], ids=["from trace to trace", "slowly varying"])
def test_statics_are_found(smoothing):
    delays = gaussian_filter1d(np.random.default_rng(3).normal(size=len(OFFSETS)), smoothing)
    delays -= np.polyval(np.polyfit(OFFSETS, delays, 2), OFFSETS)
    delays *= (0.1 if smoothing < 1 else 0.25) * PERIOD / delays.std()
    pick = pick_waveform(noisy(delayed(flat(), delays), 1, snr=10), TARGET)
    assert_right(pick, within=0.01 if smoothing < 1 else 0.03)
    assert np.corrcoef(pick.evidence.statics, delays)[0, 1] > 0.9


def test_elevations_give_the_statics_and_the_dip_is_counted_from_the_horizontal():
    """The ground rises by 2 degrees over a level interface, and has bumps."""
    heights = OFFSETS * math.tan(math.radians(2)) + 5 * np.sin(OFFSETS / 25)
    traces = [
        flat(acquisition=Acquisition(free=False, zr=-height), offsets=[x], direct=False)
        for x, height in zip(OFFSETS, heights, strict=True)
    ]
    gather = replace(flat(), data=np.vstack([each.data for each in traces]), elevations=heights)
    geophones = replace(TARGET, acquisition=Acquisition(free=False))
    pick = pick_waveform(replace(gather, source_elevation=0.0), geophones)
    assert pick.v2 == pytest.approx(2800, rel=0.01) and abs(pick.extra["dip"]) < 0.5


def test_reversed_dead_and_swamped_channels_with_hum_and_automatic_gain():
    gather, random = flat(direct=False), np.random.default_rng(2)
    data = gather.data / np.abs(gather.data).max(axis=1, keepdims=True)
    data /= np.sqrt(uniform_filter1d(data**2, 90, axis=1) + 0.01)
    data += 0.5 * np.sin(2 * np.pi * (50 * gather.times + random.random((len(data), 1))))
    data[[9, 30, 31]] *= -1
    data[14], data[22] = 0, 5 * random.normal(size=gather.nt)
    pick = pick_one(gather.with_data(data), TARGET)
    assert_right(pick)
    assert pick.extra["reversed"] == 3


def test_v1_and_v2_are_those_at_the_interface_under_gradients():
    def vp(z):
        return 1500 + 3 * z if z < 100 else 2800 + 1.5 * (z - 100)

    land = Acquisition(zs=4.0)
    gather = flat(finely_layered(np.r_[np.arange(0, 100, 5), np.arange(100, 261, 16)], vp), land)
    pick = pick_waveform(gather, Target(Event(0.12, 1650, 0.035), acquisition=land))
    assert_right(pick)
    assert pick.v1 == pytest.approx(1800, rel=0.01)
    assert (pick.extra["gradient1"], pick.extra["gradient2"]) == pytest.approx((3, 1.5), rel=0.4)


def test_a_slow_skin():
    layers = ROCK.select([0, 0, 1]).with_columns(
        thickness=[3, 97], vp=[900, 1800, 2800], vs=[400, 800, 1500]
    )
    land = Acquisition(zs=4.0)
    assert_right(pick_waveform(flat(layers, land), replace(TARGET, acquisition=land)))


def test_the_angle_is_that_of_the_firm_ground_under_fluid_mud():
    layers = Layers.of(
        thickness=[150, 12], vp=[1500, 1540, 2100], vs=[0, 0, 700], rho=[1030, 1500, 2000]
    )
    sea = Acquisition(comp="p", zs=4.0, zr=5.0)
    gather = flat(layers, sea, np.arange(60.0, 900, 20), nt=380)
    pick = pick_waveform(gather, Target(Event(0.21, 1500, 0.035), acquisition=sea))
    assert_right(pick, 2100, math.degrees(math.asin(15 / 21)))
    assert pick.depth == pytest.approx(162, abs=2)


def test_a_soft_bed_on_the_sea_floor_is_named():
    (gather,) = load_gathers(shared("grounds/sea_mud.rsf"))
    sea = Acquisition(comp="p", zs=6, zr=7.5, dim=2)
    pick = pick_waveform(gather, Target(Event(0.29, 1490, 0.053), acquisition=sea))
    assert_right(pick, 2000, math.degrees(math.asin(1490 / 2000)))
    assert 5 < pick.extra["bed"] < 15 and "under a bed" in pick.note


def test_a_deep_target_under_water_and_beds_that_are_not_given():
    beds = 1750 + 50 * np.arange(12) + 40 * np.random.default_rng(0).normal(size=12)
    vp = np.r_[1500, beds, 3300]
    layers = Layers.of(
        thickness=[90, *[60] * 12],
        vp=vp,
        vs=np.r_[0, vp[1:] / 2.2],
        rho=np.r_[1030, 310 * vp[1:] ** 0.25],
    )
    sea = Acquisition(comp="p", zs=6.0, zr=8.0)
    gather = flat(layers, sea, np.arange(125.0, 2800, 25), nt=370, dt=0.005, freq=22.0, delay=0.07)
    pick = pick_waveform(gather, Target(Event(0.85, 1950, 0.07), acquisition=sea))
    assert pick.v2 == pytest.approx(3300, rel=0.015)
    assert abs(pick.angle - math.degrees(math.asin(beds[-1] / 3300))) < min(2 * pick.angle_sd, 4)


def test_a_fast_bed_under_a_wavelength_thick_is_warned_of():
    layers = Layers.of(thickness=[100, 28], vp=[1800, 2800, 2000], vs=[800, 1500, 900], rho=2200)
    pick = pick_waveform(flat(layers), TARGET)
    assert pick.warning & WarningCode.UNRESOLVED and pick.v2 == pytest.approx(2800, rel=0.05)


def test_opposed_shots_share_one_plane():
    shots = [noisy(dipping(3.0), 0, snr=1), noisy(dipping(3.0, -OFFSETS, source=490.0), 1, snr=1)]
    target = replace(TARGET, event=Event(0.125, 1800, 0.035))
    table = critpick(shots, target, joint=2)
    assert table["v2"] == pytest.approx(2800, rel=0.005) and table["dip"] == pytest.approx(
        3, abs=0.3
    )
    assert table["depth"] == pytest.approx([100, 125.7], rel=0.03)
    assert table["v2_sd"][0] < 0.9 * pick_waveform(shots[0], target).v2_sd


def test_joint_slides_along_a_line_and_passes_over_a_dead_shot():
    shots = [
        noisy(flat(ROCK.with_columns(thickness=100 + 2 * n), offsets=OFFSETS[::2]), n, snr=5)
        for n in range(4)
    ]
    shots[2] = shots[2].with_data(0 * shots[2].data)
    save_gathers("line.rsf", *shots)
    run(f"sfcritpick < line.rsf {KEYS} joint=2 jobs=1 csv=p.csv > p.rsf")
    with open("p.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["reason"] for row in rows] == ["0", "0", "4", "0"]
    assert [float(rows[n]["depth"]) for n in (0, 1, 3)] == pytest.approx([100, 102, 106], abs=2.5)
    with pytest.raises(InputError, match="joint= fits the waveforms"):
        critpick(shots, Target(), joint=2)


def test_a_fit_that_misses_much_is_a_result_with_a_warning_and_a_figure():
    """Every fourth trace has its pulse turned by a quarter cycle, and a third of them an echo."""
    gather = flat(direct=False, offsets=OFFSETS[::2])
    data = gather.data.copy()
    data[::4] = hilbert(data[::4]).imag
    data[8:16] += 1.5 * np.roll(data[8:16], 11, axis=1)
    save_gathers("mixed.rsf", gather.with_data(data))
    said = run(f"sfcritpick < mixed.rsf {KEYS} csv=p.csv plot=p.png > p.rsf")
    with open("p.csv") as file, open("p.png", "rb") as figure:
        (row,) = csv.DictReader(file)
        assert figure.read(4) == b"\x89PNG"
    assert "warning" in said and "unexplained" in said
    assert WarningCode.POOR_FIT in WarningCode(int(row["warning"]))
    assert int(row["reason"]) in (Reason.FOUND, Reason.POOR_FIT)


@pytest.mark.parametrize(
    ("name", "v2", "dip"),
    [("land_updip", 2400, -3.5), ("sea_downdip", 2000, 3), ("sea_rough", 2000, 0)],
)
def test_finite_difference_grounds(name, v2, dip):
    (gather,) = load_gathers(shared(f"grounds/{name}.rsf"))
    land = Target(Event(0.0549, 1440, 0.027), acquisition=Acquisition(zs=3, dim=2))
    sea = Target(Event(0.29, 1490, 0.053), acquisition=Acquisition(comp="p", zs=6, zr=7.5, dim=2))
    pick = pick_waveform(gather, land if "land" in name else sea)
    assert abs(pick.v2 - v2) < min(0.015 * v2, 3 * pick.v2_sd) and not pick.warning
    assert pick.extra["dip"] == pytest.approx(dip, abs=0.7)


def test_two_finite_difference_shots_over_ground_with_every_fault():
    target = Target(Event(0.0549, 1440, 0.027), acquisition=Acquisition(zs=3, dim=2))
    for (pick,) in pick_together(shotread(shared("grounds/land_line.sgy")), target):
        assert pick.v2 == pytest.approx(2430, rel=0.02) and abs(abs(pick.extra["dip"]) - 2) < 0.7
