"""Our programs among Madagascar's own, and against those that do the same job."""

import io
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from critangle import Acquisition, Gather, Layers, reflectivity
from critangle.cli.manual import Manual, sources
from critangle.cli.shared import shared_declarations
from critangle.io.datasets import load, save
from critangle.io.reader import Reader
from support import ROOT, noisy, refusal, run, shared, shell

pytestmark = pytest.mark.skipif(
    not shutil.which("sfwindow"), reason="Madagascar is not on the path"
)

ROCK = "thickness=30 vp=1500,3200 vs=700,1700 rho=1900,2400"
SHOT = f"sfreflectivity {ROCK} free=n zs=1 nt=300 dt=0.0005 nx=60 dx=2 freq=90 delay=0.015"
CRITICAL = np.degrees(np.arcsin(1500 / 3200))


def samples(path):
    with Reader.open(path) as reader:
        return reader.read_all()


def printed(command):
    run(f"{command} > printed.txt")
    return Path("printed.txt").read_text()


def events(offsets, *arrivals, nt=500, dt=0.001):
    """A gather of Ricker pulses; each arrival is its times, peak frequency and height."""
    data = 0
    for times, freq, height in arrivals:
        square = (np.pi * freq * (dt * np.arange(nt) - times[:, None])) ** 2
        data += height * (1 - 2 * square) * np.exp(-square)
    return Gather(data, dt, offsets)


def test_a_pipe_that_alternates_gives_the_critical_angle():
    run(
        f"{SHOT} | sfscale axis=2 | sfnoise seed=1 var=1e-9 | sfwindow min2=6 | sfdd form=xdr "
        "| sffkmute vmax=300 | sfdd form=native | sfbandpass fhi=300 | sfdd form=ascii "
        "| sfcritpick t0=0.04 v=1500 delay=0.015 zs=1 free=n | sfwindow squeeze=n > pick.rsf"
    )
    assert load("pick.rsf")["angle"][0] == pytest.approx(CRITICAL, abs=0.5)
    history = re.findall(r"\t(?:\S*/)?(sf\w+)\t", Path("pick.rsf").read_text())
    assert history[:4] == ["sfreflectivity", "sfscale", "sfnoise", "sfwindow"]
    assert history[-2:] == ["sfcritpick", "sfwindow"]


@pytest.mark.parametrize("place", ["", "out=stdout", "datapath=data/"])
def test_sfin_and_sfattr_read_our_files(place):
    run(f"mkdir data && {SHOT} {place} > shot.rsf")
    assert re.search(r'n2=60 +d2=2 +o2=2 +label2="Offset" unit2="m"', printed("sfin shot.rsf"))
    rms = float(printed("sfattr want=rms < shot.rsf").split("=")[1])
    assert rms == pytest.approx(np.sqrt(np.mean(samples("shot.rsf").astype(float) ** 2)), 1e-4, 0)
    run("sfrm shot.rsf")
    assert not list(Path().rglob("*.rsf*"))


def test_a_table_can_be_cut_and_printed():
    angle = printed(f"sfcritangle {ROCK} | sfwindow n1=1 f1=2 | sfdisfil number=n format=%.4f")
    assert float(angle) == pytest.approx(CRITICAL, abs=1e-4)


def test_the_kilometres_of_sfspike_are_converted():
    run("sfspike n1=50 n2=8 k1=20 | sffkmute vmax=100 > spike.rsf")
    assert load("spike.rsf")[0].offsets == pytest.approx(100 * np.arange(8))


def test_irregular_offsets_survive_its_programs():
    offsets = np.array([3.0, 4, 9, 11, 20, 22, 37])
    save(events(offsets, (0.1 + offsets / 900, 40, 1)), "shot.sgy")
    # The window runs to the last sample, or sfwindow could close the pipe on sfbandpass.
    run("sfshotread file=shot.sgy | sfbandpass fhi=99 | sfwindow f2=2 j2=2 f1=50 > cut.rsf")
    assert load("cut.rsf")[0].offsets == pytest.approx(offsets[2::2])


def test_sfsegyread_and_sfshotread_agree_and_feed_the_same_pick():
    run(f"{SHOT} > model.rsf")
    save(load("model.rsf"), "shot.sgy")
    run("sfsegyread tape=shot.sgy tfile=headers.rsf hfile=/dev/null bfile=/dev/null > theirs.rsf")
    run("sfheadermath < headers.rsf output=offset | sfdd type=float > offsets.rsf")
    run("sfshotread file=shot.sgy > ours.rsf")
    assert np.array_equal(samples("theirs.rsf"), samples("ours.rsf"))
    run("sfcritpick < theirs.rsf offset=offsets.rsf > a.rsf; sfcritpick < ours.rsf > b.rsf")
    assert load("a.rsf")["v2"] == pytest.approx(load("b.rsf")["v2"])
    assert load("a.rsf")["v2"][0] == pytest.approx(3200, rel=0.05)


def test_a_field_record_has_the_samples_that_sfsegyread_finds():
    file = shared("field/viking_small.segy")
    run(f"sfsegyread tape={file} tfile=headers.rsf hfile=/dev/null bfile=/dev/null > theirs.rsf")
    run(f"sfshotread file={file} > ours.rsf")
    theirs = samples("theirs.rsf")
    ours = samples("ours.rsf").reshape(theirs.shape)
    assert np.sort(ours, axis=0) == pytest.approx(np.sort(theirs, axis=0), rel=1e-6)


def test_a_reader_that_stops_early_is_no_failure_of_the_flow():
    Path("SConstruct").write_text(
        "from critangle.proj import *\n"
        f"Flow('cut', None, '{SHOT[2:]} naz=9 | window n3=1 | fkmute vmax=200')\n"
        "Result('cut', 'critplot')\nEnd()\n"
    )
    if shell("python -c 'import rsf.prog'").returncode:
        pytest.skip("Madagascar's Python package is not on PYTHONPATH")
    assert re.search(r"\| /\S+/sfwindow", printed("scons -Q")), "rsf.proj gives full paths"
    assert samples("cut.rsf").shape == (60, 300)
    assert Path("Fig/cut.pdf").read_bytes().startswith(b"%PDF")


def test_sfdoc_finds_every_parameter():
    doc = pytest.importorskip("rsf.doc", reason="Madagascar's Python package is not on PYTHONPATH")
    for name, source in sources().items():
        module, manual = io.StringIO(), Manual.of(source)
        doc.getprog(str(source), module, "python")
        exec("import rsf.doc\n" + module.getvalue(), {})  # as its installation does
        assert doc.progs[name].desc == manual.summary
        found = {key: parameter.desc.strip() for key, parameter in doc.progs[name].pars.items()}
        assert found == {parameter.name: parameter.help for parameter in manual.parameters}


def test_checkpar_accepts_inline_layers_once_installed():
    doc = pytest.importorskip("rsf.doc", reason="Madagascar's Python package is not on PYTHONPATH")
    text = sources()["sfreflectivity"].read_text()
    Path("Mreflectivity.py").write_text(text + shared_declarations("sfreflectivity", text))
    doc.getprog("Mreflectivity.py", module := io.StringIO(), "python")
    exec("import rsf.doc\n" + module.getvalue(), {})
    assert not any(map(doc.progs["sfreflectivity"].check, [*SHOT.split()[1:], "verb=y"]))


def test_sffkmute_agrees_with_sfdipfilter():
    offsets = np.arange(1.0, 97)
    signal = (np.hypot(0.15, offsets / 1200), 40, 1)
    save(events(offsets, signal, (0.05 + offsets / 250, 25, 3)), "shot.rsf")
    run("sffkmute < shot.rsf vmax=350 taper=0.3 > ours.rsf")
    run(
        "sfpad < shot.rsf n1=1000 n2=192 | sffft1 | sffft3 pad=1 "
        "| sfdipfilter v1=-2 v2=-1 v3=350 v4=455 pass=n "
        "| sffft3 inv=y pad=1 | sffft1 inv=y > padded.rsf"
    )
    run("sfwindow < padded.rsf n1=500 n2=96 > theirs.rsf")
    truth, ours, theirs = events(offsets, signal).data, samples("ours.rsf"), samples("theirs.rsf")
    apart, our_error, their_error = (
        np.linalg.norm(a - b) / np.linalg.norm(truth)
        for a, b in ((ours, theirs), (ours, truth), (theirs, truth))
    )
    print(f"apart {apart:.3f}; from the reflection alone {our_error:.3f} and {their_error:.3f}")
    assert apart < 0.05
    assert our_error < 1.05 * their_error


@pytest.mark.parametrize("peaks", [[35], [25, 70]])
def test_sfspecrecomp_agrees_with_sfrickerfit(peaks):
    if not shutil.which("sfrickerfit"):
        pytest.skip("Madagascar's user/tsai is not installed")
    offsets, count = np.arange(1.0, 13), len(peaks)
    save(events(offsets, *((np.hypot(0.25, offsets / 900), f, 1) for f in peaks)), "shot.rsf")
    run(f"sfspecrecomp < shot.rsf t0=0.25 v=900 window=0.3 n={count} > ours.rsf")
    run(f"sfspectra < shot.rsf | sfrickerfit n={count} m=20,50 ma1=m.rsf ma2=a.rsf > fit.rsf")
    ours = np.column_stack([load("ours.rsf")[f"frequency{i + 1}"] for i in range(count)])
    theirs = np.sqrt(samples("m.rsf")).reshape(-1, count)  # it writes their squares
    print(f"apart {np.abs(np.sort(ours) - np.sort(theirs)).max():.2g} Hz")
    assert np.sort(ours) == pytest.approx(np.sort(theirs), abs=0.05)
    assert np.sort(ours)[0] == pytest.approx(peaks, abs=0.05)


@pytest.mark.parametrize("refl", "yn")
@pytest.mark.parametrize("mode", ["pp", "ps", "sp", "ss"])
def test_sfreflcoef_agrees_with_sfzoeppritz(mode, refl):
    incp, outp = ("y" if wave == "p" else "n" for wave in mode)
    run(f"sfreflcoef {ROCK} mode={mode} refl={refl} na=89 da=1 > ours.rsf")
    run(
        "sfzoeppritz vp1=1500 vp2=3200 vs1=700 vs2=1700 rho1=1900 rho2=2400 icoef=4 na=89 da=1 "
        f"incp={incp} outp={outp} refl={refl} > theirs.rsf"
    )
    ours, theirs = load("ours.rsf")["real"], samples("theirs.rsf")
    speeds = {"py": 1500, "pn": 3200, "sy": 700, "sn": 1700}
    sines = np.sin(np.radians(np.arange(89))) * speeds[mode[1] + refl] / speeds[mode[0] + "y"]
    travels = sines < 1  # sfzoeppritz gives 0 for a wave that is evanescent
    print(f"apart {np.abs(ours - theirs)[travels].max():.1g}")
    assert ours[travels] == pytest.approx(theirs[travels], abs=1e-4)


def flow(*lines, engine="critangle.proj"):
    if shell("python -c 'import rsf.prog'").returncode:
        pytest.skip("Madagascar's Python package is not on PYTHONPATH")
    Path("SConstruct").write_text("\n".join([f"from {engine} import *", *lines, "End()"]))


def rolling_shots(count=5):
    """A SEG-Y file of shots whose offsets are irregular and differ from shot to shot."""
    offsets = [np.array([3.0, 4, 9, 11, 20, 22, 37]) + shot for shot in range(count)]
    shots = [events(x, (np.hypot(0.1, x / 500), 40, 1), nt=200) for x in offsets]
    save(shots, "line.sgy")
    run("sfshotread file=line.sgy > line.rsf")
    return offsets


@pytest.mark.parametrize("command", ["scons -Q -j2", "pscons -Q"])
@pytest.mark.parametrize("parts", [5, "omp"])
def test_split_steps_give_what_whole_ones_do(command, parts, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setenv("RSF_THREADS", "2")
    offsets = rolling_shots()
    mute, fit = "fkmute vmax=60", "specrecomp t0=0.1 v=500"
    flow(
        "Flow('scaled', 'line', 'scale dscale=2', split=[2, 7])",
        f"Flow('muted', 'scaled', '{mute}', split=[3, {parts!r}])",
        f"Flow('rows', 'muted', '{fit}', split=[3, {parts!r}])",
    )
    assert re.search("rows__1|sfomp", printed(command))
    run(f"sfscale < line.rsf dscale=2 | sf{mute} | sf{fit} > whole.rsf")
    assert load("rows.rsf").values == pytest.approx(load("whole.rsf").values, nan_ok=True)
    assert load("rows.rsf")["offset"] == pytest.approx(np.ravel(offsets))
    assert load("rows.rsf")["gather"].tolist() == np.repeat(np.arange(1, 6), 7).tolist()


def test_the_trace_headers_of_sfsegyread_give_the_geometry():
    offsets = rolling_shots()
    run("sfsegyread tape=line.sgy tfile=head.rsf hfile=/dev/null bfile=/dev/null > theirs.rsf")
    assert "head=FILE" in refusal("sffkmute < theirs.rsf vmax=60")
    run("sffkmute < theirs.rsf head=head.rsf vmax=60 > a.rsf; sffkmute < line.rsf vmax=60 > b.rsf")
    assert samples("a.rsf") == pytest.approx(samples("b.rsf").reshape(35, -1))
    run("sfspecrecomp < a.rsf head=head.rsf t0=0.1 v=500 > rows.rsf")
    assert load("rows.rsf")["offset"] == pytest.approx(np.ravel(offsets))


def test_sfreverse_of_time_leaves_the_offsets():
    offsets = rolling_shots()
    run("sfreverse < line.rsf which=1 | sfreverse which=1 > back.rsf")
    assert load("back.rsf")[3].offsets == pytest.approx(offsets[3])


def test_its_tools_know_the_columns_of_a_table():
    run(f"sfreflcoef {ROCK} oa=5 na=20 da=2 > r.rsf")
    table = load("r.rsf")
    assert "amplitude" in printed("sfheaderattr < r.rsf segy=n")
    run("sfheadermath < r.rsf segy=n output='2*angle' > twice.rsf")
    assert load("twice.rsf")["value"] == pytest.approx(2 * table["angle"])
    run("sfwindow < r.rsf n1=1 f1=3 > cut.rsf; sfgraph < cut.rsf > cut.vpl")
    assert re.search(r'n1=20 +d1=2 +o1=5 +label1="Angle"', printed("sfin cut.rsf"))
    assert load("cut.rsf").fields == ("angle", "amplitude")
    assert load("cut.rsf")["amplitude"] == pytest.approx(table["amplitude"])
    run("sfcritplot < cut.rsf > cut.png; sftransp < r.rsf | sfwindow f2=1 j2=2 n2=2 > two.rsf")
    assert load("two.rsf").fields == ("angle", "real", "amplitude")


@pytest.mark.parametrize("engine", ["rsf.proj", "critangle.proj"])
def test_scons_test_fails_on_a_changed_figure(engine, monkeypatch):
    monkeypatch.setenv("RSFFIGS", str(Path("figs").absolute()))

    def draw(angles):
        steps = f"Flow('s', None, 'sfreflcoef {ROCK} na={angles}')", "Result('s', 'sfcritplot')"
        flow(*steps, engine=engine)

    draw(20)
    run("scons -Q s.lock && scons -Q s.test")
    draw(60)
    assert shell("scons -Q s.test").returncode


def test_the_documented_flow_from_segy_to_a_stack():
    flow()
    rock = Layers.of(thickness=60, vp=[1500, 3200], vs=[700, 1700], rho=[1900, 2400])
    record = {"nt": 200, "dt": 0.001, "freq": 90, "delay": 0.017, "direct": False}
    (shot,) = reflectivity(rock, Acquisition(free=False), np.arange(4.0, 201, 4), **record)
    save([noisy(shot, seed, snr=5) for seed in range(4)], "line.sgy")
    page = (ROOT / "docs/madagascar.md").read_text()
    Path("stack.py").write_text(re.search(r"file=stack.py\n(.*?)```", page, re.DOTALL)[1])
    run("scons -Q -f stack.py")
    assert load("picks.rsf")["angle"] == pytest.approx([CRITICAL] * 4, abs=1)
    before, after = (
        np.corrcoef(samples(f"{name}_stack.rsf")[0, 80:115], shot.data[0, 80:115])[0, 1]
        for name in ("traces", "ready")
    )
    print(f"correlation with the nearest trace {before:.2f}, and {after:.2f} after sfpostcrit")
    assert before < 0.8 and after > 0.9 and Path("Fig/stacks.vpl").stat().st_size
