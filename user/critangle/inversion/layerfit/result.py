"""What a layer fit answers: the table, its verdict, and the traces that bear it out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.inversion.layerfit.descent import Solution
from critangle.inversion.layerfit.misfit import Problem
from critangle.inversion.layerfit.uncertainty import Uncertainty
from critangle.inversion.poisson import ANGLES
from critangle.media.critical import critangle
from critangle.media.layers import Layers
from critangle.media.relations import poisson_ratio

_UNRESOLVED = 0.4  # of the prior deviation
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Comparison:
    """A record and its model in the band that was fitted, in the record's own units."""

    acquisition: Acquisition
    data: Gather
    model: Gather


@dataclass(frozen=True, eq=False)
class LayerFit:
    """`table` has a row a layer: its values, `depth` of its base, `poisson` and the critical
    angles (degrees) at its base, each with `_sd`.

    `misfit` is the share of the signal's power that the model misses, beyond the noise, with weak
    and strong arrivals counted alike. `unresolved` names the parameters that the data hardly bind,
    and `bounded` those that ended on a bound.
    """

    table: Table
    layers: Layers
    start: Layers
    misfit: float
    poor: bool
    unresolved: Sequence[str]
    bounded: Sequence[str]
    comparisons: Sequence[Comparison]

    @classmethod
    def of(cls, problem: Problem, solution: Solution, uncertainty: Uncertainty) -> "LayerFit":
        unknowns, point = problem.unknowns, solution.point
        layers = unknowns.layers(point)
        values = _columns(layers)
        nudged = [_columns(unknowns.layers(point + _NUDGE * unit)) for unit in np.eye(len(point))]
        deviations = {
            f"{name}_sd": uncertainty.deviation(
                (np.transpose([each[name] for each in nudged]) - column[:, None]) / _NUDGE
            )
            for name, column in values.items()
        }
        # Only ratios of densities can be known, so only those are judged.
        judged, density = np.eye(len(point)), unknowns.among("rho")
        if density.sum() == len(layers):
            judged -= np.outer(density, density) / len(layers)
        loose = uncertainty.deviation(judged) > _UNRESOLVED * unknowns.spread
        unresolved, bounded = np.array(unknowns.names)[loose].tolist(), unknowns.bounded(point)
        misfit, poor = solution.unexplained, solution.poor
        notes: dict[str, str | float] = {
            "misfit": misfit if np.isfinite(misfit) else 1.0,
            "fit": "poor" if poor else "good",
            "unresolved": ",".join(unresolved) or "none",
            "fmin": problem.band.lowest,
            "fmax": solution.misfit.stage.highest,
            "fref": problem.fref,
        }
        table = Table.of(layers.table().columns() | values | deviations, notes)
        comparisons = _comparisons(problem, solution)
        return cls(table, layers, unknowns.start, misfit, poor, unresolved, bounded, comparisons)


def _columns(layers: Layers) -> dict[str, Array]:
    names, angles = ("thickness", "vp", "vs", "rho", "qp", "qs"), critangle(layers)
    return {
        **{name: values for name, values in layers.table().columns().items() if name in names},
        "poisson": poisson_ratio(layers.vp, layers.vs),
        **{name: np.r_[angles[name], np.nan] for name in (*ANGLES, "depth")},
    }


def _comparisons(problem: Problem, solution: Solution) -> list[Comparison]:
    clock, trial, band = solution.misfit.clock, solution.trial, problem.band
    s = clock.s / (2j * np.pi)
    passed = np.exp(-((s / (0.75 * clock.fmax)) ** 8))
    passed *= 1 - np.exp(-((s / band.lowest) ** 2))
    passed[0] /= 2
    comparisons = []
    for panel, green, match in zip(
        solution.misfit.panels, trial.greens, trial.matches, strict=True
    ):
        traces, gather = panel.traces, panel.traces.gather
        times = gather.times[(gather.times >= clock.start) & (gather.times <= clock.end)]
        waves = 2 / clock.period * passed[:, None] * np.exp(np.outer(clock.s, times))
        data, model = (
            replace(gather, data=traces.rms * (spectra @ waves).real, start=times[0] + traces.delay)
            for spectra in (traces.spectra(clock.s), green * match.source)
        )
        comparisons.append(Comparison(traces.acquisition, data, model))
    return comparisons
