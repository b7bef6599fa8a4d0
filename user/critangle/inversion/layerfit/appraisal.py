"""How far the truth may lie from a fit, and how deep the fit resolves the velocities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from critangle.fitting.posterior import Minimum, Posterior
from critangle.fitting.uncertainty import inverse, jackknife
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.misfit import LayerTrial
from critangle.inversion.layerfit.unknowns import COLUMNS, LIMIT_WIDTH
from critangle.media.layers import Layers

_TEST_DEPTHS = 7


def posterior_of(fits: Sequence[LayerTrial]) -> Posterior:
    """The posterior of the best fit's unknowns, to which its rivals are other minima.

    The covariance allows for errors that neighbouring traces share, and for a wrong model. A rival
    counts by a third of its excess of χ², since the penalties that rank the models are rough.
    """
    best, unknowns, missed = fits[0], fits[0].unknowns, fits[0].missed
    parameters, inversion = unknowns.parameters, best.data.inversion
    blocks = [
        np.repeat(np.arange(traces) * tuning.JACKKNIFE_BLOCKS // traces, rows)
        for traces, length in (match.residual.shape for match in best.matches)
        for rows in (length, 1)  # of the trace's coefficients, and of its gain
    ]
    blocks.append(np.full(len(best.constraints), -1))  # those always stay
    # The limit on Vp/Vs must not narrow the deviations of a fit that it holds, so step off it.
    released = best.solution.moved(2 * LIMIT_WIDTH * unknowns.among("vp"))
    # The strong arrivals are surface and S waves, so the rest depends on the weak ones.
    share = np.where(unknowns.among("thickness", "vs"), missed.strong_arrivals, missed.all_arrivals)
    allowance = share * np.array(tuning.WRONG_MODEL)[unknowns.columns]
    allowance = np.hypot(np.fmin(allowance, parameters.prior_sd), tuning.LEAST_SD)
    covariance = jackknife(released, np.concatenate(blocks)) + np.diag(allowance**2)
    if all(each.acquisition.comp == "t" for each in inversion.records):
        # Only a faint near field of P reaches a cross-line geophone, and it has many minima.
        wanting = np.maximum(parameters.prior_sd**2 - np.diag(covariance), 0)
        covariance += np.diag(wanting * unknowns.among("vp"))
    rivals = [
        Minimum(unknowns.vector(_relayered(each.layers, best.layers)), None, each.cost / 3)
        for each in fits[1:]
    ]
    return Posterior([Minimum(best.x, covariance, best.cost / 3), *rivals])


def _relayered(other: Layers, layers: Layers) -> Layers:
    """The `other` ground with the number of `layers`.

    Each of those takes the other's values at its middle, and its base moves to the other's nearest.
    """
    if len(other) == len(layers):
        return other
    middles = np.r_[layers.tops[:-1] + layers.thickness[:-1] / 2, 1.5 * layers.tops[-1]]
    nearest = np.abs(other.tops[1:] - layers.tops[1:, None]).argmin(axis=1)
    thickness = np.maximum(np.diff(other.tops[1:][nearest], prepend=0), layers.thickness[:-1] / 2)
    rows = [int(row) - 1 for row in np.digitize(middles, other.tops)]
    return replace(Layers(**other.columns(rows)), thickness=np.r_[thickness, 0.0])


def half_space_reach(fit: LayerTrial) -> dict[str, float]:
    """For "vp" and "vs", the greatest depth (m) below which the velocity would still be resolved.

    It is found by letting the half-space's velocity change at each of some depths in turn. Surface
    waves sense a third of their longest wavelength, and a spread measures none longer than itself.
    Only a fit that explains every arrival may claim the spread's whole length, since what another
    misses may be the echo of a deeper layer.
    """
    layers, unknowns, data = fit.layers, fit.unknowns, fit.data
    curve, band, last = unknowns.prior.curve, data.inversion.band, len(layers) - 1
    length = max(np.abs(each.record.gather.offsets).max() for each in data.records)
    sensed = length if fit.explains_all else min(length, layers.slowest[-1] / band.lowest) / 3
    longest = (curve.velocities / curve.frequencies).max() if curve else 0
    deepest = max(sensed, longest / 3, 1.1 * layers.tops[-1])
    depths = np.geomspace(layers.tops[-1], deepest, _TEST_DEPTHS + 1)
    columns = layers.columns([*range(last), *[last] * len(depths)])
    split = replace(Layers(**columns), thickness=np.r_[layers.thickness[:-1], np.diff(depths), 0.0])
    below = np.arange(len(split)) > last + np.arange(_TEST_DEPTHS)[:, None]
    changes = np.zeros((2, _TEST_DEPTHS, len(COLUMNS), len(split)))
    changes[0, :, COLUMNS.index("vp")] = below * split.vp
    changes[1, :, COLUMNS.index("vs")] = below * split.vs
    changes = np.concatenate(changes)
    # The columns that those changes would add to the Jacobian, in deviations.
    solution, scale = fit.solution, np.sqrt(fit.inflation)
    of_records = fit.projected([each[1:] for each in fit.operator(split, changes)]) / scale
    of_curve = [curve.jacobian(split, changes)] if curve else []
    extra = np.vstack([of_records, np.zeros((len(layers), len(changes))), *of_curve])
    shared, of_fit = solution.jacobian.T @ extra / scale, inverse(solution.hessian)
    information = np.sum(extra**2, axis=0) - np.sum(shared * (of_fit @ shared), axis=0)
    # The velocity there is the half-space's unknown, unless that is fixed, plus the change.
    own = np.repeat([unknowns.in_layers(name)[-1] for name in ("vp", "vs")], _TEST_DEPTHS, axis=0)
    unmimicked = 1 - np.sum(own @ of_fit * shared.T, axis=1)
    variances = own @ np.diag(of_fit) + unmimicked**2 / np.maximum(information, 1e-12)
    variances *= 1 + fit.is_close * fit.missed.with_coda / tuning.AT_NOISE
    seen = np.pad(variances.reshape(2, -1) < tuning.RESOLVED**2, ((0, 0), (0, 1)))
    return dict(zip(("vp", "vs"), depths[seen.argmin(axis=1)].tolist(), strict=True))
