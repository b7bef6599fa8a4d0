"""Gathers over ground that is not flat and even, made in other ways than the fit models it."""

import math

import numpy as np

from critangle import Acquisition, Event, Gather, Layers, Target, reflectivity
from critangle.processing.signal import cut

ROCK = Layers.of(thickness=100, vp=[1800, 2800], vs=[800, 1500], rho=[2000, 2300])
ANGLE = math.degrees(math.asin(1800 / 2800))
OFFSETS = np.arange(10.0, 490, 10)
RECORD = {"nt": 200, "dt": 0.002, "freq": 45.0, "delay": 0.035}
PERIOD = 0.7 / RECORD["freq"]  # pressure from an explosion is the pulse differentiated twice
IN_ROCK = Acquisition(comp="p", free=False)
TARGET = Target(Event(0.115, 1750, 0.035), acquisition=IN_ROCK)


def flat(layers=ROCK, acquisition=IN_ROCK, offsets=OFFSETS, **record):
    return reflectivity(layers, acquisition, offsets, **(RECORD | record))[0]


def dipping(dip, offsets=OFFSETS, source=0.0, layers=ROCK, azimuth=math.nan, **record):
    """The exact reflected pressure over a plane at depth `thickness + x tan(dip)`.

    Turned so that the plane is level, each source and receiver are two points over flat layers.
    The source is at x = `source`, and the gather has its map positions.
    """
    turn, traces = math.radians(dip), []
    for offset in offsets:
        ends = source + np.array([0, offset])
        above_source, above_receiver = (layers.thickness[0] + ends * math.tan(turn)) * math.cos(
            turn
        )
        level = layers.with_columns(thickness=[above_source, 0])
        turned = Acquisition(comp="p", free=False, zr=above_source - above_receiver)
        along = np.array([abs(offset) * math.cos(turn)])
        traces.append(flat(level, turned, along, direct=False, **record).data[0])
    if math.isfinite(azimuth):
        return Gather(np.array(traces), (RECORD | record)["dt"], offsets, azimuth=azimuth)
    receivers = np.column_stack([source + offsets, 0 * offsets])
    return Gather(
        np.array(traces), RECORD["dt"], offsets, source=(source, 0.0), receivers=receivers
    )


def delayed(gather, delays):
    return gather.with_data(cut(gather.data, -delays / gather.dt, gather.nt))


def finely_layered(depths, vp, ratio=2.0):
    """Layers between those depths (m) with the velocities `vp(z)` at their middles, and below."""
    speeds = np.array([vp(z) for z in np.r_[(depths[1:] + depths[:-1]) / 2, depths[-1] + 1e-6]])
    return Layers.of(
        thickness=np.diff(depths), vp=speeds, vs=speeds / ratio, rho=310 * speeds**0.25
    )
