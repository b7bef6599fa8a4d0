"""What to beware of in the picks of a line, and in the section fitted to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.table import Table
from critangle.core.warningcodes import WarningCode
from critangle.media.plausibility import implausible_velocity
from critangle.refraction.halfcycles import is_sound_speed
from critangle.refraction.linefit import ROUGHEST, LineFit
from critangle.refraction.misfit import VELOCITY_ROUGHNESS, Wave
from critangle.refraction.picks import shot_index
from critangle.refraction.start import MAD_TO_SD

_WRONG_TRIGGER = 3.5  # in units of the picks' scatter
_MOST_WRONG_TRIGGERS = 0.4  # share of the shots
_BLUNDER = 5.0  # deviations
_MOST_BLUNDERS = 0.1  # share of the picks
_MOST_SCATTER = 0.06  # of the median traveltime; careful picks scatter by 1-3%
_MOST_RECIPROCAL = 0.12  # the same for the difference of reciprocal picks
_CROOKED, _MOST_CROOKED = 0.05, 0.1  # detour over distance, and the share of picks that may pass it
_NEARLY_DECISIVE, _REAL_CONTRAST = 0.5, 1.15  # for another number of layers to be worth a look
_MOST_NAMED = 8  # shots in one message


@dataclass(frozen=True)
class Doubt:
    """A warning about one `layer` (from 0), or about all."""

    code: WarningCode
    message: str
    layer: int | None = None


def wrong_triggers(table: Table, wave: Wave) -> str:
    """Name the shots of `table` whose trigger is far out; "" if none is."""
    wrong = np.flatnonzero(np.abs(wave.triggers) > _WRONG_TRIGGER * wave.scatter)
    rows = np.unique(shot_index(table), return_index=True)[1]
    names = [
        (
            f"shot {table['shot'][row]:g}"
            if "shot" in table
            else f"the shot at {table['sx'][row]:g} m"
        )
        + f" by {1e3 * wave.triggers[shot]:+.3g} ms"
        for shot, row in zip(wrong[:_MOST_NAMED], rows[wrong], strict=False)
    ]
    more = f" and {len(wrong) - _MOST_NAMED} more" * (len(wrong) > _MOST_NAMED)
    return f"a wrong trigger shifts the times of {', '.join(names)}{more}" if names else ""


def doubts_about(fit: LineFit, kinds: str) -> list[Doubt]:
    """`kinds` has a letter, p or s, for each of the fit's waves."""
    doubts = []
    for wave, kind in zip(fit.waves, kinds, strict=True):
        doubts += [*_of_geometry(wave), *_of_picks(wave, kind), *_of_velocities(wave, kind)]
    for layer in fit.unmeasured:
        why = f"hardly any first break comes from layer {layer + 1}, so it is not measured"
        doubts.append(Doubt(WarningCode.AMBIGUOUS, why, layer))
    return list(dict.fromkeys(doubts))


def doubts_about_count(fit: LineFit, others: Sequence[LineFit]) -> list[Doubt]:
    """Where one of the `others` fits better with more layers, though not decisively."""
    others = [
        other for other in others if other.least_contrast > _REAL_CONTRAST and not other.unmeasured
    ]
    counts = {o.count for o in others if o.count != fit.count and o.beats(fit, _NEARLY_DECISIVE)}
    why = f"layers fit a little better than {fit.count}; compare them with nlayers="
    return [Doubt(WarningCode.AMBIGUOUS, f"{count} {why}") for count in sorted(counts)]


def _of_geometry(wave: Wave) -> Iterator[Doubt]:
    picks = wave.picks
    ahead = picks.receivers > picks.sources
    if np.ptp(picks.sources) < picks.spacing:
        why = "one shot cannot tell dip from velocity; add a shot from the other end"
        yield Doubt(WarningCode.GEOMETRY, why)
    elif ahead.all() or not ahead.any():
        why = (
            "all shots fire the same way, which hardly tells dip from velocity; add a reverse shot"
        )
        yield Doubt(WarningCode.GEOMETRY, why)
    crooked = picks.detour > np.maximum(_CROOKED * picks.distances, picks.spacing / 4)
    if crooked.mean() > _MOST_CROOKED:
        yield Doubt(
            WarningCode.GEOMETRY,
            f"the line is crooked: offsets pass the distances along it by up to "
            f"{picks.detour.max():.3g} m, so the section mixes ground to either side",
        )


def _of_picks(wave: Wave, kind: str) -> Iterator[Doubt]:
    usual = float(np.median(wave.rays.times))
    blunders = np.abs(wave.residuals) > _BLUNDER * wave.deviations
    far_out = np.abs(wave.triggers) > _WRONG_TRIGGER * wave.scatter
    mismatch = _reciprocal_mismatch(wave)
    if mismatch.size > 2 and (gap := MAD_TO_SD * np.median(mismatch)) > _MOST_RECIPROCAL * usual:
        yield Doubt(
            WarningCode.POOR_FIT,
            f"{kind.upper()} picks contradict each other: reciprocal times differ by "
            f"{1e3 * gap:.3g} ms; check the picks and the positions",
        )
    elif np.sum(far_out) > max(_MOST_WRONG_TRIGGERS * len(far_out), 2):
        yield Doubt(
            WarningCode.POOR_FIT,
            f"the {kind.upper()} shots contradict each other unless many triggers are wrong; check "
            "reciprocal times and the positions",
        )
    elif blunders.mean() > _MOST_BLUNDERS:
        yield Doubt(
            WarningCode.POOR_FIT,
            f"{blunders.mean():.0%} of the {kind.upper()} picks contradict the rest and are "
            "discounted; see fit= or plot=",
        )
    elif wave.scatter > _MOST_SCATTER * usual:
        yield Doubt(
            WarningCode.POOR_FIT,
            f"the {kind.upper()} picks contradict each other or the layers, and scatter by "
            f"{1e3 * wave.scatter:.3g} ms; see fit= or plot=",
        )
    else:
        shares = np.bincount(wave.picks.shots, blunders) / np.maximum(
            np.bincount(wave.picks.shots), 1
        )
        if shares.max() > 1 / 3:
            source = wave.picks.sources[wave.picks.shots == shares.argmax()][0]
            yield Doubt(
                WarningCode.POOR_FIT,
                f"the {kind.upper()} picks of the shot at {source:g} m contradict the other shots; "
                "check them and its position",
            )


def _reciprocal_mismatch(wave: Wave) -> Array:
    """How much each pair of opposed picks differs (s), beyond their triggers and positions."""
    there, back = wave.residuals[wave.picks.reciprocal_pairs()]
    return np.abs(there - back)


def _of_velocities(wave: Wave, kind: str) -> Iterator[Doubt]:
    velocities = np.median(wave.section.interval_velocity, axis=1)
    for layer, velocity in enumerate(velocities):
        if why := implausible_velocity(velocity, kind, f"v{kind}{layer + 1}"):
            yield Doubt(WarningCode.IMPLAUSIBLE_VELOCITY, why, layer)
    for layer in np.flatnonzero(wave.roughness > 0.99 * ROUGHEST * VELOCITY_ROUGHNESS).tolist():
        why = f"v{kind}{layer + 1} changes too fast along the line for layers to describe it well"
        yield Doubt(WarningCode.AMBIGUOUS, why, layer)
    # Soil varies along a line, and the speed of sound does not.
    top = wave.section.velocity[0]
    if kind == "p" and is_sound_speed(np.percentile(top, [10, 90])).all():
        why = (
            f"vp1={velocities[0]:.3g} m/s is the speed of sound; the near picks may be the air wave"
        )
        yield Doubt(WarningCode.OTHER, why, 0)
