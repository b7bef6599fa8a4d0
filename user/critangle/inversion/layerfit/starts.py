"""Starting layers from a record alone: from its dispersion curve and its first breaks.

The curve gives rough layers, with soft beds and stiff crusts among them. Each is improved on the
`matchedfield` misfit, and layers are added while that falls clearly.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.progress import progress
from critangle.fitting.losses import StudentT
from critangle.fitting.parameters import Parameter, Parameters
from critangle.fitting.search import Stage, explore
from critangle.fitting.solver import FunctionProblem, minimise
from critangle.inversion.layerfit.matchedfield import MatchedField, SparseSpectra
from critangle.inversion.layerfit.records import FitRecord, FrequencyBand
from critangle.inversion.layerfit.settings import Settings
from critangle.inversion.layerfit.unknowns import LayerUnknowns, cells
from critangle.media.layers import Layers
from critangle.processing.dispimage import FEWEST_TRACES, dispersion_image
from critangle.processing.groundroll import SurfaceWaveWindow

MOST_OWN_LAYERS = 7
_MOST_TRIES = 10  # at a number of layers; one is tried again after a merge
_DEPTH_OVER_WAVELENGTH = 0.4  # a surface wave travels at about 1/1.1 of Vs at this depth
_THINNEST = 1 / 3  # of the shortest wavelength; of a thinner layer, waves sense only h/Vs
_USUAL = {"rho": 1800.0, "qp": 30.0, "qs": 30.0}
_VP_OVER_VS = 2.2  # of a moist soil
# That of dry sand, the least of any soil. Below it, a fit to uneven ground trades Vp for Vs.
SOIL_VP_OVER_VS = 1.5
_SATURATED_VP = 1500.0  # m/s
_PRIOR = {"thickness": 1.0, "vp": 0.8, "vs": 0.7, "rho": 0.15, "qp": 1.5, "qs": 1.5}
_LAYER_GAIN = 10.0  # of χ², for one more layer: 2 for each of its five unknowns (Akaike's rule)
_ALTERNATIVE = 25.0  # of χ², within which uneven ground may as well have favoured another layering
_LEAST_CONTRASTS = ((0.03,), (0.5,))  # in Vs and in Vp, of which an interface needs one
_NEW_DEPTHS = (0.4, 0.7, 1.1, 1.8)  # a new last layer's thickness, over the depth of its top
_SAME = 0.15  # the relative difference within which two layerings are one
_TOLERANCE = 0.3  # of χ²


class _Level(NamedTuple):
    """One step from a smooth misfit to a sharp one, as `MatchedField` and `SparseSpectra` take it.

    It has `frequencies` in the lowest `share` of the band (on a log scale), and windows of so many
    `wavelengths`. Q is `fixed` until the phases fit, since loss would hide the waves that do not.
    """

    share: float
    frequencies: int
    wavelengths: float
    floor: float
    fixed: tuple[str, ...]


_LEVELS = (
    _Level(0.55, 10, 2.0, 0.02, ("rho", "q")),
    _Level(0.8, 14, 4.0, 0.01, ("rho",)),
    _Level(1.0, 20, 8.0, 0.003, ()),
)


@dataclass(frozen=True, eq=False)
class _Candidate:
    layers: Layers
    cost: float


@dataclass(frozen=True, eq=False)
class _PhaseVelocities:
    """A dispersion curve, by rising frequency (Hz), in m/s."""

    frequencies: Array
    velocities: Array

    def wavelengths(self, frequencies: Array) -> Array:
        return np.interp(frequencies, self.frequencies, self.velocities) / frequencies

    def layers(self, fractions: Array) -> Layers:
        """Layers whose interfaces lie at those `fractions` of the depths sensed, on a log scale."""
        depths = _DEPTH_OVER_WAVELENGTH * np.sort(self.velocities / self.frequencies)
        shallowest, deepest = depths[0], max(depths[-1], 3 * depths[0])
        bases = shallowest * (deepest / shallowest) ** fractions
        sensed = np.r_[0.7 * bases[0], np.sqrt(bases[1:] * bases[:-1]) * 1.3, 2.5 * bases[-1]]
        vs = 1.1 * np.interp(sensed, depths, self.velocities[::-1])
        thickness = np.diff(bases, prepend=0)
        return Layers.of(thickness=thickness, vp=_VP_OVER_VS * vs, vs=vs, **_USUAL)


@dataclass(frozen=True, eq=False)
class OwnStarts:
    """`layers` to start from, all of one number, best first; and `alternatives` of any number.

    Each alternative comes with its χ² less the first start's. `band` is the one to fit. No layer
    should become thinner than `thinnest` (m).
    """

    layers: list[Layers]
    alternatives: list[tuple[Layers, float]]
    band: FrequencyBand
    thinnest: float


def own_starts(records: Sequence[FitRecord], band: FrequencyBand, settings: Settings) -> OwnStarts:
    """The curve and the first breaks are those of the first record, and the misfit is of all."""
    _require_surface_waves(records, settings)
    curve = _curve(records[0], band, settings)
    lowest = settings.fmin or min(band.lowest, 0.8 * curve.frequencies[0])
    highest = settings.fmax or min(max(band.highest, curve.frequencies[-1]), 1.25 * band.highest)
    band = replace(band, lowest=min(lowest, highest / 1.5), highest=highest)
    search = _StartSearch(records, curve, band, settings)
    found = search.with_count(2, None)
    best = last = found[0]
    tries = (settings.nlayers or _MOST_TRIES) - 2
    for _ in progress(range(tries), tries, "layer"):
        # A soft bed may need two more layers before the misfit falls.
        count = len(last.layers) + 1
        settled = count > min(len(best.layers) + 2, MOST_OWN_LAYERS)
        if (settled or best.cost < search.least_cost + 2 * _LAYER_GAIN) and not settings.nlayers:
            break
        found += (candidates := search.with_count(count, last.layers))
        if candidates[0].cost < last.cost - _LAYER_GAIN:  # it may show the way for fewer layers too
            found += search.refined(_with_fewer(candidates[0].layers))
        better = candidates[0] if settings.nlayers else min(found, key=search.penalised)
        best, last = better, candidates[0] if better is best else better
    found.sort(key=lambda each: each.cost)
    near = [(c.layers, c.cost - best.cost) for c in found if c.cost < best.cost + _ALTERNATIVE]
    rivals = [each for each, _ in near if len(each) == len(best.layers) and each is not best.layers]
    rivals.sort(key=lambda each: 0.5 < each.vp[-1] / best.layers.vp[-1] < 2)  # wet beside dry
    starts = [best.layers, *rivals[:1]]
    starts += _with_refracted_vp(records[0], best.layers)
    return OwnStarts(starts, near, band, search.thinnest)


class _StartSearch:
    """The matched-field fits of one set of records. No layer becomes thinner than `thinnest` m."""

    def __init__(
        self, records: Sequence[FitRecord], curve: _PhaseVelocities, band: FrequencyBand,
        settings: Settings,
    ) -> None:  # fmt: skip
        self._curve, self._starts = curve, settings.starts
        self._random = np.random.default_rng(settings.seed)
        lowest = min(max(band.lowest, 0.8 * curve.frequencies[0]), band.highest / 1.5)
        fref, fastest = settings.fref or band.dominant, 1.6 * curve.velocities.max()
        tops = [lowest * (band.highest / lowest) ** level.share for level in _LEVELS]
        self._spectra = [  # the sharper the misfit, the less aliasing of fast waves it bears
            SparseSpectra(
                records, (lowest, top), fref, level.wavelengths**0.5 * fastest, level.frequencies
            )
            for level, top in zip(_LEVELS, tops, strict=True)
        ]
        self.thinnest = float(_THINNEST * curve.wavelengths(self._spectra[-1].frequencies).min())
        self.least_cost = self._misfit(-1, 2).least_cost

    def penalised(self, candidate: _Candidate) -> float:
        """The cost with that of the layers. An interface with no contrast is not a real one.

        The more of the record is missed, the more a layer can gain by fitting what is not flat.
        """
        layers = candidate.layers
        missed = _LEVELS[-1].floor ** (candidate.cost / self.least_cost)  # the geometric mean
        penalty = _LAYER_GAIN * (1 + 2 * missed) * len(layers)
        return math.inf if _faint(layers).any() else candidate.cost + penalty

    def with_count(self, count: int, fewer: Layers | None) -> list[_Candidate]:
        """The best layerings of `count` layers, from the curve and from the best of one `fewer`."""
        guesses = list(_guesses(self._curve, count, 6 * self._starts, self._random))
        guesses += splits(fewer) if fewer else ()
        rough = self._fits(0, guesses, [Stage(2 * self._starts, 3), Stage(4, 6)])
        return self.refined([*(each.layers for each in rough), *(splits(fewer) if fewer else ())])

    def refined(self, starts: list[Layers]) -> list[_Candidate]:
        closer = self._fits(1, starts, [Stage(8, 2), Stage(3, 6)])
        rounds = [Stage(3, 3), Stage(2, 10, margin=3 * _LAYER_GAIN)]
        found = self._fits(2, [*(each.layers for each in closer), *starts], rounds)
        # Vp jumps too far at a water table for any descent to get there.
        found += self._fits(2, list(_water_tables(found[0].layers)), [Stage(2, 3), Stage(1, 8)])
        return sorted(found, key=lambda each: each.cost)

    def _fits(self, level: int, starts: list[Layers], rounds: list[Stage]) -> list[_Candidate]:
        misfit = self._misfit(level, len(starts[0]))
        points = map(misfit.unknowns.vector, starts)
        solutions = explore(misfit, points, rounds, misfit, _SAME, _TOLERANCE)
        return [_Candidate(misfit.unknowns.layers(each.x), each.cost) for each in solutions]

    def _misfit(self, index: int, count: int) -> MatchedField:
        level, spectra = _LEVELS[index], self._spectra[index]
        smooth = self._curve.layers(np.arange(0.5, count - 1) / (count - 1))
        unknowns = LayerUnknowns(smooth, _PRIOR, level.fixed, None, self.thinnest, SOIL_VP_OVER_VS)
        lengths = level.wavelengths * self._curve.wavelengths(spectra.frequencies)
        return MatchedField(spectra, unknowns, lengths, level.floor)


def _require_surface_waves(records: Sequence[FitRecord], settings: Settings) -> None:
    if any(not each.acquisition.free or each.acquisition.comp == "p" for each in records):
        raise InputError(
            "with free=n or comp=p there is no ground roll to start from; give layers="
        )
    if len(np.unique(np.abs(records[0].gather.offsets))) < FEWEST_TRACES:
        raise InputError(f"finding a start takes {FEWEST_TRACES} live traces; give layers=")
    for name in (*settings.fix, *settings.bounds):
        if name[-1:].isdigit() and settings.nlayers is None:
            raise InputError(f"{name} names a layer, so give nlayers= or layers=")
    for name in settings.fix:
        if not name.strip().lower().startswith(("rho", "q")):
            raise InputError(f"fix={name} holds a value of the start, so give layers=")


def _curve(record: FitRecord, band: FrequencyBand, settings: Settings) -> _PhaseVelocities:
    """The picked curve, carried on to high frequencies by the strongest arrival if need be."""
    curve = dispersion_image([record.gather], band=(settings.fmin, settings.fmax), nv=2, nf=2).curve
    strongest = SurfaceWaveWindow.of(record.gather).velocity
    frequencies, velocities = curve["frequency"], curve["velocity"]
    if not len(curve):
        frequencies, velocities = np.array([band.lowest]), np.array([1.5 * strongest])
    if frequencies[-1] < band.dominant:  # under a stiff crust the fundamental fades early
        frequencies, velocities = np.r_[frequencies, band.highest], np.r_[velocities, strongest]
    return _PhaseVelocities(frequencies, velocities)


def _guesses(
    curve: _PhaseVelocities, count: int, total: int, random: Generator
) -> Iterator[Layers]:
    """Layers with random depths; some have a soft bed, a stiff crust or a water table."""
    for index in range(total):
        jitter = random.uniform(0, 1.2, count - 1)
        layers = curve.layers(np.sort(np.arange(count - 1) + jitter) / (count - 1))
        vs = layers.vs * (layers.vs / layers.vs[0]) ** random.uniform(0, 0.7)
        if count > 2 and index % 4 == 1:
            bed = random.integers(1, count - 1)
            vs[bed] = 0.7 * vs[bed - 1]
        elif count > 2 and index % 4 == 3:
            vs[:2] = vs.min() * np.array([1.4, 0.85])
        vp = vs * random.uniform(1.7, 2.8)
        wet = np.arange(count) >= random.integers(1, 2 * count)
        yield layers.with_columns(vs=vs, vp=np.where(wet, np.maximum(vp, _SATURATED_VP), vp))


def splits(layers: Layers) -> Iterator[Layers]:
    """The ground with each layer in turn cut in two, and with a stiffer layer added below."""
    last = len(layers) - 1
    for row, depth_factor in [
        *((row, 0.0) for row in range(last)),
        *((last, f) for f in _NEW_DEPTHS),
    ]:
        columns = layers.columns([*range(row + 1), *range(row, len(layers))])
        columns["thickness"][row : row + 2] = (
            depth_factor * layers.tops[-1] or layers.thickness[row] / 2
        )
        # With no contrast, the misfit would not depend on the new interface's depth.
        for name in ("vp", "vs"):
            columns[name][row : row + 2] *= (0.97, 1.3) if row == last else (0.95, 1.05)
        yield Layers.of(**columns)
        if row == 0:  # loose soil stiffens fastest just under the surface
            for name in ("vp", "vs"):
                columns[name][:2] *= (0.9, 1.3)
            columns["thickness"][1] *= 2
            yield Layers.of(**columns)


def _faint(layers: Layers) -> Array:
    """Mask of the interfaces that have next to no contrast."""
    in_vs, in_vp = np.abs(np.diff(np.log([layers.vs, layers.vp]))) < _LEAST_CONTRASTS
    return in_vs & in_vp


def _with_fewer(layers: Layers) -> list[Layers]:
    """The ground without its faint interfaces; or, if it has none, without each in turn."""
    count = len(layers)
    while len(layers) > 2 and (faint := _faint(layers)).any():
        layers = list(merges(layers))[faint.argmax()]
    return [layers] if len(layers) < count else list(merges(layers))


def _water_tables(layers: Layers) -> Iterator[Layers]:
    """The ground saturated below each interface in turn, with about the same Rayleigh velocity."""
    for row in range(1, len(layers)):
        wetted = (np.arange(len(layers)) >= row) & (layers.vp < _SATURATED_VP)
        vs = np.where(wetted, 1 - 0.25 * (layers.vs / layers.vp) ** 2, 1) * layers.vs
        yield layers.with_columns(vp=np.where(wetted, _SATURATED_VP, layers.vp), vs=vs)


def merges(layers: Layers) -> Iterator[Layers]:
    """The ground with each interface in turn removed; the thicker side keeps its values."""
    thickness = np.r_[layers.thickness[:-1], np.inf]
    for row in range(len(layers) - 1):
        dropped = row if thickness[row] < thickness[row + 1] else row + 1
        columns = layers.columns([i for i in range(len(layers)) if i != dropped])
        columns["thickness"][row] = layers.thickness[row : row + 2].sum()
        yield Layers.of(**columns)


def _with_refracted_vp(record: FitRecord, layers: Layers) -> list[Layers]:
    """The layers with the Vp that fits the first breaks, if those are P waves and it differs."""
    from critangle.refraction.breaks import gather_breaks

    if record.acquisition.comp == "t":
        return []
    breaks = gather_breaks(record.gather)
    if (picked := np.isfinite(breaks.times)).sum() < FEWEST_TRACES:
        return []
    distances, times = np.abs(record.gather.offsets[picked]), breaks.times[picked]

    def residual(x: Array) -> Array:
        """`x` is the trigger's error in periods, then each layer's ln Vp."""
        slowness = np.exp(-x[1:])
        vertical = np.sqrt((slowness**2 - slowness[:, None] ** 2).clip(0))  # [refractor, layer]
        intercepts = 2 * np.tril(vertical) @ layers.thickness
        heads = slowness <= np.minimum.accumulate(slowness)
        first = np.min((intercepts + np.outer(distances, slowness))[:, heads], axis=1)
        return (first - times) / breaks.period + x[0]

    speeds = [
        Parameter(f"vp{row}", math.log(vp), lower=math.log(1.5 * vs), prior_sd=_PRIOR["vp"])
        for row, (vp, vs) in enumerate(
            zip(layers.vp, np.minimum(layers.vs, layers.vp / 1.5), strict=True)
        )
    ]
    trigger = Parameter(
        "trigger", float(np.min(times - distances / layers.vp.max())) / breaks.period
    )
    problem = FunctionProblem(Parameters([trigger, *speeds]), residual)
    fit = minimise(problem, loss=StudentT(scale=0.1), tolerance=0.1)
    if np.median(np.abs(fit.trial.residual)) > 0.2:  # periods; these breaks are no first arrivals
        return []
    return [layers.with_columns(vp=np.exp(fit.x[1:]))]


def within_bounds(layers: Layers, settings: Settings) -> Layers:
    """The nearest layers within the user's bounds, with the Vp/Vs of a soil."""
    columns = layers.columns()
    values = np.array([columns[name] for name in list(columns)[:6]])
    for name, (low, high) in settings.bounds.items():
        at = cells("bound", name, settings.nlayers or len(layers))
        values[at] = np.where(values[at] > 0, np.clip(values[at], low, max(low, high)), 0)
    values[2] = np.minimum(values[2], values[1] / SOIL_VP_OVER_VS)
    return layers.with_columns(**dict(zip(columns, values, strict=False)))
