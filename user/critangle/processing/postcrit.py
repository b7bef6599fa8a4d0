"""Reflections past their critical angle, made fit to stack (Zuniga et al. 2023)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import overload

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice, require_positive
from critangle.core.gather import Gather, GatherList, as_gathers
from critangle.core.table import Table, TableLike, as_table
from critangle.media.layers import Layers
from critangle.media.rays import LEGS
from critangle.media.typed import LayersLike, as_layers
from critangle.processing import reflections
from critangle.processing.reflections import Reflection
from critangle.processing.signal import (
    dominant_frequency,
    live_samples,
    sample_at,
    signal_power,
    tukey,
)

_WINDOW_PERIODS = 3.5  # a pulse with its phase turned lasts about two and a half
_RAMP = 0.3  # share of the window that tapers
# Where the pulse's peak is sought, in periods: about a delay that is given, and without one.
_NEAR_DELAY, _ANY_DELAY = (-0.5, 0.5), (-1.0, 4.0)
_WIDEST = 65.0  # degrees; beyond, the direct wave runs into the reflection and misleads a search
_MOVEOUT_ERRORS = np.linspace(-0.15, 0.15, 151)  # relative; those of a pick that are tried
_POLARITY_ANGLE = 3.0  # degrees; near vertical, but where a converted wave is not yet zero


@overload
def postcrit(
    gather: Gather, picks: TableLike | None = ..., layers: LayersLike | None = ..., *,
    mode: str | None = ..., action: str = ..., interface: int | None = ...,
    delay: float | None = ..., window: float | None = ..., zs: float = ..., zr: float = ...,
) -> Gather: ...  # fmt: skip
@overload
def postcrit(
    gather: Sequence[Gather], picks: TableLike | None = ..., layers: LayersLike | None = ..., *,
    mode: str | None = ..., action: str = ..., interface: int | None = ...,
    delay: float | None = ..., window: float | None = ..., zs: float = ..., zr: float = ...,
) -> GatherList: ...  # fmt: skip
def postcrit(
    gather: Gather | Sequence[Gather],
    picks: TableLike | None = None,
    layers: LayersLike | None = None,
    *,
    mode: str | None = None,
    action: str = "phase",
    interface: int | None = None,
    delay: float | None = None,
    window: float | None = None,
    zs: float = 0.0,
    zr: float = 0.0,
) -> Gather | GatherList:
    """Take the post-critical phase out of a gather's reflections, or mute them there.

    Past the critical offset, a reflection is the near-offset pulse turned by the phase φ of its
    coefficient. Within a window about it, each trace d becomes d cos φ - H(d) sin φ, where H is the
    Hilbert transform. φ is that of a spherical wave (`media.fresnel`). Amplitudes are kept, and so
    is every sample outside the windows.

    Parameters
    ----------
    gather : Gather or list of Gather
        Before moveout correction.
    picks : Table, optional
        From `critpick`: a row for each gather, or one for all. Shear velocities and densities that
        it lacks are chosen, from a few usual values, as those that stack best.
    layers : Layers, optional
        The ground, in place of `picks`.
    mode : {"pp", "ss", "sh", "sp", "ps"}, optional
        The wave on its way down and up. By default that of the picks, or else "pp".
    action : {"phase", "mute"}
        What is done past the critical offset.
    interface : int, optional
        With `layers`, the one reflector to treat, from 1. By default all.
    delay : float, optional
        Roughly when the source pulse peaks (s). By default the pick's, or found in the gather.
    window : float, optional
        Length of the window about the reflection (s). By default 3.5 dominant periods.
    zs, zr : float
        Depths of the source and the receivers (m).

    Returns
    -------
    Gather or GatherList
        As was given, with the same times and offsets.

    Examples
    --------
    >>> import numpy as np
    >>> from critangle import Gather, Layers, postcrit
    >>> ground = Layers.of(thickness=6, vp=600, vs=[100, 200], rho=2000)  # critical at 6.9 m
    >>> offsets = np.array([2.0, 15.0])
    >>> lag = 0.001 * np.arange(300) - np.hypot(12, offsets)[:, None] / 100
    >>> gather = Gather(np.exp(-((lag / 0.01) ** 2)) * np.cos(400 * lag), 0.001, offsets)
    >>> muted = postcrit(gather, layers=ground, mode="sh", action="mute")
    >>> np.abs(muted.data).max(axis=1).round(1).tolist()
    [1.0, 0.0]
    """
    picks = None if picks is None else as_table(picks, "picks")
    layers = None if layers is None else as_layers(layers)
    if not isinstance(gather, Gather):
        return GatherList(
            postcrit(
                each, None if picks is None else pick_of(picks, number), layers, mode=mode,
                action=action, interface=interface, delay=delay, window=window, zs=zs, zr=zr,
            )
            for number, each in enumerate(as_gathers(gather), 1)
        )  # fmt: skip
    require_choice("action", action, ("phase", "mute"))
    require_positive(window=window)
    if (picks is None) == (layers is None):
        raise InputError("give the ground either as picks=FILE from sfcritpick, or as layers=")
    mode, row = _mode(mode, picks), {}
    if layers is not None:
        events = _of_layers(gather, layers, mode, interface, zs, zr)
    elif picks is not None:
        row = _row(picks)
        if not row.get("found", 1):
            caution("a gather whose pick has no critical angle is left as it is")
            return gather
        events = [reflections.of_pick(row, mode, gather.offsets, zs, zr)]
    events = [event for event in events if np.iscomplex(event.coefficients).any()]
    if not events:
        caution("the ground has no critical angle, so the gathers are left as they are")
    if not events or not gather.live.any():
        return gather
    analytic = _analytic(live_samples(gather))
    delay = row.get("delay") if delay is None else delay
    period, delay = _pulse(gather, analytic, events, row.get("period"), delay)
    if row and "t0" not in row:  # first breaks and the published methods time it only roughly
        events = [_retimed(gather, analytic, events[0], period, delay)]
    change, cover = np.zeros((2, *gather.data.shape))
    for event in events:
        past, phase = _phases(gather, analytic, event, period, delay)
        lags = gather.times - (delay + event.times[past, None])
        weight = tukey(lags, window or _WINDOW_PERIODS * period, _RAMP)
        turn = np.exp(1j * phase[past, None]) if action == "phase" else 0
        change[past] += weight * (analytic[past] * (turn - 1)).real
        cover[past] += weight
    if not cover.any():
        caution("no trace holds the reflection past its critical offset; nothing is changed")
    treated = gather.data + change / np.maximum(cover, 1)  # overlapping windows share a sample
    return gather.with_data(treated.astype(np.result_type(gather.data, np.float32)))


def pick_of(picks: Table, number: int) -> Table:
    """The row for gather `number`, from 1. A table of one row serves every gather."""
    if len(picks) == 1:
        return picks
    numbers = picks["gather"] if "gather" in picks else np.arange(1, len(picks) + 1)
    return picks.select(numbers == number)


def _row(picks: Table) -> dict[str, float]:
    """The known values of a table's one row."""
    if len(picks) != 1:
        raise InputError(f"the picks have {len(picks)} rows for a gather; give one for each")
    row = {name: float(v[0]) for name, v in picks.columns().items() if math.isfinite(v[0])}
    if row.get("warning") and row.get("found", 1):
        caution("a pick carries a warning from sfcritpick, and is used as it stands")
    return row


def _mode(mode: str | None, picks: Table | None) -> str:
    picked = str(picks.notes.get("mode", "")) if picks is not None else ""
    if mode and picked and mode != picked:
        raise InputError(f"the picks are of mode={picked}; leave out mode={mode}")
    if picks is not None and not (mode or picked):
        caution("the picks do not name their mode, and are taken as PP; give mode= if they are not")
    mode = mode or picked or "pp"
    require_choice("mode", mode, LEGS)
    return mode


def _of_layers(
    gather: Gather, layers: Layers, mode: str, interface: int | None, zs: float, zr: float
) -> list[Reflection]:
    below = [k for k in range(1, len(layers)) if layers.tops[k] > max(zs, zr)]
    azimuth = float(np.nan_to_num(gather.azimuth))
    return [
        reflections.of_layers(layers, k, mode, gather.offsets, azimuth, zs, zr)
        for k in (below if interface is None else [interface])
    ]


def _analytic(data: Array) -> Array:
    """d + i H(d), padded so that the record's end does not wrap onto its start."""
    nt = data.shape[1]
    spectra = np.fft.rfft(data - data.mean(axis=1, keepdims=True), 2 * nt)
    return data + 1j * np.fft.irfft(-1j * spectra)[:, :nt]


def _about(gather: Gather, traces: Array, event: Reflection, lags: Array) -> Array:
    """The samples at `lags` (s) from the event, each trace scaled to the same energy. Traces at
    the widest angles are zero, unless there are no others."""
    cut = sample_at(traces, (event.times[:, None] + lags - gather.start) / gather.dt)
    cut *= (event.angles <= max(_WIDEST, np.median(event.angles)))[:, None]
    sizes = np.linalg.norm(cut, axis=1, keepdims=True)
    return cut / np.where(sizes > 0, sizes, 1)


def _period(traces: Array, dt: float) -> float:
    power = np.abs(np.fft.rfft(traces, 4 * traces.shape[1])) ** 2
    power = (power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0)
    frequencies = np.fft.rfftfreq(4 * traces.shape[1], dt)
    return 1 / dominant_frequency(frequencies, signal_power(power)[0])


def _pulse(
    gather: Gather,
    analytic: Array,
    events: Sequence[Reflection],
    period: float | None,
    delay: float | None,
) -> tuple[float, float]:
    """The reflections' dominant period, and the delay at which their envelope peaks (s)."""
    rough = period or _period(analytic.real - analytic.real.mean(axis=1, keepdims=True), gather.dt)
    first, last = rough * np.array(_ANY_DELAY if delay is None else _NEAR_DELAY) + (delay or 0.0)
    lags = np.arange(first, last, gather.dt / 2)
    envelope = np.zeros(len(lags))
    for event in events:
        cut = _about(gather, np.abs(analytic), event, lags)
        if cut.any():  # a median, since a stronger wave may cross the event on some traces
            envelope += np.median(cut[cut.any(axis=1)], axis=0)
    # How far each lag stands above both its sides: the flank of a stronger wave is no peak.
    sides = np.minimum.accumulate(envelope), np.minimum.accumulate(envelope[::-1])[::-1]
    height = envelope - np.maximum(*sides)
    delay = float(lags[np.argmax(height if height.any() else envelope)])
    if period is None:  # again, without the ground roll and whatever else lies off the events
        lags = np.arange(-_WINDOW_PERIODS * rough / 2, _WINDOW_PERIODS * rough / 2, gather.dt)
        cuts = np.vstack([_about(gather, analytic.real, event, delay + lags) for event in events])
        period = (
            _period(cuts * tukey(lags, _WINDOW_PERIODS * rough, _RAMP), gather.dt)
            if cuts.any()
            else rough
        )
    return period, delay


def _retimed(
    gather: Gather, analytic: Array, event: Reflection, period: float, delay: float
) -> Reflection:
    """The event with its moveout scaled to follow the envelope, which no phase affects. An error
    in the moveout would otherwise be taken for phase when the grounds are compared."""
    lags, envelope = np.arange(-period, period, period / 20), np.abs(analytic)

    def scaled(error: float) -> Reflection:
        return replace(event, times=event.times + error * (event.times - event.times.min()))

    def strength(error: float) -> float:
        return float(
            np.linalg.norm(_about(gather, envelope, scaled(error), delay + lags).sum(axis=0))
        )

    return scaled(max(_MOVEOUT_ERRORS, key=strength))


def _phases(
    gather: Gather, analytic: Array, event: Reflection, period: float, delay: float
) -> tuple[Array, Array]:
    """The mask of post-critical traces, and each trace's phase delay (radians) from the polarity
    at vertical incidence. Of several possible grounds, that is taken whose stack best matches the
    near traces, or without such traces, is strongest."""
    coefficients, angles = event.coefficients, event.fan.angle
    critical = np.where(np.iscomplex(coefficients), angles, np.inf).min(axis=1, keepdims=True)
    past = event.angles >= critical
    vertical = coefficients[:, [np.searchsorted(angles[:-1], _POLARITY_ANGLE)]].real
    spherical = coefficients @ event.fan.weights(event.offsets, period).T
    phases = np.angle(spherical * np.where(vertical < 0, -1, 1)) * past
    pulses = _about(gather, analytic, event, delay + np.arange(-period, period, gather.dt))
    stacks = np.exp(1j * phases) @ pulses
    near = pulses[event.angles < critical.min() / 2].sum(axis=0)
    best = int(
        np.argmax((stacks @ near.conj()).real if near.any() else np.linalg.norm(stacks, axis=1))
    )
    return past[best] & gather.live, phases[best]
