"""Scattered 3-D traces, binned by the azimuth from source to receiver."""

from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather

MOST_SECTORS = 180


def sectors(gather: Gather, count: int) -> list[Gather]:
    """A gather for each of `count` equal sectors of 180° that holds traces, by rising azimuth.

    Flat layers look the same in opposite directions, so a sector takes both, the far side as
    negative offsets. Its azimuth is the mean of its traces'. Sectors are centred on 0°, 180°/count
    and so on, or on the receiver lines where those fan out from the source at that spacing.
    """
    if not 1 <= count <= MOST_SECTORS:
        raise InputError(f"sectors={count} is out of range; use 1 to {MOST_SECTORS}")
    distance, azimuth = _polar(gather)
    away = distance > 0
    if not away.any():
        raise InputError("every receiver is at the source; correct the coordinates with geometry=")
    width = 180 / count
    lines = np.exp(2j * np.pi * azimuth[away] / width).mean()
    first = width * np.angle(lines) / (2 * np.pi) if abs(lines) > 0.5 else 0.0
    sector = np.round((azimuth - first) / width).astype(int) % count
    binned = []
    for number in np.unique(sector[away]):
        centre, inside = first + number * width, away & (sector == number)
        mean = round(float(centre + turn_between(azimuth[inside], centre).mean()), 6) % 180
        offsets = np.where(np.cos(np.radians(azimuth - mean)) < 0, -distance, distance)
        traces = np.flatnonzero(inside | ~away)
        whole = replace(gather, offsets=offsets, azimuth=mean)
        binned.append(whole.select(traces[np.argsort(offsets[traces], kind="stable")]))
    return sorted(binned, key=lambda part: part.azimuth)


def azimuth_spread(gather: Gather) -> float:
    """RMS departure (degrees) of a sector's traces from its azimuth.

    A pick averages over the sector; `sfanisoinv` allows for that if told this spread.
    """
    distance, azimuth = _polar(gather)
    return float(np.sqrt(np.mean(turn_between(azimuth[distance > 0], gather.azimuth) ** 2)))


def turn_between(azimuth: Array, reference: Array | float) -> Array:
    """The angle from one undirected line to another, from −90° up to 90°."""
    return (azimuth - reference + 90) % 180 - 90


def _polar(gather: Gather) -> tuple[Array, Array]:
    """Each receiver's distance (m) and azimuth (degrees) from the source."""
    if gather.source is not None and gather.receivers is not None:
        x, y = (gather.receivers[:, :2] - np.asarray(gather.source, float)).T
        if np.isfinite(x + y).all():
            return np.hypot(x, y), np.degrees(np.arctan2(y, x))
    raise InputError(
        "sectors= needs source and receiver coordinates; read the record with sfshotread, "
        "giving geometry= if its headers have none"
    )
