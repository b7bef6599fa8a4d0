"""Padding is not signal."""

import numpy as np
import pytest

from critangle import Gather, critpick, shotread
from critangle.processing.padding import with_noise_for_padding
from fieldfiles import segy


def onset(lags):
    return np.sin(2 * np.pi * 50 * lags) * np.exp(-60 * np.abs(lags)) * (lags > 0)


@pytest.mark.filterwarnings("ignore")
def test_the_edge_of_a_reduced_sections_padding_is_no_first_break():
    offsets = np.arange(10, 490, 10)
    arrivals = np.minimum(offsets / 1000, 0.08 + offsets / 2000)
    delays = offsets // 2 - 60  # ms: reduced at 2000 m/s
    times = 1e-3 * (delays[:, None] + np.arange(400))
    noise = 0.005 * np.random.default_rng(3).normal(size=times.shape)
    segy("a.sgy", onset(times - arrivals[:, None]) + noise, offset=offsets, delay=delays)
    table = critpick(shotread("a.sgy"))
    assert (table["v1"][0], table["v2"][0]) == pytest.approx((1000, 2000), rel=0.03)


def test_zeros_that_end_in_a_real_arrival_stay():
    lags = 0.001 * np.arange(400) - np.array([[0.05], [0.1]])
    gather = Gather(onset(lags), 0.001, [10, 20])
    assert np.array_equal(with_noise_for_padding(gather).data, gather.data)
