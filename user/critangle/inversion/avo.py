"""Shuey's R0 and A against time, from a moveout-corrected gather."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_positive
from critangle.core.gather import Gather, as_gathers
from critangle.core.table import Table
from critangle.core.warningcodes import WarningCode
from critangle.inversion.avo_angles import AngleModel
from critangle.inversion.avo_regression import Regression, ShueyEstimate
from critangle.media.linearised import GARDNER_B, shuey_basis
from critangle.media.typed import LayersLike, as_layers
from critangle.processing.signal import dominant_frequency, running_mean

MAX_SAMPLES = 4_000_000
USUAL_ANGLE = 30.0  # degrees; the default largest angle, up to which Shuey's curve holds
B_SD = 0.5  # the default deviation of the prior on B
UNRESOLVED = 100.0  # the standard error of an A that the data say nothing about
_LARGEST_A = 100.0  # beyond this, R0 is so near 0 that only the gradient means anything
_LARGE_A = 10.0  # A is damped beyond this, unless R0 stands out of the noise
_DETECTION_THRESHOLD = 12.0  # R0² over its variance; noise alone seldom gives more
_OFTEN_CRITICAL = 45.0  # degrees: the critical angle where the velocity rises by 40%
_SHORT_OF_CRITICAL = 2 / 3  # of the critical angle; Shuey's curve cannot follow the rise past it


@dataclass(frozen=True)
class AvoSettings:
    """How to fit; the fields are described under `avofit`."""

    amin: float = 0.0
    amax: float | None = None
    b: float = GARDNER_B
    b_sd: float = B_SD
    window: float | None = None
    delay: float = 0.0

    def __post_init__(self) -> None:
        require_positive(b_sd=self.b_sd or None, window=self.window or None)
        if not 0 <= self.amin < (USUAL_ANGLE if self.amax is None else self.amax) <= 90:
            raise InputError("amin= and amax= are degrees; keep 0 <= amin < amax <= 90")


@dataclass(frozen=True, eq=False)
class AvoFit:
    """The table, and as [time, trace] the `angles`, the samples `used` and their `model`."""

    table: Table
    gather: Gather
    angles: Array
    used: Array
    model: Array


def avofit(
    gather: Gather | Sequence[Gather], depth: float | None = None, *,
    v0: float | None = None, gradient: float = 0.0, layers: LayersLike | None = None,
    interface: int | None = None, azimuth: float | None = None, amin: float = 0.0,
    amax: float | None = None, b: float = GARDNER_B, b_sd: float = B_SD,
    window: float | None = None, delay: float = 0.0,
) -> Table:  # fmt: skip
    """Fit Shuey's R0 and A at every time of a moveout-corrected gather.

    The model is R0 [1 + A sin²θ + B (tan²θ - sin²θ)] (Shuey 1985). Amplitudes are taken as
    reflection coefficients, so correct for spreading first. Angles come as for `incidence`.

    Parameters
    ----------
    gather : Gather or list of Gather
        After moveout correction.
    depth : float, optional
        Use the angles of the reflector at this depth (m) for all times.
    v0, gradient : float, optional
        The velocity at depth z is `v0 + gradient * z`, in m/s and 1/s.
    layers : Layers, Table or LayerFit, optional
        The ground, in place of `v0` and `gradient`.
    interface : int, optional
        With `layers`, use the angles of this interface for all times.
    azimuth : float, optional
        The line's direction over anisotropic layers (degrees). By default the gather's, or else 0.
    amin, amax : float, optional
        The angles to fit (degrees). By default up to 30, or to two thirds of a known critical
        angle.
    b, b_sd : float
        The mean and the standard deviation of the prior on B.
    window : float, optional
        The time (s) over which A is fitted. By default a dominant period.
    delay : float
        How late the wavelet peaks (s).

    Returns
    -------
    Table
        A row a sample: `time`, then `R0`, `A` and `G` = R0 A, each with `_sd`, then `noise`,
        `fold`, the largest `angle` used, a `warning` where that is past critical, and `gather`.
        Where R0 is lost in the noise, A is damped toward 0 and `A_sd` grows to 100. Times with
        fewer than four traces are NaN. Its `plot` shows the fit of the first gather.

    Examples
    --------
    >>> import numpy as np
    >>> import critangle as ca
    >>> rock = ca.Layers.of(thickness=1000, vp=[2000, 2200], vs=[1000, 1100], rho=2000)
    >>> fit = ca.avofit(ca.avosynth(rock, range(0, 1000, 50)), layers=rock)
    >>> round(float(np.nanmax(fit["R0"])), 3)  # (2200 - 2000) / (2200 + 2000)
    0.048
    """
    layers = None if layers is None else as_layers(layers)
    gathers = as_gathers(gather)
    if azimuth is not None:
        gathers[:] = [replace(each, azimuth=azimuth) for each in gathers]
    model = AngleModel(depth, v0, gradient, layers, interface)
    return fit_gathers(gathers, model, AvoSettings(amin, amax, b, b_sd, window, delay))


def fit_gathers(gathers: Iterable[Gather], model: AngleModel, settings: AvoSettings) -> Table:
    """As `avofit`, holding one gather at a time. A gather's own azimuth overrides the model's."""
    tables = []
    for number, gather in enumerate(gathers, 1):
        own = model if np.isnan(gather.azimuth) else replace(model, azimuth=gather.azimuth)
        fit = fit_gather(gather, own, settings)
        tables.append(Table.of({**fit.table.columns(), "gather": number}, fit.table.notes))
        if number == 1:
            first = fit
    return Table.joined(tables, tables[0].notes).with_drawing("avo:draw_fit", first)


def fit_gather(gather: Gather, model: AngleModel, settings: AvoSettings) -> AvoFit:
    """`avofit`, with the evidence. A gather that cannot be fitted gives NaN and a warning."""
    if not 0 < gather.data.size <= MAX_SAMPLES:
        raise InputError(f"a gather may hold up to {MAX_SAMPLES} samples; cut it with sfwindow")
    finite = np.isfinite(gather.data.T)
    data = np.where(finite, gather.data.T, 0).astype(float)
    peak = np.abs(data).max() or 1.0
    data /= peak
    # A zero is a mute or a dead trace, unless the gather is silent at that time.
    live = finite & data.any(axis=0) & ((data != 0) | ~data.any(axis=1, keepdims=True))
    period = _period(data, gather.dt)
    window = period if settings.window is None else settings.window
    half = round(min(window / gather.dt / 2, gather.nt))
    angles, critical = model.angles(gather.times - settings.delay, gather.offsets, period)
    largest = settings.amax or np.fmin(USUAL_ANGLE, _SHORT_OF_CRITICAL * critical)[:, None]
    used = live & (angles >= settings.amin - 1e-9) & (angles <= largest + 1e-9) & (angles < 89.9)
    basis = shuey_basis(np.where(used, angles, 0))
    basis[..., 0] += settings.b * basis[..., 2]

    regression = Regression(basis, used.astype(float), round(period / gather.dt))
    regression = regression.reweighted(data).reweighted(data)
    estimate = regression.fit(data, settings.b_sd)
    sd = (
        np.sqrt(np.diagonal(estimate.covariance, axis1=1, axis2=2).T[:2])
        * regression.student_factor
    )
    (r0, g, _), (r0_sd, g_sd) = peak * estimate.terms.T, peak * sd
    a, a_sd = _gradient_over_intercept(regression, estimate, data, live, half, settings.b_sd)
    columns = {
        "R0": r0, "R0_sd": r0_sd, "A": a, "A_sd": a_sd, "G": g, "G_sd": g_sd,
        "noise": peak * np.sqrt(estimate.variance),
    }  # fmt: skip
    columns = {name: np.where(regression.solvable, v, np.nan) for name, v in columns.items()}
    columns |= {"fold": used.sum(axis=1), "angle": np.where(used, angles, 0).max(axis=1)}
    _warn_of_gaps(regression.solvable, data)
    past_critical = regression.solvable & (columns["angle"] > critical)
    if past_critical.any():
        row = np.flatnonzero(past_critical)[np.argmin(critical[past_critical])]
        caution(
            f"amax={settings.amax:g} takes the fit past the critical angle, {critical[row]:.1f} "
            f"degrees near {gather.times[row]:.3g} s, where Shuey's curve does not hold and R0 and "
            f"A are wrong; keep amax= under {_SHORT_OF_CRITICAL * critical[row]:.0f}"
        )
    elif model.layers is None and columns["angle"].max() > _OFTEN_CRITICAL:
        caution(
            f"angles up to {columns['angle'].max():.0f} degrees are fitted, which may be past a "
            "critical angle; with layers= or las= that is checked"
        )
    columns["warning"] = past_critical * float(WarningCode.OTHER)
    table = Table.of({"time": gather.times, **columns}, {"window": window})
    used &= regression.solvable[:, None]
    return AvoFit(table, gather, angles, used, peak * regression.predict(estimate.terms))


def _period(data: Array, dt: float) -> float:
    """The dominant period (s). Stacks of a few traces each lower the noise yet keep a reversal."""
    if len(data) < 4:
        return dt
    stacks = np.stack([part.sum(axis=1) for part in np.array_split(data, 3, axis=1)])
    power = np.sum(np.abs(np.fft.rfft(stacks - stacks.mean(axis=1, keepdims=True))) ** 2, axis=0)
    return 1 / dominant_frequency(np.fft.rfftfreq(len(data), dt), power)


def _gradient_over_intercept(
    regression: Regression,
    estimate: ShueyEstimate,
    data: Array,
    live: Array,
    half: int,
    b_sd: float,
) -> Array:
    """[A, its standard error], from the traces correlated with R0 over `half` samples each way.

    The correlation does not vanish where the wavelet crosses zero. Its residuals across the traces
    give the error whatever the noise's spectrum.
    """
    pilot = estimate.terms[:, :1]
    noise_bias = regression.predict(estimate.covariance[:, 0]) * (regression.weights > 0)
    size = np.sqrt(running_mean(pilot**2, half, axis=0) + 1e-12)
    matched = running_mean(pilot * data - noise_bias, half, axis=0) / size
    whole = running_mean(~live, half, axis=0) == 0
    regression = Regression(regression.basis, regression.weights * whole, regression.half)
    fit = regression.fit(matched, b_sd)
    r0, g, _ = fit.terms.T
    c = fit.covariance
    # As in Fieller's interval, a ratio has no bounds until its denominator stands out of the noise.
    significant_r0 = np.sqrt(np.maximum(r0 * np.abs(r0) - _DETECTION_THRESHOLD * c[:, 0, 0], 0))
    a = g * r0 / (r0**2 + c[:, 0, 0])
    a /= 1 + (a / np.maximum(_LARGEST_A * significant_r0 / np.hypot(r0, 1e-30), _LARGE_A)) ** 8
    variance = (c[:, 1, 1] - 2 * a * c[:, 0, 1] + a**2 * c[:, 0, 0]) * regression.student_factor**2
    error = np.sqrt(variance + (g - a * r0) ** 2)  # what the damping took from A counts too
    a_sd = error / np.maximum(significant_r0, error / UNRESOLVED)
    return np.where(regression.solvable, [a, a_sd], np.nan)


def _warn_of_gaps(solvable: Array, data: Array) -> None:
    strongest = np.argmax(np.median(np.abs(data), axis=1))
    if not data.any():
        caution("a gather holds no signal; its rows are NaN")
    elif not solvable[strongest]:
        caution(
            "the strongest event has under four traces in the range of angles, so its rows are NaN;"
            " check the velocities, raise amax= or record nearer offsets"
        )
