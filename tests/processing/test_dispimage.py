"""The phase-velocity image and its curve, against modal curves from disba."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from critangle import Acquisition, Caution, InputError, Layers, dispimage, reflectivity, save
from critangle.io.reader import Reader
from critangle.io.tables import read_table
from critangle.processing.noise import add_noise
from soils import modal_velocities
from support import refusal, run, save_gathers, shared

SOIL = Layers.of(thickness=[3, 6], vp=[350, 600, 1500], vs=[130, 200, 340], rho=1800, qs=30)
OFFSETS = np.arange(8.0, 55, 2)


@cache
def shot(source="fz", comp="z"):
    record = {"nt": 400, "dt": 0.002, "freq": 22, "delay": 0.07}
    return reflectivity(SOIL, Acquisition(source, comp), OFFSETS, **record)[0]


def errors(curve, wave="rayleigh"):
    """Relative, and in deviations."""
    error = curve["velocity"] - modal_velocities(SOIL, curve["frequency"], wave)
    return np.abs(error / curve["velocity"]), np.abs(error / curve["velocity_sd"])


def plane_wave(velocity, offsets=OFFSETS):
    a = (np.pi * 25 * (0.002 * np.arange(400) - 0.1 - np.abs(offsets)[:, None] / velocity)) ** 2
    return replace(shot(), data=(1 - 2 * a) * np.exp(-a), offsets=offsets)


def test_a_plane_wave_is_wholly_coherent_at_its_velocity():
    image = dispimage(plane_wave(170), vmin=100, vmax=300, nv=201, fmin=10, fmax=50)
    assert set(image.velocities[image.power.argmax(axis=1)]) == {170}
    assert image.power.max(axis=1) == pytest.approx(1, abs=1e-3)
    assert image.curve["velocity"] == pytest.approx(170, rel=1e-3)


@pytest.mark.parametrize(("how", "wave"), [(("fz", "z"), "rayleigh"), (("fy", "t"), "love")])
def test_the_curve_is_the_fundamental_mode_within_the_spreads_limits(how, wave):
    curve = dispimage(add_noise(shot(*how), 4, 0)).curve
    relative, scores = errors(curve, wave)
    assert np.median(relative) < 0.02 and np.mean(scores < 2) > 0.85
    assert 2 <= curve["wavelength"].min() < 4 and 15 < curve["wavelength"].max() <= 46


def test_a_stronger_higher_mode_is_not_followed():
    slow, fast = plane_wave(150), plane_wave(260)
    high = np.diff(fast.data, 4, axis=1, prepend=np.zeros((len(OFFSETS), 4)))
    image = dispimage(slow.with_data(slow.data + 60 * high))
    curve, strongest = image.curve, image.velocities[image.power.argmax(axis=1)]
    assert np.interp(45, image.frequencies, strongest) == pytest.approx(260, rel=0.02)
    assert curve["velocity"] == pytest.approx(150, rel=0.1)
    assert curve["frequency"].max() > 25


def test_sides_order_gains_and_dead_traces_do_not_matter():
    gather = plane_wave(170, np.random.default_rng(0).permutation(np.arange(-23.0, 24, 2) * 2))
    data = gather.data * np.random.default_rng(1).lognormal(0, 1, (24, 1)) + 0.1
    data[2], data[7] = 0, np.nan
    assert dispimage(gather.with_data(data)).curve["velocity"] == pytest.approx(170, rel=0.01)


def test_blows_with_uneven_triggers_stack():
    blows = [
        add_noise(shot().with_data(np.roll(shot().data, 5 * n, axis=1)), 0.7, n) for n in range(6)
    ]
    one, stacked = (dispimage(each, fmin=12, fmax=35, nf=40) for each in (blows[0], blows))
    assert 1 - stacked.power.max(axis=1).mean() < 0.6 * (1 - one.power.max(axis=1).mean())


def test_the_axis_starts_below_a_far_shots_waves_that_outlast_the_record():
    record = {"nt": 400, "dt": 0.002, "freq": 30, "delay": 0.045}
    (far,) = reflectivity(SOIL, Acquisition("fz"), OFFSETS + 50, **record)
    with pytest.warns(Caution, match="record ends before the surface waves"):
        assert dispimage(far).velocities[0] < 120  # the top layer's Rayleigh wave has 122 m/s


def test_a_curve_above_a_slower_wave_is_questioned():
    times = 0.002 * np.arange(600)

    def wave(velocity, frequency):
        a = (np.pi * frequency * (times - 0.15 - OFFSETS[:, None] / velocity)) ** 2
        return np.cos(4 * np.sqrt(a)) * np.exp(-a)

    guided = replace(shot(), data=wave(700, 30) + 0.3 * wave(330, 6))
    with pytest.warns(Caution, match="guided P wave"):
        assert np.median(dispimage(guided, fmin=7).curve["velocity"]) == pytest.approx(700, 0.1)


def test_each_shot_has_its_own_curve_and_keeps_its_number():
    fast, slow = (
        replace(plane_wave(velocity), source=(x, 0.0), number=number)
        for velocity, x, number in ((600, 0.0, 31), (120, 5.0, 34))
    )
    save([fast, slow], "line.rsf")
    run("sfdispimage < line.rsf nv=50 nf=30 csv=c.csv > image.rsf")
    curve = read_table("c.csv")
    for number, velocity in ((31, 600), (34, 120)):
        assert np.median(curve["velocity"][curve["shot"] == number]) == pytest.approx(
            velocity, 0.02
        )
    with Reader.open("image.rsf") as reader:
        assert reader.header.axis(1).o < 120


def test_a_spread_of_several_blocks_of_wavenumbers():
    curve = dispimage(plane_wave(90, np.arange(2, 58, 1.0)), nv=2, nf=2, fmax=80).curve
    assert curve["velocity"][-20:] == pytest.approx(90, rel=0.01) and curve["wavelength"][-1] < 1.3


def test_noise_has_no_curve():
    noise = shot().with_data(np.random.default_rng(0).standard_normal((24, 400)))
    with pytest.warns(Caution, match="curve is empty"):
        assert not len(dispimage(noise).curve)


@pytest.mark.parametrize(
    ("choices", "words"),
    [({"vmin": 300, "vmax": 200}, "below vmax"), ({"fmin": 400}, "Nyquist"), ({"nv": 1}, "nv=1")],
)
def test_bad_choices_are_refused(choices, words):
    with pytest.raises(InputError, match=words):
        dispimage(shot(), **choices)


def test_the_program():
    save_gathers("blows.rsf", shot(), shot())
    run("sfdispimage < blows.rsf vmin=80 vmax=400 nv=50 nf=30 csv=c.csv plot=i.png > image.rsf")
    with Reader.open("image.rsf") as reader:
        velocity, power = reader.header.axis(1), reader.read_all()
    assert (velocity.o, velocity.unit, power.squeeze().shape) == (80, "m/s", (30, 50))
    assert np.median(errors(read_table("c.csv"))[0]) < 0.02
    assert Path("i.png").read_bytes().startswith(b"\x89PNG")
    save_gathers("few.rsf", shot().select(slice(4)))
    assert "at least 6" in refusal("sfdispimage < few.rsf")


def test_a_field_record_against_its_authors_curve():
    record = shared("masw/oysand_10m.dat")
    run(f"sfshotread file={record} ox=10 dx=2 dt=0.001 | sfdispimage csv=c.csv > image.rsf")
    wavelengths, velocities = np.loadtxt(shared("masw/oysand_dispersion.txt"), skiprows=1).T[:2]
    curve = read_table("c.csv")
    error = curve["velocity"] - np.interp(curve["wavelength"], wavelengths, velocities)
    assert np.median(np.abs(error / curve["velocity"])) < 0.02
    assert (np.abs(error) < 3 * curve["velocity_sd"]).mean() > 0.9
