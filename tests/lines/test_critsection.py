from functools import partial

import numpy as np
import pytest

from critangle import Caution, InputError, Table, critsection, shotread
from critangle.core.warningcodes import WarningCode
from critangle.refraction.critsection import fit_section
from linedata import (
    GEOPHONES,
    dipping_times,
    errors_on_modelled_line,
    flat_times,
    pick_table,
    picks_in,
)
from support import shared


def flat(thickness, velocity, **options):
    return pick_table(lambda sx, gx: flat_times(gx - sx, thickness, velocity), **options)


def medians(section, name):
    return [np.median(section[name][section["layer"] == k]) for k in np.unique(section["layer"])]


def changed(table, **columns):
    return Table.of(table.columns() | columns)


def test_a_dipping_plane_with_a_wrong_trigger_and_blunders():
    picks = pick_table(partial(dipping_times, dip=3))
    errors = 0.02 * (picks["sx"] == 17) + 0.008 * (np.arange(len(picks)) % 31 == 7)
    with pytest.warns(Caution, match=r"shot at 17 m by \+(19|20)"):
        fitted = fit_section(changed(picks, time=picks["time"] + errors))
    section, top = fitted.table, fitted.table.select(fitted.table["layer"] == 1)
    assert medians(section, "vp") == pytest.approx([500, 1800], rel=0.03)
    depth = (6 + GEOPHONES * np.sin(np.radians(3))) / np.cos(np.radians(3))
    assert top["depth"] == pytest.approx(depth, rel=0.08)
    assert (np.abs(top["depth"] - depth) < 2 * top["depth_sd"]).all()
    assert np.median(top["angle_pp"]) == pytest.approx(16.13, abs=0.7)
    assert np.isnan(section["vs"]).all() and not section["warning"].any()
    fit = fitted.residuals()
    assert fit["residual"] == pytest.approx(fit["time"] - fit["model"])
    assert fit["trigger"] == pytest.approx(0.02 * (fit["sx"] == 17), abs=6e-4)
    # Rays are fewest at the ends of the line.
    below = section.select(section["layer"] == 2)
    assert below["rays"][[0, -1]].max() < np.median(below["rays"])
    assert below["vp_sd"][[0, -1]].min() > 1.2 * np.median(below["vp_sd"])


def test_even_ground_has_one_layer_and_no_angle():
    section = critsection(flat([], [600]))
    assert medians(section, "vp") == pytest.approx([600], rel=0.01)
    assert np.isnan(section["angle_pp"]).all() and np.isnan(section["depth"]).all()


def test_a_gradient_is_not_taken_for_layers():
    section = critsection(pick_table(lambda sx, gx: np.arcsinh(np.abs(gx - sx) / 20) / 20))
    assert medians(section, "vp") == pytest.approx([400], rel=0.04)


def test_p_and_s_with_a_water_table_that_only_p_sees():
    p, s = flat([3, 6], [450, 1600, 3600], noise=2e-4), flat([9], [250, 1800], seed=1)
    section = critsection(p, s)
    assert section.notes["water_table"] == 1
    assert medians(section, "depth")[:2] == pytest.approx([3, 9], rel=0.06)
    assert medians(section, "vs") == pytest.approx([250, 250, 1800], rel=0.06)
    assert medians(section, "poisson") == pytest.approx([0.277, 0.487, 0.333], abs=0.035)
    assert np.isnan(medians(section, "angle_ss")[0])
    for name, sine in {"pp": 1600 / 3600, "ss": 250 / 1800, "sp": 250 / 3600}.items():
        angle = medians(section, f"angle_{name}")[1]
        assert angle == pytest.approx(np.degrees(np.arcsin(sine)), rel=0.08)


def test_elevations_are_used():
    slope = np.radians(20)
    picks = pick_table(lambda sx, gx: flat_times((gx - sx) / np.cos(slope), [5], [200, 700]))
    picks = changed(picks, gz=picks["gx"] * np.tan(slope), sz=picks["sx"] * np.tan(slope))
    section = critsection(picks, mode="sh", nlayers=2)
    assert medians(section, "vs") == pytest.approx([200, 700], rel=0.02)
    assert section["elevation"] == pytest.approx(section["position"] * np.tan(slope))


def test_one_shot_is_warned_of_and_its_deviations_cover_the_dip():
    with pytest.warns(Caution, match="one shot"):
        section = critsection(pick_table(partial(dipping_times, dip=3), sources=[-1.0]))
    below = section.select(section["layer"] == 2)
    assert (section["warning"].astype(int) & WarningCode.GEOMETRY).all()
    assert np.median(np.abs(below["vp"] - 1800) / below["vp_sd"]) < 2


def test_a_crooked_line_is_warned_of():
    picks = pick_table(dipping_times)
    sideways = 0.5 * (np.abs(picks["gx"] - 35) - np.abs(picks["sx"] - 35))
    offsets = np.hypot(picks["gx"] - picks["sx"], sideways)
    with pytest.warns(Caution, match="crooked"):
        section = critsection(
            changed(picks, offset=offsets, time=dipping_times(0, offsets)), nlayers=2
        )
    assert medians(section, "vp") == pytest.approx([500, 1800], rel=0.03)


@pytest.mark.parametrize("fault", ["one way slower", "scattered"])
def test_picks_that_contradict_each_other_are_warned_of(fault):
    picks = pick_table(dipping_times, noise=0.006 if fault == "scattered" else 3e-4)
    factor = np.where((picks["gx"] > picks["sx"]) & (fault != "scattered"), 1.4, 1)
    with pytest.warns(Caution, match="contradict"):
        section = critsection(changed(picks, time=factor * picks["time"]), nlayers=2)
    assert (section["warning"].astype(int) & WarningCode.POOR_FIT).all()


def test_times_in_milliseconds_are_warned_of():
    picks = pick_table(dipping_times)
    with pytest.warns(Caution, match="times in ms"):
        critsection(changed(picks, time=1e3 * picks["time"]), nlayers=2)


def test_what_cannot_be_fitted_is_refused():
    picks = pick_table(dipping_times)
    for cause, arguments in {
        "4 or more": {"picks": picks.select(slice(3))},
        "later with distance": {"picks": changed(picks, time=0.1 - picks["time"])},
        "no position": {"picks": changed(picks, sx=np.nan)},
        "sx, gx and time": {"picks": Table.of({"time": picks["time"]})},
        "nlayers=9": {"picks": picks, "nlayers": 9},
        "mode=ps": {"picks": picks, "mode": "ps"},
        "do not overlap": {"picks": picks, "shear": changed(picks, gx=picks["gx"] + 500)},
        "needs picks": {"picks": changed(picks, flag=2)},
    }.items():
        with pytest.raises(InputError, match=cause):
            critsection(**arguments)


@pytest.mark.filterwarnings("ignore::critangle.Caution")
def test_the_finite_difference_line_from_its_records():
    records = [shotread(shared(f"lines/modelled/{name}.sgy")) for name in ("hammer", "shear")]
    section = critsection(*records)
    assert section["layer"].max() == 3
    errors = errors_on_modelled_line(section)
    for name, (relative, _) in errors.items():
        assert np.sqrt(np.mean(relative**2)) < (0.06 if name.startswith("vs") else 0.12), name
    assert np.mean(np.abs([scores for _, scores in errors.values()]) < 2) > 0.8


@pytest.mark.filterwarnings("ignore::critangle.Caution")
def test_the_misfit_to_a_field_line():
    assert critsection(picks_in(shared("field/refrapy_picks.sgt"))).notes["misfit_p"] < 1e-3


def test_doubtful_picks_that_follow_a_section_do_not_shrink_the_deviations():
    """Such picks are sought near a section's times, so their agreement with it proves nothing."""
    picks = pick_table(dipping_times, noise=6e-4)
    doubtful = np.arange(len(picks)) % 5 < 2
    times = np.where(doubtful, dipping_times(picks["sx"], picks["gx"]), picks["time"])
    with_them = critsection(changed(picks, time=times, flag=doubtful), nlayers=2)
    without = critsection(picks.select(~doubtful), nlayers=2)
    ratio = np.nanmedian(with_them["depth_sd"]) / np.nanmedian(without["depth_sd"])
    assert ratio == pytest.approx(1, abs=0.15)
