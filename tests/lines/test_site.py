"""A site's result: the grid, contours, the map, boreholes, other layers and the report."""

import json
import re
from dataclasses import replace
from functools import cache, partial
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from critangle import Caution, Gather, InputError, Table, critsection, firstbreaks, load, save
from critangle.core.warningcodes import WarningCode
from critangle.plotting.style import render
from critangle.refraction.critsection import fit_section
from linedata import GEOPHONES, SOURCES, dipping_times, flat_times, pick_table, ray_line
from refraction import ray_shot
from support import ROOT, noisy, run


def layer(section, number):
    return section.select(section["layer"] == number)


@cache
def flat_section():
    return fit_section(pick_table(dipping_times), contours=[300, 1500, 9000])


def test_the_grid_holds_the_velocities_and_the_rays_stop_at_the_refractor():
    grid = flat_section().grid()
    soil, rock = (grid.select(rows) for rows in (grid["depth"] < 5, grid["depth"] > 7))
    assert soil["vp"] == pytest.approx(500, rel=0.06) and np.isnan(grid["vs"]).all()
    assert rock["vp"] == pytest.approx(1800, rel=0.06) and not rock["coverage"].any()
    assert np.median(soil["coverage"]) > 1 and grid["elevation"] == pytest.approx(-grid["depth"])
    assert 7 < grid["depth"].max() < 12


def test_the_depth_to_a_velocity():
    top = layer(flat_section().table, 1)
    assert top["depth_1500"] == pytest.approx(6, rel=0.08) and (top["depth_1500_sd"] > 0).all()
    assert not top["depth_300"].any() and np.isnan(top["depth_9000"]).all()
    # In v = 400 + 20 z, 500 m/s lies 5 m down.
    gradual = pick_table(lambda sx, gx: np.arcsinh(np.abs(gx - sx) / 40) / 10, noise=1e-4)
    assert np.nanmedian(critsection(gradual, contours=[500])["depth_500"]) == pytest.approx(
        5, rel=0.15
    )


def test_map_coordinates_reach_the_section_and_its_files():
    picks = pick_table(dipping_times)
    rows = [
        [5e5 + 0.6 * s, 4e6 + 0.8 * s, 5e5 + 0.6 * g, 4e6 + 0.8 * g, t] for s, g, t in picks.values
    ]
    np.savetxt("picks.csv", rows, "%.5f", ",", header="sx,sy,gx,gy,time", comments="")
    run("sfcritsection picks=picks.csv nlayers=2 csv=map.geojson grid=grid.csv zmax=20 > s.rsf")
    last = json.loads(Path("map.geojson").read_text())["features"][-1]
    assert last["geometry"]["coordinates"] == pytest.approx([500042, 4000056], abs=0.01)
    assert last["properties"]["vp (m/s)"] == pytest.approx(1800, rel=0.05)
    grid = load("grid.csv")
    assert grid["x"] == pytest.approx(5e5 + 0.6 * grid["position"], abs=0.01)
    assert grid["depth"].max() == 20


def test_boreholes_correct_the_depths_between_them():
    # Near the source the picks are late, as a hammer's are, which makes the soil slow and thin.
    def times(sx, gx):
        return dipping_times(sx, gx, dip=2) + 0.0015 * np.exp(-(np.log(np.abs(gx - sx) / 10) ** 2))

    picks = pick_table(times)
    picks = Table.of(picks.columns() | {"time_sd": 8e-4})
    depth = (6 + GEOPHONES * np.sin(np.radians(2))) / np.cos(np.radians(2))
    holes = Table.of({"position": GEOPHONES[[5, 30]], "layer": 1, "depth": depth[[5, 30]]})
    free, tied = (layer(critsection(picks, nlayers=2, boreholes=h), 1) for h in (None, holes))
    assert tied["depth"][[5, 30]] == pytest.approx(depth[[5, 30]], rel=0.03)
    errors = [np.abs(each["depth"] / depth - 1)[12:24].mean() for each in (free, tied)]
    assert errors[1] < 0.6 * errors[0]


def test_a_borehole_that_contradicts_the_picks_is_warned_of():
    holes = Table.of({"position": 30, "layer": 1, "depth": 12})
    with pytest.warns(Caution, match="borehole at 30 m .* picks alone at [56]"):
        critsection(pick_table(dipping_times), nlayers=2, boreholes=holes)


def test_boreholes_that_cannot_be_are_refused():
    for cause, (position, number, depth) in {
        "off the line": (500, 1, 6),
        "positive downward": (10, 1, -6),
        "above that of the one before": (10, [1, 2], [6, 4]),
        "nlayers=2": (10, 2, 6),
    }.items():
        holes = Table.of({"position": position, "layer": number, "depth": depth})
        with pytest.raises(InputError, match=cause):
            critsection(pick_table(dipping_times), nlayers=2, boreholes=holes)


def test_layers_from_surface_waves_give_poissons_ratio_with_their_deviations():
    sections = [
        critsection(
            pick_table(dipping_times),
            Table.of({"thickness": [5.5, np.nan], "vs": [250, 900], "vs_sd": [sd, 90]}),
            nlayers=2,
        )
        for sd in (2, 40)
    ]
    sure, unsure = (layer(section, 1) for section in sections)
    assert sure["poisson"] == pytest.approx(1 / 3, abs=0.02)
    assert unsure["vs_sd"] == pytest.approx(40, rel=0.2)
    assert (unsure["poisson_sd"] > 2 * sure["poisson_sd"]).all()
    assert np.median(sure["angle_ss"]) == pytest.approx(16.13, abs=0.1)
    assert any("two profiles" in axes.get_title() for axes in sections[0].plot().axes)


@pytest.mark.parametrize("delay", [-0.005, 0.01, 0.02])
def test_a_delay_of_all_shots_is_found(delay):
    with pytest.warns(Caution, match="delay of all shots"):
        section = critsection(pick_table(lambda sx, gx: dipping_times(sx, gx) + delay))
    assert section.notes["nlayers"] == 2
    assert section.notes["delay_p"] == pytest.approx(delay, abs=5e-4)
    assert np.median(layer(section, 1)["vp"]) == pytest.approx(500, rel=0.04)


def test_a_thin_layer_that_may_be_there_gives_both_sections():
    times = partial(flat_times, thickness=[3, 5], velocity=[450, 900, 2200])
    with pytest.warns(Caution, match="another section fits about as well"):
        section = critsection(pick_table(lambda sx, gx: times(gx - sx), noise=0.0012))
    last = layer(section, section.notes["nlayers"] - 1)
    depths = sorted(np.median(last[name]) for name in ("depth", "depth_other"))
    assert depths[0] < 6.5 and depths[1] == pytest.approx(8, rel=0.15)
    assert (section["warning"].astype(int) & WarningCode.AMBIGUOUS).all()


def test_a_misfit_of_a_tenth_of_the_times_is_warned_of():
    with pytest.warns(Caution, match="contradict.*geometry="):
        critsection(pick_table(dipping_times, noise=0.004), nlayers=2)


@pytest.mark.filterwarnings("ignore::critangle.Caution")
@pytest.mark.parametrize("smoothing", [1, 8])
def test_a_line_of_noise_gives_no_section_without_a_warning(smoothing):
    for seed in range(3):
        white = np.random.default_rng(seed).standard_normal((3, len(GEOPHONES), 300))
        data = np.apply_along_axis(np.convolve, 2, white, np.hanning(smoothing + 2), "valid")
        shots = [
            Gather(d, 5e-4, GEOPHONES - x, source=(x, 0))
            for d, x in zip(data, SOURCES[::2], strict=True)
        ]
        try:
            assert critsection(shots)["warning"].all()
        except InputError as refusal:
            assert "picks" in str(refusal)


def test_hum_leaves_the_picks_where_they_were():
    shot = noisy(ray_shot(), 0, snr=50)
    phases = np.random.default_rng(0).uniform(0, 7, (len(shot.offsets), 1))
    hum = 0.1 * np.abs(shot.data).max(axis=1, keepdims=True) * np.sin(314.2 * shot.times + phases)
    clean, hummed = (firstbreaks(shot.with_data(shot.data + k * hum))["time"] for k in (0, 1))
    assert hummed == pytest.approx(clean, abs=5e-4, nan_ok=True)


def test_the_figure_takes_its_depth_and_title():
    figure = critsection(pick_table(dipping_times), nlayers=2, zmax=15, title="$5 \\x$").plot()
    assert figure.axes[0].get_ylim()[0] == pytest.approx(-15)
    assert "5" in figure.get_suptitle() and render(figure, "png").startswith(b"\x89PNG")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_from_a_folder_and_a_field_sheet_to_a_report():
    Path("line").mkdir()
    for number, shot in zip((11, 12, 14), ray_line(late=(0, 0, 0.02, 0, 0))[::2], strict=True):
        blank = replace(shot, offsets=1.0 + np.arange(36), source=None, receivers=None)
        save([blank], f"line/{number}.sgy")
    Path("sheet.csv").write_text("shot,sx\n11,-1\n12,35\n14,71\n")
    Path("holes.csv").write_text("position,layer,depth\n20,1,6\n")
    Path("heights.csv").write_text("position,elevation\n10,100\n20,100\n30,100\n")
    keys = "data=line geometry=sheet.csv gx0=0 dx=2 topography=heights.csv boreholes=holes.csv"
    title = "<script>A & B</script> | $(x)"
    said = run(f"scons -Q -f {ROOT / 'SConstruct'} {keys} contours=1500 'title={title}'")
    page = Page("report.html")
    assert title in page.text and "script" not in dict(page.tags) and keys in page.text
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 2 and all(source.startswith("data:image/png") for source in sources)
    warnings = re.findall(r"sf(?!critpick)\w+: warning: (.*)", said)
    assert any("shot 12 by +" in text for text in warnings) and "sfshotread: warning" in said
    assert all(text[-60:] in page.text for text in warnings)
    rock = np.median(layer(load("section.csv"), 2)["vp"])
    assert rock == pytest.approx(1800, rel=0.03) and f"{rock:.0f} ±" in page.text
    assert "1 borehole" in page.text and "Depth to 1500 m/s" in page.text
