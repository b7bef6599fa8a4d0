"""From gathers, and whatever else is known of the ground, to the fitted layers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.core.table import Table, TableLike, as_table
from critangle.core.threads import serial_blas
from critangle.inversion.layerfit import selection, tuning
from critangle.inversion.layerfit.curve import MeasuredCurve
from critangle.inversion.layerfit.known import MeasuredLayers, is_measurement
from critangle.inversion.layerfit.misfit import LayerInversion, LayerModel, LayerTrial
from critangle.inversion.layerfit.records import (
    FitRecord,
    FrequencyBand,
    find_band,
    find_delay,
    surface_wave_reach,
)
from critangle.inversion.layerfit.result import LayerFit, layer_fit, surface_wave
from critangle.inversion.layerfit.schedule import FitStage, plan_stages
from critangle.inversion.layerfit.search import Alternatives, search
from critangle.inversion.layerfit.settings import MAX_LAYERS, MAX_RECORDS, Settings
from critangle.inversion.layerfit.starts import StartSearch
from critangle.inversion.layerfit.unknowns import (
    LayerPrior,
    LayerUnknowns,
    elastic,
    is_lossy,
    with_usual_q,
)
from critangle.media.layers import Layers
from critangle.media.typed import LayersLike, as_layers
from critangle.processing.dispimage import FEWEST_TRACES

Gathers = Gather | Sequence[Gather]


def layerfit(
    gather: Gathers, layers: LayersLike | None = None, acquisition: Acquisition | None = None, *,
    radial: Gathers = (), sh: Gathers = (), nlayers: int | None = None, fix: Sequence[str] = (),
    bounds: Mapping[str, tuple[float, float]] | None = None, prior: float = 0.15,
    fitq: bool | None = None, fref: float | None = None, gains: bool | None = None,
    starts: int = 5, seed: int = 0, fmin: float | None = None, fmax: float | None = None,
    tmax: float | None = None, delay: float | None = None, xmin: float = 0.0,
    xmax: float | None = None, source: str | None = None, comp: str | None = None,
    zs: float | None = None, zr: float | None = None, free: bool = True, dim: int = 3,
    curve: TableLike | None = None,
) -> LayerFit:  # fmt: skip
    """Thickness, Vp, Vs and density of flat layers from whole gathers, each of unknown wavelet.

    Parameters
    ----------
    gather : Gather or sequence of Gather
        Records over the same layers, which are fitted together.
    layers : Layers, Table or LayerFit, optional
        A rough start. Or a section from `critsection` or picks from `critpick`, whose values count
        with their deviations. Without a rough start, starts are made from the surface waves.
    acquisition : Acquisition, optional
        How `gather` was shot; by default into vertical geophones at the surface. If its source or
        the source's depth is not given, the usual ones are tried.
    radial, sh : Gather or sequence of Gather
        The in-line component of the same kind of shot; the cross-line one of a cross-line force.
    nlayers : int, optional
        Their number with the half-space; by default what the data need, or that of `layers`. It
        may pass that of a section or of picks, whose layers are then divided.
    fix : sequence of str
        Parameters to hold at the start's values, as "rho" or "vp1".
    bounds : mapping, optional
        The lowest and highest value of parameters so named.
    prior : float
        The relative standard deviation of a rough start.
    fitq, gains : bool, optional
        Whether to fit Q, and a factor for each trace. By default each is fitted if that is
        clearly better, and Q also if `layers` have it.
    fref : float, optional
        With Q, the frequency at which the velocities hold (Hz); by default the dominant one.
    starts, seed : int
        The given start and those drawn around it, and the seed of the draws.
    fmin, fmax, tmax, delay : float, optional
        The band (Hz), the last time and the time of the pulse's peak (s); by default from the data.
    xmin, xmax : float
        The least and greatest distance from the source to fit (m).
    source, comp, zs, zr, free, dim : optional
        The fields of `Acquisition`, in place of `acquisition`.
    curve : Table, optional
        The fundamental mode's `frequency` (Hz) and `velocity` (m/s), and perhaps `velocity_sd`,
        to be fitted as well. It is Rayleigh's, or Love's if `gather` is of SH waves.

    Returns
    -------
    LayerFit
        The table, the verdict and the modelled gathers. Its warnings are issued as a `Caution`.

    Examples
    --------
    >>> import critangle as ca
    >>> soil = ca.Layers.of(thickness=[4], vp=[400, 900], vs=[150, 280], rho=1800)
    >>> hammer, offsets = ca.Acquisition("fz"), range(2, 33, 2)
    >>> (shot,) = ca.reflectivity(soil, hammer, offsets, nt=200, dt=0.002, freq=30, delay=0.05)
    >>> fit = ca.layerfit(shot, source="hammer", nlayers=2)
    >>> fit.verdict, fit.table["vs"].round().tolist()
    ('good', [150.0, 280.0])
    """
    known = layers if layers is None or isinstance(layers, Layers) else as_table(layers, "layers")
    if isinstance(known, Table) and not is_measurement(known):
        known = as_layers(known)
    settings = Settings(
        fix, bounds or {}, prior, fitq, fref, gains, starts, seed, fmin, fmax, tmax, delay, xmin,
        xmax, nlayers, None if curve is None else as_table(curve, "curve"),
    )  # fmt: skip
    keys = Acquisition.usual("pp", source, comp, zs, zr, free, dim)
    if acquisition is not None and vars(keys) != vars(Acquisition()):
        raise InputError("both acquisition= and keys such as source= are given; keep one")
    fit = fit_layers(gather, radial, sh, known, acquisition or keys, settings)
    for message in fit.warnings:
        caution(message)
    return fit


def fit_layers(
    gather: Gathers, radial: Gathers, sh: Gathers, known: Layers | Table | None,
    acquisition: Acquisition, settings: Settings,
) -> LayerFit:  # fmt: skip
    """As `layerfit`, but the warnings are only kept in the result.

    What is `known` is a rough start, or the table of a section or of picks.
    """
    groups = [[each] if isinstance(each, Gather) else list(each) for each in (gather, radial, sh)]
    require_size(sum(map(len, groups)), known)
    first = next(each for group in groups for each in group)
    acquisition = acquisition.with_headers(first)
    acquisition = acquisition.completed("fy" if acquisition.comp == "t" else None)
    # Whatever the source, its surface waves are much like a hammer's, which is tried first.
    start = known if isinstance(known, Layers) else None
    on_land = start is None or not start.fluid[0]
    shot = acquisition.completed("fz" if on_land else None)
    shots = shot, replace(shot, comp="r"), replace(shot, source="fy", comp="t")
    reach = math.inf if start or settings.xmax else surface_wave_reach(_within(first, settings))
    too_short = np.sum(np.abs(first.offsets) <= reach) < min(FEWEST_TRACES, len(first.offsets))
    cut = reach < math.inf and not too_short
    records = [
        FitRecord.of(_within(each, replace(settings, xmax=reach) if cut else settings), how)
        for group, how in zip(groups, shots, strict=True)
        for each in group
    ]
    band = find_band(records, settings.fmin, settings.fmax)
    prior = LayerPrior(
        tuning.OWN_START_PRIOR if start is None else (*[settings.prior] * 4, 1.0, 1.0),
        [*settings.fix, *["q"] * (settings.fitq is False)],
        settings.bounds,
        MeasuredLayers.of(known, first) if isinstance(known, Table) else None,
        None if settings.curve is None else MeasuredCurve.of(settings.curve, surface_wave(shot)),
    )
    given = len(start or prior.measured or ())
    count = settings.nlayers or given or None
    if count and (count < given or (start and count > given)):
        raise InputError(f"nlayers={count}, but the start has {given}; give one")
    settings = replace(settings, nlayers=count)
    with serial_blas():
        if start is None:
            own = StartSearch(records, band, prior, settings)
            layerings, band, prior = own.layerings(count), own.band, own.prior
        else:
            layerings = [LayerUnknowns(start, prior).start]  # which checks fix= and bound=
        inversion, stages = _pose(records, band, layerings[0], settings)
        sources = selection.usual_sources(acquisition, inversion.slowest / band.dominant, on_land)
        fits, followed = _search(inversion, stages, layerings, prior, sources, settings)
        fit = layer_fit(fits, poor=bool(too_short or not followed))
    chosen = fits[0].model.acquisition
    notes = {
        f"the record ends when the surface waves have gone {reach:.3g} m, so farther traces are "
        "left out; xmax= overrides that": cut,
        "no surface wave crosses the nearest traces before the record ends": too_short,
        "the waves are attenuated, so Q was fitted too; fitq=n forbids that": (
            start and settings.fitq is None and is_lossy(fit.layers) and not is_lossy(start)
        ),
        f"of the usual sources, source={'hammer' if chosen.source == 'fz' else chosen.source} "
        f"zs={chosen.zs:g} fits best; give source= and zs= if they are known": len(sources) > 1,
    }
    return replace(fit, warnings=[*filter(notes.get, notes), *fit.warnings])


def require_size(records: int, known: Layers | Table | None) -> None:
    if not 1 <= records <= MAX_RECORDS:
        raise InputError(
            f"{records} gathers are given; one fit takes 1 to {MAX_RECORDS}, and each=y any number"
        )
    if isinstance(known, Layers) and not 2 <= len(known) <= MAX_LAYERS:
        raise InputError(f"the start has {len(known)} layers; give 2 to {MAX_LAYERS}")
    if isinstance(known, Layers) and not known.axisymmetric.all():
        raise InputError("the layers vary with azimuth; give isotropic or VTI ones")


def _within(gather: Gather, settings: Settings) -> Gather:
    distances = np.abs(gather.offsets)
    kept = (distances >= settings.xmin) & (distances <= (settings.xmax or math.inf))
    if not kept.any():
        raise InputError(
            f"xmin= and xmax= leave no trace; the offsets reach from {distances.min():g} to "
            f"{distances.max():g} m"
        )
    return gather.select(kept)


def _pose(
    records: list[FitRecord], band: FrequencyBand, layers: Layers, settings: Settings
) -> tuple[LayerInversion, list[FitStage]]:
    """Choose each record's time zero, the length of record to fit, and the stages."""
    delay, speeds = settings.delay, layers.slowest
    records = [r.fired_at(find_delay(r, layers, band) if delay is None else delay) for r in records]
    distances = [np.abs(record.gather.offsets) for record in records]
    # By then the slowest surface wave has left the spread, and the deepest S wave is back twice.
    last_wave = 1.5 * max(map(max, distances)) / speeds.min() + 4 * sum(layers.thickness / speeds)
    end = min(last_wave + 8 / band.dominant, tuning.MOST_PERIODS / band.dominant)
    end = end if settings.tmax is None else settings.tmax - records[0].delay
    ends = [min(end, record.gather.times[-1]) for record in records]
    first_wave = min(
        max(own.min() / layers.vp.max(), record.gather.start)
        for record, own in zip(records, distances, strict=True)
    )
    if (min(ends) - first_wave) * band.dominant < 2:
        raise InputError(
            "the record ends within two periods of the first wave that these layers send; check "
            "tmax=, delay= and the units of time, offset and velocity"
        )
    if max(ends) * band.highest > tuning.MOST_CYCLES:
        raise InputError(
            f"the fit would span over {tuning.MOST_CYCLES} cycles; lower tmax= or fmax="
        )
    fref = settings.fref or band.dominant
    inversion = LayerInversion(records, band, max(ends), fref, float(speeds.min()))
    return inversion, plan_stages(band, first_wave, max(ends))


def _search(
    inversion: LayerInversion, stages: list[FitStage], layerings: Sequence[Layers],
    prior: LayerPrior, sources: Sequence[Acquisition], settings: Settings,
) -> tuple[list[LayerTrial], bool]:  # fmt: skip
    """Fit from the first of the `layerings`, and choose whatever the user has left open.

    A rough start from the user is first tried as it is, with others drawn around it. Starts from
    the surface waves are closer, so they skip the early stages. They begin with the Q and gains
    that a field record needs.
    """
    start, own, random = layerings[0], bool(prior.thinnest), np.random.default_rng(settings.seed)
    open_q = settings.fitq is None and (own or not is_lossy(start))
    start = with_usual_q(start) if settings.fitq else start
    start = elastic(start) if own and settings.fitq is False else start
    unknowns, gains = LayerUnknowns(start, prior), own if settings.gains is None else settings.gains
    first, *drawn = selection.draws(unknowns.parameters, 0 if own else settings.starts - 1, random)
    others = [unknowns.vector(each) for each in layerings[1:3] if len(each) == len(start)]
    starts = [(LayerModel(unknowns, source, gains), first) for source in sources]
    choices: dict[Alternatives, bool] = {
        partial(selection.first_starts_again, starts): True,
        partial(selection.with_another_source, sources): True,
        selection.with_or_without_gains: settings.gains is None,
        selection.with_or_without_q: open_q,
        selection.with_a_layer_fewer: not settings.nlayers,
        partial(selection.with_a_layer_more, layerings): not settings.nlayers,
        partial(selection.restarts, random): settings.starts > 1,
    }
    stages = [stage for stage in stages if not (own and stage.early)]
    return search(inversion, stages, starts, others + drawn, list(filter(choices.get, choices)))
