"""Many shots: dip, bad shots, memory, cores, resuming and Dask."""

import os
import pty
import signal
import socket
import subprocess
import sys
import threading
import time
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from critangle import Caution, Gather, Table, Target, critpick, firstbreaks, shotread
from critangle.core.survey import Run
from critangle.io.journal import FileJournal
from critangle.io.records.segy_writer import write_segy
from critangle.io.tables import read_table
from critangle.picking import methods
from critangle.picking.critpick import pick_survey
from critangle.picking.groups import Shot
from critangle.picking.methods import METHODS, Method
from critangle.picking.pick import Pick
from fieldfiles import seg2
from refraction import OFFSETS, ray_shot, rolling_line
from support import refusal, run, shared

ANGLE = np.degrees(np.arcsin(500 / 1800))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "critangle" / "resume"


@pytest.mark.parametrize("dip", [-3, 0, 4])
def test_opposed_shots_give_true_velocity_and_dip(dip):
    table = critpick(
        [ray_shot(dip=dip, depth=8), ray_shot(dip=dip, depth=8, at=74, offsets=-OFFSETS)]
    )
    assert table["partner"].tolist() == [2, 1] and table["position"].tolist() == [0, 74]
    assert table["angle"] == pytest.approx([ANGLE + dip, ANGLE - dip], rel=0.02)
    assert table["v2_true"] == pytest.approx(1800, rel=0.01)
    assert table["dip"] == pytest.approx(dip, abs=0.1)
    assert table["depth"] == pytest.approx(
        8 + np.array([0, 74]) * np.sin(np.radians(dip)), rel=0.03
    )


def test_shots_that_do_not_face_each_other_are_not_combined():
    table = critpick([ray_shot(), ray_shot(at=-10, offsets=-OFFSETS)])
    assert np.isnan(table["v2_true"]).all()


def test_shots_off_the_ends_borrow_v1():
    far = OFFSETS + 30
    shots = [ray_shot(dip=2, at=-30, offsets=far), ray_shot(dip=2, at=104, offsets=-far)]
    with pytest.warns(Caution, match="no direct wave"):
        table = critpick([*shots, ray_shot(dip=2)])
    assert table["found"].tolist() == [0, 0, 1]
    assert table["dip"] == pytest.approx(2, abs=0.1)


@pytest.mark.filterwarnings("ignore")
def test_the_public_pair_of_opposed_shots():
    table = critpick(shotread([shared(f"field/refrapy_{n}.dat") for n in (2002, 2004)]))
    assert table["v2_true"] == pytest.approx(2 / (1 / 2235 + 1 / 1961), rel=0.05)


def test_bad_records_in_a_folder_give_flagged_rows():
    Path("line").mkdir()
    for number, shot in enumerate(rolling_line(5), 1):
        places = {"SOURCE_LOCATION": shot.source[0], "RECEIVER_LOCATION": [*shot.receivers[:, 0]]}
        seg2(f"line/{number}.dat", shot.data * (number != 4), SAMPLE_INTERVAL=shot.dt, **places)
    os.truncate("line/2.dat", 5000)
    said = run("sfshotread file=line | sfcritpick plot=line.png > out.rsf")
    table = read_table("out.rsf")
    assert table["reason"].tolist() == [0, 5, 0, 4, 0] and "2.dat is truncated" in said
    assert table["angle"][::2] == pytest.approx(ANGLE, rel=0.02)
    assert table["position"][::2].tolist() == [0, 4, 8]


def test_a_shot_that_breaks_the_method_does_not_end_the_run(monkeypatch):
    def fragile(recorded, *rest, real=methods._pick):
        return 1 / 0 if recorded.source[0] == 2 else real(recorded, *rest)

    monkeypatch.setattr(methods, "_pick", fragile)
    with pytest.warns(Caution, match="gather 2: no angle: a fault in critangle.*ZeroDivisionError"):
        assert critpick(list(rolling_line(3)))["reason"].tolist() == [0, 7, 0]


@pytest.mark.parametrize("jobs", [1, 2])
def test_only_a_few_gathers_are_held_at_a_time(jobs):
    held, counts = weakref.WeakSet(), []

    def shots():
        for gather in rolling_line(24):
            held.add(gather)
            counts.append(len(held))
            yield Shot(gather)

    table = pick_survey(shots(), 24, Target(), "auto", Run(jobs)).table
    assert table["found"].all() and max(counts) <= 3 * jobs + 4


def test_an_interrupted_run_resumes_to_the_same_table(cache):
    write_segy("line.sgy", list(rolling_line(40)))
    run("sfshotread file=line.sgy > line.rsf && sfcritpick < line.rsf jobs=1 csv=whole.csv > a.rsf")
    with open("line.rsf") as shots, open("b.rsf", "w") as picks:
        command = ["sfcritpick", "jobs=2", "csv=resumed.csv"]
        process = subprocess.Popen(
            command, stdin=shots, stdout=picks, stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )  # fmt: skip
    while process.poll() is None and sum(p.read_text().count("\n") for p in cache.iterdir()) < 4:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert process.communicate()[1].decode().count("\n") == 1 and process.returncode == 130
    assert not Path("resumed.csv").exists() and not Path("b.rsf").read_bytes()
    assert "resumed" not in run("sfcritpick < line.rsf jobs=1 v1=480 > c.rsf")
    assert "resumed, with" in run("sfcritpick < line.rsf jobs=2 csv=resumed.csv > b.rsf")
    assert Path("resumed.csv").read_text() == Path("whole.csv").read_text()
    assert not list(cache.iterdir())


def test_finished_shots_are_not_redone_but_changed_ones_are(monkeypatch):
    def pick(gathers):
        options = Run(journal=FileJournal())
        return pick_survey(
            map(Shot, gathers), len(gathers), Target(), "auto", options, evidence=False
        )

    gathers, done, real = list(rolling_line(5)), [], methods._pick
    pick(gathers[:3])
    monkeypatch.setattr(
        methods, "_pick", lambda g, *rest: done.append(g.source[0]) or real(g, *rest)
    )
    gathers[1] = replace(gathers[1], start=0.001)
    assert pick(gathers).resumed == 2 and done == [2, 6, 8]


def test_a_terminal_gets_a_progress_bar():
    write_segy("line.sgy", list(rolling_line(2)))
    reader, terminal = pty.openpty()
    command = "sfshotread file=line.sgy | (head -c 90000; sleep 4; cat) | sfcritpick > out.rsf"
    sizes = {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
    subprocess.run(command, shell=True, stderr=terminal, check=True, env=os.environ | sizes)
    os.close(terminal)
    shown = os.read(reader, 1 << 16).decode()
    os.close(reader)
    assert "2/2" in shown


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    loopback = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, **options, **loopback) as started:
        yield started


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_loses_a_worker_gives_the_local_table(cluster):
    write_segy("line.sgy", list(rolling_line(30)))
    run("sfshotread file=line.sgy > line.rsf && sfcritpick < line.rsf jobs=1 csv=local.csv > a.rsf")
    victim, lost = cluster.workers[0], []

    def lose_a_busy_worker():
        state, deadline = cluster.scheduler.workers[victim.worker_address], time.time() + 120
        while not (cluster.scheduler.n_tasks > 12 and state.processing) and time.time() < deadline:
            time.sleep(0.005)
        lost.append(len(state.processing))
        os.kill(victim.pid, signal.SIGKILL)

    killer = threading.Thread(target=lose_a_busy_worker, daemon=True)
    killer.start()
    run(f"sfcritpick < line.rsf scheduler={cluster.scheduler_address} csv=dask.csv > b.rsf")
    killer.join()
    assert lost[0] > 0
    assert Path("dask.csv").read_text() == Path("local.csv").read_text()


@pytest.mark.parametrize("scheme", ["tcp", "nonsense"])
def test_an_unusable_scheduler_address_is_one_line(scheme):
    pytest.importorskip("distributed")
    write_segy("line.sgy", list(rolling_line(2)))
    run("sfshotread file=line.sgy > line.rsf")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Dask scheduler" in refusal(f"sfcritpick < line.rsf scheduler={address}")


def test_an_unreadable_first_gather_leaves_the_columns_as_they_are():
    gathers = list(rolling_line(2))
    shots = [Shot(gathers[0], fault="it is truncated"), Shot(gathers[1])]
    damaged, whole = (
        pick_survey(each, 2, Target(), "auto", Run()).table for each in (shots, map(Shot, gathers))
    )
    assert damaged.fields == whole.fields and damaged["reason"].tolist() == [5, 0]


def two_interfaces(gather, target):
    ground = Table.of({"thickness": [5, np.nan], "vp": [500, 1000 + gather.source[0]]})
    return [Pick(angle=30, extra={"interface": 1}, profile=ground), Pick(angle=40)]


def test_several_picks_and_a_profile_for_each_gather_also_come_from_the_journal(monkeypatch):
    monkeypatch.setitem(METHODS, "two", Method(9, f"{__name__}:two_interfaces", False))
    shots = list(map(Shot, rolling_line(2)))
    for resumed in (0, 2):
        survey = pick_survey(shots, 2, Target(), "two", Run(journal=FileJournal()))
        assert (survey.resumed, survey.count, survey.found) == (resumed, 2, 2)
        assert survey.table["angle"].tolist() == [30, 40, 30, 40]
        assert survey.table["gather"].tolist() == survey.profile["gather"].tolist() == [1, 1, 2, 2]
        assert survey.table["x"].tolist() == [0, 0, 2, 2] and not survey.table["y"].any()
        assert survey.profile["vp"].tolist() == [500, 1000, 500, 1002]


def test_a_damaged_entry_of_the_journal_is_done_again(cache):
    def pick():
        shots = map(Shot, rolling_line(3))
        return pick_survey(shots, 3, Target(), "auto", Run(journal=FileJournal()))

    whole = pick()
    (file,) = cache.iterdir()
    damaged = bytearray(file.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    file.write_bytes(damaged)
    with pytest.warns(Caution, match="damaged"):
        again = pick()
    assert again.resumed == 2
    assert np.array_equal(again.table.values, whole.table.values, equal_nan=True)


def test_a_script_needs_no_main_guard():
    write_segy("line.sgy", list(rolling_line(3)))
    Path("plain.py").write_text(
        "import critangle as ca\n"
        "open('starts', 'a').write('.')\n"
        "assert ca.critpick(ca.shotread('line.sgy'), jobs=2)['found'].all()\n"
    )
    run(f"{sys.executable} plain.py")
    assert Path("starts").read_text() == "."


def test_first_breaks_are_the_same_on_two_jobs_and_go_on_past_a_fault(monkeypatch):
    from critangle.refraction import firstbreaks as module

    gathers = list(rolling_line(3))
    one, two = (firstbreaks(gathers, jobs=jobs).values for jobs in (1, 2))
    assert np.array_equal(one, two, equal_nan=True)

    def fragile(gather, real=module.first_arrivals, **keys):
        return 1 / 0 if gather.source[0] == 2 else real(gather, **keys)

    monkeypatch.setattr(module, "first_arrivals", fragile)
    with pytest.warns(Caution) as said:
        table = firstbreaks(gathers)
    assert "gather 2: a fault in critangle" in str(said[0].message)
    assert set(table["shot"][np.isfinite(table["time"])]) == {1, 3}


def how_recorded(gather, target):
    given = target.acquisition
    return Pick(extra={"zs": given.zs, "zr": given.zr, "pressure": given.comp == "p"})


def test_a_node_is_split_into_its_lines_and_takes_its_depths_from_the_headers(monkeypatch):
    monkeypatch.setitem(METHODS, "how", Method(9, f"{__name__}:how_recorded", False))
    offsets, turns = np.tile(np.arange(1.0, 21) * 50, 4), np.repeat(np.arange(4) * np.pi / 4, 20)
    node = Gather(
        np.random.default_rng(0).standard_normal((80, 50)), 0.004, offsets, source=(700.0, 900.0),
        receivers=offsets[:, None] * np.c_[np.cos(turns), np.sin(turns)] + (700, 900),
        sort="receiver", comp="p", source_depth=6, receiver_depth=110,
    )  # fmt: skip
    table = critpick(node, method="how")
    assert table["azimuth"] == pytest.approx([0, 45, 90, 135])
    assert [table[name][3] for name in ("x", "y", "zs", "zr", "pressure")] == [700, 900, 6, 110, 1]
    assert critpick(node, method="how", zs=0, comp="z")["zs"][0] == 0
