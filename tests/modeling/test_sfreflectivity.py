"""The modeller as a program, and its compiled kernels."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import jv

from critangle.modeling.radial import bessel
from support import load_gathers, refusal, run, trace_error

SHOT = "sfreflectivity source=fz zs=1 nt=100 dt=0.002 freq=40 delay=0.03"
GROUND = "thickness=6 vp=500,1500 vs=250,600 rho=1700,2000"
LINE = "nx=4 ox=3 dx=5"


def test_a_table_a_pipe_and_inline_columns_give_one_gather():
    Path("ground.csv").write_text("thickness,vp,vs,rho\n6,500,250,1700\n0,1500,600,2000\n")
    run(f"{SHOT} {LINE} {GROUND} > a.rsf && {SHOT} {LINE} layers=ground.csv > b.rsf")
    run(f"cat ground.csv | {SHOT} {LINE} | cat > c.rsf")
    (a,), (b,), (c,) = map(load_gathers, ("a.rsf", "b.rsf", "c.rsf"))
    assert a.offsets.tolist() == [3, 8, 13, 18] and (a.nt, a.dt) == (100, 0.002)
    assert a.data.any() and (a.data == b.data).all() and (a.data == c.data).all()


def test_irregular_offsets_azimuths_and_the_field_are_in_the_header():
    Path("x.csv").write_text("offset\n3\n4.5\n18\n")
    run(f"{SHOT} {GROUND} offset=x.csv naz=2 daz=30 field=velocity > a.rsf")
    run(f"{SHOT} {GROUND} {LINE} field=velocity > b.rsf")
    gathers, (regular,) = load_gathers("a.rsf"), load_gathers("b.rsf")
    assert [g.azimuth for g in gathers] == [0, 30] and gathers[1].offsets.tolist() == [3, 4.5, 18]
    assert trace_error(gathers[1].data[[0, 2]], regular.data[[0, 3]]) < 1e-3
    assert 'field="velocity"' in Path("a.rsf").read_text()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("eps=0,15", "layer 2: eps"),
        ("delta=-0.45,0", "layer 1: the stiffness is not positive definite"),
        ("vs=250,1400", "layer 2: vs"),
        ("nt=1000000 nx=1000", "limit"),
        ("vs=0.001,600 nt=5000", "layer 1"),
        ("freq=400", "Nyquist"),
        ("tol=2", "tol=2"),
        ("zs=-1", "zs=-1"),
        ("source=vibrator", "source"),
        ("feq=30", "freq"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(change, words):
    assert words in refusal(f"{SHOT} {GROUND} {LINE} {change}")


def test_a_damaged_or_unwritable_cache_only_costs_time():
    command = f"{SHOT} {GROUND} {LINE} source=fy comp=t dim=2 out=stdout"
    run(f"CRITANGLE_CACHE=cache {command} > a.rsf")
    (kernel,) = Path("cache").iterdir()
    kernel.write_bytes(kernel.read_bytes()[:200])
    run(f"CRITANGLE_CACHE=cache {command} > b.rsf; CRITANGLE_CACHE=a.rsf/no {command} > c.rsf")
    (a,), (b,), (c,) = map(load_gathers, ("a.rsf", "b.rsf", "c.rsf"))
    assert (a.data == b.data).all() and (a.data == c.data).all()
    assert kernel.stat().st_size > 200


@pytest.mark.parametrize("change", ["nt=600", "nt=60 eps1=0,0.1 naz=2 daz=30"])
def test_any_number_of_threads_gives_the_same_bytes(change):
    for threads in (1, 2, 3):
        run(f"OMP_NUM_THREADS={threads} {SHOT} {GROUND} {LINE} {change} > {threads}.rsf")
    assert len({Path(f"{threads}.rsf@").read_bytes() for threads in (1, 2, 3)}) == 1


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 3e-6), (np.float64, 1e-12)])
def test_compiled_bessel_functions(dtype, error):
    rows, columns = np.array([0, 1e-3, 0.03, 0.4]), np.arange(1024.0)
    exact = jv(np.arange(40)[:, None, None], np.outer(rows, columns))
    assert np.abs(bessel(40, rows, columns, dtype) - exact).max() < error
