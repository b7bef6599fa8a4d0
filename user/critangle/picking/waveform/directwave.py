"""What the direct wave says of the sea. On a one-sided spread that is what tells the dip."""

import math

import numpy as np

from critangle.core.arrays import Array
from critangle.core.event import Event
from critangle.fitting.uncertainty import correlation_length
from critangle.picking.waveform.setting import Sea
from critangle.picking.waveform.traces import TraceSet
from critangle.processing.signal import cut, tukey

_FEWEST_TRACES = 8
_CLEAR = 3.0  # periods by which it must precede the reflection
_COHERENT = 0.6  # the share of the traces' amplitude that their stack must keep
_RANGE = 0.06  # relative, about the reflection's moveout velocity
# The direct wave runs along the surface, whose water is seldom just as fast as the rest.
_STRATIFICATION = 0.003
_PULSE_TIME = 0.1  # periods: the ghosts give the direct wave a pulse of another shape


def sea_from_direct_wave(traces: TraceSet, times: Array, event: Event, period: float) -> Sea | None:
    """The water's velocity, and its depth from the reflection's `times` (s); None if unclear.

    A slant stack finds the direct wave, and a line through each trace's lag behind the stack
    refines its velocity. The peak of the stack's envelope gives the delay of the source's pulse.
    """
    gather = traces.gather
    travel = np.abs(gather.offsets) / event.v
    ahead = np.hypot(event.t0, travel) - travel > _CLEAR * period
    rows = np.flatnonzero(ahead & (travel > 2 * period) & (event.delay + travel < gather.times[-1]))
    if np.unique(travel[rows]).size < _FEWEST_TRACES:
        return None
    count, travel = math.ceil(4 * period / gather.dt), travel[rows]
    first = (event.delay + travel - 2 * period - gather.start) / gather.dt
    windows = cut(gather.data[rows], first, count) * tukey(np.arange(count) - count / 2, count, 0.5)
    omega = 2 * np.pi * np.linspace(0.4, 2.0, 13) / period
    spectra = windows @ np.exp(-1j * gather.dt * np.outer(np.arange(count), omega))
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-300
    # Each gather has its own trigger, so only differences within it count.
    members = traces.member[rows] == np.unique(traces.member[rows])[:, None]
    travel = travel - (members @ travel / members.sum(axis=1)) @ members
    excess = np.linspace(-_RANGE, _RANGE, 2 * math.ceil(8 * _RANGE * np.ptp(travel) / period) + 3)
    shifted = spectra * np.exp(1j * excess[:, None, None] * np.outer(travel, omega))
    stacks = members @ shifted
    coherence = np.linalg.norm(stacks, axis=2).sum(axis=1) / len(rows)
    best = int(np.argmax(coherence))
    if coherence[best] < _COHERENT or best in (0, len(excess) - 1):
        return None
    cross = (shifted[best] * (members.T @ stacks[best]).conj()).sum(axis=1)
    weights, lags = np.abs(cross) ** 2, -np.angle(cross) / (np.abs(spectra) ** 2 @ omega)
    slope = (weights * travel) @ lags / (weights @ travel**2)
    left = np.sqrt(weights) * (lags - slope * travel)
    shared = correlation_length(left[1:] @ left[:-1] / (left @ left + 1e-300), len(rows) / 3)
    sd = math.sqrt(shared * (left @ left) / (len(rows) - 2) / (weights @ travel**2))
    velocity = event.v / (1 + excess[best] + slope)

    lags = np.linspace(0, 4 * period, 161)
    envelopes = np.abs(stacks[best] @ np.exp(1j * np.outer(omega, lags)))
    # The stacks are aligned at each gather's mean offset.
    distances = members @ np.abs(gather.offsets[rows]) / members.sum(axis=1)
    peaks = event.delay - 2 * period + lags[envelopes.argmax(axis=1)]
    delay = np.median(peaks + distances * (1 / event.v - 1 / velocity))
    near = np.argsort(np.abs(gather.offsets))[: max(len(traces) // 8, 3)]
    squared = (velocity * (times[near] - delay)) ** 2 - gather.offsets[near] ** 2
    paths = np.sqrt(np.maximum(squared, 0))
    depth, place = float(np.median(paths)) / 2, traces.midpoints[near].mean(axis=0)
    if not depth > velocity * period:
        return None
    # An error of time deepens the interface by v / 2 cos θ.
    cosine = 2 * depth / (velocity * float(np.median(times[near]) - delay))
    depth_sd = _PULSE_TIME * period * velocity / (2 * cosine)
    return Sea(velocity, math.hypot(sd, _STRATIFICATION) * velocity, depth, depth_sd, place)
