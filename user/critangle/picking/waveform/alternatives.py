"""Other critical angles that might fit: the misfit against angle, and its other minima."""

import math
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.solver import Solution
from critangle.fitting.uncertainty import inverse
from critangle.picking.waveform.misfit import WaveformTrial
from critangle.picking.waveform.state import Fit
from critangle.picking.waveform.traveltimes import reaches, travel_times

# Degrees from the best angle. A head wave slips a cycle in no less than about four.
_TURNS = np.array([2.5, 5, 8, 11, 14, 18, 23, 29, 36, 44, 54])
# A χ² so far behind that no other minimum lies beyond, and the same for each independent sample.
_HOPELESS, _HOPELESS_SHARE = 150.0, 1.0
_SLOWER = 1.2  # v1/v2 of the trial that has no critical angle
_WORTH_A_DESCENT = 60.0  # of χ² behind the best, before any other unknown has really moved
_MOST_DESCENTS = 3
_LOOSE = 0.02  # relative deviation


@dataclass(frozen=True, eq=False)
class AngleProfile:
    """Trials that differ from a fit in v2: `sines`, v1/v2, and `delta_chi2` are [trial, target].

    Under one half-space the other unknowns follow by one linear step, to the unknowns `x`. With
    one for each azimuth they are held, and each azimuth's χ² is its own.
    """

    sines: Array
    delta_chi2: Array
    x: Array


def angle_profile(fit: Fit) -> AngleProfile:
    """From the fit's angle outward each way, until χ² has twice been out of all reach."""
    ground = fit.ground
    own = np.array([np.divide(*ground.velocities(fit.x, n)) for n in range(ground.targets)])
    angles = np.degrees(np.arcsin(np.minimum(own, 0.95)))
    hopeless = max(_HOPELESS, _HOPELESS_SHARE * fit.loss.count) / ground.targets
    found = [(own, 0 * own, fit.x)]
    for sign in (-1, 1):
        turned = angles + sign * _TURNS[:, None]
        sines = list(
            np.sin(np.radians(turned[(turned.min(axis=1) > 2) & (turned.max(axis=1) < 88)]))
        )
        lost = 0
        for row in sines + [np.full(len(own), _SLOWER)] * (sign > 0):
            found.append((row, *_moved(fit, np.log(own / row))))
            if (lost := lost + (found[-1][1].min() > hopeless)) == 2:
                break
    found.sort(key=lambda each: each[0].mean())
    return AngleProfile(*map(np.array, zip(*found, strict=True)))


def _moved(fit: Fit, changes: Array) -> tuple[Array, Array]:
    """Each half-space's rise of χ² when its ln v2 changes so, and the unknowns there."""
    ground, parameters, misfit = fit.ground, fit.misfit.parameters, fit.misfit
    contrasts, x, best = parameters.free(ground.names("contrast")), fit.x.copy(), fit.linearised
    x[contrasts] += changes
    v1, v2 = ground.velocities(fit.x)
    if ground.setting.target.mode == "pp" and v2 / ground.values(fit.x)["ratio2"] > v1:
        # S has a critical angle of its own, which holds its velocity whatever that of P is.
        x[parameters.free(ground.names("ratio2"))] += changes
    trial = misfit.evaluate(parameters.bounded(x), fit.trial)
    if ground.targets > 1:
        gains = np.log(trial.fit.gains) ** 2 - np.log(fit.trial.fit.gains) ** 2
        rises = (trial.trace_residual**2 - fit.trial.trace_residual**2).sum(axis=1)
        rises += misfit.weighting.gain_regularisation * gains
        return best.weights * np.bincount(misfit.traces.member, rises), trial.x
    others = np.isin(best.free, parameters.free(fit.names)) & (best.free != contrasts[0])
    jacobian, change = best.jacobian[:, others], trial.residual - fit.trial.residual
    step = -inverse(best.hessian[np.ix_(others, others)]) @ (best.weights * jacobian.T @ change)
    step /= max(np.abs(step / parameters.max_step[best.free[others]]).max(initial=0), 1)
    x[best.free[others]] += step
    prior = parameters.prior_residual(x)
    cost = fit.loss.cost(trial.residual + jacobian @ step) + prior @ prior
    return np.array([cost - best.cost]), parameters.bounded(x)


def alternative_fits(
    fit: Fit, profile: AngleProfile, starts: list[Array]
) -> list[Solution[WaveformTrial]]:
    """The best fits near the profile's other minima, near `starts`, and past the spread's end."""
    ground, traces = fit.ground, fit.misfit.traces
    if ground.targets > 1:
        return _azimuths_moved(fit, profile)
    chi2 = profile.delta_chi2[:, 0]
    padded = np.r_[math.inf, chi2, math.inf]
    minima = (chi2 < padded[:-2]) & (chi2 < padded[2:]) & (chi2 != 0)
    chosen = [row for row in np.argsort(chi2) if minima[row] and chi2[row] < _WORTH_A_DESCENT]
    chosen = chosen[:_MOST_DESCENTS]
    # Whether the critical offset lies in the spread at all is decided between these two sides.
    inside = profile.sines[:, 0] < travel_times(ground, fit.x, traces).sine.max()
    across = np.flatnonzero(inside != reaches(ground, fit.x, traces))
    if across.size and chi2[across].min() < 4 * _WORTH_A_DESCENT:
        chosen.append(across[np.argmin(chi2[across])])
    return [_within_side(fit, x) for x in (*profile.x[list(dict.fromkeys(chosen))], *starts)]


def _within_side(fit: Fit, x: Array) -> Solution[WaveformTrial]:
    """The best fit near `x` that keeps its critical offset on the same side of the spread's end."""
    ground, traces = fit.ground, fit.misfit.traces
    side, goal = reaches(ground, x, traces), fit.linearised.cost + _WORTH_A_DESCENT / 2
    moved = fit.descended(x, 5, goal=goal)
    if reaches(ground, moved.x, traces) == side:
        return moved
    return fit.descended(x, 3, set(fit.names) - set(ground.names("contrast")), goal)


def _azimuths_moved(fit: Fit, profile: AngleProfile) -> list[Solution[WaveformTrial]]:
    """The fit with each azimuth at the best angle of its profile, if that is not where it is."""
    if (profile.delta_chi2 >= 0).all():
        return []
    x, contrasts = fit.x.copy(), fit.misfit.parameters.free(fit.ground.names("contrast"))
    x[contrasts] = profile.x[profile.delta_chi2.argmin(axis=0), contrasts]
    return [fit.descended(x, 3)]


def along_valley(fit: Fit, covariance: Array) -> list[Solution[WaveformTrial]]:
    """The best fits with Vp/Vs above held two deviations off, where the data leave it loose.

    The valley of good fits bends, so its curvature at one point says too little of the angle.
    """
    parameters = fit.misfit.parameters
    held = parameters.index("ratio1")
    if covariance[held, held] < _LOOSE**2 or fit.ground.setting.deep:
        return []
    free = parameters.free(fit.names)
    own = inverse(replace(fit.linearised, free=free).hessian)[free == held][0]
    step = np.zeros(len(fit.x))
    step[free] = own / own[free == held] * min(2 * math.sqrt(covariance[held, held]), 0.35)
    rest = set(fit.names) - {"ratio1"}
    return [fit.descended(parameters.bounded(fit.x + sign * step), 2, rest) for sign in (-1, 1)]
