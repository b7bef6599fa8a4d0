"""Scattered 3-D traces, binned by the azimuth from source to receiver."""

import math
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather

MOST_SECTORS = 180
_LINE_WIDTH = 0.1  # of a spread's length; a crooked line or a feathered streamer is narrower
_MOST_LINES = 36  # in a fan
_ON_LINES = 0.9  # the mean resultant of the azimuths, folded on a fan's spacing, that shows the fan
_SECTOR_TRACES = 48  # that a sector of scattered traces should hold
_SCATTERED_SECTORS = (3, 12)  # an ellipse needs three azimuths, and 15° resolves it


def natural_sectors(gather: Gather) -> int | None:
    """The number of `sectors` that suits a gather; None if it is one line, or has no coordinates.

    Lines that fan out at even angles get a sector each.
    """
    if gather.source is None or gather.receivers is None or math.isfinite(gather.azimuth):
        return None
    points = gather.receivers[gather.live]
    if len(points) < _SCATTERED_SECTORS[0] or not np.isfinite(points).all():
        return None
    length, width = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if width <= _LINE_WIDTH * length:
        return None
    distance, azimuth = _polar(gather.select(gather.live))
    for count in range(2, _MOST_LINES + 1):
        if abs(np.exp(2j * np.radians(azimuth[distance > 0]) * count).mean()) > _ON_LINES:
            return count
    return int(np.clip(len(points) // _SECTOR_TRACES, *_SCATTERED_SECTORS))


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
