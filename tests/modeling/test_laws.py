"""What the seismograms of any stack must obey."""

from dataclasses import replace

import numpy as np
import pytest

from critangle import Acquisition, Caution, Layers, reflectivity
from critangle.modeling.compiler.backend import BACKENDS
from support import trace_error

OFFSETS = np.array([5.0, 14.0, 33.0, 60.0])
SOIL = Layers.of(
    thickness=[8, 12], vp=[700, 1300, 2000], vs=[350, 650, 1100], rho=[1700, 1900, 2200]
)
CRACKED = SOIL.with_columns(
    eps1=[0.05, 0.1, 0], eps2=[0.15, 0.2, 0.1], delta1=[0.02, 0.05, 0], delta2=[0.08, 0, 0.04],
    delta3=[-0.05, 0.03, 0], gamma1=[0.1, 0.02, 0.06], gamma2=[0.03, 0.08, 0],
    azimuth=[10, 55, -20],
)  # fmt: skip
LOSSY = SOIL.with_columns(qp=[30, 50, 90], qs=[15, 25, 60], eps=0.1, delta=0.04)


@pytest.fixture(autouse=True, params=BACKENDS)
def backend(request, monkeypatch):
    monkeypatch.setenv("CRITANGLE_BACKEND", request.param)
    return request.param


@pytest.fixture
def dim(backend):
    """A point source in orthorhombic layers takes NumPy ten seconds, so it gets a line source."""
    return 2 if backend == "numpy" else 3


def modelled(layers, acquisition, offsets=OFFSETS, azimuth=0.0, **more):
    pulse = {"nt": 90, "dt": 0.003, "freq": 25, "delay": 0.05, "azimuths": [azimuth]}
    return reflectivity(layers, acquisition, offsets, **pulse | more)[0].data


@pytest.mark.parametrize("layers", [SOIL, LOSSY, CRACKED])
def test_reciprocity(layers, dim):
    there = modelled(layers, Acquisition("fz", "r", 3, 15, dim=dim))
    back = modelled(layers, Acquisition("fx", "z", 15, 3, dim=dim), azimuth=180)
    assert trace_error(back, there) < 1e-3


def test_reciprocity_of_a_hydrophone_and_a_geophone():
    """An explosion of moment M in water reads -M p / K where a hydrophone reads p."""
    sea = SOIL.with_columns(vp=[1500, 1700, 2000], vs=[0, 650, 1100], rho=[1000, 1900, 2200])
    motion = modelled(sea, Acquisition("explosion", "z", 4, 8))
    pressure = modelled(sea, Acquisition("fz", "p", 8, 4))
    assert trace_error(-pressure / (1000 * 1500**2), motion) < 1e-3


@pytest.mark.parametrize("comp", "zt")
def test_turning_the_ground_and_the_line_together_changes_nothing(comp, dim):
    acquisition = Acquisition("fz", comp, 3, 0, dim=dim)
    turned = CRACKED.with_columns(azimuth=CRACKED.azimuth + 37)
    first = modelled(CRACKED, acquisition, azimuth=20)
    assert trace_error(modelled(turned, acquisition, azimuth=57), first) < 1e-3
    assert trace_error(modelled(turned, acquisition, azimuth=20), first) > 0.1


@pytest.mark.parametrize("layers", [SOIL, LOSSY, CRACKED])
def test_splitting_a_layer_changes_nothing(layers, dim):
    split = layers.select([0, 0, 1, 1, 2]).with_columns(thickness=[3, 5, 2, 10])
    acquisition = Acquisition("explosion", "r", 3, 10, dim=dim)  # both on new interfaces
    assert trace_error(modelled(split, acquisition), modelled(layers, acquisition)) < 1e-3


@pytest.mark.parametrize("anisotropy", [{"eps": 1e-9}, {"eps1": 1e-9, "azimuth": 25}])
@pytest.mark.parametrize(("source", "comp"), [("fz", "z"), ("fx", "t"), ("explosion", "p")])
def test_vanishing_anisotropy_gives_the_isotropic_answer(anisotropy, source, comp, dim):
    acquisition = Acquisition(source, comp, 4, 1, dim=dim)
    nearly = modelled(SOIL.with_columns(**anisotropy), acquisition, azimuth=40)
    assert trace_error(nearly, modelled(SOIL, acquisition, azimuth=40)) < 1e-3


@pytest.mark.parametrize("anisotropy", [{}, {"eps1": [0, 0.2, 0], "azimuth": 30}])
def test_energy_that_meets_a_plate_in_water_is_reflected_or_passes(anisotropy):
    water = Layers.of(vp=1500, vs=0, rho=1000)
    plate = Layers.of(
        thickness=[60, 3], vp=[1500, 3000, 1500], vs=[0, 1700, 0], rho=[1000, 4000, 1000],
        **anisotropy,
    )  # fmt: skip

    def flux(layers, depth, **more):
        more |= {"offsets": np.arange(1.0, 500, 2), "nt": 300, "dt": 0.002, "freq": 50}
        line = Acquisition("explosion", "p", 0, depth, free=False, dim=2)
        velocity = modelled(layers, replace(line, comp="z"), field="velocity", **more)
        return (modelled(layers, line, **more) * velocity).sum()

    incident, back, through = flux(water, 120), -flux(plate, 0, direct=False), flux(plate, 120)
    assert min(back, through) > 0.2 * incident
    assert back + through == pytest.approx(incident, rel=0.01)


@pytest.mark.parametrize(("source", "comp"), [("fz", "z"), ("fy", "t"), ("explosion", "r")])
def test_a_record_shorter_than_the_last_arrival_has_no_wrap_around(source, comp):
    acquisition, offsets = Acquisition(source, comp, 1, 0), np.arange(10.0, 200, 10)
    whole = modelled(SOIL, acquisition, offsets, nt=400, tol=1e-4)
    assert trace_error(modelled(SOIL, acquisition, offsets, nt=50), whole[:, :50]) < 1e-2


@pytest.mark.parametrize("depth", [0.0, 5.0, 8.0])
@pytest.mark.parametrize("source", ["fz", "explosion"])
def test_source_and_receiver_at_one_depth_or_on_an_interface_converge(source, depth):
    acquisition = Acquisition(source, "z", depth, depth)
    data = modelled(SOIL, acquisition)
    assert trace_error(data, modelled(SOIL, acquisition, tol=1e-6)) < 1e-3
    assert trace_error(data, modelled(SOIL, replace(acquisition, zs=depth + 1e-4))) < 1e-3


@pytest.mark.parametrize(("length", "time"), [(1e-3, 1e-6), (1e3, 1.0)])
def test_the_scale_of_the_model_does_not_matter(length, time):
    speed = length / time
    scaled = SOIL.with_columns(
        thickness=SOIL.thickness * length, vp=SOIL.vp * speed, vs=SOIL.vs * speed
    )
    pulse = {"dt": 0.003 * time, "freq": 25 / time, "delay": 0.05 * time}
    data = modelled(scaled, Acquisition("fz", "z", length), OFFSETS * length, **pulse)
    assert trace_error(data * length * speed**2, modelled(SOIL, Acquisition("fz", "z", 1))) < 1e-3


@pytest.mark.parametrize("layers", [SOIL, CRACKED])
def test_a_layer_a_thousand_wavelengths_thick_is_a_half_space(layers, dim):
    thick = layers.with_columns(thickness=[8, 1000 * 52])
    acquisition = Acquisition("fz", "z", 3, dim=dim)
    exact = modelled(layers.select([0, 1]), acquisition)
    assert trace_error(modelled(thick, acquisition), exact) < 1e-3


def test_velocity_is_the_derivative_of_displacement():
    fine = {"nt": 900, "dt": 0.0002}
    displacement = modelled(SOIL, Acquisition("fz", "z", 1), **fine)
    velocity = modelled(SOIL, Acquisition("fz", "z", 1), field="velocity", **fine)
    assert trace_error(np.gradient(displacement, 0.0002, axis=1, edge_order=2), velocity) < 3e-3


@pytest.mark.parametrize(("zs", "zr"), [(1, 0), (2, 12)])
def test_without_the_direct_wave_the_top_layer_alone_is_left_out(zs, zr):
    acquisition = Acquisition("fz", "z", zs, zr)
    rest = modelled(SOIL, acquisition) - modelled(SOIL.select([0]), acquisition)
    assert trace_error(modelled(SOIL, acquisition, direct=False), rest) < 5e-3


def test_without_conversions_the_ps_reflection_is_gone_and_pp_stays():
    layers, acquisition = SOIL.with_columns(thickness=[90, 900]), Acquisition(comp="r", free=False)
    more = {"offsets": [60.0], "nt": 200, "direct": False}
    (full,), (bare,) = (modelled(layers, acquisition, conversions=c, **more) for c in (True, False))
    pp, ps = slice(95, 122), slice(135, 170)  # at 0.32 and 0.45 s
    assert trace_error(bare[pp], full[pp]) < 0.02
    assert np.abs(bare[ps]).max() < 0.02 * np.abs(full[ps]).max()


def test_offsets_may_be_negative_repeated_and_in_any_order():
    for source, comp, sign in (("fz", "z", 1), ("fx", "z", -1)):
        acquisition = Acquisition(source, comp, 2)
        expected = modelled(SOIL, acquisition)[[2, 0, 2, 3]] * np.c_[[sign, 1, 1, sign]]
        assert trace_error(modelled(SOIL, acquisition, [-33, 5, 33, -60]), expected) < 1e-3


@pytest.mark.parametrize("count", [61, 62])
def test_a_sampled_wavelet_of_odd_or_even_length_peaks_when_it_should(count):
    u = np.pi * 25 * (0.003 * np.arange(count) - 0.06)
    own = {"freq": None, "wavelet": (1 - 2 * u**2) * np.exp(-(u**2)), "delay": 0.0}
    acquisition = Acquisition("fz", "z", 1)
    assert (
        trace_error(modelled(SOIL, acquisition, **own), modelled(SOIL, acquisition, delay=0.06))
        < 1e-3
    )


@pytest.mark.parametrize(
    ("layers", "acquisition", "offsets", "words"),
    [
        (SOIL, Acquisition("fz"), [0.0], "on the source"),
        (Layers.of(vp=1500, vs=0, rho=1000), Acquisition(comp="p", zs=5), [9.0], "give zr="),
    ],
)
def test_what_is_infinite_or_silent_is_zero_with_a_warning(layers, acquisition, offsets, words):
    with pytest.warns(Caution, match=words):
        assert not modelled(layers, acquisition, offsets).any()


def test_a_record_that_ends_before_any_arrival_warns():
    with pytest.warns(Caution, match="nothing arrives"):
        modelled(SOIL, Acquisition("fz", "z", 1), [3000.0])
