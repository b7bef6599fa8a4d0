"""The removal of hum, on signals whose parts are known."""

import numpy as np
import pytest

from critangle import Gather
from critangle.modeling.wavelets import ricker
from critangle.processing.hum import without_hum

TIMES, OFFSETS = 0.002 * np.arange(500), 10.0 * np.arange(1, 81)


def linear_event(slowness, offsets=OFFSETS):
    return ricker(TIMES - 0.2 - slowness * np.abs(offsets)[:, None], 30.0)


def test_hum_and_its_harmonic_go_and_the_signal_in_their_band_stays():
    signal, phases = linear_event(5e-4), np.random.default_rng(0).random((2, 80, 1))
    hum = 0.3 * np.sin(2 * np.pi * (49.7 * TIMES + phases[0])) + 0.1 * np.sin(
        2 * np.pi * (149.1 * TIMES + phases[1])
    )
    cleaned = without_hum(Gather(signal + hum, 0.002, OFFSETS)).data
    assert np.std(cleaned - signal) < 0.1 * np.std(hum)


@pytest.mark.parametrize("size", [0.01, 0.1])
def test_hum_far_below_the_ground_roll_leaves_the_time_before_the_first_arrival(size):
    random = np.random.default_rng(1)
    signal = ringing(31.0) + ringing(44.0) + 1e-3 * random.normal(size=(80, 500))
    hum = sum(
        np.sin(2 * np.pi * (k * 59.9 * TIMES + random.random((80, 1)))) / k for k in (1, 2, 3)
    )
    noisy = signal + size * hum
    noisy[7] = np.nan
    left = without_hum(Gather(noisy, 0.002, OFFSETS)).data - signal
    assert np.isnan(left[7]).all() and np.nanstd(left[:, :25]) < 5e-4


def ringing(frequency):
    age = np.maximum(TIMES - 0.05 - 2e-4 * OFFSETS[:, None], 0)
    return np.sin(2 * np.pi * frequency * age) * np.exp(-age)


@pytest.mark.parametrize("noise", [0, 0.01, 0.2])
def test_a_wave_that_rings_at_the_mains_frequency_is_no_hum(noise):
    data = ringing(50.0) + noise * np.random.default_rng(0).normal(size=(80, 500))
    assert np.array_equal(without_hum(Gather(data, 0.002, OFFSETS)).data, data)


def test_a_record_without_hum_is_left_as_it_is():
    data = linear_event(5e-4) + 0.1 * np.random.default_rng(0).normal(size=(80, 500))
    assert np.array_equal(without_hum(Gather(data, 0.002, OFFSETS)).data, data)
