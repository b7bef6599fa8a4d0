"""Adding and removing a layer of a finished fit, since whole waveforms see more than its start."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from critangle.inversion.layerfit.misfit import GaborMisfit
from critangle.inversion.layerfit.search import CLEAR_GAIN, Fit, descend, explains_everything
from critangle.inversion.layerfit.starts import MOST_OWN_LAYERS, merges, splits
from critangle.inversion.layerfit.unknowns import LayerUnknowns
from critangle.media.layers import Layers

_FAINT_CONTRAST = 0.1  # in Vs, below which an interface may not be real
_AT_NOISE = 0.003  # a missed share of the signal that may be an error in the noise level
# Any new layer gains something from waves that flat layers do not make. So it must gain this much
# deviance for each residual, times the missed share, which counts up to `_MOST_MISSED`.
_GAIN_PER_RESIDUAL, _MOST_MISSED = 0.2, 0.25
_TRIED = 2  # of the layerings with a layer more

Declare = Callable[[Layers], LayerUnknowns]


def with_a_layer_more(
    fit: Fit, alternatives: Sequence[tuple[Layers, float]], declare: Declare
) -> Fit | None:
    """A clearly better fit, from a split layer or from `alternatives`, if something is missed."""
    layers = fit.trial.misfit.unknowns.layers(fit.x)
    at_noise = not fit.trial.missed.all_arrivals > _AT_NOISE and explains_everything(fit)
    if at_noise or len(layers) >= MOST_OWN_LAYERS:
        return None
    starts = [
        *[each for each, _ in alternatives if len(each) == len(layers) + 1][:2],
        *splits(layers),
    ]
    screen = _misfit(fit, declare(starts[0]))
    starts.sort(key=lambda start: screen.evaluate(screen.unknowns.vector(start)).data_deviance)
    goal = fit.trial.deviance - _margin(fit)
    others = [_refitted(fit, declare(start), goal) for start in starts[:_TRIED]]
    best = min(others, key=lambda other: other.trial.deviance)
    return best if best.trial.deviance < goal else None


def with_a_layer_fewer(fit: Fit, declare: Declare) -> Fit | None:
    """The fit without its faintest interface, if that is nearly as good."""
    layers = fit.trial.misfit.unknowns.layers(fit.x)
    contrasts = np.abs(np.diff(np.log(layers.vs)))
    if len(layers) == 2 or contrasts.min() > _FAINT_CONTRAST:
        return None
    goal = fit.trial.deviance + _margin(fit)
    other = _refitted(fit, declare(list(merges(layers))[contrasts.argmin()]), goal)
    return other if other.trial.deviance < goal else None


def _margin(fit: Fit) -> float:
    missed = np.fmin(fit.trial.missed.with_coda, _MOST_MISSED)
    return float(CLEAR_GAIN + _GAIN_PER_RESIDUAL * missed * len(fit.trial.residual))


def _misfit(fit: Fit, unknowns: LayerUnknowns) -> GaborMisfit:
    misfit = fit.trial.misfit
    return GaborMisfit(replace(misfit.inversion, unknowns=unknowns), misfit.stage)


def _refitted(fit: Fit, unknowns: LayerUnknowns, goal: float) -> Fit:
    return descend(_misfit(fit, unknowns), unknowns.parameters.start, goal)
