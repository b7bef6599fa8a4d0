"""What a layer fit answers: the table, its verdict, and the traces that bear it out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.drawing import draw
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.core.warningcodes import WarningCode, number_of
from critangle.fitting.posterior import Posterior
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.appraisal import half_space_reach, posterior_of
from critangle.inversion.layerfit.curve import MeasuredCurve
from critangle.inversion.layerfit.misfit import LayerTrial
from critangle.inversion.layerfit.unknowns import COLUMNS
from critangle.inversion.poisson import ANGLES
from critangle.inversion.siteclass import VS30_DEPTH, vs30_time, with_site_class
from critangle.media.critical import critangle
from critangle.media.layers import Layers
from critangle.media.relations import poisson_ratio
from critangle.media.surfacewaves import phase_velocities

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Warnings = list[tuple[WarningCode, str]]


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
    rival : Layers or None
        Another number of layers that fits about as well, and has another half-space.
    measured_curve : MeasuredCurve or None
        The points of `curve` as they were fitted.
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
    rival: Layers | None = None
    measured_curve: MeasuredCurve | None = None

    @property
    def poor(self) -> bool:
        return self.verdict == "poor"

    def dispersion(self, frequencies: ArrayLike | None = None) -> Table:
        """The fundamental mode of the layers, without attenuation: Love's for an SH record.

        Parameters
        ----------
        frequencies : array, optional
            In Hz; by default across the band that was fitted, with that of any `curve`.

        Returns
        -------
        Table
            `frequency` (Hz), phase `velocity` (m/s) and `wavelength` (m).
        """
        band = [float(self.table.notes[key]) for key in ("fmin", "fmax")]
        band += list(self.measured_curve.frequencies) if self.measured_curve else []
        usual = np.geomspace(min(band), max(band), 100)
        at = np.sort(np.asarray(usual if frequencies is None else frequencies, float).ravel())
        speeds = phase_velocities(self.layers, at, surface_wave(self.comparisons[0].acquisition))
        return Table.of({"frequency": at, "velocity": speeds, "wavelength": speeds / at})

    def plot(self) -> "Figure":
        """Draw the data, the model and the depth profiles, as `sflayerfit plot=` does."""
        return draw("layerfit:draw_layerfit", self)

    def __repr__(self) -> str:
        return f"LayerFit: the fit is {self.verdict}\n{self.table!r}"

    def _repr_html_(self) -> str:
        return f"<p>The fit is {self.verdict}.</p>{self.table._repr_html_()}"


def surface_wave(acquisition: Acquisition) -> str:
    return "love" if acquisition.comp == "t" else "rayleigh"


def layer_fit(fits: Sequence[LayerTrial], poor: bool) -> LayerFit:
    """The result of the best of the `fits`. The others are its close rivals."""
    fit, posterior = fits[0], posterior_of(fits)
    verdict = "poor" if poor else "good" if fit.is_close and fit.stage.whole else "fair"
    layers, unknowns, names = fit.layers, fit.unknowns, _columns(fit.layers)
    found = posterior.estimate(lambda x: list(_columns(unknowns.layers(x)).values()))
    values, sd = (dict(zip(names, each, strict=True)) for each in (found.value, found.sd))
    unresolved, bounded = _unresolved(fit, posterior, poor), unknowns.on_bounds(fit.x)

    # A velocity is resolved from the surface down to the first layer in which it is not.
    reach, numbers = half_space_reach(fit), range(1, len(layers) + 1)
    resolved = {v: np.array([f"{v}{n}" not in unresolved for n in numbers]) for v in reach}
    edges = {v: np.r_[layers.tops, reach[v]] for v in reach}
    depths = {f"depth_{v}": float(edges[v][np.argmin([*resolved[v], 0])]) for v in ("vs", "vp")}
    unknown_ratio = ~(resolved["vp"] & resolved["vs"] | layers.fluid)
    values["poisson"][unknown_ratio] = sd["poisson"][unknown_ratio] = np.nan
    deepest_seen = edges["vs"][1:][resolved["vs"]].max(initial=0)
    unseen = vs30_time(layers, deepest_seen) / vs30_time(layers)  # the share of the time
    unseen_sd = tuning.UNSEEN_SD * max(math.log(VS30_DEPTH / max(deepest_seen, 1)), 1)
    vs30, vs30_sd = values.pop("vs30"), sd.pop("vs30")

    warnings, rival = _warnings(fit, verdict), _rival(fits)
    if unseen > 0 and not poor:
        why = f"vs30 is extrapolated, since the waves give no Vs below {deepest_seen:.3g} m"
        warnings.append((WarningCode.VS30_EXTRAPOLATED, why))
    if rival:
        why = (
            f"{len(rival)} layers fit about as well, with the last from {rival.tops[-1]:.3g} m at "
            f"Vs {rival.vs[-1]:.0f} m/s, in place of {layers.tops[-1]:.3g} m at "
            f"{layers.vs[-1]:.0f} m/s; nlayers={len(rival)} gives that fit"
        )
        warnings.append((WarningCode.AMBIGUOUS, why))
    codes = np.full(len(layers), number_of(sum({code for code, _ in warnings}), "sflayerfit"))
    for code, concerned, words in (
        (WarningCode.UNRESOLVED, unresolved, "unresolved by this record"),
        (WarningCode.ON_BOUND, bounded, "ended on a bound"),
    ):
        rows = list({int("".join(filter(str.isdigit, name))) - 1 for name in concerned})
        codes[rows] += number_of(code, "sflayerfit")
        warnings += [(code, f"{words}: {', '.join(concerned)}")] * bool(concerned)

    # The columns of the layers, then their deviations, and last those of the whole site.
    site = {
        "vs30": vs30, "vs30_sd": np.hypot(vs30_sd, max(unseen_sd * unseen, tuning.LEAST_SD) * vs30),
        "vs30_extrapolated": unseen > 0, **depths, "warning": codes,
        "depth_other": rival.tops[-1] if rival else math.nan,
        "vs_other": rival.vs[-1] if rival else math.nan,
    }  # fmt: skip
    columns = layers.table().columns() | values | {f"{name}_sd": sd[name] for name in sd} | site
    notes = _notes(fit, verdict) | {"unresolved": ",".join(unresolved) or "none"} | depths
    return LayerFit(
        with_site_class(Table.of(columns, notes), poor), layers, unknowns.start,
        float(fit.missed.all_arrivals), verdict, unresolved, bounded, _comparisons(fit),
        [words for _, words in warnings], rival, unknowns.prior.curve,
    )  # fmt: skip


def _columns(layers: Layers) -> dict[str, Array]:
    angles = critangle(layers)
    return {
        **{name: values for name, values in layers.table().columns().items() if name in COLUMNS},
        "poisson": poisson_ratio(layers.vp, layers.vs),
        **{name: np.r_[angles[name], np.nan] for name in (*ANGLES, "depth")},
        "vs30": np.full(len(layers), VS30_DEPTH / (vs30_time(layers) or math.nan)),
    }


def _notes(fit: LayerTrial, verdict: str) -> dict[str, str | float]:
    inversion, axis, shot = fit.data.inversion, fit.data.time_axis, fit.model.acquisition
    return {
        "misfit": float(np.nan_to_num(fit.missed.all_arrivals, nan=1.0)),
        "misfit_strong": float(np.nan_to_num(fit.missed.strong_arrivals, nan=1.0)),
        "fit": verdict,
        "fmin": inversion.band.lowest,
        "fmax": fit.stage.highest,
        "tmax": axis.end + inversion.records[0].delay,
        "fref": inversion.fref,
        "gains": "y" if fit.model.gains else "n",
        "source": shot.source,
        "zs": shot.zs,
    }


def _rival(fits: Sequence[LayerTrial]) -> Layers | None:
    """The best fit with another number of layers whose half-space differs in depth or in Vs."""
    best = fits[0].layers
    for other in (each.layers for each in fits if len(each.layers) != len(best)):
        ratios = other.tops[-1] / best.tops[-1], other.vs[-1] / best.vs[-1]
        if np.abs(np.log(ratios)).max() > tuning.RESOLVED:
            return other
    return None


def _unresolved(fit: LayerTrial, posterior: Posterior, poor: bool) -> list[str]:
    """The unknowns that owe much to a rough start, and the velocities that are too uncertain."""
    unknowns, density = fit.unknowns, fit.unknowns.among("rho")
    # Only ratios of densities can be known, so only those are judged.
    common = np.outer(density, density) / len(fit.layers) * (density.sum() == len(fit.layers))
    sd = posterior.estimate(lambda x: x - common @ x).sd
    loose = sd > tuning.UNRESOLVED * np.array(unknowns.prior.relative_sd)[unknowns.columns]
    loose |= unknowns.among("vp", "vs") & ((sd > tuning.RESOLVED) | poor)
    return np.array(unknowns.names)[loose].tolist()


def _warnings(fit: LayerTrial, verdict: str) -> Warnings:
    """How well the records, and whatever else was given, are fitted."""
    missed, stage, unknowns = fit.missed, fit.stage, fit.unknowns
    shares = (
        f"it misses {min(missed.strong_arrivals, 1):.0%} of the strong arrivals and "
        f"{min(missed.all_arrivals, 1):.0%} of all"
    )
    poor = (
        f"{shares}, so the errors may pass the deviations; check source=, comp= and free=, or try "
        "another start, more layers, or a lower fmax= or xmax="
    )
    if math.isnan(missed.all_arrivals):
        poor = "no signal stands above the noise, so the result is not to be used"
    off_curve, parameters = fit.constraints[len(fit.layers) :], unknowns.parameters
    departures = np.abs(parameters.prior_residual(fit.x))
    measured = parameters.prior_sd != np.take(unknowns.prior.relative_sd, unknowns.columns)
    contradicted = np.array(unknowns.names)[measured & (departures > 3)]
    return [
        (code, words)
        for holds, code, words in (
            (
                not stage.whole, WarningCode.PARTIAL_FIT,
                "these layers cannot follow the whole record, so only its first "
                f"{stage.cycles:.0f} cycles below {stage.highest:.3g} Hz were fitted",
            ),
            (verdict == "poor", WarningCode.POOR_FIT, f"the fit is poor: {poor}"),
            (
                verdict == "fair", WarningCode.FAIR_FIT,
                f"the fit is fair: {shares}, so the layers are an average of ground that differs "
                "from them, and the deviations are widened",
            ),
            (
                off_curve @ off_curve > 4 * len(off_curve), WarningCode.OTHER,
                "the layers miss curve= by over two deviations; check that it is the fundamental "
                f"{surface_wave(fit.model.acquisition).capitalize()} mode of this site",
            ),
            (
                contradicted.size, WarningCode.OTHER,
                f"the waves put {', '.join(contradicted)} over three deviations from layers=; its "
                "interfaces may not be those of Vs, so try a greater nlayers=",
            ),
        )
        if holds
    ]  # fmt: skip


def _comparisons(fit: LayerTrial) -> list[Comparison]:
    """Each record and its model as traces, through a filter that passes the band of the fit."""
    axis, inversion = fit.data.time_axis, fit.data.inversion
    frequencies = axis.s / (2j * np.pi)
    passed = np.exp(-((frequencies / (3 / 4 * axis.fmax)) ** 8))
    passed *= 1 - np.exp(-((frequencies / inversion.band.lowest) ** 2))
    passed[0] /= 2
    comparisons = []
    for each, response, match in zip(fit.data.records, fit.responses, fit.matches, strict=True):
        record, gather = each.record.shot_as(fit.model.acquisition), each.record.gather
        times = gather.times[(gather.times >= axis.start) & (gather.times <= axis.end)]
        waves = 2 / axis.period * passed[:, None] * np.exp(np.outer(axis.s, times))
        data, model = (
            replace(gather, data=record.rms * (spectra @ waves).real, start=times[0] + record.delay)
            for spectra in (record.spectra(axis), match.gains[:, None] * response * match.wavelet)
        )
        comparisons.append(Comparison(record.acquisition, data, model))
    return comparisons
