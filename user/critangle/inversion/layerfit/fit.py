"""From gathers, and a rough table if there is one, to the fitted layers.

The method is stated in `unknowns`, `responses` (the operator), `misfit` and `schedule`, and is run
by `search`. `starts` makes the first table where the user gives none.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.core.threads import serial_blas
from critangle.inversion.layerfit.layercount import with_a_layer_fewer, with_a_layer_more
from critangle.inversion.layerfit.misfit import GaborMisfit, LayerInversion
from critangle.inversion.layerfit.records import FitRecord, FrequencyBand, find_band, find_delay
from critangle.inversion.layerfit.result import LayerFit, layer_fit
from critangle.inversion.layerfit.schedule import plan_stages
from critangle.inversion.layerfit.search import CLEAR_GAIN, Fit, descend, search, verdict_of
from critangle.inversion.layerfit.settings import MAX_LAYERS, MAX_RECORDS, Settings
from critangle.inversion.layerfit.starts import (
    SOIL_VP_OVER_VS,
    OwnStarts,
    own_starts,
    within_bounds,
)
from critangle.inversion.layerfit.uncertainty import appraise
from critangle.inversion.layerfit.unknowns import COLUMNS, LEAST_VP_OVER_VS, LayerUnknowns
from critangle.media.layers import Layers
from critangle.media.typed import LayersLike, as_layers

MOST_PERIODS = 60  # of the dominant one; the work grows as their square
_MOST_CYCLES = 400  # at the highest frequency, where the user sets the window or the band
_USUAL_Q = 30.0
_Q_PRIOR = {"qp": 1.0, "qs": 1.0}  # a starting Q is good to a factor of e
# Relative deviations of a start from the surface waves, which say little of Vp.
_OWN_START_PRIOR = {"thickness": 0.3, "vp": 0.5, "vs": 0.25, "rho": 0.1, **_Q_PRIOR}
_OWN_START_CYCLES = 5.0  # over which such a start is in phase, so that no stage need have fewer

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
) -> LayerFit:  # fmt: skip
    """Thickness, Vp, Vs and density of flat layers from whole gathers, each of unknown wavelet.

    Parameters
    ----------
    gather : Gather or sequence of Gather
        Records over the same layers, which are fitted together.
    layers : Layers, Table or LayerFit, optional
        A rough start. Without it, starts are made from the surface waves and first breaks.
    acquisition : Acquisition, optional
        How `gather` was shot; by default an explosion into vertical geophones at the surface.
    radial, sh : Gather or sequence of Gather
        The in-line component of the same kind of shot; the cross-line one of a cross-line force.
    nlayers : int, optional
        Without `layers`, their number with the half-space; by default what the data need.
    fix : sequence of str
        Parameters to hold at the start's values, as "rho" or "vp1".
    bounds : mapping, optional
        The lowest and highest value of parameters so named.
    prior : float
        The relative standard deviation of `layers`.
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
    layers = None if layers is None else as_layers(layers)
    settings = Settings(
        fix, bounds or {}, prior, fitq, fref, gains, starts, seed, fmin, fmax, tmax, delay, xmin,
        xmax, nlayers,
    )  # fmt: skip
    keys = Acquisition.usual("pp", source, comp, zs, zr, free, dim)
    if acquisition is not None and vars(keys) != vars(Acquisition()):
        raise InputError("both acquisition= and keys such as source= are given; keep one")
    fit = fit_layers(gather, radial, sh, layers, acquisition or keys, settings)
    for message in fit.warnings:
        caution(message)
    return fit


def fit_layers(
    gather: Gathers, radial: Gathers, sh: Gathers, layers: Layers | None, acquisition: Acquisition,
    settings: Settings,
) -> LayerFit:  # fmt: skip
    """As `layerfit`, but the warnings are only kept in the result."""
    shots = [
        (gather, acquisition),
        (radial, replace(acquisition, comp="r")),
        (sh, replace(acquisition, source="fy", comp="t")),
    ]
    pairs = [
        (g, how) for some, how in shots for g in ([some] if isinstance(some, Gather) else some)
    ]
    require_size(len(pairs), layers, settings)
    records = [FitRecord.of(_within(g, settings), how) for g, how in pairs]
    band = find_band(records, settings.fmin, settings.fmax)
    with serial_blas():
        if layers is None:
            own = own_starts(records, band, settings)
            fits, alternatives = _from_own_starts(records, own, settings), own.alternatives
        else:
            fits, alternatives = _from_given_start(records, band, layers, settings), []
        fit = layer_fit(*appraise(fits), alternatives)
    if layers is not None and settings.fitq is None and _lossy(fit.layers) and not _lossy(layers):
        note = "the waves are attenuated, so Q was fitted too; fitq=n forbids that"
        return replace(fit, warnings=[note, *fit.warnings])
    return fit


def require_size(records: int, layers: Layers | None, settings: Settings) -> None:
    if not 1 <= records <= MAX_RECORDS:
        raise InputError(
            f"{records} gathers are given; one fit takes 1 to {MAX_RECORDS}, and each=y any number"
        )
    if layers is None:
        return
    if not 2 <= len(layers) <= MAX_LAYERS:
        raise InputError(f"the start has {len(layers)} layers; give 2 to {MAX_LAYERS}")
    if settings.nlayers not in (None, len(layers)):
        raise InputError(f"nlayers={settings.nlayers}, but the start has {len(layers)}; give one")
    if not layers.axisymmetric.all():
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


def _from_given_start(
    records: list[FitRecord], band: FrequencyBand, start: Layers, settings: Settings
) -> list[Fit]:
    """Fit what was asked for; then, if that falls short, also Q and gains where they are open."""
    prior_sd = dict.fromkeys(COLUMNS, settings.prior) | _Q_PRIOR
    unknowns = _unknowns(start, prior_sd, settings, bool(settings.fitq))
    plain = _pose(records, band, unknowns, settings)
    fits = _search(plain, settings)
    add_q = settings.fitq is None and not _lossy(start)
    add_gains = settings.gains is None and verdict_of(fits[0]) != "good"
    if not (add_gains or (add_q and _needs_attenuation(fits[0]))):
        return fits
    richer = replace(plain, gains=plain.gains or add_gains)
    if add_q:
        richer = replace(richer, unknowns=_unknowns(start, prior_sd, settings, True))
    others = _search(richer, settings)
    return _simplest(others, plain) if _clearly_better(others[0], fits[0]) else fits


def _from_own_starts(records: list[FitRecord], own: OwnStarts, settings: Settings) -> list[Fit]:
    """Fit with Q and gains, as a field record needs; then settle the number of layers.

    A good fit also drops the Q and gains that it does not need.
    """

    def unknowns(start: Layers, lossy: bool = settings.fitq is not False) -> LayerUnknowns:
        start = start if lossy else start.with_columns(qp=math.inf, qs=math.inf)
        start = within_bounds(start, settings)
        return _unknowns(start, _OWN_START_PRIOR, settings, lossy, own.thinnest, SOIL_VP_OVER_VS)

    inversion = _pose(records, own.band, unknowns(own.layers[0]), settings)
    fits = _search(replace(inversion, gains=settings.gains is not False), settings, own.layers)
    while not settings.nlayers and (
        other := with_a_layer_more(fits[0], own.alternatives, unknowns)
    ):
        fits = [other]
    while not settings.nlayers and (other := with_a_layer_fewer(fits[0], unknowns)):
        fits = [other]
    if verdict_of(fits[0]) != "good":
        return fits
    plain = fits[0].trial.misfit.unknowns
    plain = unknowns(plain.start, False) if settings.fitq is None else plain
    return _simplest(fits, replace(inversion, unknowns=plain))


def _unknowns(
    start: Layers, prior_sd: Mapping[str, float], settings: Settings, add_q: bool,
    thinnest: float = 0.0, least_ratio: float = LEAST_VP_OVER_VS,
) -> LayerUnknowns:  # fmt: skip
    if add_q:
        qp, qs = (np.where(np.isinf(q), _USUAL_Q, q) for q in (start.qp, start.qs))
        start = start.with_columns(qp=qp, qs=np.where(start.fluid, math.inf, qs))
    fix = [*settings.fix, *["q"] * (settings.fitq is False)]
    return LayerUnknowns(start, prior_sd, fix, settings.bounds, thinnest, least_ratio)


def _pose(
    records: list[FitRecord], band: FrequencyBand, unknowns: LayerUnknowns, settings: Settings
) -> LayerInversion:
    """Choose each record's time zero, and the length of record to fit."""
    layers, delay = unknowns.start, settings.delay
    records = [r.fired_at(find_delay(r, layers, band) if delay is None else delay) for r in records]
    speeds = layers.slowest
    farthest = max(np.abs(record.gather.offsets).max() for record in records)
    # By then the slowest surface wave has left the spread, and the deepest S wave is back twice.
    last_wave = 1.5 * farthest / speeds.min() + 4 * np.sum(layers.thickness / speeds)
    end = min(last_wave + 8 / band.dominant, MOST_PERIODS / band.dominant)
    if settings.tmax is not None:
        end = settings.tmax - records[0].delay
    ends = [min(end, record.gather.times[-1]) for record in records]
    if (min(ends) - _first_arrival(records, layers)) * band.dominant < 2:
        raise InputError(
            "the record ends within two periods of the first wave that these layers send; check "
            "tmax=, delay= and the units of time, offset and velocity"
        )
    if max(ends) * band.highest > _MOST_CYCLES:
        raise InputError(f"the fit would span over {_MOST_CYCLES} cycles; lower tmax= or fmax=")
    fref = settings.fref or band.dominant
    return LayerInversion(records, unknowns, band, max(ends), fref, bool(settings.gains))


def _first_arrival(records: Sequence[FitRecord], layers: Layers) -> float:
    """The earliest time (s after the source) at which a wave can be seen."""
    return min(
        max(np.abs(record.gather.offsets).min() / layers.vp.max(), record.gather.start)
        for record in records
    )


def _search(inversion: LayerInversion, settings: Settings, own: Sequence[Layers] = ()) -> list[Fit]:
    """From the inversion's start and draws around it; or from `own` starts, which are closer."""
    unknowns, random = inversion.unknowns, np.random.default_rng(settings.seed)
    first = _first_arrival(inversion.records, unknowns.start)
    stages, restarts = plan_stages(inversion.band, first, inversion.end), settings.starts > 1
    if own:
        skipped = sum(stage.cycles < _OWN_START_CYCLES for stage in stages[:-2])
        given = list(map(unknowns.vector, own))
        return search(inversion, stages[skipped:], given, 0, random, restarts, early_stages=1)
    given, draws = [unknowns.parameters.start], settings.starts - 1
    return search(inversion, stages, given, draws, random, restarts, early_stages=2)


def _lossy(layers: Layers) -> bool:
    return bool(np.isfinite([layers.qp, layers.qs]).any())


def _needs_attenuation(fit: Fit) -> bool:
    """Whether an elastic fit falls short, or gains from a little loss (a score test on 1/Q)."""
    misfit = fit.trial.misfit
    if verdict_of(fit) != "good":
        return True
    layers = misfit.unknowns.layers(fit.x)
    loss = np.zeros((1, len(COLUMNS), len(layers)))
    loss[:, 4:] = 1
    column = misfit.projected(fit.trial, [each[1:] for each in misfit.responses(layers, loss)])[
        :, 0
    ]
    shared = fit.jacobian.T @ column
    information = column @ column - shared @ np.linalg.solve(fit.hessian, shared)
    return bool(-column @ fit.trial.residual > math.sqrt(CLEAR_GAIN / 2 * max(information, 0)))


def _clearly_better(richer: Fit, plainer: Fit) -> bool:
    """Whether it follows more of the record, or fits better than its extra unknowns explain."""
    one, other = richer.trial.misfit, plainer.trial.misfit
    if one.stage.cycles != other.stage.cycles:
        return one.stage.cycles > other.stage.cycles
    extra_gains = one.inversion.gains and not other.inversion.gains
    margin = CLEAR_GAIN + 2 * extra_gains * sum(len(each.data) for each in one.records)
    return richer.trial.deviance < plainer.trial.deviance - margin


def _simplest(fits: list[Fit], plain: LayerInversion) -> list[Fit]:
    """The fits; or one without the gains or the Q that `plain` lacks, if it is nearly as good.

    Loss quietens the reverberations, so it may have found the way to layers that have none.
    """
    for change in ({"unknowns": plain.unknowns}, {"gains": plain.gains}):
        best, misfit = fits[0], fits[0].trial.misfit
        if all(getattr(misfit.inversion, key) is not value for key, value in change.items()):
            plainer = GaborMisfit(replace(misfit.inversion, **change), misfit.stage)
            x = plainer.unknowns.vector(misfit.unknowns.layers(best.x))
            other = descend(plainer, x, best.trial.deviance + CLEAR_GAIN)
            fits = fits if _clearly_better(best, other) else [other]
    return fits
