"""The choice among models: the number of layers, the source, and whether Q and gains are needed.

Each alternative starts from the best fit so far. It takes that fit's place if it has a lower
`penalised` deviance, and the posterior keeps it if it comes near.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.misfit import GaborMisfit, LayerModel, LayerTrial
from critangle.inversion.layerfit.search import descend, evaluated, finest
from critangle.inversion.layerfit.starts import merges, splits
from critangle.inversion.layerfit.unknowns import LayerUnknowns
from critangle.media.layers import Layers

Alternatives = Callable[[LayerTrial], Iterable[LayerTrial]]


def penalised(fit: LayerTrial) -> float:
    """The deviance, plus what each layer, the attenuation and each trace's gain must earn."""
    gains = fit.model.gains * sum(len(match.gains) for match in fit.matches)
    terms = len(fit.layers) + is_lossy(fit.layers) + fit.model.gains
    return fit.deviance + tuning.CLEAR_GAIN * terms + 2 * gains / fit.data.inflation


def selected(fits: Sequence[LayerTrial], choices: Iterable[Alternatives]) -> list[LayerTrial]:
    """The best fit and its close rivals, once each choice in turn has stopped improving it."""
    fits = sorted(fits, key=penalised)
    for alternatives in choices:
        best = None
        while best is not fits[0]:
            best = fits[0]
            for start in alternatives(best):
                penalty = penalised(start) - start.deviance
                fits.append(descend(start, penalised(best) + tuning.CLEAR_GAIN / 2 - penalty))
            fits.sort(key=penalised)
    close = [each for each in fits if penalised(each) < penalised(fits[0]) + tuning.CLEAR_GAIN / 2]
    # A choice that explains much more of the record also makes the rest of it count for more.
    starts = evaluated(finest(close[0]), [(each.model, each.x) for each in close])
    return sorted(map(descend, starts), key=penalised)


def is_lossy(layers: Layers) -> bool:
    return bool(np.isfinite([layers.qp, layers.qs]).any())


def with_a_layer_more(others: Sequence[Layers], fit: LayerTrial) -> list[LayerTrial]:
    """If something is missed, the two likeliest of the fit's split layers and the `others`."""
    explained = fit.missed.all_arrivals <= tuning.AT_NOISE and fit.missed.with_coda <= tuning.GOOD
    if explained or len(fit.layers) >= tuning.MOST_OWN_LAYERS:
        return []
    same_count = (each for each in others if len(each) == len(fit.layers) + 1)
    return _likeliest(fit, [*same_count, *splits(fit.layers)], 2)


def with_a_layer_fewer(fit: LayerTrial) -> list[LayerTrial]:
    return _likeliest(fit, merges(fit.layers), 1) if len(fit.layers) > 2 else []


def with_usual_q(layers: Layers) -> Layers:
    """The layers with a soil's Q where they have none."""
    qp, qs = (np.where(np.isinf(q), tuning.USUAL_SOIL["qs"], q) for q in (layers.qp, layers.qs))
    return layers.with_columns(qp=qp, qs=np.where(layers.fluid, math.inf, qs))


def with_attenuation(fit: LayerTrial) -> Iterator[LayerTrial]:
    """Q starts as high as its bounds allow, where the fit is nearly the elastic one."""
    if not is_lossy(fit.layers) and fit.missed.with_noise > tuning.AT_NOISE:
        lossy = LayerUnknowns(with_usual_q(fit.unknowns.start), fit.unknowns.prior)
        yield _as(fit, replace(fit.model, unknowns=lossy))


def without_attenuation(fit: LayerTrial) -> Iterator[LayerTrial]:
    if is_lossy(fit.layers) and fit.verdict == "good":
        elastic = fit.unknowns.start.with_columns(qp=math.inf, qs=math.inf)
        yield _as(fit, replace(fit.model, unknowns=LayerUnknowns(elastic, fit.unknowns.prior)))


def without_gains(fit: LayerTrial) -> list[LayerTrial]:
    needless = fit.model.gains and fit.verdict == "good"
    return [_as(fit, replace(fit.model, gains=False))] if needless else []


def at_other_depths(fit: LayerTrial) -> list[LayerTrial]:
    """A buried charge at half and at twice its depth, unless the fit leaves nothing to explain."""
    shot = fit.model.acquisition
    depths = (
        (shot.zs / 2, shot.zs * 2) if shot.zs and fit.missed.all_arrivals > tuning.AT_NOISE else ()
    )
    return [_as(fit, replace(fit.model, acquisition=replace(shot, zs=zs))) for zs in depths]


def usual_sources(acquisition: Acquisition, wavelength: float, on_land: bool) -> list[Acquisition]:
    """Those that agree with what is known: a hammer, and a charge at the surface or buried.

    The first depth to try is the power of two, in m, nearest a quarter of the S `wavelength` (m).
    """
    buried = 2.0 ** round(math.log2(wavelength / 4))
    usual = [("fz", 0.0)] * on_land + [("explosion", 0.0), ("explosion", buried)]
    shots = (acquisition.completed(source, zs=zs) for source, zs in usual)
    return [s for s in dict.fromkeys(shots) if s.source == "explosion" or s.zs == acquisition.zs]


def _as(fit: LayerTrial, model: LayerModel, layers: Layers | None = None) -> LayerTrial:
    """The start of another model, at the fit's own layers unless others are given."""
    return GaborMisfit(fit.data, model).evaluate(model.unknowns.vector(layers or fit.layers))


def _likeliest(fit: LayerTrial, layerings: Iterable[Layers], count: int) -> list[LayerTrial]:
    prior = fit.unknowns.prior
    starts = [_as(fit, replace(fit.model, unknowns=LayerUnknowns(s, prior)), s) for s in layerings]
    return sorted(starts, key=lambda each: each.deviance)[:count]
