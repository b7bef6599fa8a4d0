"""What the nearest traces show before any fit: the direct waves, and the sea floor."""

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.waveform.record import Recording
from critangle.processing.signal import running_mean, sample_at

_TRACES = 14  # few enough that the direct waves still come first
_SAMPLES = 10  # in a period
_TOP = 1.5  # of the band, over the dominant frequency
_WEAKEST = 0.01  # of a trace's peak: weaker waves are not balanced with the rest
_SLOWNESSES, _STEPS_A_CYCLE = 400, 12  # the most of the scan, and those that span a cycle
_EARLY = 2.6  # periods after the first coherent wave, within which a direct wave leaves the source
_PEAK = 0.25  # of the highest, that another peak of a scan must reach


class NearTraces:
    """The nearest traces of the record's middle gather, up to the time `end` (s)."""

    def __init__(self, record: Recording, end: float) -> None:
        rows = np.flatnonzero(record.member == record.middle)
        rows = rows[np.argsort(record.distances[rows], kind="stable")[:_TRACES]]
        self._distances, self._period = record.distances[rows], record.period
        self._dt = record.period / _SAMPLES
        self._times = np.arange(record.gather.start, end, self._dt)
        traces = record.filtered(rows, self._times, _TOP / record.period)
        envelope = np.sqrt(running_mean(np.abs(traces) ** 2, _SAMPLES // 2))
        peak = envelope.max(axis=1, keepdims=True)
        noise = 3 * np.percentile(envelope, 10, axis=1, keepdims=True)
        self._scaled = traces / peak
        self._balanced = traces / np.hypot(envelope, np.maximum(_WEAKEST * peak, noise))

    def direct_waves(self, limits: tuple[float, float] | None = None) -> list[tuple[float, float]]:
        """The velocity (m/s) and delay (s) of the three clearest lines that leave the source first.

        They are peaks of a slant stack in which weak waves count as much as strong ones. `limits`
        (m/s) confine the velocity.
        """
        step = self._period / _STEPS_A_CYCLE / (np.ptp(self._distances) or self._distances[0])
        slownesses = step * np.arange(2, _SLOWNESSES)
        if limits:
            slownesses = np.linspace(1 / limits[1], 1 / limits[0], _STEPS_A_CYCLE)
        earliest = min(self._times[0], 0) - self._period
        intercepts = np.arange(earliest, (earliest + self._times[-1]) / 2, 2 * self._dt)
        times = intercepts + (self._distances[:, None] * slownesses)[..., None]
        coherence = running_mean(self._stack(self._balanced, times) ** 2, 2)
        first = intercepts[np.argmax(coherence.max(axis=0) > coherence.max() / 2)]
        early = intercepts < first + _EARLY * self._period
        strengths = coherence[:, early].max(axis=1)
        best = [strengths.argmax()] if limits else _peaks(strengths)[:3]
        delays = (
            intercepts[self._stack(self._scaled, times[:, at, early]).argmax()] for at in best
        )
        return list(zip(1 / slownesses[best], delays, strict=True))

    def reflections(self, velocity: float, delay: float, least: float) -> Array:
        """The t0 (s), past `least`, of the first two hyperbolas and of the two strongest."""
        t0 = np.arange(least, self._times[-1] - delay, self._dt)
        times = delay + np.hypot(t0, self._distances[:, None] / velocity)
        peaks = _peaks(self._stack(self._scaled, times))
        return t0[np.union1d(peaks[:2], np.sort(peaks)[:2])]

    def _stack(self, traces: Array, times: Array) -> Array:
        """The amplitude of the mean along `times` [trace, ...] (s)."""
        return np.abs(sample_at(traces, (times - self._times[0]) / self._dt).mean(axis=0))


def _peaks(values: Array) -> Array:
    """The places of the high local maxima, highest first."""
    inner = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    inner = inner[values[inner] > _PEAK * values[inner].max(initial=0)]
    return inner[np.argsort(-values[inner], kind="stable")]
