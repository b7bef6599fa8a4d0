"""What a layer fit answers: the table, its verdict, and the traces that bear it out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.drawing import draw
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.core.warningcodes import WarningCode, number_of
from critangle.fitting.derivatives import finite_differences
from critangle.inversion.layerfit import resolution
from critangle.inversion.layerfit.search import Fit, verdict_of
from critangle.inversion.layerfit.uncertainty import LayerCovariances
from critangle.inversion.layerfit.unknowns import COLUMNS
from critangle.inversion.poisson import ANGLES
from critangle.inversion.siteclass import with_site_class
from critangle.media.critical import critangle
from critangle.media.layers import Layers
from critangle.media.relations import poisson_ratio

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNRESOLVED = 0.4  # of the prior deviation


@dataclass(frozen=True, eq=False)
class Comparison:
    """A record and its model in the band that was fitted, in the record's own units."""

    acquisition: Acquisition
    data: Gather
    model: Gather


@dataclass(frozen=True, eq=False, repr=False)
class LayerFit:
    """The fitted layers, and how far to trust them.

    Attributes
    ----------
    table : Table
        A row a layer: its values, `poisson`, and the `depth` and critical angles (degrees) of its
        base, and `vs30`, each with `_sd`. Its notes have the verdict and the depths resolved.
    layers, start : Layers
        The result, and where the waveform fit began.
    misfit : float
        The share of the signal's power that the model misses, beyond the noise, with weak and
        strong arrivals counted alike.
    verdict : str
        "good", "fair" or "poor".
    unresolved, bounded : sequence of str
        The parameters that the data hardly bind, and those that ended on a bound.
    comparisons : sequence of Comparison
        Each record beside its model.
    warnings : sequence of str
        What the `warning` column says, in words.
    """

    table: Table
    layers: Layers
    start: Layers
    misfit: float
    verdict: str
    unresolved: Sequence[str]
    bounded: Sequence[str]
    comparisons: Sequence[Comparison]
    warnings: Sequence[str]

    @property
    def poor(self) -> bool:
        return self.verdict == "poor"

    def plot(self) -> "Figure":
        """Draw the data, the model and the depth profiles, as `sflayerfit plot=` does."""
        return draw("layerfit:draw_layerfit", self)

    def __repr__(self) -> str:
        return f"LayerFit: the fit is {self.verdict}\n{self.table!r}"

    def _repr_html_(self) -> str:
        return f"<p>The fit is {self.verdict}.</p>{self.table._repr_html_()}"


def layer_fit(
    fit: Fit, covariances: LayerCovariances, alternatives: Sequence[tuple[Layers, float]]
) -> LayerFit:
    """`alternatives` are other layerings of the surface waves, with Δχ²."""
    misfit, missed, verdict = fit.trial.misfit, fit.trial.missed, verdict_of(fit)
    unknowns, layers = misfit.unknowns, misfit.unknowns.layers(fit.x)
    values = _columns(layers)
    gradients = finite_differences(
        lambda x: np.array(list(_columns(unknowns.layers(x)).values())), fit.x
    )
    sd = dict(zip(values, covariances.deviation(gradients), strict=True))
    if verdict != "good":
        _widen(sd, layers, alternatives)
    unresolved, bounded = _unresolved(fit, covariances, sd, verdict), unknowns.on_bounds(fit.x)
    numbers = range(1, len(layers) + 1)
    resolved = {v: np.array([f"{v}{n}" not in unresolved for n in numbers]) for v in ("vp", "vs")}
    depths = resolution.resolved_depths(fit, resolved, covariances.inflation)
    unknown_ratio = ~(resolved["vp"] & resolved["vs"] | layers.fluid)
    values["poisson"][unknown_ratio] = sd["poisson"][unknown_ratio] = np.nan
    top = resolution.ground_level(layers)
    base = top + resolution.VS30_DEPTH
    extrapolated = depths["vs"] < base and math.isfinite(vs30 := values["vs30"][0])
    if extrapolated:
        unseen = resolution.shear_time(layers, max(depths["vs"], top), base)
        share = unseen * vs30 / resolution.VS30_DEPTH
        sd["vs30"] = np.hypot(sd["vs30"], resolution.UNSEEN_SD * share * vs30)

    warnings = _warnings(fit, verdict, unresolved, bounded)
    if extrapolated and verdict != "poor":
        warnings[WarningCode.VS30_EXTRAPOLATED] = (
            f"vs30 is extrapolated, since Vs is resolved only to {depths['vs']:.3g} m"
        )
    of_layers = {WarningCode.UNRESOLVED: unresolved, WarningCode.ON_BOUND: bounded}
    codes = np.full(len(layers), number_of(sum(warnings.keys() - of_layers), "sflayerfit"))
    for code, names in of_layers.items():
        rows = list({int("".join(filter(str.isdigit, name))) - 1 for name in names})
        codes[rows] += number_of(code, "sflayerfit")
    notes: dict[str, str | float] = {
        "misfit": missed.all_arrivals if math.isfinite(missed.all_arrivals) else 1.0,
        "misfit_strong": missed.strong_arrivals if math.isfinite(missed.strong_arrivals) else 1.0,
        "fit": verdict,
        "unresolved": ",".join(unresolved) or "none",
        "depth_vs": depths["vs"],
        "depth_vp": depths["vp"],
        "fmin": misfit.inversion.band.lowest,
        "fmax": misfit.stage.highest,
        "tmax": misfit.clock.end + misfit.records[0].record.delay,
        "fref": misfit.inversion.fref,
        "gains": "y" if misfit.inversion.gains else "n",
    }
    # The columns of the layers, then their deviations, and last those of the whole site.
    site = {
        "vs30": values.pop("vs30"), "vs30_sd": sd.pop("vs30"), "vs30_extrapolated": extrapolated,
        "depth_vs": depths["vs"], "depth_vp": depths["vp"], "warning": codes,
    }  # fmt: skip
    columns = layers.table().columns() | values | {f"{name}_sd": sd[name] for name in sd} | site
    return LayerFit(
        with_site_class(Table.of(columns, notes), verdict == "poor"), layers, unknowns.start,
        missed.all_arrivals, verdict, unresolved, bounded, _comparisons(fit),
        list(warnings.values()),
    )  # fmt: skip


def _columns(layers: Layers) -> dict[str, Array]:
    angles = critangle(layers)
    return {
        **{name: values for name, values in layers.table().columns().items() if name in COLUMNS},
        "poisson": poisson_ratio(layers.vp, layers.vs),
        **{name: np.r_[angles[name], np.nan] for name in (*ANGLES, "depth")},
        "vs30": np.full(len(layers), resolution.vs30(layers)),
    }


def _widen(
    sd: dict[str, Array], layers: Layers, alternatives: Sequence[tuple[Layers, float]]
) -> None:
    """Put each alternative's velocities, in RMS over each layer's depths, within √Δχ² deviations.

    One that fits about as well, or better, is put within two.
    """
    edges = np.r_[layers.tops, 1.5 * layers.tops[-1]]
    depths = edges[:-1, None] + np.outer(np.diff(edges), np.linspace(0.1, 0.9, 9))
    for other, delta_chi2 in alternatives:
        count = math.sqrt(max(delta_chi2, 4))
        rows = np.searchsorted(other.tops, depths) - 1
        for name in ("vp", "vs"):
            differences = getattr(other, name)[rows] - getattr(layers, name)[:, None]
            sd[name] = np.maximum(sd[name], np.sqrt(np.mean(differences**2, axis=1)) / count)
        apart = resolution.vs30(other) - resolution.vs30(layers)
        sd["vs30"] = np.maximum(sd["vs30"], abs(apart) / count)


def _unresolved(
    fit: Fit, covariances: LayerCovariances, sd: dict[str, Array], verdict: str
) -> list[str]:
    """The unknowns that owe much to the start, and the velocities that are too uncertain."""
    unknowns = fit.trial.misfit.unknowns
    parameters, layers = unknowns.parameters, unknowns.layers(fit.x)
    # Only ratios of densities can be known, so only those are judged.
    judged, density = np.eye(len(parameters)), unknowns.among("rho")
    if density.sum() == len(layers):
        judged -= np.outer(density, density) / len(layers)
    loose = covariances.deviation(judged) > _UNRESOLVED * parameters.prior_sd
    for name in ("vp", "vs"):
        uncertain = (sd[name] > resolution.RESOLVED * getattr(layers, name)) | (verdict == "poor")
        loose |= unknowns.among(name) & uncertain[unknowns.rows]
    return np.array(parameters.names)[loose].tolist()


def _warnings(
    fit: Fit, verdict: str, unresolved: Sequence[str], bounded: Sequence[str]
) -> dict[WarningCode, str]:
    missed, stage, warnings = fit.trial.missed, fit.trial.misfit.stage, {}
    if stage.partial:
        warnings[WarningCode.PARTIAL_FIT] = (
            f"these layers cannot follow the whole record, so only its first {stage.cycles:.0f} "
            f"cycles below {stage.highest:.3g} Hz were fitted"
        )
    shares = (
        f"it misses {min(missed.strong_arrivals, 1):.0%} of the strong arrivals and "
        f"{min(missed.all_arrivals, 1):.0%} of all"
    )
    if math.isnan(missed.all_arrivals):
        warnings[WarningCode.POOR_FIT] = (
            "the fit is poor: no signal stands above the noise, so the result is not to be used"
        )
    elif verdict == "poor":
        warnings[WarningCode.POOR_FIT] = (
            f"the fit is poor: {shares}, so the errors may pass the deviations; check source=, "
            "comp= and free=, or try another start, more layers, or a lower fmax= or xmax="
        )
    elif verdict == "fair":
        warnings[WarningCode.FAIR_FIT] = (
            f"the fit is fair: {shares}, so the layers are an average of ground that differs from "
            "them, and the deviations are widened"
        )
    if unresolved:
        warnings[WarningCode.UNRESOLVED] = f"unresolved by this record: {', '.join(unresolved)}"
    if bounded:
        warnings[WarningCode.ON_BOUND] = f"ended on a bound: {', '.join(bounded)}"
    return warnings


def _comparisons(fit: Fit) -> list[Comparison]:
    trial, clock = fit.trial, fit.trial.misfit.clock
    frequencies = clock.s / (2j * np.pi)
    passed = np.exp(-((frequencies / (0.75 * clock.fmax)) ** 8))
    passed *= 1 - np.exp(-((frequencies / trial.misfit.inversion.band.lowest) ** 2))
    passed[0] /= 2
    comparisons = []
    for each, response, match in zip(
        trial.misfit.records, trial.responses, trial.matches, strict=True
    ):
        record, gather = each.record, each.record.gather
        times = gather.times[(gather.times >= clock.start) & (gather.times <= clock.end)]
        waves = 2 / clock.period * passed[:, None] * np.exp(np.outer(clock.s, times))
        data, model = (
            replace(gather, data=record.rms * (spectra @ waves).real, start=times[0] + record.delay)
            for spectra in (record.spectra(clock), match.gains[:, None] * response * match.wavelet)
        )
        comparisons.append(Comparison(record.acquisition, data, model))
    return comparisons
