"""From many starts to one model that explains the low frequencies of the whole spread.

There are two kinds of start.

- A blocky start is one layer down to a named event; see `blocky`.
- A growing start is right at the top alone. It takes in waves in the order of their moveout, so
  that none is ever half a cycle out.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.waveform import starts
from critangle.picking.waveform.blocky import fit_blocky, rescanned
from critangle.picking.waveform.descent import LOW_BAND, Fitter, ProfileFit
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.nearest import on_nearest_traces

MOVEOUTS = np.geomspace(0.35, 16, 9)  # periods; each stage takes in some 1.6 times as much
UNDER_LAST = 2.0  # periods of one-way time under the last interface, that its head wave feels
# Shares of the signal that are missed by a fit that needs no other start, and by a blocky one that
# needs no growing start: on land, and at sea, where no ground roll is left over.
_EXPLAINED, _EXPLAINED_BY_BLOCKS = 0.3, (0.1, 0.03)
_PROMISING = 0.55  # a blocky fit that misses more is taken further only if all else fails
_UNIFORM = 0.01  # a blocky fit that misses less needs few cells
_MOST_TRIES = 3  # growing starts that descend on the whole spread
_RIVAL = 0.7  # of the best start's gain of χ², that another needs for its turn
_SAME = 0.08  # of ln velocity, or periods through the water, within which two starts are one


def fit_low_band(fitter: Fitter) -> ProfileFit:
    """The fit from the first start that explains the low frequencies, or else from the best."""
    fits = []
    for fit, enough in _attempts(fitter):
        fits.append(fit)
        if fit.missed < enough or not fit.window.holds_signal:
            break
    return min(fits, key=lambda fit: fit.cost)


def by_moveout(fitter: Fitter, model: Model, moveouts: Iterable[float]) -> ProfileFit:
    """The model fitted to waves of ever more moveout (periods), and last to all of them."""
    for moveout in moveouts:
        # Later waves are multiples and conversions, with more moveout than their time suggests.
        until = model.delay + 2 * model.profile.edges[-1] + (moveout + UNDER_LAST) * fitter.period
        window = fitter.window(replace(LOW_BAND, moveout=moveout), model, until)
        model = fitter.descend(window, model).model
        if window.whole or not window.holds_signal:
            break
    return fitter.descend(fitter.window(LOW_BAND, model), model)


def _attempts(fitter: Fitter) -> Iterator[tuple[ProfileFit, float]]:
    """Fits from one start after another, each with the share missed under which it will do."""
    first = starts.Starts(fitter.record, fitter.target, fitter.end)
    blocky = fit_blocky(fitter, first) if fitter.target.event else None
    if blocky and blocky.missed < _PROMISING:
        yield _in_cells(fitter, blocky), _EXPLAINED_BY_BLOCKS[int(blocky.model.profile.fluid[0])]
    growing = _rivals(on_nearest_traces(fitter, first.growing()), fitter.period)
    growing[1:1] = first.in_shear_time(growing[:1])
    for model in growing[:_MOST_TRIES]:
        base = starts.base_time(fitter.record, fitter.target, model, fitter.end)
        fit = by_moveout(fitter, starts.deepened(model, base, fitter.period), MOVEOUTS)
        yield fit, _EXPLAINED
    if blocky and not blocky.missed < _PROMISING:
        yield _in_cells(fitter, blocky), _EXPLAINED


def _rivals(fits: list[ProfileFit], period: float) -> list[Model]:
    """The first fit's model, and those that differ from it and are nearly as good."""
    distinct: list[tuple[Array, Model]] = []
    for fit in fits:
        profile = fit.model.profile
        water = profile.times @ profile.fluid / period / 2
        traits = np.array([np.log(profile.rms_velocities(period / 2)), water])
        new = all(np.abs(traits - other).max() > _SAME for other, _ in distinct)
        if not distinct or (new and fit.cost < _RIVAL * fits[0].cost):
            distinct.append((traits, fit.model))
    return [model for _, model in distinct]


def _in_cells(fitter: Fitter, fit: ProfileFit) -> ProfileFit:
    """The blocky fit divided into cells, and fitted again."""
    fit = rescanned(fitter, fit)
    base = fit.model.profile.edges[-2] + UNDER_LAST * fitter.period
    model = starts.deepened(fit.model, base, fitter.period)
    model = model.merged(fitter.cell) if fit.missed < _UNIFORM else model
    return fitter.refine(replace(LOW_BAND, steps=3), model)
