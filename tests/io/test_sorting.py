"""Receiver and midpoint gathers, and the depths of marine records."""

from pathlib import Path

import numpy as np
import pytest

from critangle import Caution, InputError, firstbreaks, load, save, shotread
from critangle.io.records.utm import UtmMap
from fieldfiles import ramp, seg2, segy
from support import load_gathers, refusal, run

pytestmark = pytest.mark.filterwarnings("error::critangle.Caution")
NODES = np.array([478_000, 478_400, 478_900])
SHOTS = 477_000 + 50 * np.arange(24)


def ocean_bottom(name="a.sgy", nodes=3, order="node", jitter=0, **fields):
    """Each trace's samples start with its node, its shot and its component, counted from 1."""
    node, kind, shot = (index.ravel() for index in np.indices((nodes, 2, len(SHOTS))))
    if order == "shot":
        rows = np.lexsort((kind, node, shot))
        node, kind, shot = node[rows], kind[rows], shot[rows]
    data = np.pad(np.column_stack([node, shot, kind]) + 1.0, ((0, 0), (0, 61)))
    water = 1500 + 100 * node
    usual = {"source_depth": 60, "water": water, "gz": -water, "height_scalar": -10}
    return segy(
        name, data, record=shot + 1, kind=11 + kind, sx=SHOTS[shot], sy=6_512_000, gy=6_512_000,
        gx=NODES[node] + jitter * (shot % 3 - 1), **usual | fields,
    )  # fmt: skip


@pytest.mark.parametrize("order", ["node", "shot"])
@pytest.mark.parametrize("nodes", [1, 3])
def test_nodes_are_recognised_and_keep_their_places_and_depths(nodes, order):
    ocean_bottom(nodes=nodes, order=order)
    said = run("sfshotread file=a.sgy comp=p | tee a.rsf | sffkmute vmax=30 | cat > b.rsf")
    assert f"sort=receiver: {nodes} receiver gather" in said and "warning" not in said
    save(load("b.rsf"), "c.rsf")
    save(load("a.rsf"), "d.sgy")
    for gathers in map(load, ("a.rsf", "b.rsf", "c.rsf", "d.sgy")):
        assert [gather.position for gather in gathers] == [(x, 6_512_000) for x in NODES[:nodes]]
        for node, gather in enumerate(gathers):
            assert (gather.sort, gather.comp, gather.number) == ("receiver", "p", node + 1)
            assert gather.source_depth == 6
            assert gather.receiver_depth == gather.water_depth == 150 + 10 * node
            assert gather.elevations is None and np.isnan(gather.source_elevation)
            assert gather.offsets == pytest.approx(NODES[node] - gather.receivers[:, 0])
    for node, gather in enumerate(load_gathers("a.rsf"), 1):
        assert (gather.data[:, [0, 2]] == (node, 1)).all()
        assert SHOTS[gather.data[:, 1].astype(int) - 1] == pytest.approx(gather.receivers[:, 0])


def test_either_component_or_both_are_read():
    path = ocean_bottom(nodes=2)
    with pytest.warns(Caution, match="z is read"):
        assert [gather.comp for gather in shotread(path)] == ["z", "z"]
    both = shotread(path, comp="p,z")
    assert [(g.number, g.comp, g.data[0, 2]) for g in both] == [
        (1, "p", 1), (1, "z", 2), (2, "p", 1), (2, "z", 2),
    ]  # fmt: skip


def test_the_user_may_ask_for_shots_or_join_a_node_that_wanders():
    with pytest.warns(Caution, match="unlike depths"):
        shots = shotread(ocean_bottom(), comp="p", sort="shot")
    assert len(shots) == 24 and shots[0].offsets.tolist() == (NODES - SHOTS[0]).tolist()
    nodes = shotread(ocean_bottom(jitter=1), comp="p", sort="receiver", bin=5)
    assert [(node.position[0], len(node.offsets)) for node in nodes] == [(x, 24) for x in NODES]


@pytest.mark.parametrize(
    ("fields", "depths"),
    [
        ({"water": 0}, (6, 150, 150)),  # a geophone lies on the floor
        ({"gz": 0}, (6, 150, 150)),
        ({"gz": 1500}, (6, 150, 150)),
        ({"source_depth": 0, "sz": -70}, (7, 150, 150)),
        ({"source_depth": 0, "sz": -1500}, (np.nan, 150, 150)),
    ],
)
def test_depths_as_contractors_write_them(fields, depths):
    (node,) = shotread(ocean_bottom(nodes=1, **fields), comp="z")
    found = node.source_depth, node.receiver_depth, node.water_depth
    assert found == pytest.approx(depths, nan_ok=True) and node.elevations is None


def test_land_below_sea_level_keeps_its_elevations():
    (shot,) = shotread(segy("a.sgy", ramp(), gx=[3, 6, 9, 12], gz=-4, sz=-4, source_depth=2))
    assert shot.elevations.tolist() == [-4] * 4 and shot.source_depth == 2
    assert np.isnan(shot.receiver_depth)


def test_an_elevation_left_at_zero_is_not_a_cliff():
    fields = {"gx": [3, 6, 9, 12], "height_scalar": -10}
    with pytest.warns(Caution, match="source's elevation is 0"):
        (shot,) = shotread(segy("a.sgy", ramp(), gz=[50, 52, 55, 53], **fields))
    assert np.isnan(shot.source_elevation) and shot.elevations[0] == 5
    with pytest.warns(Caution, match="receiver's elevation is 0"):
        assert shotread(segy("a.sgy", ramp(), sz=2120, **fields))[0].elevations is None
    with pytest.warns(Caution, match="elevation 0 in the records"):
        (shot,) = shotread(segy("a.sgy", ramp(), sz=2120, gz=[2120, 0, 2124, 2126], **fields))
    assert np.isnan(shot.elevations).tolist() == [False, True, False, False]
    assert shotread(segy("a.sgy", ramp(), gz=[3, 6, 9, 12], **fields))[0].source_elevation == 0


@pytest.mark.parametrize("named", ["cdp", "coordinates", "both"])
def test_midpoint_gathers_are_recognised(named):
    bins, traces = (index.ravel() for index in np.indices((3, 20)))
    midpoints, offsets = 5000 + 25 * bins, 100 + 50 * traces
    fields = {"record": 100 + bins - traces, "offset": offsets}
    if named != "cdp":
        fields |= {"sx": midpoints - offsets // 2, "gx": midpoints + offsets // 2}
    if named != "coordinates":
        fields["cdp"] = 41 + bins
    gathers = shotread(segy("a.sgy", ramp(60, 16), **fields))
    assert (np.vstack([gather.data for gather in gathers]) == ramp(60, 16)).all()
    assert [gather.sort for gather in gathers] == ["cmp"] * 3
    assert gathers[2].offsets.tolist() == offsets[:20].tolist()
    assert gathers[2].number == (3 if named == "coordinates" else 43)
    if named != "cdp":
        assert [gather.position for gather in gathers] == [(5000, 0), (5025, 0), (5050, 0)]
    with pytest.raises(InputError, match="sort=shot"):
        firstbreaks(gathers)


def test_a_line_of_shots_stays_shots_and_can_be_sorted_across_its_files():
    places = list(range(0, 16, 2))
    files = [
        seg2(f"{x}.dat", ramp(8) + 1000 * x, SOURCE_LOCATION=x + 1, RECEIVER_LOCATION=places)
        for x in range(0, 40, 2)
    ]
    assert len(shotread(files)) == 20
    receivers = shotread(files, sort="receiver")
    assert [gather.position[0] for gather in receivers] == places
    shot_at = receivers[3].receivers[:, 0] - 1
    assert (receivers[3].data == ramp(8)[3] + 1000 * shot_at[:, None]).all()
    fine, coarse = (shotread(files, sort="cmp", bin=size) for size in (None, 3))
    assert [gather.position[0] for gather in fine] == [0.5 + k for k in range(27)]
    assert len(coarse) == 10 and sum(len(gather.offsets) for gather in coarse) == 160


@pytest.mark.parametrize(
    ("keys", "cause"),
    [("sort=receiver", "coordinates"), ("bin=5", "bin= needs"), ("sort=cmp stack=y", "apply to")],
)
def test_a_sort_that_cannot_be_made_is_refused(keys, cause):
    segy("a.sgy", ramp(), offset=[1, 2, 3, 4])
    assert cause in refusal(f"sfshotread file=a.sgy {keys}")


def test_utm_agrees_with_the_meridian_arc_and_preserves_angles():
    from scipy.integrate import quad

    squared = 6.69437999014e-3  # the eccentricity of WGS 84, squared
    arc = quad(lambda f: (1 - squared * np.sin(f) ** 2) ** -1.5, 0, np.radians(58))[0]
    utm = UtmMap()
    northing = 0.9996 * 6_378_137 * (1 - squared) * arc
    assert utm.metres(np.array([[3.0, 58]]))[0] == pytest.approx([5e5, northing], abs=1e-3)
    here, east, north = utm.metres((5.9, 58) + 1e-4 * np.array([[0, 0], [1, 0], [0, 1]]))
    latitude = np.radians(58)
    ratio = (1 - squared) / (1 - squared * np.sin(latitude) ** 2) / np.cos(latitude)
    assert complex(*north - here) / complex(*east - here) == pytest.approx(1j * ratio, abs=1e-4)


def test_shots_in_degrees_share_one_map():
    """They lie on either side of a zone's edge; a degree of longitude is 55.800 km at 60° N."""
    Path("line").mkdir()
    for number, east in enumerate((59_997_000, 60_001_000)):
        places = {"sx": east * 36 // 100, "gx": (east + 500 * np.arange(1, 5)) * 36 // 100}
        segy(
            f"line/{number}.sgy",
            ramp(),
            units=2,
            scalar=-1000,
            sy=216_000_000,
            gy=216_000_000,
            **places,
        )
    assert "UTM zone 31N (EPSG:32631)" in run("sfshotread file=line > a.rsf")
    first, second = load("a.rsf")
    assert np.hypot(*np.subtract(second.position, first.position)) == pytest.approx(22.32, abs=0.02)
    assert second.offsets == pytest.approx(2.79 * np.arange(1, 5), rel=1e-4)
