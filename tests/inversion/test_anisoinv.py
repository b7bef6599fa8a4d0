from pathlib import Path

import numpy as np
import pytest

from azimuthal import MODELS, UNKNOWNS, errors, half_space, m4
from critangle import Caution, InputError, Layers, Table, anisoinv, critangle
from critangle.io.tables import read_table
from critangle.media.christoffel import horizontal_velocity
from critangle.media.rays import RayPath
from support import refusal, run

FAN, STAR = np.arange(0.0, 100, 10), np.arange(0.0, 180, 22.5)
M4 = "thickness=1000 vp=2100,2800 vs=1200 rho=2500 eps1=0,.1 eps2=0,.2 delta3=0,-.24"
quiet = pytest.mark.filterwarnings("ignore::critangle.Caution")


def picks(layers, azimuths, sd=0.05, seed=None, **columns):
    angles = critangle(layers, azimuths)["angle_pp"]
    if seed is not None:
        angles = angles + sd * np.random.default_rng(seed).standard_normal(len(angles))
    return Table.of({"azimuth": azimuths, "angle": angles, "angle_sd": sd, **columns})


def assert_recovers(table, layers, tolerance=1e-4):
    miss = errors(table, layers)
    assert abs(miss.pop("azimuth")) < 300 * tolerance
    assert miss == pytest.approx(dict.fromkeys(miss, 0), abs=tolerance)


@pytest.mark.parametrize("azimuths", [FAN, STAR, STAR - 400])
@pytest.mark.parametrize("name", [name for name in MODELS if name != "isotropic"])
def test_exact_angles_invert_exactly(name, azimuths):
    layers = MODELS[name]
    assert_recovers(anisoinv(critangle(layers, azimuths), 2100, layers.vp[1]), layers)


def test_the_faster_direction_is_called_x1():
    found = anisoinv(critangle(half_space(eps1=0.2, eps2=0.1, azimuth=20), STAR), 2100, 2800)
    values = [found[name][0] for name in ("azimuth", "eps1", "eps2", "deps")]
    assert values == pytest.approx([110, 0.1, 0.2, 0.1], abs=1e-3)


@quiet
def test_the_weak_equations_undo_themselves_and_give_0_068_on_the_exact_m4():
    weak = critangle(m4(25), FAN, "weak")
    assert_recovers(anisoinv(weak, 2100, 2800, approx="weak"), m4(25))
    with pytest.warns(Caution, match="symmetry planes"):
        found = anisoinv(critangle(m4(), [0, 90]), 2100, 2800, approx="weak")
    assert found["deps"] == pytest.approx(1.2**-0.5 - 1.4**-0.5, abs=1e-6)


def test_one_azimuth_is_vti_and_vnmo_gives_eta():
    vnmo = 2800 * np.sqrt(1 + 2 * 0.05)
    with pytest.warns(Caution, match="VTI"):
        found = anisoinv(picks(half_space(eps=0.2, delta=0.05), [30]), 2100, 2800, vnmo=vnmo)
    assert [found[name][0] for name in ("eps1", "eps2", "eps")] == pytest.approx([0.2] * 3)
    assert found["eta"] == pytest.approx((0.2 - 0.05) / 1.1)
    angle = np.arcsin(0.75 / 1.4**0.5)
    assert found["eps_sd"] == pytest.approx(1.4 * np.radians(0.05) / np.tan(angle), rel=1e-3)
    assert np.isnan([found[name] for name in ("azimuth", "delta3", "deps")]).all()


def test_each_symmetry_plane_has_its_own_eta():
    layers = MODELS["orthorhombic at 64"]
    vnmo = 2900 * np.sqrt(1 + 2 * np.array([-0.05, 0.06]))
    found = anisoinv(critangle(layers, STAR), 2100, vnmo=vnmo)
    assert [found["eta2"][0], found["eta1"][0]] == pytest.approx([0.21 / 0.9, -0.02 / 1.12], 1e-3)


@quiet
@pytest.mark.parametrize("axis", [None, 35, 125])
def test_two_lines_in_the_symmetry_planes_leave_delta3_open(axis):
    found = anisoinv(picks(m4(35), [35, 125]), 2100, 2800, axis=axis)
    values = [found[name][0] for name in ("azimuth", "eps1", "eps2", "deps")]
    assert values == pytest.approx([35, 0.1, 0.2, 0.1], abs=1e-4)
    assert np.isnan(found["delta3"])
    assert found["deps_sd"] == pytest.approx(np.hypot(found["eps1_sd"], found["eps2_sd"]), rel=0.01)


def test_three_lines_need_the_axis_or_an_ellipse():
    table = picks(m4(10), [10, 55, 100])
    with pytest.warns(Caution, match="3 azimuths cannot"):
        assert np.isnan([anisoinv(table, 2100, 2800)[name] for name in UNKNOWNS]).all()
    assert_recovers(anisoinv(table, 2100, 2800, axis=10), m4(10), 0.01)
    ellipse = half_space(eps1=0.1, eps2=0.2, delta3=-0.1 / 1.4, azimuth=70)
    found = anisoinv(picks(ellipse, [0, 60, 120]), 2100, 2800, symmetry="elliptic")
    assert_recovers(found, ellipse, 5e-4)


def test_a_narrow_fan_is_unresolved():
    with pytest.warns(Caution):
        found = anisoinv(picks(m4(35), [0, 8, 16, 24], 0.1, seed=1), 2100, 2800)
    assert np.isnan([found[name] for name in ("azimuth", "deps", "delta3")]).all()
    assert not any(abs(e) > 2 * found[f"{n}_sd"] for n, e in errors(found, m4(35)).items())


def test_without_vp2_the_direction_and_horizontal_velocities_remain():
    found = anisoinv(critangle(m4(35), FAN), 2100)
    assert found["azimuth"] == pytest.approx(35, abs=0.01)
    speeds = [found["vhor1"][0], found["vhor2"][0]]
    assert speeds == pytest.approx(2800 * np.sqrt([1.2, 1.4]), rel=1e-5)
    assert np.isnan([found[name] for name in ("eps1", "eps2", "deps", "deps_sd")]).all()


COVERED = Layers.of(
    thickness=[400, 600], vp=[1800, 2100, 2800], vs=[900, 1200, 1200], rho=2500,
    eps1=[0.05, 0.33, 0.1], eps2=[0.05, 0.26, 0.2], delta1=[0, 0.08, 0], delta2=[0, -0.08, 0],
    delta3=[0, -0.1, -0.24], azimuth=[0, 80, 35],
)  # fmt: skip


@quiet
def test_an_anisotropic_overburden_is_removed_if_known_and_bypassed_by_the_slowness():
    table = critangle(COVERED, STAR)
    assert_recovers(anisoinv(table, layers=COVERED), COVERED)
    assert_recovers(anisoinv(table, vp2=2800, layers=COVERED.select([0, 1])), COVERED)
    assert_recovers(anisoinv(table, vp2=2800), COVERED)
    assert abs(errors(anisoinv(table, 2100, 2800), COVERED)["eps2"]) > 0.03


def test_angles_picked_under_another_overburden_give_way_to_their_slowness():
    slowness = critangle(m4(35), STAR)["slowness"]
    columns = {"slowness": slowness, "angle": np.degrees(np.arcsin(1900 * slowness)), "v1": 1900}
    with pytest.warns(Caution, match="10% from"):
        found = anisoinv(Table.of({"azimuth": STAR, **columns}), 2100, 2800)
    assert_recovers(found, m4(35))


def head_wave_time(layers, azimuth, offset):
    """By Fermat's principle, over the points where the ray enters and leaves the refractor."""
    from scipy.optimize import minimize

    turns = np.radians(np.arange(0, 360, 0.02))
    slowness = 1 / horizontal_velocity(layers, "p", np.degrees(turns))[:, 1]
    curve = slowness[:, None] * np.c_[np.cos(turns), np.sin(turns)]
    receiver = offset * np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])

    def time(entry):
        return 2 * np.hypot(1000, np.hypot(*entry)) / 2100 + (curve @ (receiver - 2 * entry)).max()

    return minimize(time, 900 * receiver / offset, method="Nelder-Mead", tol=1e-3).fun


def test_head_wave_times_at_a_finite_offset_are_neither_phase_nor_ray():
    grid, layers = np.linspace(2.8e-4, 3.6e-4, 2000), m4(35)
    isotropic = 3000 * grid + 2000 * np.sqrt(2100**-2 - grid**2)
    slowness = np.interp([head_wave_time(layers, a, 3000) for a in STAR], isotropic, grid)
    offset = 2000 * np.tan(np.arcsin(2100 * slowness))
    columns = {"slowness": slowness, "slowness_sd": 3e-8, "offset": offset, "reach": 3500}
    table = Table.of({"azimuth": STAR, **columns})
    found = anisoinv(table, vp2=2800)
    assert abs(errors(found, layers)["deps"]) < 3e-4
    for velocity in ("phase", "ray"):
        assert anisoinv(table, vp2=2800, velocity=velocity)["misfit"] > 5 * found["misfit"]


def test_the_slopes_of_first_breaks_give_the_phase_parameters():
    layers = m4(35)
    near, far = ([head_wave_time(layers, a, x) for a in STAR] for x in (6000, 12000))
    columns = {"v2": 6000 / np.subtract(far, near), "v2_sd": 1, "offset": 1800}
    table = Table.of({"azimuth": STAR, **columns, "crossover": 6000, "reach": 12000})
    miss = errors(anisoinv(table, vp2=2800), layers)
    assert abs(miss["deps"]) < 5e-4 and abs(miss["delta3"]) < 0.01
    assert abs(errors(anisoinv(table, vp2=2800, velocity="phase"), layers)["deps"]) > 0.003


def test_lines_under_an_orthorhombic_overburden_are_not_the_slowness_azimuths():
    critical = critangle(COVERED, STAR).select(slice(len(STAR), None))
    lines = RayPath(COVERED, 2).at_slowness(critical["slowness"], STAR).azimuth
    assert np.abs(lines - STAR).max() > 2
    table = Table.of({"azimuth": lines, "angle": critical["angle_pp"], "depth": 1000, "reason": 0})
    assert_recovers(anisoinv(table, layers=COVERED), COVERED)


def test_wide_sectors_do_not_flatten_the_curve():
    centres = np.arange(0.0, 180, 30)
    means = [critangle(m4(20), c + np.arange(-14.5, 15))["slowness"].mean() for c in centres]
    table = {"azimuth": centres, "slowness": means, "slowness_sd": 1e-7}
    assert_recovers(
        anisoinv(Table.of(table | {"azimuth_spread": 30 / 12**0.5}), vp2=2800), m4(20), 0.005
    )
    assert abs(errors(anisoinv(Table.of(table), vp2=2800), m4(20))["delta3"]) > 0.02


@pytest.mark.parametrize("stated", [0.1, 0.02])
def test_deviations_match_the_scatter_even_if_the_picks_understate_theirs(stated):
    scores = []
    for seed in range(30):
        table = Table.of(picks(m4(35), FAN, 0.1, seed).columns() | {"angle_sd": stated})
        found = anisoinv(table, 2100, 2800)
        scores += [miss / found[f"{name}_sd"][0] for name, miss in errors(found, m4(35)).items()]
    assert np.mean(np.abs(scores) < 2) > 0.88
    assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.25


@quiet
def test_an_isotropic_target_has_no_direction():
    for seed in range(20):
        found = anisoinv(picks(half_space(), FAN, 0.1, seed), 2100, 2800)
        assert np.isnan(found["azimuth"]) and found["deps"] <= 2 * found["deps_sd"] < 0.1
    exact = anisoinv(critangle(half_space(), FAN), 2100, 2800)
    assert np.isnan(exact["azimuth"]) and exact["deps"] == 0


@quiet
@pytest.mark.parametrize(
    ("azimuths", "bound"), [([0, 45, 90, 135], 0.01), ([0, 90], 0.01), ([0, 30, 60, 90], np.inf)]
)
def test_few_lines_over_an_isotropic_target_give_deps_near_zero(azimuths, bound):
    found = anisoinv(picks(half_space(), azimuths, 0.03, seed=2), 2100, 2800)
    assert np.isnan(found["azimuth"]) and found["deps"] < 2 * found["deps_sd"] < bound
    assert abs(found["eps"]) < 3 * found["eps_sd"] < 0.003


def test_vague_picks_count_for_little_and_missing_ones_for_nothing():
    columns = picks(m4(35), STAR, found=1).columns()
    columns["angle"][[1, 4, 6]] += [2, 30, np.nan]
    columns["angle_sd"][1], columns["found"][4] = 3, 0
    found = anisoinv(Table.of(columns), 2100, 2800)
    assert_recovers(found, m4(35), 0.005)
    assert found["picks"] == 6


def test_a_blunder_is_named_and_left_out():
    columns = picks(m4(35), np.arange(0.0, 180, 15), seed=3).columns()
    columns["angle"][5] += 3
    with pytest.warns(Caution, match="azimuth 75$"):
        found = anisoinv(Table.of(columns), 2100, 2800)
    assert abs(errors(found, m4(35))["deps"]) < 0.003


def test_the_program_in_a_pipe_with_its_figure():
    run(f"sfcritangle {M4} azimuth=0,35 naz=8 | sfanisoinv vp1=2100 vp2=2800 plot=a.svg > a.rsf")
    table = read_table("a.rsf")
    assert table.fields[:10] == (*UNKNOWNS, *(f"{name}_sd" for name in UNKNOWNS))
    assert_recovers(table, m4(35))
    assert "compass strike = 55.0" in Path("a.svg").read_text()


def test_picks_without_an_angle_are_a_result():
    Path("none.csv").write_text("azimuth,found,angle\n0,0,\n45,0,\n")
    said = run("sfanisoinv < none.csv vp1=2100 vp2=2800 plot=a.png csv=a.csv > a.rsf")
    assert "nothing is resolved" in said
    assert np.isnan(read_table("a.csv")["deps"])


def test_refusals():
    table = picks(m4(), FAN)
    for arguments, cause in [
        ({}, "vp1= or layers="),
        ({"vp1": 2.1}, "m/s"),
        ({"vp1": 2100, "vp2": 28000}, "check vp1=, vp2="),
        ({"vp1": 2100, "layers": m4()}, "one of them"),
        ({"vp1": 2100, "vnmo": [1e3, 2e3, 3e3]}, "vnmo="),
        ({"vp1": 2100, "route": "slowness"}, "needs a column"),
        ({"vp1": 2100, "axis": np.nan}, "axis="),
        ({"layers": m4(), "interface": 5}, "interface=5"),
    ]:
        with pytest.raises(InputError, match=cause):
            anisoinv(table, **arguments)
    with pytest.raises(InputError, match="shear"):
        anisoinv(Table.of(table.columns(), {"mode": "sh"}), 2100)
    Path("bad.csv").write_text("azimuth,angle\n0,140\n")
    assert "0 to 90" in refusal("sfanisoinv < bad.csv vp1=2100")


def test_the_number_of_a_picked_interface_is_not_a_row_of_the_layers():
    """`sfcritpick all=y` counts only the interfaces that turn critical."""
    layers = m4().select([0, 0, 1]).with_columns(thickness=[400, 600, 0], vp=[1900, 2100, 2800])
    exact = critangle(layers, np.arange(0.0, 91, 15))
    exact = exact.select(exact["interface"] == 2)
    picks = {"azimuth": exact["azimuth"], "angle": exact["angle_pp"], "depth": 1000, "found": 1}
    numbered = anisoinv(Table.of(picks | {"interface": 1}), layers=layers)
    assert numbered["eps2"] == pytest.approx(0.2, abs=0.005)
