"""A row for each node, from the closed form of an elliptic target."""

import json
from pathlib import Path

import numpy as np
import pytest

from critangle import Caution, Table, anisoinv, load, save
from critangle.core.warningcodes import WarningCode
from support import refusal, run

SIX = np.arange(0.0, 180, 30)
EAST, NORTH = 431_000.5, 6_520_000.0


def node(number, axis, deps=0.08, azimuths=SIX, sd=0.001):
    """Its squared velocity is vp2² (1 + 2 ε2 cos² + 2 ε1 sin²), from the axis."""
    eps = 0.02 + deps * np.cos(np.radians(np.subtract(azimuths, axis))) ** 2
    noise = sd * np.random.default_rng(number).standard_normal(len(azimuths))
    v2 = 3000 * np.sqrt(1 + 2 * eps) * (1 + noise)
    place = {"gather": number, "x": EAST + 400 * (number % 4), "y": NORTH + 300 * (number // 4)}
    columns = {"azimuth": azimuths, "found": 1, "v2": v2, "v2_sd": sd * v2, "warning": 0}
    return Table.of(place | columns)


def joined(*nodes):
    return Table.joined(nodes, {})


@pytest.mark.parametrize("dropped", [(), ("gather",), ("x", "y")])
def test_two_nodes_keep_their_own_strikes(dropped):
    columns = joined(node(1, 20), node(2, 115, 0.06)).columns()
    found = anisoinv(Table.of({n: v for n, v in columns.items() if n not in dropped}), vp2=3000)
    assert found["strike"] == pytest.approx([70, 155], abs=3)
    assert found["deps"] == pytest.approx([0.08, 0.06], abs=0.005)
    assert found["warning"].tolist() == [0, 0]
    assert "x" in dropped or found["x"].tolist() == [EAST + 400, EAST + 800]


def test_shots_with_one_or_two_azimuths_are_pooled():
    shots = [node(n, 20, azimuths=SIX[2 * n : 2 * n + 2]) for n in range(3)]
    assert anisoinv(joined(*shots), vp2=3000)["strike"] == pytest.approx([70], abs=3)
    with pytest.warns(Caution, match="3 nodes have under three azimuths"):
        mixed = anisoinv(joined(*shots, node(5, 115)), vp2=3000)
    assert mixed["strike"] == pytest.approx([155, 70], abs=3)


@pytest.mark.parametrize("sector", [0, 2, 4])
@pytest.mark.parametrize("factor", [0.9, 1.08])
def test_one_bad_sector_of_six_does_not_erase_a_node(sector, factor):
    picks = node(1, 20)
    picks["v2"][sector] *= factor
    with pytest.warns(Caution, match=f"left out .* azimuth {SIX[sector]:g}$"):
        found = anisoinv(picks, vp2=3000)
    assert abs(found["strike"] - 70) < min(5, 3 * found["strike_sd"])
    assert abs(found["deps"] - 0.08) < 0.015 and found["warning"] == WarningCode.PARTIAL_FIT


def test_a_node_without_angles_or_with_bad_ones_keeps_its_row_and_warnings_are_handed_on():
    nodes = [node(number, 20) for number in range(4)]
    nodes[0]["found"][3] = 0
    nodes[1]["found"][:] = 0
    nodes[2]["v2"][0] = -1
    nodes[3]["warning"][1] = WarningCode.NOISE
    with pytest.warns(Caution) as said:
        found = anisoinv(joined(*nodes), vp2=3000)
    codes = [0, WarningCode.UNRESOLVED, WarningCode.FAILED, WarningCode.NOISE]
    assert found["warning"].tolist() == codes and found["picks"].tolist() == [5, 0, 0, 6]
    assert found["strike"][[0, 3]] == pytest.approx(70, abs=3)
    assert any(str(each.message).startswith("row 3: a v2 is not positive") for each in said)


def test_the_program_writes_a_map_file_and_a_map():
    save(joined(node(1, 20), node(2, 115), node(5, 0, deps=0)), "picks.csv")
    keys = "vp2=3000 jobs=2 geojson=map.geojson crs=EPSG:32631 plot=map.svg"
    said = run(f"sfanisoinv < picks.csv {keys} > map.rsf")
    assert "2 of 3 rows have a strike" in said and "warning: row 3: the picks do not vary" in said
    written = json.loads(Path("map.geojson").read_text())
    assert written["crs"]["properties"]["name"] == "EPSG:32631"
    first, _, last = written["features"]
    assert first["geometry"]["coordinates"] == [EAST + 400, NORTH]
    assert first["properties"]["strike (°)"] == pytest.approx(load("map.rsf")["strike"][0])
    assert last["properties"]["strike (°)"] is None and last["properties"]["warning in words"]
    assert "at 2 of 3 nodes" in Path("map.svg").read_text()
    Path("bare.csv").write_text("azimuth,v2\n0,3000\n")
    assert "x and y" in refusal("sfanisoinv < bare.csv geojson=none.geojson")
    assert not Path("none.geojson").exists()


def test_a_bar_on_the_map_points_along_the_strike():
    figure = anisoinv(joined(node(1, 20), node(2, 115)), vp2=3000).plot()
    bars = figure.axes[0].collections[1].get_segments()
    bearings = [np.degrees(np.arctan2(*np.subtract(*bar))) % 180 for bar in bars]
    assert bearings == pytest.approx([70, 155], abs=3)
