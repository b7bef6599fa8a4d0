"""Where a gather's surface waves lie in time, judged from its strongest arrivals."""

from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.processing.signal import dominant_frequency, running_mean

_SLOWEST = 2.2  # the latest surface wave takes about this many times as long as the strongest
_MOST_TRACES = 200  # in the line fit, whose work grows as their square
_ALIGNED = 0.05  # of their moveout; peaks that scatter less about a line are one wave
_TOO_FLAT = 1.5  # the ratio of two slownesses that a pulse's delay does not explain


@dataclass(frozen=True)
class SurfaceWaveWindow:
    """The envelopes peak near `intercept` + distance / `velocity` (s, m/s).

    `period` (s) is the dominant one, and `crossing` (s) the peak's time to the farthest trace.
    """

    intercept: float
    velocity: float
    period: float
    crossing: float

    @classmethod
    def of(cls, gather: Gather) -> "SurfaceWaveWindow":
        """By the Theil-Sen line through the peaks, which ignores noisy traces.

        Far from the shot the peaks wander within a long train of waves, or gather at the record's
        end. Their line is then ill defined and too flat, and one from the shot is taken instead.
        """
        live = gather.select(gather.live)
        live = live.select(slice(None, None, -(-len(live.offsets) // _MOST_TRACES)))
        data = live.data / np.linalg.norm(live.data, axis=1, keepdims=True)
        power = np.mean(np.abs(np.fft.rfft(data)) ** 2, axis=0)
        period = 1 / dominant_frequency(np.fft.rfftfreq(live.nt, live.dt), power)
        energy = running_mean(data**2, max(round(period / live.dt / 2), 1))
        peaks, distances = live.times[energy.argmax(axis=1)], np.abs(live.offsets)
        apart = distances[:, None] - distances
        slopes = (peaks[:, None] - peaks)[apart > 0] / apart[apart > 0]
        # Where nothing moves out, the wave is taken to cross the spread in one period.
        slowness = max(np.median(slopes) if slopes.size else 0.0, period / distances.max())
        intercept = float(np.median(peaks - slowness * distances))
        scatter = np.median(np.abs(peaks - intercept - slowness * distances))
        moveout = slowness * np.ptp(distances)
        # The upper quartile, since on the far traces the surface waves may come after the end.
        from_shot = np.percentile((peaks - period)[distances > 0] / distances[distances > 0], 75)
        if (moveout < period or scatter > _ALIGNED * moveout) and from_shot > _TOO_FLAT * slowness:
            slowness, intercept = from_shot, period
        return cls(intercept, float(1 / slowness), period, float(slowness * distances.max()))

    def holding(self, velocity: float) -> "SurfaceWaveWindow":
        """The window, widened if need be for a wave of that velocity (m/s)."""
        factor = max(self.velocity / velocity, 1)
        return replace(self, velocity=self.velocity / factor, crossing=self.crossing * factor)

    @property
    def _margin(self) -> float:
        """The time (s) kept on either side, for the longest periods."""
        return 0.3 * self.crossing + 3 * self.period

    @property
    def start(self) -> float:
        return self.intercept - self._margin

    @property
    def duration(self) -> float:
        return _SLOWEST * self.crossing + 3 * self._margin

    def weights(self, gather: Gather) -> Array:
        """[trace, sample]: 1 on the surface waves, with cosine ramps to 0 before and after."""
        ends = self.intercept + _SLOWEST * np.abs(gather.offsets)[:, None] / self.velocity
        inside = np.minimum(2 * (gather.times - self.start), ends + 2 * self._margin - gather.times)
        inside = np.minimum(inside, 3 * (gather.times[-1] - gather.times))  # if the record is short
        return 0.5 - 0.5 * np.cos(np.pi * np.clip(inside / self._margin, 0, 1))
