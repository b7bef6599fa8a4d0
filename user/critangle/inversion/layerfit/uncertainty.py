"""How far the truth may lie from a fit.

The Hessian is right for independent noise and a misfit that is a parabola. Two checks widen it: a
jackknife along the spread, for errors that neighbouring traces share, and a profile of χ² along
each weak unknown, which finds the plateaus and second minima of a wave buried in noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.uncertainty import covariance, deviations, jackknife
from critangle.inversion.layerfit.search import GOOD, Fit, descend, verdict_of
from critangle.inversion.layerfit.unknowns import KINEMATIC

_BLOCKS = 12  # stretches of the spread, for the jackknife
_PROFILE_STEPS = (1.7, 2.6, 3.8, 5.5)  # standard deviations
_EXCLUDED = 12.0  # the Δχ² at which another point no longer widens the deviations
_LEAST_SD = 1e-3  # relative; no survey's distances, and no other modeller, are better than this
_UNEVEN_DEPTH_SD = 0.15  # relative; where the ground is not flat, an interface has no one depth
_VS_SPREAD = 0.15  # the relative error of Vs that would put a surface wave wholly out of phase
_LINEAR_PHASE = 0.5  # radians; a deviation that shifts the latest wave by less needs no profile


@dataclass(frozen=True, eq=False)
class LayerCovariances:
    """Estimates [estimate, unknown, unknown] of the covariance of `x`, of which the widest counts.

    `inflation` is how many times the variances exceed the Hessian's, because errors are shared.
    """

    estimates: Array
    inflation: float

    @classmethod
    def of(cls, fit: Fit, others: Sequence[tuple[Array, float]]) -> "LayerCovariances":
        """`others` are points with their Δχ². Each is put within √Δχ² deviations, or within 2."""
        misfit, missed = fit.trial.misfit, fit.trial.missed
        blocks = [
            np.repeat(np.arange(traces) * _BLOCKS // traces, rows)
            for traces, length in (match.residual.shape for match in fit.trial.matches)
            for rows in (length, 1)  # of the trace's coefficients, and of its gain
        ]
        blocks.append(np.full(len(misfit.unknowns.start), -1))  # the constraints always stay
        estimates, inflation = [covariance(fit), jackknife(fit, np.concatenate(blocks))], 1.0
        estimates.append(_LEAST_SD**2 * np.eye(len(fit.x)))
        if verdict_of(fit) != "good":
            # Neighbouring residuals share their errors, so χ² overstates what the data know.
            inflation = max(float(np.mean(np.diag(fit.hessian @ estimates[1]))), 1.0)
            # The data bind a wrong model no better than it fits them. The strong arrivals are
            # surface and S waves, so the rest depends on the weak ones.
            shear = misfit.unknowns.among("thickness", "vs")
            share = np.fmin(np.where(shear, missed.strong_arrivals, missed.all_arrivals), 1)
            scale = misfit.parameters.prior_sd
            if verdict_of(fit) == "fair":
                scale = np.where(misfit.unknowns.among("vs"), np.minimum(scale, _VS_SPREAD), scale)
            estimates.append(np.diag((np.maximum(share, GOOD) * scale) ** 2))
        if missed.strong_arrivals > GOOD:
            depth_sd = np.minimum(misfit.parameters.prior_sd, _UNEVEN_DEPTH_SD)
            estimates.append(np.diag((misfit.unknowns.among("thickness") * depth_sd) ** 2))
        for x, delta_chi2 in others:
            if (scaled := delta_chi2 / inflation) < _EXCLUDED:
                estimates.append(np.outer(x - fit.x, x - fit.x) / max(scaled, 4))
        return cls(np.array(estimates), inflation)

    def deviation(self, gradient: Array) -> Array:
        """Of the quantities whose derivatives by the unknowns are `gradient` [..., unknown]."""
        variances = np.einsum("...i,kij,...j->k...", gradient, self.estimates, gradient)
        return np.sqrt(np.abs(variances).max(axis=0))


def appraise(fits: Sequence[Fit]) -> tuple[Fit, LayerCovariances]:
    """The best fit, which its profiles may still improve, and its covariances."""
    best, seen = fits[0], [(fit.x, fit.trial.deviance) for fit in fits]
    for last in (False, True):
        # A limit that holds a fit must not narrow its deviations.
        best = replace(best, trial=replace(best.trial, constrained=False))
        profile = _profiles(best)
        seen += [(x, best.trial.deviance + delta_chi2) for x, delta_chi2 in profile]
        x, delta_chi2 = min(profile, key=lambda pair: pair[1], default=(best.x, 0))
        if last or delta_chi2 > -2:
            break
        other = descend(best.trial.misfit, x)
        if other.trial.deviance > best.trial.deviance - 1:
            break
        best = other
    return best, LayerCovariances.of(best, [(x, level - best.trial.deviance) for x, level in seen])


def _profiles(fit: Fit) -> list[tuple[Array, float]]:
    """Points along the valley of each weak unknown, with their Δχ² from the fit."""
    misfit, whole = fit.trial.misfit, covariance(fit)
    deviation, prior_sd = deviations(whole), misfit.parameters.prior_sd
    nonlinear = 2 * np.pi * misfit.stage.cycles * deviation > _LINEAR_PHASE
    weak = misfit.unknowns.among(*KINEMATIC) & nonlinear & (deviation < 0.7 * prior_sd)
    found = []
    for index in np.flatnonzero(weak):
        along = whole[index] / deviation[index]
        of_the_rest = whole - np.outer(along, along)
        for direction in (along, -along):
            bend = np.zeros(len(along))
            for distance in _PROFILE_STEPS:
                trial = misfit.evaluate(fit.x + distance * direction + bend, fit.trial)
                # The other unknowns follow the valley's bend, by one step with the same Jacobian.
                prior = misfit.parameters.prior_residual(trial.x) / prior_sd
                gradient = fit.jacobian.T @ trial.residual + prior
                step = -of_the_rest @ gradient
                delta_chi2 = float(replace(fit, trial=trial).cost + gradient @ step - fit.cost)
                found.append((trial.x + step, delta_chi2))
                bend = bend + step
                if delta_chi2 > max(0.8 * distance**2, 5):
                    break
    return found
