"""Alternatives to a fit: restarts, another source or number of layers, and Q or gains.

Each function gives starts that are made from the best fit so far. The search descends from them,
and one takes that fit's place if it reaches a lower cost, which counts a penalty for each layer.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.random import Generator

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.fitting.parameters import Parameters
from critangle.fitting.uncertainty import covariance, deviations
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.misfit import LayerTrial
from critangle.inversion.layerfit.search import Start
from critangle.inversion.layerfit.starts import merges, splits
from critangle.inversion.layerfit.unknowns import (
    KINEMATIC,
    LayerUnknowns,
    elastic,
    is_lossy,
    with_usual_q,
)
from critangle.media.layers import Layers


def first_starts_again(starts: Sequence[Start], fit: LayerTrial) -> list[LayerTrial]:
    """Those that beat the fit, since the few data of an earlier stage may have misled it."""
    again = [fit.alternative(*start) for start in starts if fit.missed.with_coda > tuning.GOOD]
    return [each for each in again if each.cost < fit.cost]


def restarts(random: Generator, fit: LayerTrial) -> Iterator[LayerTrial]:
    """Points outside the fit's basin, with its weak Vp, Vs or deep values drawn again.

    Noise can lead a weak unknown astray in one stage, and the next would hold it a cycle off.
    """
    if fit.is_exact or fit.stage.cycles > tuning.RESTART_CYCLES:
        return
    unknowns, kinematic = fit.unknowns, fit.unknowns.among(*KINEMATIC)
    # Where the model is wrong the curvature means little, and only the best-held values stay.
    limit = tuning.WEAK / (4 if fit.missed.with_coda > tuning.GOOD else 1)
    weak = kinematic & (deviations(covariance(fit.solution)) > limit)
    for family in (unknowns.among("vp"), unknowns.among("vs"), kinematic):
        points = []
        for draw in draws(unknowns.parameters, 4, random):
            deep = unknowns.rows >= (random.choice(unknowns.rows) if family is kinematic else 0)
            points.append(unknowns.feasible(np.where(weak & family & deep, draw, fit.x)))
        yield from _likeliest(
            fit.solution.moved(x - fit.x).trial for x in points if fit.distance(x) > 4
        )


def draws(parameters: Parameters, count: int, random: Generator) -> list[Array]:
    """The start, and so many points around it in opposite pairs."""
    normal = random.standard_normal((count, len(parameters)))
    normal[1::2] = -normal[:-1:2]
    scatter = tuning.DRAW_SCATTER * parameters.prior_sd
    return [parameters.start, *(parameters.start + scatter * normal)]


def with_a_layer_more(others: Sequence[Layers], fit: LayerTrial) -> list[LayerTrial]:
    """If something is missed, the likeliest of the fit's split layers, and one of the `others`."""
    # Strong arrivals that are still missed after so many cycles are past what a new layer can mend.
    too_late = fit.stage.cycles > tuning.RESTART_CYCLES and fit.missed.strong_arrivals > tuning.GOOD
    if fit.explains_all or too_late or len(fit.layers) >= tuning.MOST_OWN_LAYERS:
        return []
    others = [each for each in others if len(each) == len(fit.layers) + 1][:1]
    others = others if is_lossy(fit.layers) else list(map(elastic, others))
    return [
        *(_relayered(fit, each) for each in others),
        *_likeliest(_relayered(fit, each) for each in splits(fit.layers)),
    ]


def with_a_layer_fewer(fit: LayerTrial) -> list[LayerTrial]:
    """The likeliest ground without one of the fit's faint interfaces."""
    faint = np.abs(np.diff(np.log(fit.layers.vs))) < tuning.RESOLVED
    grounds = compress(merges(fit.layers), faint)
    return _likeliest([_relayered(fit, each) for each in grounds if len(each) > 1])


def with_or_without_q(fit: LayerTrial) -> list[LayerTrial]:
    """A close lossy fit without Q; or an elastic one that misses something, with Q.

    Q starts at a soil's, or as high as its bounds allow, where the fit is nearly the elastic one.
    """
    lossy, unknowns = is_lossy(fit.layers), fit.unknowns
    if (lossy and not fit.is_close) or (not lossy and fit.explains_all):
        return []
    start = elastic(unknowns.start) if lossy else with_usual_q(unknowns.start)
    unknowns = LayerUnknowns(start, unknowns.prior)
    model, grounds = replace(fit.model, unknowns=unknowns), [fit.layers]
    grounds += [] if lossy else [with_usual_q(fit.layers)]
    return _likeliest([fit.alternative(model, unknowns.vector(each)) for each in grounds])


def with_or_without_gains(fit: LayerTrial) -> list[LayerTrial]:
    """Gains for a fit that misses much, and none for one that misses little."""
    other = replace(fit.model, gains=not fit.is_close)
    return [] if other == fit.model else [fit.alternative(other, fit.x)]


def with_another_source(usual: Sequence[Acquisition], fit: LayerTrial) -> list[LayerTrial]:
    """If something is missed, the likeliest of the other `usual` sources.

    Where those differ in depth, a buried charge is also tried at half and at twice its own.
    """
    shot, open_depth = fit.model.acquisition, len({each.zs for each in usual}) > 1
    moved = [replace(shot, zs=shot.zs * factor) for factor in (0.5, 2) if open_depth]
    shots = [each for each in (*usual, *moved) if each != shot and not fit.explains_all]
    return _likeliest(fit.alternative(replace(fit.model, acquisition=s), fit.x) for s in shots)


def usual_sources(acquisition: Acquisition, wavelength: float, on_land: bool) -> list[Acquisition]:
    """Those that agree with what is known: a hammer, and a charge at the surface or buried.

    The first depth to try is the power of two, in m, nearest a quarter of the S `wavelength` (m).
    """
    buried = 2.0 ** round(math.log2(wavelength / 4))
    usual = [("fz", 0.0)] * on_land + [("explosion", 0.0), ("explosion", buried)]
    shots = (acquisition.completed(source, zs=zs) for source, zs in usual)
    return [s for s in dict.fromkeys(shots) if s.source == "explosion" or s.zs == acquisition.zs]


def _relayered(fit: LayerTrial, layers: Layers) -> LayerTrial:
    unknowns = LayerUnknowns(layers, fit.unknowns.prior)
    return fit.alternative(replace(fit.model, unknowns=unknowns), unknowns.vector(layers))


def _likeliest(starts: Iterable[LayerTrial]) -> list[LayerTrial]:
    """The start of least cost, if there is any."""
    return sorted(starts, key=lambda each: each.cost)[:1]
