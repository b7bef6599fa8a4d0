"""Starting layers from the surface waves.

The dispersion curve gives rough layers, with soft beds and stiff crusts among them. Each is
improved on the `matchedfield` misfit, and layers are added while that falls clearly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.fitting.search import Stage, explore
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.matchedfield import MatchedField, SparseSpectra
from critangle.inversion.layerfit.records import FitRecord, FrequencyBand
from critangle.inversion.layerfit.settings import Settings
from critangle.inversion.layerfit.unknowns import LayerPrior, LayerUnknowns
from critangle.media.layers import Layers
from critangle.processing.dispimage import FEWEST_TRACES, dispersion_image
from critangle.processing.groundroll import SurfaceWaveWindow


class _Level(NamedTuple):
    """One step from a smooth misfit to a sharp one, as `MatchedField` and `SparseSpectra` take it.

    It has the lowest `share` of the band (on a log scale), and windows of so many `wavelengths`.
    Q is `fixed` until the phases fit, since loss would hide the waves that do not.
    """

    share: float
    wavelengths: float
    floor: float
    fixed: tuple[str, ...]


_LEVELS = (
    _Level(1 / 2, 2.0, 0.02, ("rho", "q")),
    _Level(3 / 4, 4.0, 0.01, ("rho",)),
    _Level(1.0, 8.0, tuning.AT_NOISE, ()),
)
_FREQUENCIES = 20  # in the whole band
# In each level, so many of the starts take a few steps, and the best of those take more.
_DESCENTS = (Stage(8, 2), Stage(3, 6, margin=tuning.CLEAR_GAIN))


class _Layering(NamedTuple):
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
        """Layers whose interfaces lie at those `fractions` of the depths sensed, on a log scale.

        Each has the velocity of the wave that senses its base, and the half-space that of the wave
        which goes twice as deep as its top.
        """
        depths = tuning.DEPTH_OVER_WAVELENGTH * np.sort(self.velocities / self.frequencies)
        shallowest, deepest = depths[0], max(depths[-1], 3 * depths[0])
        bases = shallowest * (deepest / shallowest) ** fractions
        vs = 1.1 * np.interp(np.r_[bases, 2 * bases[-1]], depths, self.velocities[::-1])
        return Layers.of(thickness=np.diff(bases, prepend=0), vp=2 * vs, vs=vs, **tuning.USUAL_SOIL)


class StartSearch:
    """The matched-field fits of a set of records.

    The dispersion curve is that of the first record, and the misfit is of all. `band` is the one
    that the waveform fit should take, and `prior` has the thinnest layer that it can tell.
    """

    def __init__(
        self, records: Sequence[FitRecord], band: FrequencyBand, prior: LayerPrior,
        settings: Settings,
    ) -> None:  # fmt: skip
        _require_surface_waves(records, settings)
        picked = _picked_curve(records[0], band, settings)
        lowest = settings.fmin or min(band.lowest, 0.8 * picked.frequencies[0])
        highest = settings.fmax or np.clip(picked.frequencies[-1], band.highest, band.highest / 0.8)
        self.band = replace(band, lowest=min(lowest, highest / 1.5), highest=highest)
        lowest = min(max(lowest, 0.8 * picked.frequencies[0]), highest / 1.5)
        fref, fastest = settings.fref or band.dominant, 1.6 * picked.velocities.max()
        self._spectra = [  # the sharper the misfit, the less aliasing of fast waves it bears
            SparseSpectra(
                records, (lowest, lowest * (highest / lowest) ** level.share), fref,
                (picked.velocities.min(), level.wavelengths**0.5 * fastest),
                round(level.share * _FREQUENCIES),
            )
            for level in _LEVELS
        ]  # fmt: skip
        # Of a layer thinner than a third of a wavelength, the waves sense only thickness over Vs.
        shortest = picked.wavelengths(self._spectra[-1].frequencies).min()
        self.prior, self._curve = replace(prior, thinnest=float(shortest / 3)), picked
        if prior.curve:  # its lower frequencies reach deeper
            lower = prior.curve.frequencies < picked.frequencies[0]
            self._curve = _PhaseVelocities(
                np.r_[prior.curve.frequencies[lower], picked.frequencies],
                np.r_[prior.curve.velocities[lower], picked.velocities],
            )
        self._guesses, self._random = 6 * settings.starts, np.random.default_rng(settings.seed)

    def layerings(self, count: int | None) -> list[Layers]:
        """The likeliest layerings, best first: of `count` layers, or of whatever number fits."""
        first = len(self.prior.measured or ()) or 2
        found, least_cost = self._with_count(first, None), self._misfit(-1, first).least_cost

        def missed(each: _Layering) -> float:
            """The geometric mean, over the frequencies, of the share of the power."""
            return float(tuning.AT_NOISE ** (each.cost / least_cost))

        def penalised(each: _Layering) -> float:
            # The more of the record is missed, the more a layer gains by fitting what is not flat.
            return each.cost + tuning.START_GAIN * (1 + 2 * missed(each)) * len(each.layers)

        last = found[0]
        for more in range(first + 1, (count or tuning.MOST_OWN_LAYERS) + 1):
            best = min(found, key=penalised)
            # A soft bed may need two more layers before the misfit falls, but it leaves much out.
            explained = best.cost < least_cost + 2 * tuning.START_GAIN
            ahead = 0 if explained else 2 if missed(best) > tuning.GOOD else 1
            if not count and more > len(best.layers) + ahead:
                break
            found += (new := self._with_count(more, last.layers))
            last = new[0]
        ranked = sorted((f for f in found if count in (None, len(f.layers))), key=penalised)
        return [each.layers for each in ranked if each.cost < ranked[0].cost + tuning.CLEAR_GAIN]

    def _with_count(self, count: int, fewer: Layers | None) -> list[_Layering]:
        """The best layerings of `count` layers, from the curve and from the best of one `fewer`."""
        split = list(splits(fewer)) if fewer else []
        guesses = [_guess(self._curve, count, n, self._random) for n in range(self._guesses)]
        starts = [each.layers for each in self._fits(0, guesses + split)] + split
        found = self._fits(2, [each.layers for each in self._fits(1, starts)] + starts)
        # Vp jumps too far at a water table for any descent to get there.
        found += self._fits(2, list(_water_tables(found[0].layers)))[:1]
        return sorted(found, key=lambda each: each.cost)

    def _fits(self, level: int, starts: list[Layers]) -> list[_Layering]:
        misfit = self._misfit(level, len(starts[0]))
        points = (misfit.unknowns.vector(self.prior.applied_to(each)) for each in starts)
        solutions = explore(misfit, points, _DESCENTS, misfit, tuning.RESOLVED, 1 / 3)
        return [_Layering(misfit.unknowns.layers(each.x), each.cost) for each in solutions]

    def _misfit(self, index: int, count: int) -> MatchedField:
        level, spectra = _LEVELS[index], self._spectra[index]
        smooth = self._curve.layers(np.arange(0.5, count - 1) / (count - 1))
        prior = replace(self.prior, relative_sd=tuning.FIRST_PRIOR, fix=level.fixed, bounds={})
        lengths = level.wavelengths * self._curve.wavelengths(spectra.frequencies)
        return MatchedField(spectra, LayerUnknowns(smooth, prior), lengths, level.floor)


def _require_surface_waves(records: Sequence[FitRecord], settings: Settings) -> None:
    if any(not each.acquisition.free or each.acquisition.comp == "p" for each in records):
        raise InputError(
            "with free=n or comp=p there is no ground roll to start from; give layers= with "
            "thickness, vp, vs and rho"
        )
    if len(np.unique(np.abs(records[0].gather.offsets))) < FEWEST_TRACES:
        raise InputError(f"finding a start takes {FEWEST_TRACES} live traces; give layers=")
    for name in (*settings.fix, *settings.bounds):
        if name[-1:].isdigit() and not settings.nlayers:
            raise InputError(f"{name} names a layer, so give nlayers= or layers=")
        if name in settings.fix and not name.strip().lower().startswith(("rho", "q")):
            raise InputError(f"fix={name} holds a value of the start, so give layers= as layers")


def _picked_curve(record: FitRecord, band: FrequencyBand, settings: Settings) -> _PhaseVelocities:
    """The picked curve, carried on to high frequencies by the strongest arrival if need be.

    If that arrival is a guided P wave, the curve is that of the slower wave under it.
    """
    image = dispersion_image([record.gather], band=(settings.fmin, settings.fmax), nv=2, nf=2)
    curve, strongest = image.curve, SurfaceWaveWindow.of(record.gather).velocity
    if image.slower is not None:
        curve, strongest = image.slower, image.slower["velocity"].min()
    frequencies, velocities = curve["frequency"], curve["velocity"]
    if not len(curve):
        frequencies, velocities = np.array([band.lowest]), np.array([1.5 * strongest])
    if frequencies[-1] < band.dominant:  # under a stiff crust the fundamental fades early
        frequencies, velocities = np.r_[frequencies, band.highest], np.r_[velocities, strongest]
    return _PhaseVelocities(frequencies, velocities)


def _guess(curve: _PhaseVelocities, count: int, number: int, random: Generator) -> Layers:
    """Layers with random depths. A quarter have a soft bed, a quarter a crust, and half are wet."""
    jitter = random.uniform(0, 1.2, count - 1)
    layers = curve.layers(np.sort(np.arange(count - 1) + jitter) / (count - 1))
    vs = layers.vs * (layers.vs / layers.vs[0]) ** random.uniform(0, 2 / 3)
    if count > 2 and number % 4 == 1:
        bed = random.integers(1, count - 1)
        vs[bed] = 2 / 3 * vs[bed - 1]
    elif count > 2 and number % 4 == 3:
        vs[:2] = vs.min() * np.array([1.4, 0.85])
    vp = vs * random.uniform(tuning.SOIL_VP_OVER_VS, 3)
    wet = np.arange(count) >= random.integers(1, 2 * count)
    return layers.with_columns(vs=vs, vp=np.where(wet, np.maximum(vp, tuning.SATURATED_VP), vp))


def _water_tables(layers: Layers) -> Iterator[Layers]:
    """The ground saturated below each interface in turn, with about the same Rayleigh velocity."""
    for row in range(1, len(layers)):
        wetted = (np.arange(len(layers)) >= row) & (layers.vp < tuning.SATURATED_VP)
        vs = np.where(wetted, 1 - (layers.vs / layers.vp) ** 2 / 4, 1) * layers.vs
        yield layers.with_columns(vp=np.where(wetted, tuning.SATURATED_VP, layers.vp), vs=vs)


def splits(layers: Layers) -> Iterator[Layers]:
    """The ground with each layer in turn cut in two, and with a stiffer layer added below.

    A cut has a slight contrast, or the misfit would not depend on the new interface's depth. The
    top layer is also cut with a strong one, since loose soil stiffens fastest near the surface.
    """
    last, slight, strong = len(layers) - 1, (0.95, 1.05), (0.95, 1.3)
    cuts = [(row, layers.thickness[row] / 2, slight) for row in range(last)]
    cuts += [(last, share * layers.tops[-1], strong) for share in np.geomspace(1 / 3, 2, 4)]
    for row, thickness, contrast in [*cuts, (0, layers.thickness[0] * 2 / 3, strong)]:
        columns = layers.columns([*range(row + 1), *range(row, len(layers))])
        columns["thickness"][row : row + 2] = thickness
        for name in ("vp", "vs"):
            columns[name][row : row + 2] *= contrast
        yield Layers.of(**columns)


def merges(layers: Layers) -> Iterator[Layers]:
    """The ground with each interface in turn removed; the thicker side keeps its values."""
    thickness = np.r_[layers.thickness[:-1], np.inf]
    for row in range(len(layers) - 1):
        dropped = row if thickness[row] < thickness[row + 1] else row + 1
        columns = layers.columns([i for i in range(len(layers)) if i != dropped])
        columns["thickness"][row] = layers.thickness[row : row + 2].sum()
        yield Layers.of(**columns)
