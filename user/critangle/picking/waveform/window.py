"""The part of a record that one stage of the search fits, and how much each sample counts."""

import math
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.waveform.corrections import Corrections, time_knots
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.record import Recording, spread_over

_SAMPLES_A_CYCLE = 2.6  # at the top of the band
_FEWEST_TRACES = 10  # of each gather, whatever their moveout
_SHARING = 4  # gathers that share a stage's traces; further ones bring their own
_TAPER = 1 / 6  # of the offsets that a stage takes, over which they fade out
# The weight of the samples within so many periods of an event's window. Without any, the tails of
# the wavelet are not held, and grow to fit the noise.
_BESIDE_EVENT, _WAVELET_TAILS = 0.02, 3
_QUIET = 25  # the percentile of a trace's residual power that shows its noise
_NOISE_OVER_QUIET = 1.8  # the mean power of Gaussian noise over that percentile, once smoothed
_CLEAR = 5.0  # a sample holds signal where its power is this many times the noise's
_LEAST_CLEAR = 0.02  # the share of the samples that must; noise alone seldom lifts so many
_FALSE_ALARMS = 0.005  # the share that noise usually lifts so high, and that no model can fit
_SMOOTHING = 0.7  # periods: the deviation of the Gaussian over which power is averaged
_LOCAL_SHARE = 0.7  # of a sample's variance comes from around it, and the rest from its trace
_BAND = 1.7  # independent samples in a period, for the band of a usual pulse
_FULL_BAND = 1.2  # dominant frequencies, up to which that band reaches
_SPILL = 0.3  # of the power nearby, that a wrong model can move into a quiet sample
_USUAL_MISS = 0.03  # the share of the signal that even a right model seems to miss
_QUIET_AT_FIRST = 0.1  # of a trace's mean power, that each sample has before there is a wavelet
_LEAST_FLOOR = 0.005  # of a trace's RMS: the ringing of the modeller's filter
PULSE = 1.0  # periods either side of an arrival that belong to it
# The relative error of the waves that are no primaries: on flat ground, and for each share by which
# the ground under a trace's midpoint is deeper than under its source.
_OTHER_WAVES, _OTHER_WAVES_BY_DIP = 0.05, 5.0
_TINY = 1e-30  # a power that keeps a division finite; the record's peak is 1
_LATENESS = 1.5  # periods after the first arrival, in each of which the misfit is pooled


@dataclass(frozen=True)
class ProfileStage:
    """What a stage fits, and how closely.

    Attributes
    ----------
    top : float
        The top of the band, over the dominant frequency.
    traces : int
        The most traces.
    steps : int
        The most Gauss-Newton steps.
    moveout : float
        The most moveout (periods) of the waves that are taken. A relative error δ of velocity
        shifts a wave by about 2δ times its moveout. With 0, just the nearest traces are taken.
    model_error : float
        By what share of its own amplitude any wave may be wrong.
    shared_errors : float
        How many samples share one error of the model. It lowers the weight of late waves where the
        model misses them, which would hinder a search but steadies its result.
    tol : float
        The modeller's tolerance.
    groups : int
        Of traces along the spread that get layers of their own, so that units can dip differently.
    event_only : bool
        Whether only the samples around the named event are taken.
    last : bool
        Whether its result is the one that is reported.
    """

    top: float
    traces: int
    steps: int
    moveout: float = math.inf
    model_error: float = 0.1
    shared_errors: float = 0.0
    tol: float = 1e-2
    groups: int = 1
    event_only: bool = False
    last: bool = False


class Window:
    """The samples `data` [row, time] of a stage, at `times` (s) within a `span` [2, trace].

    `rows` are their traces in the record: those of the `members`. `taper` fades out the ends, and
    the samples with too much moveout under the `model`. The corrections are laid over the time
    up to `end`. `primaries` [wave, trace] are the times of the waves that are modelled best.
    """

    def __init__(
        self,
        record: Recording,
        stage: ProfileStage,
        model: Model,
        end: float,
        members: Array,
        span: Array,
        primaries: Array | None = None,
    ) -> None:
        begins, ends = span
        self.record, self.stage, period = record, stage, record.period
        self.top = stage.top / period
        self.dt = 1 / (_SAMPLES_A_CYCLE * self.top)
        # The filter cannot be trusted within a cycle of the record's end.
        self.times = np.arange(
            record.gather.start, min(ends.max(), record.gather.times[-1] - 1 / self.top), self.dt
        )
        rows = np.flatnonzero(np.isin(record.member, members))
        reach = self._reach(model, np.sort(record.distances[record.member == record.middle]))
        farthest = record.distances[rows].max(keepdims=True)
        arrival = model.delay + model.profile.first_arrivals(farthest)[0] + 2 * period
        self.whole = np.interp(arrival, self.times, reach) > farthest[0]
        top_vp = model.profile.values[1, 0]
        p_reach = 0 if model.acquisition.comp == "t" else top_vp * stage.moveout * period
        rows = rows[record.distances[rows] < np.fmax(reach.max(), p_reach)]
        each = stage.traces // min(len(members) - record.repeated or 1, _SHARING)
        by_member = (rows[record.member[rows] == member] for member in members)
        self.rows = np.concatenate([own[spread_over(len(own), each)] for own in by_member])
        distances = record.distances[self.rows]
        kept = self.times < ends[self.rows].max()
        self.times, reach = self.times[kept], reach[kept]
        self.taper = np.clip((1 - distances[:, None] / reach) / _TAPER, 0, 1)
        first = model.delay + model.profile.first_arrivals(distances)
        # P waves come before those of an S profile, and have less moveout.
        self.taper[(self.times < first[:, None] - period) & (distances[:, None] < p_reach)] = 1
        inside = np.minimum(
            ends[self.rows, None] - self.times, self.times - begins[self.rows, None]
        )
        self.taper *= np.clip(inside / period, 0, 1)
        if stage.event_only:
            self.taper = np.maximum(self.taper, _BESIDE_EVENT * (inside > -_WAVELET_TAILS * period))

        groups = np.arange(len(record)) * stage.groups // len(record)
        if len(members) > 1 and record.own_grounds:
            groups = record.member
        self.groups = [np.flatnonzero(groups[self.rows] == n) for n in np.unique(groups[self.rows])]
        self.corrections = Corrections(record, self.rows, groups)
        self.knots = time_knots(record, self.rows, self.times, end)

        analytic = record.filtered(self.rows, self.times, self.top)
        self.data = analytic.real * model.polarity[self.rows, None]
        width = _SMOOTHING * max(period, _SMOOTHING / self.top)
        self._smoothing = self._gaussian(width)
        self.power = np.abs(analytic) ** 2 / 2 @ self._smoothing + _TINY
        self._nearby_power = self.power + _SPILL * self.power @ self._gaussian(3 * width)
        weight = (inside > 0) + _TINY if stage.event_only else None
        self._mean_power = np.average(self.power, 1, weight, keepdims=True)
        self._floor = max(stage.tol, _LEAST_FLOOR) ** 2 * self._mean_power + _TINY
        self._doubt = np.zeros(1)
        if primaries is not None:
            # Over a dip, only the waves that turn once under their midpoint are modelled right.
            lags = np.nanmin(np.abs(self.times - primaries[:, self.rows, None]), axis=0) / period
            places = record.midpoints[self.rows] - record.sources[record.member[self.rows]]
            deepening = places @ model.corrections["slope"] / record.slope_length
            others = np.hypot(_OTHER_WAVES, _OTHER_WAVES_BY_DIP * deepening)[:, None]
            self._doubt = np.clip(lags - PULSE, 0, 1) * others.clip(max=1)
        lateness = (self.times - first[:, None]) / (_LATENESS * period)
        self._lateness = lateness.clip(0).astype(int)
        self._independent = _BAND * self.dt * min(self.top / _FULL_BAND, 1 / period)

    def _gaussian(self, width: float) -> Array:
        """The matrix that averages a trace with a Gaussian of that deviation (s)."""
        weights = np.exp(-(((self.times[:, None] - self.times) / width) ** 2) / 2)
        return weights / weights.sum(axis=0)

    def _reach(self, model: Model, distances: Array) -> Array:
        """The greatest distance (m) at each time, for a hyperbola with the stage's moveout."""
        stage = self.stage
        nearest = distances[: _FEWEST_TRACES if stage.moveout else stage.traces][-1] / (1 - _TAPER)
        most = min(stage.moveout * self.record.period, 1 / _TINY)
        travel = np.maximum(self.times - model.delay, most)
        reach = model.profile.rms_velocities(travel / 2) * np.sqrt(most * (2 * travel - most))
        return np.maximum(reach, nearest)

    def variance(self, synthetic: Array | float) -> Array:
        """Of each sample, from the residual around it: noise and unfitted waves count less."""
        local, noise = self._residual_power(synthetic)
        variance = _LOCAL_SHARE * local + (1 - _LOCAL_SHARE) * noise + self._floor
        if self.stage.shared_errors:
            bins = self._lateness.ravel()
            missed, signal = (np.bincount(bins, x.ravel()) for x in self._missed(local, noise))
            missed = missed - _FALSE_ALARMS * np.bincount(bins, self.taper.ravel())
            shares = missed / (signal + signal.mean() / 10 + _TINY) - _USUAL_MISS
            # What is later has come further, so it is trusted no more than what is earlier.
            shares = np.maximum.accumulate(shares.clip(0))
            variance += self.stage.shared_errors * shares[self._lateness] * self._nearby_power
        return variance + (self.stage.model_error**2 + self._doubt**2) * self.power

    def weights(self, synthetic: Array | float) -> Array:
        return np.sqrt(self._independent * self.taper / self.variance(synthetic))

    @property
    def first_weights(self) -> Array:
        """For the first wavelet. Quiet samples count little, or it would shrink to fit them."""
        quiet = _QUIET_AT_FIRST * self._mean_power
        return np.sqrt(self.taper / (self.variance(0.0) + quiet))

    def deviances(self, synthetic: Array) -> Array:
        """Each row's -2 ln likelihood with unknown variances, less that of no model at all.

        It is a χ² that compares fits of any weights.
        """
        ratios = self.variance(synthetic) / self.variance(0.0)
        return self._independent * np.sum(self.taper * np.log(ratios), axis=1)

    def missed(self, synthetic: Array, where: Array | float = 1.0) -> float:
        """The share of the signal `where` that is not explained, counting weak waves as strong.

        It is NaN if nothing there stands above the noise.
        """
        missed, signal = (
            np.sum(where * each) for each in self._missed(*self._residual_power(synthetic))
        )
        return max(float(missed / signal), 0.0) if signal > 0 else math.nan

    @property
    def holds_signal(self) -> bool:
        """Whether more of the record stands above its noise than noise alone would."""
        return bool(np.mean(self.power > _CLEAR * self._residual_power(0.0)[1]) > _LEAST_CLEAR)

    def signal_to_noise(self, synthetic: Array, where: Array) -> float:
        """The RMS of the `synthetic` over that of the noise `where`, on the median trace."""
        noise, rows = self._residual_power(synthetic)[1][:, 0], where.any(axis=1)
        ratios = (where * synthetic**2).sum(axis=1)[rows] / (where.sum(axis=1) * noise)[rows]
        return math.sqrt(np.median(ratios)) if rows.any() else 0.0

    def _residual_power(self, synthetic: Array | float) -> tuple[Array, Array]:
        """Around each sample; and that of each trace's noise, which is as strong between waves."""
        local = (self.data - synthetic) ** 2 @ self._smoothing
        rank = _QUIET * local.shape[1] // 100
        quiet = np.partition(local, rank)[:, rank, None]
        return local, _NOISE_OVER_QUIET * quiet + _TINY

    def _missed(self, local: Array, noise: Array) -> tuple[Array, Array]:
        """The power that is missed and that of the signal, both over the signal's where clear."""
        clear = self.taper * (self.power > _CLEAR * (noise + self._floor))
        clear *= (1 - self._doubt) / (self.power + 10 * self._floor)
        return clear * (local - noise), clear * self.power
