"""The gathers of a fit, and what they say of themselves: their band and when the source fired."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.inversion.layerfit import tuning
from critangle.media.layers import Layers
from critangle.modeling.operator import ForwardOperator
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis
from critangle.processing.dispimage import FEWEST_SAMPLES, signal_frequencies
from critangle.processing.groundroll import SurfaceWaveWindow
from critangle.processing.hum import without_hum
from critangle.processing.signal import centred, usable_rows

_FEWEST_TRACES = 4


@dataclass(frozen=True)
class FrequencyBand:
    """The `lowest` and `highest` frequencies worth fitting, and the `dominant` one, Hz."""

    lowest: float
    dominant: float
    highest: float


@dataclass(frozen=True, eq=False)
class FitRecord:
    """A record's usable traces, by offset, each divided by its RMS, with time 0 at the pulse.

    `delay` (s) is the pulse's time on the record's own time axis.
    """

    gather: Gather
    acquisition: Acquisition
    rms: Array
    delay: float = 0.0

    @classmethod
    def of(cls, gather: Gather, acquisition: Acquisition) -> "FitRecord":
        if (acquisition.source == "fy") != (acquisition.comp == "t"):
            raise InputError(
                f"source={acquisition.source} gives nothing on comp={acquisition.comp} in flat "
                "layers; SH is source=fy with comp=t"
            )
        rows = usable_rows(gather, acquisition)
        if len(rows) < _FEWEST_TRACES or gather.nt < FEWEST_SAMPLES:
            raise InputError(
                f"a gather has {len(rows)} live traces of {gather.nt} samples; a fit needs "
                f"at least {_FEWEST_TRACES} of {FEWEST_SAMPLES}"
            )
        rows = rows[:: -(-len(rows) // tuning.FINAL_TRACES)]
        data = centred(without_hum(gather.select(rows)))
        rms = np.sqrt(np.mean(data**2, axis=1, keepdims=True))
        if np.allclose(data / rms, data[0] / rms[0]):
            raise InputError(
                "every trace is the same, so no wave crosses the spread; check the file"
            )
        return cls(gather.select(rows).with_data(data / rms), acquisition, rms)

    def fired_at(self, delay: float) -> "FitRecord":
        gather = replace(self.gather, start=self.gather.start + self.delay - delay)
        return replace(self, gather=gather, delay=delay)

    def shot_as(self, first: Acquisition) -> "FitRecord":
        """With the source of the fit's `first` record, unless this one is of SH waves."""
        if self.acquisition.comp == "t":
            return self
        return replace(self, acquisition=replace(first, comp=self.acquisition.comp))

    def thinned(self, most: int, nearest: float = 0.0) -> "FitRecord":
        """At most so many traces, and none of the nearest quarter that is within `nearest` m.

        The nearer a trace is to the source, the more wavenumbers it takes to model.
        """
        distances = np.abs(self.gather.offsets)
        kept = np.flatnonzero(distances >= min(nearest, np.sort(distances)[len(distances) // 4]))
        kept = kept[:: -(-len(kept) // most)]
        return replace(self, gather=self.gather.select(kept), rms=self.rms[kept])

    def spectra(self, time_axis: TimeAxis) -> Array:
        """Laplace transforms [trace, s] of the samples from the time axis's start on.

        Earlier ones, such as noise before the trigger, would wrap around much magnified. Later
        ones wrap around as they do in the model.
        """
        times = self.gather.times
        kept = times >= time_axis.start
        waves = np.exp(-np.outer(times[kept], time_axis.s)) * self.gather.dt
        return (self.gather.data[:, kept] @ waves.view(float)).view(complex)

    @property
    def truncated(self) -> Array:
        """Mask of the traces that were already moving when the record began."""
        data = self.gather.data
        noise = np.median(np.abs(np.diff(data, 2, axis=1)), axis=1) / 1.65
        return (
            np.abs(data[:, :3]).mean(axis=1)
            > tuning.NEGLIGIBLE_SHARE * np.abs(data).max(axis=1) + 2 * noise
        )


def surface_wave_reach(gather: Gather) -> float:
    """How far (m) the strongest surface wave gets before the record ends; infinite if past the end.

    Beyond that the strongest arrivals are guided P waves, which pass for a fast surface wave and
    bias its velocity. So that is measured again on the traces within reach, until it holds.
    """
    reach, near = math.inf, gather.select(gather.live)
    while len(near.offsets) >= _FEWEST_TRACES:
        window = SurfaceWaveWindow.of(near)
        limit = (gather.times[-1] - window.intercept) * window.velocity
        if limit >= np.abs(near.offsets).max():
            break
        reach, near = limit, near.select(np.abs(near.offsets) <= limit)
    return reach


def find_band(
    records: Sequence[FitRecord], fmin: float | None, fmax: float | None
) -> FrequencyBand:
    """From the mean spectrum above its noise floor."""
    edges = []
    for gather in (record.gather for record in records):
        dominant, highest = signal_frequencies(gather, [0.5, 0.97])
        highest = min(fmax or max(min(highest, 3 * dominant), 2 * (fmin or 0)), 1 / (3 * gather.dt))
        lowest = fmin or max(min(dominant, highest) / 6, 3 / (gather.nt * gather.dt))
        lowest = min(lowest, highest / 1.5)
        edges.append((lowest, np.clip(dominant, lowest, highest), highest))
    lowest, dominant, highest = np.transpose(edges)
    return FrequencyBand(
        float(lowest.min()), float(np.exp(np.log(dominant).mean())), float(highest.max())
    )


def find_delay(record: FitRecord, layers: Layers, band: FrequencyBand) -> float:
    """When the pulse peaks (s): the lag that lines up the envelopes of the nearest traces."""
    distances = np.abs(record.gather.offsets)
    near = record.gather.select(np.argsort(distances)[: max(len(distances) // 12, 3)])
    period = 1 / band.dominant
    slowest = layers.slowest.min()
    duration = min(1.5 * np.abs(near.offsets).max() / slowest + 6 * period, 2 * near.nt * near.dt)
    lead = round(2 * period / near.dt)
    count = lead + round(duration / near.dt)
    time_axis = TimeAxis(
        count, near.dt, 3.5 * band.dominant, -lead * near.dt, -lead * near.dt, 1e-2
    )
    forward = ForwardOperator.covering(
        layers, record.acquisition, near.offsets, time_axis, Options(tol=1e-2, fref=band.dominant)
    )
    scaled = time_axis.s / (2 * np.pi * band.dominant)
    ricker = scaled**2 * np.exp(scaled**2)
    model = time_axis.traces(
        forward.at_offsets(forward.plane_waves(layers), near.offsets)[0, 0] * ricker
    )
    size = 2 * (count + near.nt)

    def energy(traces: Array) -> Array:
        envelope = np.abs(np.fft.ifft(np.fft.rfft(traces, size), size)) ** 2
        return np.fft.rfft(envelope / (np.linalg.norm(envelope, axis=1, keepdims=True) + 1e-300))

    match = np.fft.irfft(np.sum(energy(near.data) * energy(model).conj(), axis=0))
    lag = (match.argmax() + count) % size - count
    return float(near.start + (lag + lead) * near.dt)
