from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from critangle import Caution, Gather, InputError, Table, firstbreaks
from critangle.io.datasets import load, save
from critangle.io.sgt import write_sgt
from critangle.plotting.editor import PickEditor
from critangle.refraction.edits import edits_between, with_edits
from critangle.refraction.geometry import trace_table
from linedata import dipping_times, errors_against, picks_in, ray_line, shared_line
from refraction import ray_shot
from support import ROOT, refusal, run


@cache
def picked_line():
    return ray_line(), firstbreaks(ray_line())


def test_one_gather_in_any_order_with_a_dead_trace():
    shot = ray_line()[2].select(np.random.default_rng(0).permutation(36))
    shot.data[5] = 0
    errors = firstbreaks(shot)["time"] - dipping_times(0, shot.offsets)
    assert np.isnan(errors[5]) and np.abs(np.delete(errors, 5)).max() < 1e-3


def test_a_wrong_trigger_and_reversed_dead_and_swamped_geophones():
    gathers = ray_line(snr=10, late=(0, 0.03, 0, 0, 0), dip=2)
    for gather in gathers:
        gather.data[9] *= -1
        gather.data[20] = 0
        gather.data[27] = np.random.default_rng(int(gather.source[0]) + 1).standard_normal(640)
    with pytest.warns(Caution, match=r"shot 2 by \+(29|30)"):
        table = firstbreaks(gathers)
    errors = table["time"] - dipping_times(table["sx"], table["gx"], dip=2)
    errors -= 0.03 * (table["shot"] == 2)
    sound = ~np.isin(table["channel"], (21, 28))
    assert np.abs(errors[sound]).max() < 1 / 80 / 4 and np.mean(table["flag"][sound] == 0) > 0.95
    assert (table["flag"][table["channel"] == 21] == 2).all()
    assert (table["flag"][table["channel"] == 28] > 0).all()


def test_picks_do_not_slip_as_the_first_half_cycle_fades():
    gathers = ray_line(snr=100)
    faded = gathers[0]
    onsets = dipping_times(0, faded.offsets)[:, None]
    lost = (faded.times < onsets + 1 / 160) & (faded.offsets[:, None] > 40)
    noise = (
        0.004 * np.random.default_rng(0).standard_normal(lost.shape) * (faded.offsets > 40)[:, None]
    )
    gathers[0] = faded.with_data(np.where(lost, 0.15, 1) * faded.data + noise)
    table = firstbreaks(gathers).select(slice(36))
    assert np.sum(~(np.abs(table["time"] - onsets[:, 0]) < 3e-3)) < 3


def test_noise_alone_has_no_good_pick():
    data = np.random.default_rng(0).standard_normal((24, 500))
    with pytest.warns(Caution, match="no clear first break"):
        assert (firstbreaks(Gather(data, 5e-4, np.arange(1.0, 25)))["flag"] > 0).all()
    with pytest.raises(InputError, match="live trace"):
        firstbreaks(Gather(0 * data, 5e-4, np.arange(1.0, 25)))


def test_positions_along_a_line_on_the_map():
    shot, corner, heading = ray_shot(), np.array([512000.0, 4100000.0]), np.array([0.6, 0.8])
    placed = replace(shot, source=tuple(corner), receivers=corner + np.outer(shot.offsets, heading))
    table = trace_table([placed])
    assert table["gx"] == pytest.approx(shot.offsets - 2, abs=1e-6)
    assert table["sx"] == pytest.approx(-2, abs=1e-6)
    assert trace_table([ray_shot(at=300.0)])["gx"] == pytest.approx(300 + shot.offsets)


@pytest.mark.filterwarnings("ignore::critangle.Caution")
@pytest.mark.parametrize(("name", "median", "far"), [("refrapy", 1.5, 5), ("shear", 3.5, 10)])
def test_against_the_authors_picks(name, median, far):
    gathers, mode, theirs = shared_line(name)
    errors = 1e3 * np.abs(errors_against(firstbreaks(gathers, mode), theirs))
    assert np.nanmedian(errors) < median and np.mean(~(errors < far)) < 0.15


def test_edits_change_only_their_own_rows():
    table = picked_line()[1]
    edited = with_edits(table, Table.of({"shot": 2, "channel": [3, 4], "time": [0.0312, np.nan]}))
    assert np.flatnonzero(edited["time"] != table["time"]).tolist() == [38, 39]
    assert edited["flag"][38:40].tolist() == [3, 2] and edited["time"][38] == 0.0312
    assert with_edits(table, Table.of({"sx": 17, "gx": 4, "time": 0.0312}))["flag"][38] == 3
    assert np.array_equal(with_edits(table, edited).values, edited.values, equal_nan=True)
    for cause, edit in {"shot=9": (9, 0.03), "ms": (2, 31.2)}.items():
        with pytest.raises(InputError, match=cause):
            with_edits(table, Table.of({"shot": edit[0], "channel": 3, "time": edit[1]}))


def test_the_editor_follows_the_mouse_and_the_keys():
    gathers, table = picked_line()
    canvas = FigureCanvasAgg(Figure(figsize=(6, 4)))
    editor = PickEditor(canvas.figure, gathers, table, table)

    def click(offset, time, button):
        x, y = editor.axes.transData.transform((offset, time))
        canvas.callbacks.process("button_press_event", MouseEvent("click", canvas, x, y, button))

    click(9.3, 0.03, 1)
    canvas.callbacks.process("key_press_event", KeyEvent("key", canvas, "n"))
    click(-13, 0.02, 3)
    click(5, 0.02, 1)
    click(5, 0.04, 2)
    edits = edits_between(table, editor.table)
    assert edits["shot"].tolist() == [1, 2] and edits["gx"].tolist() == [8, 4]
    assert edits["time"] == pytest.approx([0.03, np.nan], abs=3e-4, nan_ok=True)


def test_sgt_holds_the_picks_and_pygimli_opens_it():
    table = picked_line()[1]
    table = Table.of(table.columns() | {"gz": 100 + table["gx"] / 10, "sz": 100 + table["sx"] / 10})
    write_sgt(table, "line.sgt")
    back = picks_in("line.sgt")
    for name in ("sx", "sz", "gx", "gz", "time"):
        assert back[name] == pytest.approx(table[name], abs=1e-7)
    traveltime = pytest.importorskip("pygimli.physics.traveltime")
    data = traveltime.load("line.sgt")
    assert np.array(data["t"]) == pytest.approx(table["time"], abs=1e-7)
    assert np.array(data.sensors())[np.array(data["g"], int), 1] == pytest.approx(table["gz"])


@pytest.mark.parametrize(
    "text",
    [
        "3\r\n# x y z\r\n0 5 0\r\n2 5 0\r\n4 5 0\r\n3\r\n#g s err t/ms valid\r\n"
        "2 1 0.001 4 1\r\n3 1 0.001 8 1\r\n3 2 0.001 9 0\r\n0\r\n",
        "# a line\n3 # sensors\n0\t5\n2\t5\n4\t5\n\n2\n1 2 0.004\n1 3 0.008\n",
        "0 2 0.004\n0 4 0.008\n",
        "Source (m);Receiver (m);Time (ms)\n0;2;4,0\n0;4;8,0\n",
        "sx,sy,gx,gy,time\n7,0,7,2,0.004\n7,0,7,4,0.008\n",
    ],
)
def test_picks_as_people_save_them(text):
    Path("picks.txt").write_bytes(text.encode())
    table = picks_in("picks.txt")
    rows = np.column_stack([table[name] for name in ("sx", "gx", "time")])
    assert rows[np.isfinite(table["time"])] == pytest.approx(np.array([[0, 2, 4e-3], [0, 4, 8e-3]]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2\n0 0\n2 0\n3\n1 2 0.004\n", "ends after 1 of its 3"),
        ("2\n0 0\n2 0\n1\n0 1 1\n", "outside"),
    ],
)
def test_a_broken_sgt_is_refused(text, cause):
    Path("picks.sgt").write_text(text)
    assert cause in refusal("sfcritsection picks=picks.sgt")


def test_the_flow_makes_a_section_from_a_folder_and_follows_the_edits():
    Path("line").mkdir()
    for number, gather in enumerate(ray_line()[::2]):
        save([gather], f"line/{number}.sgy")
    Path("edits.csv").write_text("sx,gx,time (ms)\n-1,4,10.5\n")
    job = f"scons -Q -f {ROOT / 'SConstruct'} data=line edits=edits.csv nlayers=2"
    run(f"{job} > log.txt")
    section, breaks = load("section.csv"), load("breaks.csv")
    assert np.median(section["vp"][section["layer"] == 2]) == pytest.approx(1800, rel=0.03)
    assert breaks["time"][breaks["flag"] == 3].tolist() == [0.0105]
    assert len(load("picks.csv")) == 3 and "PP angle" in Path("log.txt").read_text()
    assert Path("Fig/section.png").read_bytes().startswith(b"\x89PNG")
    Path("edits.csv").write_text("sx,gx,time (ms)\n-1,4,10.25\n")
    run(f"{job} breaks.csv")
    assert 0.01025 in load("breaks.csv")["time"]
    said = refusal("MPLBACKEND=Agg sffirstbreaks < shots.rsf edit=y edits=edits.csv")
    assert "could not open a window" in said and "10.25" in Path("edits.csv").read_text()
