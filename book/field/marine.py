"""The marine shots: the sea floor's dip from their nearest traces, and a figure."""

import numpy as np
from scipy.signal import resample

from critangle import Gather, Table
from critangle.plotting import style

FINER = 20  # lags are measured to this fraction of a sample


def floor_dip(shots, t0, v):
    """The dip (°) from the reflection's time on the nearest trace of each shot."""
    pulses = []
    for shot in shots:
        nearest = np.abs(shot.offsets).argmin()
        time = np.hypot(t0, shot.offsets[nearest] / v)
        window = np.abs(shot.times - time) < 0.08  # s, under two periods either way
        pulses.append(resample(shot.data[nearest, window], FINER * window.sum()))
    lags = [np.correlate(pulse, pulses[0], "full").argmax() for pulse in pulses]
    delays = shot.dt / FINER * np.array(lags)
    slope = np.polyfit([shot.source[0] for shot in shots], delays, 1)[0]
    # A change dz of depth delays the reflection by 2 dz cos θ / v, and cos θ is t0 / time.
    dip = np.degrees(np.arctan(slope * v * time / (2 * t0)))
    return Table.of({"dip": dip, "range": 1e3 * np.ptp(delays)})


def first(shots):
    return shots[0]


def reduced(shots, picks):
    """The first shot in reduced time, in which the head wave of the fitted v2 is level."""
    gather, v2 = shots[0], picks["v2"][0]
    distances = np.abs(gather.offsets)
    times = np.arange(0.15, 0.75, gather.dt)
    traces = [
        np.interp(times + distance / v2, gather.times, trace)
        for distance, trace in zip(distances, gather.data, strict=True)
    ]
    figure, axes = style.new_figure(size=(7.5, 2.6))
    style.draw_gather(axes, Gather(np.array(traces), gather.dt, distances, times[0]), clip=0.5)
    axes.axvline(abs(picks["offset"][0]), color=style.VERMILION, ls="--", label="critical offset")
    axes.set(ylabel=f"Time - offset / {v2:.0f} (s)")
    axes.legend(loc="upper right")
    return figure
