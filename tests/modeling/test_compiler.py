"""The kernel compiler: each primitive against NumPy, and what keeps it safe to change."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import critangle
from critangle import Acquisition, Caution, InputError, Layers, reflectivity
from critangle.modeling.compiler import backend, machine
from critangle.modeling.compiler.adjoint import AdjointPass, ForwardPass
from critangle.modeling.compiler.arguments import Scratch
from critangle.modeling.compiler.backend import run

COUNT = 256
PRECISIONS = [np.float32, np.float64]
PRIMITIVES = {
    "arithmetic": lambda z, w: (2 - z) * w + 1j * z.real - w / z + 3 / w.imag,
    "abs and real root": lambda z, w: np.sqrt(abs(z.real)),
    "complex root": lambda z, w: np.sqrt(z),
    "real exp": lambda z, w: np.exp(z.real),
    "complex exp": lambda z, w: np.exp(z),
    "cube root": lambda z, w: (root := z ** (1 / 3)) * root * root,
    "where": lambda z, w: np.where(z.real < w.real, z, np.where(z.imag > 0, w, 2)),
}
HOLOMORPHIC = {
    "rational": lambda z, w: (2 - z) * w * z + w / z,
    "root and exp": lambda z, w: np.sqrt(z) * np.exp(z * 0.1),
    "where": lambda z, w: np.where(z.real < w.real, z * z, w),
}


def two_numbers(column, parts):
    a, b, c, d = (parts[i * COUNT + column] for i in range(4))
    return a + 1j * b, c + 1j * d


def primitives_kernel(code, variant, *, out, parts):
    for _, _, column in code.vectors(1, 1, COUNT):
        for i, formula in enumerate(PRIMITIVES.values()):
            out.scatter(i * COUNT + column, 1, formula(*two_numbers(column, parts)))


def derivatives_kernel(code, variant, *, out, parts, values, adjoints):
    for _, _, column in code.vectors(1, 1, COUNT):
        for i, formula in enumerate(HOLOMORPHIC.values()):
            values[0], values[1] = two_numbers(column, parts)
            adjoints[0], adjoints[1], adjoints[2] = 0, 0, 1
            for memory in (ForwardPass(code, values), AdjointPass(code, values, adjoints)):
                with memory.step():
                    memory.store(2, [formula(*memory.load(0, 2))])
            out.scatter(i * COUNT + column, 1, adjoints[0])


def evaluated(kernel, rows, dtype, parts=None, **more):
    """The kernel's rows of results, and its two rows of arguments in double precision."""
    parts = np.random.default_rng(0).uniform(-9, 9, (4, COUNT)) if parts is None else parts
    parts, out = parts.astype(dtype), np.zeros((rows, 2 * COUNT), dtype)
    run(kernel, (), dtype, out=out, parts=parts, **more)
    return out.astype(float).view(complex), parts[::2].astype(float) + 1j * parts[1::2]


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    monkeypatch.setenv("CRITANGLE_BACKEND", "llvm")


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_each_primitive_matches_numpy(dtype):
    found, (z, w) = evaluated(primitives_kernel, len(PRIMITIVES), dtype)
    for row, (name, formula) in zip(found, PRIMITIVES.items(), strict=True):
        assert row == pytest.approx(formula(z, w), rel=30 * float(np.finfo(dtype).eps), abs=0), name


@pytest.mark.parametrize("dtype", PRECISIONS)
def test_exp_neither_overflows_nor_wraps(dtype):
    parts = np.tile(np.r_[-1e30, -1e4, np.linspace(-900, 900, COUNT - 4), 1e4, 1e30], (4, 1))
    found = evaluated(primitives_kernel, len(PRIMITIVES), dtype, parts)[0]
    powers = found[list(PRIMITIVES).index("real exp")].real
    assert np.isfinite(powers).all() and powers[0] > 0 and (np.diff(powers) >= 0).all()
    assert powers[-1] > np.finfo(dtype).max / 4


@pytest.mark.parametrize("name", backend.BACKENDS)
def test_the_adjoint_of_each_primitive_matches_finite_differences(name, monkeypatch):
    monkeypatch.setenv("CRITANGLE_BACKEND", name)
    scratch = {"values": Scratch(3), "adjoints": Scratch(3)}
    found, (z, w) = evaluated(derivatives_kernel, len(HOLOMORPHIC), np.float64, **scratch)
    for row, formula in zip(found, HOLOMORPHIC.values(), strict=True):
        difference = (formula(z + 1e-6, w) - formula(z - 1e-6, w)) / 2e-6
        assert row == pytest.approx(difference, rel=1e-6, abs=1e-7)


def branching_kernel(code, variant, *, out, count):
    for _, _, column in code.vectors(1, 1, count):
        x = out[column]
        if {"real": x, "complex": 1j * x, "mask": x < 0, "any": (x < 0).any(),
            "index": count, "comparison": count == 0}[variant]:  # fmt: skip
            out[column] = 0


@pytest.mark.parametrize("variant", ["real", "complex", "mask", "any", "index", "comparison"])
def test_a_traced_value_is_no_python_boolean(variant):
    with pytest.raises(TypeError, match="no Python boolean"):
        run(branching_kernel, variant, float, out=np.zeros(16), count=16)


def copying_kernel(code, shift, *, out, source):
    for _, _, column in code.vectors(1, 1, 16):
        out[column] = 1.0 if shift is None else source[column + shift]


@pytest.mark.parametrize("shift", [-1, 1])
def test_the_numpy_backend_checks_bounds(shift, monkeypatch):
    monkeypatch.setenv("CRITANGLE_BACKEND", "numpy")
    with pytest.raises(IndexError, match="array of 16"):
        run(copying_kernel, shift, float, out=np.zeros(16), source=np.ones(16))


@pytest.mark.parametrize("source", [np.ones(16, "f4"), np.ones(32)[::2], 1.5])
def test_an_argument_of_the_wrong_type_is_refused(source):
    with pytest.raises(TypeError, match="a kernel"):
        run(copying_kernel, 0, float, out=np.zeros(16), source=source)


def test_each_type_of_argument_has_its_own_machine_code(monkeypatch):
    monkeypatch.setenv("CRITANGLE_CACHE", "cache")
    monkeypatch.setattr(backend, "_compiled", {})
    for source in (3, np.ones(16), np.ones(16, np.int64), Scratch(1)):
        run(copying_kernel, None, float, out=np.zeros(16), source=source)
    assert len(list(Path("cache").iterdir())) == 4


def hammer(layers):
    return reflectivity(layers, Acquisition("fz"), [9.0], nt=40, dt=0.004, freq=20, delay=0.06)[0]


def test_the_cache_key_covers_every_file_that_is_traced(monkeypatch):
    from critangle.modeling.compiler.code import Code

    package, traced = Path(critangle.__file__).parent, set()

    def trace_only(kernel, variant, dtype, signature, arguments):
        code = Code(dtype, 16)
        symbols = {name: code.argument(0, value) for name, value in arguments.items()}
        sys.setprofile(lambda frame, *_: traced.add(frame.f_code.co_filename))
        try:
            kernel(code, variant, **symbols)
        finally:
            sys.setprofile(None)

    monkeypatch.setattr(backend, "_compiled", {})
    monkeypatch.setattr(backend, "_load", trace_only)
    hammer(Layers.of(thickness=[4], vp=[400, 900], vs=[150, 280], rho=1800, eps=[0, 0.1], qs=30))
    ours = {Path(name) for name in traced if Path(name).is_relative_to(package)}
    covered = {file for pattern in machine.TRACED_SOURCES for file in package.glob(pattern)}
    assert package / "media" / "waves.py" in ours and ours <= covered


def test_a_failed_compilation_falls_back_on_numpy_with_one_warning(monkeypatch):
    soil = Layers.of(thickness=[4], vp=[400, 900], vs=[150, 280], rho=1800)
    expected = hammer(soil).data

    def fail(*_):
        raise RuntimeError("no such processor")

    monkeypatch.setattr(backend, "_compiled", {})
    monkeypatch.setattr(machine, "load", fail)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", Caution)
        found = hammer(soil).data
    assert ["no such processor" in str(each.message) for each in said] == [True]
    assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


def test_an_unknown_backend_is_refused(monkeypatch):
    monkeypatch.setenv("CRITANGLE_BACKEND", "cuda")
    with pytest.raises(InputError, match="CRITANGLE_BACKEND=cuda"):
        run(copying_kernel, 0, float, out=np.zeros(16), source=np.ones(16))
