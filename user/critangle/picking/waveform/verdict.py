"""What a finished fit says of one gather: the angle with its error, or why there is none."""

import math
from dataclasses import replace

import numpy as np

from critangle.core.warningcodes import WarningCode
from critangle.picking.pick import Pick, Reason
from critangle.picking.waveform import noise
from critangle.picking.waveform.answers import bed_thickness
from critangle.picking.waveform.conclusion import PLAUSIBLE, Conclusion
from critangle.picking.waveform.evidence import evidence
from critangle.picking.waveform.traveltimes import critical_ray, ray_path, reaches

# The method's own columns, which every row has, with or without a fit.
COLUMNS = (
    "dip", "dip_sd", "reach", "explained", "missed", "q", "t0", "vnmo", "delay", "period", "vp1",
    "vs1", "vp2", "vs2", "density_ratio", "gradient1", "gradient2", "bed", "statics", "reversed",
    "slowness_shared1", "slowness_shared2", "slowness_shared3",
)  # fmt: skip
_DECISIVE = 12.0  # of χ²
_SIGNIFICANT = 5.0  # noise alone gives about 1
_HIGHEST_Q = 1000
_VAGUE = 0.15  # of the angle: a larger deviation makes it no measurement
_WIDE = 45.0  # degrees; nearer in, a slower layer looks like a faster one of other polarity
_DISTINCT = 3.0  # degrees between two angles that both fit, for a warning
_THICK_BED = 0.2  # wavelengths, from which a bed is named


def verdict(conclusion: Conclusion, member: int) -> Pick:
    fit = conclusion.fit
    quality = noise.quality(fit.misfit, fit.trial, fit.misfit.traces.rows(member))
    pick = Pick(extra=dict.fromkeys(COLUMNS, math.nan) | _columns(conclusion, member, quality))
    if not quality.significance > _SIGNIFICANT:
        message = "no reflection near t0= and v= stands above the noise; check them on a plot"
        pick = replace(pick, reason=Reason.NO_SIGNAL, message=message)
    else:
        pick = _judged(conclusion, member, _warned(conclusion, member, quality, pick))
    return replace(pick, evidence=evidence(conclusion, member, pick.found))


def _judged(conclusion: Conclusion, member: int, pick: Pick) -> Pick:
    fit, ground = conclusion.fit, conclusion.fit.ground
    target = ground.target_of(member)
    value, sd = conclusion.values(member), conclusion.deviations(member)
    # A smooth overburden places its reflector only to about half the sensors' difference in depth.
    shot = ground.setting.target.acquisition
    depth_sd = math.hypot(sd.depth, ground.setting.deep * bool(sd.depth) * (shot.zr - shot.zs) / 2)
    pick = replace(pick, v1=value.v1, v1_sd=sd.v1, depth=value.depth, depth_sd=depth_sd)
    pick = replace(pick, extra={**pick.extra, "dip": value.dip, "dip_sd": sd.dip})
    close = [(x, chi2) for x, chi2 in conclusion.alternatives(target) if chi2 < _DECISIVE]
    settled = all(reaches(ground, x, fit.misfit.traces, target) for x, _ in close)
    if not (conclusion.reaches(member) and settled and sd.angle < _VAGUE * value.angle):
        return _absence(conclusion, member, pick)
    pick = replace(pick, offset=value.offset, angle=value.angle, angle_sd=sd.angle)
    pick = replace(pick, v2=value.v2, v2_sd=sd.v2, note=_note(conclusion))
    angles = [conclusion.values(member, x).angle for x, chi2 in close if chi2 < PLAUSIBLE]
    other = max(angles, key=lambda angle: abs(angle - value.angle), default=value.angle)
    if abs(other - value.angle) > _DISTINCT:
        pick = pick.warned(WarningCode.AMBIGUOUS, f"{other:.0f} degrees fits nearly as well")
    return pick


def _warned(conclusion: Conclusion, member: int, quality: noise.Quality, pick: Pick) -> Pick:
    if quality.poor:
        return pick.warned(
            WarningCode.POOR_FIT,
            f"one interface leaves {quality.missed:.0%} of the event unexplained; see plot=, and "
            "check mode=, source=, free=, zs=, zr= and layers=",
        )
    if conclusion.is_buried(member):
        message = "noise buries the event where it would turn critical; see plot="
        return pick.warned(WarningCode.NOISE, message)
    return pick


def _absence(conclusion: Conclusion, member: int, pick: Pick) -> Pick:
    """The pick with the reason that it has no angle."""
    if pick.warning:
        poor = WarningCode.POOR_FIT in pick.warning
        return replace(pick, reason=Reason.POOR_FIT if poor else Reason.NO_SIGNAL)
    fit, widest = conclusion.fit, conclusion.widest_angle(member)
    ray = critical_ray(fit.ground, fit.x, fit.ground.target_of(member))
    if not np.isfinite(ray.offset) and widest > _WIDE:
        message = f"no critical angle out to {widest:.0f} degrees: the ground below seems no faster"
        return replace(pick, reason=Reason.NO_CRITICAL_ANGLE, message=message)
    message = (
        f"the offsets stop at {pick.extra['reach']:.4g} m ({widest:.0f} degrees), too short to "
        "show a critical angle, if there is one"
    )
    return replace(pick, reason=Reason.SHORT_SPREAD, message=message)


def _note(conclusion: Conclusion) -> str:
    """Which interface the angle belongs to, where a bed leaves that in doubt."""
    ground = conclusion.fit.ground
    bed = bed_thickness(ground, conclusion.fit.x)
    if bed < _THICK_BED * ground.setting.wavelength:
        return ""
    top = "the sea floor" if ground.setting.water else "the first reflector"
    return (
        f"the angle belongs to the firm ground under a softer bed, about {bed:.2g} m below {top}; "
        "depth is near that ground's top, and v1 is the velocity above the bed"
    )


def _columns(conclusion: Conclusion, member: int, quality: noise.Quality) -> dict[str, float]:
    """The columns of the table that only this method has."""
    fit, ground, misfit = conclusion.fit, conclusion.fit.ground, conclusion.fit.misfit
    target, rows = ground.target_of(member), misfit.traces.rows(member)
    values, stack = ground.values(fit.x, target), ground.stack(fit.x, target)
    layers, upper, setting = stack.layers, stack.above - 1, ground.setting
    v1, v2 = ground.velocities(fit.x, target)
    steep = ray_path(ground, fit.x, target).at_slowness(np.array([0, 0.01 / v1]))
    scale = ground.scales(fit.x, setting.layout.sources[[member]], np.array([member]))[0]
    statics, growth = fit.trial.statics[rows], values.get("gradient1", 0.0)
    columns = {
        "reach": np.abs(misfit.traces.offsets[rows]).max(),
        "explained": quality.explained,
        "missed": quality.missed,
        "q": 1 / values["loss"] if values["loss"] > 1 / _HIGHEST_Q else math.nan,
        "t0": scale * steep.time[0],
        "vnmo": math.sqrt(steep.offset[1] / steep.slowness[1] / steep.time[0]),
        "delay": misfit.delay(fit.trial) + statics.mean(),
        "period": setting.period,
        "vp1": layers.vp[upper],
        "vs1": layers.vs[upper],
        "vp2": v2 * (1 if setting.target.mode in ("pp", "sp") else values["ratio2"]),
        "vs2": v2 / (values["ratio2"] if setting.target.mode in ("pp", "sp") else 1),
        "density_ratio": values["density"],
        "gradient1": growth * v1 / (1 + growth / 2) / layers.tops[stack.below],
        "gradient2": values["gradient2"] * v2 / (setting.wavelength * values["contrast"]),
        "bed": bed_thickness(ground, fit.x),
        "statics": statics.std(),
        "reversed": (misfit.weighting.alignment.polarity[rows] < 0).sum(),
    }
    if ground.targets > 1:
        shared = conclusion.shared_errors[target] / v2
        columns |= {f"slowness_shared{n}": error for n, error in enumerate(shared, 1)}
    return {name: float(value) for name, value in columns.items()}
