import numpy as np
import pytest

from critangle import Gather, InputError
from critangle.processing.sectors import azimuth_spread, natural_sectors, sectors


def scattered(azimuths, distances):
    """Each trace holds its own azimuth and distance."""
    turn, source = np.radians(azimuths), np.array([566_000.0, 7_632_000.0])
    receivers = source + distances[:, None] * np.c_[np.cos(turn), np.sin(turn)]
    return Gather(np.c_[azimuths, distances], 1.0, distances, source=source, receivers=receivers)


def test_the_number_of_sectors_follows_the_survey():
    rng, distances = np.random.default_rng(1), np.linspace(10, 900, 360)
    assert natural_sectors(scattered(np.tile(7 + 30 * np.arange(6), 60), distances)) == 6
    assert natural_sectors(scattered(rng.uniform(0, 360, 360), distances)) == 7
    assert natural_sectors(scattered(40 + rng.normal(0, 1, 360), distances)) is None


def test_every_trace_lands_in_one_sector_with_its_side_as_the_sign():
    rng = np.random.default_rng(1)
    parts = sectors(scattered(rng.uniform(0, 360, 3000), rng.uniform(10, 900, 3000)), 6)
    assert sum(len(part.offsets) for part in parts) == 3000
    centres = sorted((part.azimuth + 15) % 180 - 15 for part in parts)
    assert centres == pytest.approx(np.arange(0, 180, 30), abs=1.5)
    for part in parts:
        azimuth, distance = part.data.T
        along = np.cos(np.radians(azimuth - part.azimuth))
        assert np.abs(along).min() > np.cos(np.radians(16.5))
        assert part.offsets == pytest.approx(np.sign(along) * distance)
        assert azimuth_spread(part) == pytest.approx(30 / 12**0.5, rel=0.1)


def test_lines_that_fan_out_between_the_default_centres_stay_whole():
    jitter = np.random.default_rng(2).normal(0, 0.2, 120)
    parts = sectors(scattered(np.repeat([15.0, 45, 255], 40) + jitter, np.arange(1.0, 121)), 6)
    assert [part.azimuth for part in parts] == pytest.approx([15, 45, 75], abs=0.1)
    assert [len(part.offsets) for part in parts] == [40, 40, 40]


def test_a_record_without_coordinates_is_refused():
    with pytest.raises(InputError, match="coordinates"):
        sectors(Gather(np.ones((2, 3)), 1.0, [1, 2]), 4)
