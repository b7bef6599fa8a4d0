"""Tracking, RMS and recomposition, on pulses whose times, sizes and spectra are known."""

import numpy as np
import pytest
from scipy.signal import hilbert

from critangle import Caution, Event, Gather, InputError, eventrms, specrecomp
from critangle.io.reader import Reader
from critangle.io.tables import read_table
from critangle.modeling.wavelets import ricker
from critangle.processing.tracking import track_event
from support import load_gathers, noisy, refusal, run, save_gathers

OFFSETS = np.arange(25.0, 1525, 25)
TIMES = 0.002 * np.arange(600)
TRUE = Event(0.5, 2000, 0.04)
ROUGH = Event(0.54, 1830, 0.04)


def reflection(amplitude=1.0, phase=0.0, offsets=OFFSETS, pulses=((1, 30),)):
    lags = TIMES - TRUE.times(offsets)[:, None]
    analytic = hilbert(sum(height * ricker(lags, freq) for height, freq in pulses))
    turned = np.reshape(amplitude * np.exp(1j * np.radians(phase)), (-1, 1)) * analytic
    return Gather(turned.real, 0.002, offsets)


@pytest.mark.parametrize("t0", [0.45, 0.55])
@pytest.mark.parametrize("v", [1800, 2200])
def test_the_event_is_followed_through_a_turn_of_phase(t0, v):
    phase = np.clip((OFFSETS - 700) / 4, 0, 150)
    track = track_event(noisy(reflection(phase=phase), 1), Event(t0, v, 0.04))
    assert track.times == pytest.approx(TRUE.times(OFFSETS), abs=0.002)
    assert (track.event.t0, track.event.v) == pytest.approx((0.5, 2000), rel=0.01)
    assert track.phase[-5:].mean() - track.phase[:5].mean() == pytest.approx(150, abs=15)


def test_a_split_spread_with_dead_traces_and_a_stronger_crossing_wave():
    offsets = np.arange(-1500.0, 1501, 50)
    gather = reflection(offsets=offsets)
    gather.data[:] += 5 * ricker(TIMES - np.abs(offsets)[:, None] / 900, 30)
    gather.data[[3, 20]] = 0
    assert track_event(gather, ROUGH).times == pytest.approx(TRUE.times(offsets), abs=0.004)


def test_picks_lead_to_an_event_that_is_no_hyperbola():
    times = TRUE.times(OFFSETS) + 0.03 * np.sin(OFFSETS / 300)
    gather = Gather(ricker(TIMES - times[:, None], 30), 0.002, OFFSETS)
    picks = Event.from_picks(OFFSETS[::4], times[::4] + 0.005)
    assert track_event(gather, picks).times[:-3] == pytest.approx(times[:-3], abs=0.002)


def test_noise_is_no_event():
    gather = Gather(np.random.default_rng(0).standard_normal((60, 600)), 0.002, OFFSETS)
    with pytest.warns(Caution, match="no coherent event"):
        specrecomp(gather, ROUGH, starts=1)


def test_an_event_outside_the_record_is_refused():
    with pytest.raises(InputError, match="outside the record"):
        track_event(reflection(), Event(500, 2000))


def test_rms_is_that_of_a_ricker_pulse_at_any_phase():
    amplitude = 1 + OFFSETS / 500
    found = eventrms(reflection(amplitude, OFFSETS / 10), ROUGH, window=0.1)
    energy = 3 / (4 * np.sqrt(2 * np.pi) * 30)
    assert found.rms == pytest.approx(amplitude * np.sqrt(energy / 0.1), rel=0.002)


def test_one_ricker_spectrum_is_recovered():
    table = specrecomp(reflection(2.0), ROUGH, 0.16)
    assert table["frequency1"] == pytest.approx(30, rel=1e-3)
    assert table["amplitude1"] == pytest.approx(2 * 2 / (np.sqrt(np.pi) * 30), rel=1e-3)
    assert table["relative"].max() < 1e-3


def test_two_ricker_spectra_are_told_apart_and_the_seed_repeats():
    gather = reflection(offsets=OFFSETS[:8], pulses=((1, 20), (0.7, 55)))
    table, again = (specrecomp(gather, TRUE, 0.2, n=2, seed=3) for _ in range(2))
    assert table["frequency1"] == pytest.approx(20, rel=0.01)
    assert table["frequency2"] == pytest.approx(55, rel=0.01)
    assert np.array_equal(table.values, again.values, equal_nan=True)


def test_a_turn_of_phase_shows_only_with_phase():
    gather = reflection(phase=np.where(OFFSETS > 800, 90, 0))
    assert specrecomp(gather, ROUGH, 0.16)["relative"].max() < 0.01
    relative = specrecomp(gather, ROUGH, 0.16, phase=True)["relative"]
    assert relative[:20].max() < 0.02
    assert relative[-20:].min() > 0.3


def test_the_early_stop_comes_after_the_peak():
    gather = reflection(phase=70 * np.exp(-(((OFFSETS - 700) / 150) ** 2)))
    residual = specrecomp(gather, ROUGH, phase=True, stop=True)["residual"]
    assert OFFSETS[np.nanargmax(residual)] == pytest.approx(700, abs=25)
    assert np.isnan(residual[OFFSETS > 1000]).all()


def test_the_programs():
    save_gathers("in.rsf", reflection(1 + OFFSETS / 500))
    event = "t0=0.54 v=1830 delay=0.04"
    run(f"sfeventrms < in.rsf {event} flat=flat.rsf > rms.rsf")
    (flat,) = load_gathers("flat.rsf")
    assert flat.times[flat.data.argmax(axis=1)] == pytest.approx(0.54, abs=0.002)
    with Reader.open("rms.rsf") as reader:
        rms = reader.read_all().ravel()
    assert rms / rms[0] == pytest.approx((500 + OFFSETS) / 525, rel=0.002)
    run(f"sfspecrecomp < in.rsf {event} starts=2 > table.rsf")
    assert read_table("table.rsf").fields[:4] == ("offset", "residual", "amplitude1", "frequency1")
    assert "seconds" in refusal(f"sfeventrms < in.rsf {event} window=50")
    assert "t0=" in refusal("sfspecrecomp < in.rsf")
