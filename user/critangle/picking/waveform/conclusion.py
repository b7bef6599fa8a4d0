"""A finished fit with the other fits that were tried, and the deviations of its answers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.solver import Solution
from critangle.fitting.uncertainty import deviations, inverse, propagate
from critangle.picking.waveform.alternatives import AngleProfile
from critangle.picking.waveform.answers import Answers, answers
from critangle.picking.waveform.errors import dip_from_roughness, expected
from critangle.picking.waveform.misfit import WaveformTrial
from critangle.picking.waveform.state import Fit
from critangle.picking.waveform.traveltimes import TravelTimes, critical_ray, travel_times

PLAUSIBLE = 9.0  # of χ² behind the best
_VISIBLE = 60.0  # the χ² that the event must be worth near its critical offset
# The relative error of v1 under a fitted gradient, over that gradient: a smooth overburden
# says only roughly how fast its last bed is.
_LAST_BED = 0.07
# The relative error of a dip: multiples, converted waves and layers above the interface follow
# the wedge only to first order.
_DIP_MODEL = 0.06
# The relative error of v2 for each unit of the model's error, and its limit. Ground that scatters
# that much also has no one velocity. Both are from finite-difference gathers over uneven ground.
_UNEVEN, _MOST_UNEVEN = 0.16, 0.016
_UNSELECTED = 2.4  # deviations within which the fit with every term must lie
SHARED_ERRORS = 3


@dataclass(frozen=True, eq=False)
class Conclusion:
    """A `fit`, two estimates of its unknowns' covariance, and the `others` that were tried."""

    fit: Fit
    covariance: Array
    jackknife: Array
    others: list[Solution[WaveformTrial]]
    profile: AngleProfile

    def side(self, member: int) -> float:
        """The sign of the gather's farthest offset."""
        offsets = self.fit.misfit.traces.offsets[self.fit.misfit.traces.rows(member)]
        return math.copysign(1.0, offsets[np.argmax(np.abs(offsets))])

    def values(self, member: int, x: Array | None = None) -> Answers:
        return answers(self.fit.ground, self.fit.x if x is None else x, member, self.side(member))

    @cached_property
    def _unselected(self) -> Array:
        """The step to the best fit with every term free, which might be the truth."""
        solution, step = expected(self.fit), np.zeros(len(self.fit.x))
        step[solution.free] = -inverse(solution.hessian) @ solution.gradient
        return self.fit.misfit.parameters.bounded(self.fit.x + step) - self.fit.x

    def deviations(self, member: int) -> Answers:
        """Within the best minimum, or toward another that is nearly as good."""
        fit, ground, values = self.fit, self.fit.ground, np.array(self.values(member))
        target = ground.target_of(member)
        step = self._unselected / _UNSELECTED
        stacked = np.array([self.covariance, self.jackknife, np.outer(step, step)])
        contrast = ground.parameters.index(f"contrast{target}")
        stacked[:2, contrast, contrast] += self._beyond_noise(member) ** 2
        stacked[:2] += self._false_dip(member)
        _, results = propagate(lambda x: np.array(self.values(member, x)), fit.x, stacked)
        own, jackknife, unselected = (deviations(each) for each in results)
        spreads = np.hypot(np.maximum(own, jackknife), unselected)
        for x, delta_chi2 in self.alternatives(target):
            if delta_chi2 < PLAUSIBLE:
                # It lies sqrt(delta_chi2) deviations away, or at least one.
                away = np.abs(np.nan_to_num(np.array(self.values(member, x)) - values))
                spreads = np.maximum(spreads, away / math.sqrt(max(delta_chi2, 1.0)))
        result = Answers(*spreads)
        if ground.setting.deep and not ground.setting.target.v1 and math.isfinite(values[0]):
            error = _LAST_BED * abs(ground.values(fit.x)["gradient1"])
            turn = math.degrees(error * math.tan(math.radians(values[0])))
            angle_sd = math.hypot(result.angle, turn)
            v1_sd = math.hypot(result.v1, error * values[1])
            result = result._replace(angle=angle_sd, v1=v1_sd)
        return result

    def alternatives(self, target: int) -> list[tuple[Array, float]]:
        """Other unknowns for that half-space, each with the χ² by which it is worse."""
        fitted = [(other.x, self.fit.delta_chi2(other)) for other in self.others]
        return fitted + list(zip(self.profile.x, self.profile.delta_chi2[:, target], strict=True))

    @cached_property
    def shared_errors(self) -> Array:
        """[azimuth, SHARED_ERRORS]: what the largest errors that azimuths share do to ln slowness.

        They are the part of the covariance that is left when each azimuth's own is taken out: that
        which it would have if the overburden and the plane were known.
        """
        ground, parameters = self.fit.ground, self.fit.ground.parameters
        own = parameters.free(ground.names("contrast", "ratio2", "density"))
        shared = np.setdiff1d(np.flatnonzero(np.diag(self.covariance)), own)
        slownesses = np.zeros((ground.targets, len(parameters)))
        slownesses[np.arange(ground.targets), parameters.free(ground.names("contrast"))] = -1
        slownesses[:, parameters.index("velocity")] = -1
        cross = slownesses @ self.covariance[:, shared]
        variances, modes = np.linalg.eigh(
            cross @ inverse(self.covariance[np.ix_(shared, shared)]) @ cross.T
        )
        modes = (modes * np.sqrt(variances.clip(0)))[:, ::-1][:, :SHARED_ERRORS]
        modes *= np.where(modes[np.abs(modes).argmax(axis=0), np.arange(modes.shape[1])] < 0, -1, 1)
        return np.pad(modes, ((0, 0), (0, SHARED_ERRORS - modes.shape[1])))

    def _rows(self, member: int) -> Array:
        """The traces that bear on that gather's half-space."""
        owners = self.fit.ground.target_of(self.fit.misfit.traces.member)
        return np.flatnonzero(owners == self.fit.ground.target_of(member))

    @cached_property
    def _times(self) -> TravelTimes:
        return travel_times(self.fit.ground, self.fit.x, self.fit.misfit.traces)

    def reaches(self, member: int) -> bool:
        return bool(np.isfinite(self._times.head[self._rows(member)]).any())

    def widest_angle(self, member: int) -> float:
        """The largest angle of incidence on the traces, degrees."""
        return math.degrees(math.asin(self._times.sine[self._rows(member)].max()))

    def is_buried(self, member: int) -> bool:
        """Whether noise hides the event around its critical offset, or else in mid-spread."""
        misfit, trial, rows = self.fit.misfit, self.fit.trial, self._rows(member)
        offsets = np.abs(misfit.traces.offsets[rows])
        middle = self.values(member).offset if self.reaches(member) else offsets.max() / 2
        distances = np.abs(np.log(offsets / abs(middle) + 1e-9) - 0.05)
        near = rows[distances <= max(0.3, np.sort(distances)[2])]
        event = misfit.weighting.samples * misfit.parts(trial.impulses, trial.fit)[0]
        return bool((event[near] ** 2).sum() * misfit.independent < _VISIBLE * trial.misfit)

    def _false_dip(self, member: int) -> Array:
        """The covariance of a dip that is wrong, with v2 making up for it along the head wave."""
        fit, parameters, angle = self.fit, self.fit.ground.parameters, self.values(member).angle
        if fit.ground.targets > 1 or not math.isfinite(angle):
            return np.zeros(1)
        error = np.zeros(len(parameters))
        dip = math.hypot(dip_from_roughness(fit), _DIP_MODEL * fit.ground.values(fit.x)["dip"])
        error[parameters.index("dip")] = 0 if parameters["dip"].fixed else dip
        error[parameters.index("contrast0")] = math.radians(dip) / math.tan(math.radians(angle))
        return np.outer(error, error)

    def _beyond_noise(self, member: int) -> float:
        """The error of ln v2/v1 that the misfit's curvature cannot show.

        Uneven ground has no one velocity. A model that missed everything would place the angle no
        better than its Fresnel zone, sqrt(λ/R)/2 radians. A head wave whose origin is unseen may be
        a cycle off.
        """
        if not self.reaches(member):
            return 0.0
        fit, period = self.fit, self.fit.ground.setting.period
        ray = critical_ray(fit.ground, fit.x, fit.ground.target_of(member))
        farthest = np.abs(fit.misfit.traces.offsets[self._rows(member)]).max()
        zone = math.sqrt(period / ray.time) / 2 / math.tan(math.radians(ray.angle))
        cycle = period / (ray.slowness * max(farthest - ray.offset, 0.1 * ray.offset))
        quality, deep = fit.quality, fit.ground.setting.deep
        # What a deep fit misses is crossing reflections, which the noise's spectrum allows for.
        uneven = 0.0 if deep else min(_UNEVEN * quality.model_error, _MOST_UNEVEN)
        missed = quality.poor * quality.missed * zone
        return math.hypot(uneven, missed, self.is_buried(member) * cycle / 2)
