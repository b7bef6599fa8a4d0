"""The change between two surveys, on gathers whose true change is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from critangle import Acquisition, Caution, InputError, Layers, critlapse, load, reflectivity, save
from critangle.picking.critlapse import Place, _pairs, pair_places
from support import noisy, run, shell

OFFSETS = np.arange(40.0, 1000, 24)
EVENT = {"t0": 0.27, "v": 1750, "delay": 0.09}


def survey(seed, change=0.0, above=0.0, tide=0.0, water=1500.0, freq=18.0, place=(5e5, 6e6)):
    """A node's hydrophone over 200 m of sediment, and a target of 2700 m/s."""
    layers = Layers.of(
        thickness=[70 + tide, 200], vp=[water, 1850 * (1 + above), 2700 * (1 + change)],
        vs=[0, 600, 1400], rho=[1030, 1900, 2300], qp=[0, 80, 150], qs=[0, 30, 80],
    )  # fmt: skip
    node = Acquisition(comp="p", zs=6, zr=70 + tide)
    (gather,) = reflectivity(layers, node, OFFSETS, nt=170, dt=0.006, freq=freq, delay=0.09)
    return replace(
        noisy(gather, seed, snr=20), source=place, receivers=place + np.outer(OFFSETS, [1, 0]),
        sort="receiver", comp="p", source_depth=6, receiver_depth=70 + tide,
    )  # fmt: skip


def test_a_change_is_found_under_another_pulse_tide_and_water():
    save(survey(0), "base.rsf")
    save(survey(1, change=-0.025, tide=1.2, water=1504, freq=16), "later.rsf")
    run("sfcritlapse < base.rsf monitor=later.rsf t0=0.27 v=1750 csv=c.csv plot=c.png > c.rsf")
    row = load("c.csv")
    assert (row["x"], row["y"], row["warning"]) == (5e5, 6e6, 0)
    assert row["v2"] == pytest.approx(2700, rel=0.01)
    assert row["change"] == pytest.approx(-0.025, abs=0.004) and row["change_sd"] < 0.005
    angles = np.degrees(np.arcsin(1850 / np.array([2700, 2700 * 0.975])))
    assert abs(row["angle_change"] - np.diff(angles)) < 3 * row["angle_change_sd"] < 0.8
    offsets = 400 * np.tan(np.radians(angles)) + 70 / np.sqrt(
        (1850 / 1500 / np.sin(np.radians(angles))) ** 2 - 1
    )
    assert abs(row["offset_change"] - np.diff(offsets)) < 3 * row["offset_change_sd"] < 12


def test_a_change_above_the_target_is_not_put_into_it():
    table = critlapse(survey(0), survey(2, above=-0.01), **EVENT)
    assert abs(table["change"][0]) < min(0.003, 3 * table["change_sd"][0])


def test_gathers_pair_by_place_and_component_in_any_order():
    def place(x, comp):
        return Place(x, 0.0, 1000.0, math.nan, comp)

    base = [place(0, "p"), place(0, "z"), place(400, "p"), place(800, "p")]
    monitor = [place(405, "p"), place(3, "z"), place(3, "p")]
    partners = pair_places(base, monitor)
    assert partners == [2, 1, 0, None]
    assert [later for _, later, _ in _pairs("abcd", "xyz", partners)] == ["z", "y", "x", None]


def test_surveys_in_one_order_are_read_a_gather_at_a_time():
    read = []
    monitor = (read.append(n) or n for n in range(100))
    for number, (_, later, _) in enumerate(_pairs(range(100), monitor, list(range(100)))):
        assert later == number == len(read) - 1


def test_a_monitor_of_another_place_is_refused_in_one_line():
    save(survey(0), "base.rsf")
    save(survey(1, place=(5e5 + 900, 6e6)), "later.rsf")
    done = shell("sfcritlapse < base.rsf monitor=later.rsf t0=0.27 v=1750 csv=c.csv > c.rsf")
    (line,) = done.stderr.decode().splitlines()
    assert done.returncode and "lies 900 m from" in line


def test_surveys_that_share_no_geometry_are_refused():
    base = survey(0)
    turned = replace(base, receivers=base.source + np.outer(OFFSETS, [0, 1]))
    for monitor in (turned, replace(base, offsets=OFFSETS + 2000)):
        with pytest.raises(InputError, match="other offsets or along other lines"):
            critlapse(base, monitor, **EVENT)
    unplaced = replace(base, source=None, receivers=None)
    with pytest.raises(InputError, match="no coordinates to pair them by"):
        critlapse(unplaced, [unplaced] * 2, **EVENT)
    with pytest.raises(InputError, match="give t0= and v="):
        critlapse(base, base)


def test_a_base_gather_with_no_partner_keeps_its_row():
    few = survey(0).select(slice(3))
    lone = replace(few, source=(0.0, 0.0), receivers=np.outer(few.offsets, [1, 0]))
    with pytest.warns(Caution, match="no gather here|live traces"):
        table = critlapse([few, lone], few, **EVENT)
    assert table["found"].tolist() == [0, 0] and np.isnan(table["change"]).all()
