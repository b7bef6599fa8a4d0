"""What a finished fit says of each interface: its angle with an error, or why there is none."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.core.warningcodes import WarningCode
from critangle.picking.pick import Evidence, Pick, Reason, Target
from critangle.picking.waveform import columns
from critangle.picking.waveform.descent import ProfileFit
from critangle.picking.waveform.errors import Errors
from critangle.picking.waveform.held import held_values
from critangle.picking.waveform.interfaces import (
    ABOVE,
    LEAST_CONTRAST,
    Interface,
    Measures,
    contrasts,
    interfaces_of,
)

_SHOWN = ("depth", "t0", "v2", "offset", "angle", "angle_sd")  # of each interface, in a figure
_FINER = 3  # times the samples of the fit, so that a figure's wiggles are smooth
_CRITICAL_ZONE = (0.6, 2.5)  # critical offsets, between which the waves give the angle
_PULSE = 1.2  # periods either side of an arrival that belong to it
_POOR, _UNFITTED = 0.3, 0.7  # shares of the signal that are missed: with a warning, and no angle
_BURIED = 1.0  # signal over noise in the critical zone
_VAGUE = 0.15  # of an angle: a larger deviation makes it no measurement
_SPREAD = 0.9  # of the longest offset, within which a critical offset must lie to be seen
_WELL_INSIDE = 0.6  # of the longest offset: a critical offset within it needs no longer spread
_WIDE = 45.0  # degrees; nearer in, slower ground looks like faster ground of the other polarity
_SURE = 3.0  # deviations by which an interface that nobody named must stand out


class Verdict:
    """The picks of each gather of a `fit`."""

    def __init__(self, fit: ProfileFit, target: Target) -> None:
        self._fit, self._target, self._errors = fit, target, Errors(fit)
        self._record, self._model = fit.window.record, fit.trial.model
        self._shared: Callable[[int], Array] = cache(self._shared_by_azimuths)

    def picks(self, member: int) -> list[Pick]:
        """The named interface's pick; or each critical interface's, or else the reason for none."""
        target, shared = self._target, columns.of_gather(self._fit, member)
        interfaces = interfaces_of(self._model, self._record, member, target.mode)
        wanted = [each for each in interfaces if target.all or each.unit == self._model.target]
        judged = {each: self._judged(each, shared) for each in wanted}
        found = {
            each: pick
            for each, pick in judged.items()
            if pick.found and (not target.all or _stands_out(each, pick))
        }
        picks = [
            replace(p, extra={**p.extra, "interface": n}) for n, p in enumerate(found.values(), 1)
        ]
        if not picks:
            smooth = "the velocity changes smoothly, with no interface that turns critical"
            none = Pick(Reason.NO_CRITICAL_ANGLE, smooth, extra=shared)
            absent = (pick for pick in judged.values() if not pick.found)
            picks = [
                self._unless_unfitted(
                    max(absent, key=lambda p: p.reason, default=none), shared["missed"]
                )
            ]
        profile = self._errors.profile(self._interface(1, member), shared["missed"])
        evidence = self._evidence(member, found, profile)
        return [replace(p, profile=profile, evidence=evidence, note=self._note(p)) for p in picks]

    def _interface(self, unit: int, member: int) -> Interface:
        return Interface(self._model, unit, self._record, member, self._target.mode)

    def _shared_by_azimuths(self, unit: int) -> Array:
        """They are those of the azimuth that is fitted best, so that each has as much or more."""
        interfaces = [self._interface(unit, n) for n in range(len(self._record.sources))]
        return self._errors.shared_by_azimuths(interfaces[0], min(map(self._missed, interfaces)))

    def _missed(self, interface: Interface) -> float:
        """The share that sets the allowance. What is missed outside the critical zone also tells
        of the ground above, though less than the zone does."""
        window, synthetic = self._fit.window, self._fit.trial.synthetic
        rows = columns.rows_of(self._fit, interface.member)[:, None]
        zone, whole = (window.missed(synthetic, each) for each in (self._zone(interface), rows))
        return max(zone, (zone + whole) / 2) if zone >= 0 else _POOR

    def _judged(self, interface: Interface, shared: dict[str, float]) -> Pick:
        window, synthetic, value = self._fit.window, self._fit.trial.synthetic, interface.measures
        zone = self._zone(interface)
        missed = window.missed(synthetic, zone)
        sd = self._errors.of_interface(interface, self._missed(interface))
        sd = sd._replace(**dict.fromkeys(held_values(self._target), 0.0))
        extra = shared | columns.of_interface(interface, sd) | {"missed": missed}
        if self._record.azimuthal:
            errors = self._shared(interface.unit)[interface.member] / value.v2
            extra |= {f"slowness_shared{n}": error for n, error in enumerate(errors, 1)}
        reason, message = _reason(interface, sd, shared["reach"])
        pick = Pick(
            reason,
            message,
            v1=value.v1,
            v1_sd=sd.v1,
            depth=value.depth,
            depth_sd=sd.depth,
            extra=extra,
        )
        if pick.found:
            angle = interface.phase_angle
            v1, offset = (
                value.v2 * math.sin(math.radians(angle)),
                interface.critical_offset(value.v2),
            )
            pick = replace(
                pick, offset=offset, angle=angle, angle_sd=sd.angle, v1=v1, v2=value.v2, v2_sd=sd.v2
            )
            if missed > _POOR / 2:
                pick = pick.warned(
                    WarningCode.POOR_FIT, _unexplained(missed, "waves near the critical angle")
                )
            elif shared["missed"] > _POOR:
                pick = pick.warned(WarningCode.POOR_FIT, _unexplained(shared["missed"], "signal"))
            if interface.thin_refractor:
                thin = "the fast bed is under a wavelength thick, so its velocity is poorly held"
                pick = pick.warned(WarningCode.UNRESOLVED, thin)
            if window.signal_to_noise(synthetic, zone) < _BURIED:
                buried = "noise buries the event where it would turn critical; see plot="
                pick = pick.warned(WarningCode.NOISE, buried)
        return self._unless_unfitted(pick, missed)

    def _unless_unfitted(self, pick: Pick, missed: float) -> Pick:
        """The pick, or the reason that nothing it says can be trusted."""
        extra = {name: pick.extra[name] for name in ("reach", "explained", "period", "delay")}
        if not self._fit.window.holds_signal:
            return Pick(Reason.NO_SIGNAL, "no wave stands above the noise", extra=extra)
        if missed > (_UNFITTED if pick.found else _POOR):
            poor = Pick(Reason.POOR_FIT, extra=extra | {"missed": missed})
            return poor.warned(WarningCode.POOR_FIT, _unexplained(missed, "signal"))
        return pick

    def _zone(self, interface: Interface) -> Array:
        """Mask of the samples that hold its reflection and head wave around the critical offset."""
        window = self._fit.window
        offsets = self._record.gather.offsets[window.rows]
        shares = np.abs(offsets) / min(
            interface.critical_offset(interface.measures.v2), np.abs(offsets).max()
        )
        near = (shares > _CRITICAL_ZONE[0]) & (shares < _CRITICAL_ZONE[1])
        lags = (
            window.times - self._fit.pulse_time - np.array(interface.arrivals(offsets))[..., None]
        )
        rows = near & columns.rows_of(self._fit, interface.member)
        return (np.abs(lags) < _PULSE * self._record.period).any(axis=0) & rows[:, None]

    def _note(self, pick: Pick) -> str:
        """What the fit chose for itself, where the user might have meant otherwise."""
        given, chosen, notes = self._target.acquisition, self._model.shot, []
        changed = [key for key in ("source", "zs") if getattr(chosen, key) != getattr(given, key)]
        words = {"source": f"source={chosen.source}", "zs": f"zs={chosen.zs:.2g}"}
        keys = [] if self._model.profile.fluid[0] else [words[key] for key in changed]
        if keys:
            notes.append(f"the record fits best with {' '.join(keys)}, which was not given")
        if pick.found and pick.extra["bed"]:
            notes.append(f"the interface lies under a bed about {pick.extra['bed']:.2g} m thick")
        return "; ".join(notes)

    def _evidence(self, member: int, found: dict[Interface, Pick], profile: Table) -> Evidence:
        fit, window, rows = self._fit, self._fit.window, columns.rows_of(self._fit, member)
        offsets = self._record.gather.offsets[window.rows[rows]]
        arrivals = (fit.pulse_time + each.arrivals(offsets)[0] for each in found)
        return Evidence(
            Gather(finer(window.data[rows]), window.dt / _FINER, offsets, window.times[0]),
            {f"interface {n}": times for n, times in enumerate(arrivals, 1)},
            model=finer(fit.trial.synthetic[rows]),
            window=window.taper[rows].repeat(_FINER, axis=1),
            statics=columns.statics(fit)[rows],
            reversed=fit.model.polarity[window.rows[rows]] < 0,
            ground=profile,
            interfaces=Table.of({name: [p.row()[name] for p in found.values()] for name in _SHOWN}),
        )


def _reason(interface: Interface, sd: Measures, reach: float) -> tuple[Reason, str]:
    """Whether a spread out to `reach` (m) measures the critical angle, and if not, why not."""
    value, ray = interface.measures, interface.reflection
    offset, widest = interface.critical_offset(value.v2), np.interp(reach, ray.offset, ray.angle)
    faster = value.v2 > value.v1 + 2 * sd.v2
    if widest > _WIDE and (math.isinf(offset) or (offset > reach and not faster)):
        cause = "the ground below seems no faster"
        if faster:
            cause = "the ground above is as fast, so the critical ray does not reach the surface"
        return Reason.NO_CRITICAL_ANGLE, f"no critical angle out to {widest:.0f} degrees: {cause}"
    inside = offset < _SPREAD * reach and interface.critical_offset(value.v2 - 2 * sd.v2) < reach
    if not inside and offset > _WELL_INSIDE * reach:
        where = f"the offsets stop at {reach:.4g} m ({widest:.0f} degrees)"
        return Reason.SHORT_SPREAD, f"{where}, too short to show a critical angle, if there is one"
    if not (inside and sd.angle < _VAGUE * value.angle):
        return Reason.NO_SIGNAL, "the reflection is too weak to settle its critical angle"
    return Reason.FOUND, ""


def _stands_out(interface: Interface, pick: Pick) -> bool:
    """Whether an interface that nobody named is a sure contrast, and no thin bed's top."""
    profile, period = interface.profile, interface.record.period
    (rise,) = contrasts(profile, profile.edges[[interface.cell]], period)
    rise_sd = math.radians(pick.angle_sd) / math.tan(math.radians(pick.angle))
    thick = profile.times[profile.units == interface.unit].sum() > ABOVE * period
    return bool(thick and rise > max(_SURE * rise_sd, LEAST_CONTRAST))


def finer(traces: Array) -> Array:
    """The traces with `_FINER` times the samples, by Fourier interpolation."""
    count = traces.shape[1] * _FINER
    return _FINER * np.fft.irfft(np.fft.rfft(traces, 2 * traces.shape[1]), 2 * count)[:, :count]


def _unexplained(missed: float, what: str) -> str:
    return (
        f"layered ground leaves {min(missed, 1):.0%} of the {what} unexplained; see plot=, and "
        "check mode=, source=, comp=, free=, zs=, zr= and layers="
    )
