"""What to beware of in the picks of a line, and in the section fitted to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.table import Table, counted
from critangle.core.warningcodes import WarningCode, number_of
from critangle.media.plausibility import implausible_velocity
from critangle.refraction import settings
from critangle.refraction.halfcycles import is_sound_speed
from critangle.refraction.linefit import LineFit
from critangle.refraction.misfit import Wave
from critangle.refraction.picks import picked, shot_index

_MOST_NAMED = 8  # shots in one message
_CURE = "look at the picks, and if the positions are wrong give sfshotread geometry="


@dataclass(frozen=True)
class Doubt:
    """A warning about one `layer` (from 0), or about all."""

    code: WarningCode
    message: str
    layer: int | None = None


def _far_out(wave: Wave) -> Array:
    return np.abs(wave.corrections["trigger"]) > settings.WRONG_TRIGGER * wave.scatter


def wrong_triggers(table: Table, wave: Wave) -> str:
    """Name the shots whose trigger is far out; "" if none is. `table` holds the wave's picks."""
    rows = np.unique(shot_index(table), return_index=True)[1][_far_out(wave)]
    name = "shot {:.0f}" if "shot" in table else "the shot at {:g} m"
    shots, late = table["shot" if "shot" in table else "sx"], 1e3 * wave.correction("trigger")
    names = [f"{name.format(shots[row])} by {late[row]:+.3g} ms" for row in rows[:_MOST_NAMED]]
    more = f" and {len(rows) - _MOST_NAMED} more" * (len(rows) > _MOST_NAMED)
    return f"a wrong trigger shifts the times of {', '.join(names)}{more}" if names else ""


def doubts_about(fit: LineFit, kinds: str, picks: Sequence[Table]) -> Iterator[Doubt]:
    """`kinds` has a letter, p or s, and `picks` the whole table, for each of the fit's waves."""
    for wave, kind, table in zip(fit.waves, kinds, picks, strict=True):
        name, good = kind.upper(), np.count_nonzero(~wave.picks.doubtful)
        if wave.picks.doubtful.mean() > 0.5 or (good < len(table) / 4 and "flag" in table):
            why = f"only {good} of {len(table)} {name} picks are good, so the section may be noise"
            yield Doubt(WarningCode.NOISE, f"{why}; correct the picks, or stack more blows")
        if why := _contradiction(wave):
            yield Doubt(WarningCode.POOR_FIT, f"the {name} picks contradict {why}; {_CURE}")
        if wave.delayed:
            yield Doubt(WarningCode.GEOMETRY, _about_delay(name, wave.delay))
        if triggers := wrong_triggers(table.select(picked(table)), wave):
            yield Doubt(WarningCode.NONE, f"{name} picks: {triggers}; the section allows for that")
        yield from (*_of_geometry(wave), *_of_velocities(wave, kind))
    for layer in fit.unmeasured:
        why = f"hardly any first break comes from layer {layer + 1}, so it is not measured"
        yield Doubt(WarningCode.AMBIGUOUS, why, layer)
    holes = fit.misfit.prior.boreholes
    for k in np.flatnonzero(np.abs(np.log(holes.unaided / holes.depths)) > settings.BOREHOLE_MISS):
        yield Doubt(
            WarningCode.POOR_FIT,
            f"the borehole at {holes.positions[k]:g} m has the base of layer {holes.layers[k]:g} "
            f"at {holes.depths[k]:g} m, and the picks alone at {holes.unaided[k]:.3g} m; check "
            "that both mean the same layer",
        )


def _about_delay(name: str, delay: float) -> str:
    other = "; if the timing is right, a thin slow layer lies on top and the depths are too small"
    return (
        f"the {name} picks lead back to {1e3 * delay:+.2g} ms at the source, which is taken for a "
        f"delay of all shots{other * (delay > 0)}"
    )


def _contradiction(wave: Wave) -> str:
    """What the picks contradict, in words; "" if they agree with each other and the section."""
    usual, picks = float(np.median(wave.rays.times)), wave.picks
    blunders = np.abs(wave.residuals) > settings.BLUNDER * wave.deviations
    shares = np.bincount(picks.shots, blunders) / np.bincount(picks.shots)
    if np.sum(_far_out(wave)) > max(picks.shot_count / 3, 2):
        return "each other unless many triggers are wrong"
    if blunders.mean() > settings.MOST_BLUNDERS:
        return f"each other, and {blunders.mean():.0%} of them are discounted"
    if wave.scatter > settings.MOST_SCATTER * usual or wave.misfit > settings.MOST_MISFIT * usual:
        return f"the layers by {wave.misfit / usual:.0%} of their times"
    if shares.max() > 3 * settings.MOST_BLUNDERS:
        return f"those of the shot at {picks.sources[picks.shots == shares.argmax()][0]:g} m"
    return ""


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
    crooked = picks.detour > np.maximum(settings.CROOKED * picks.distances, picks.spacing / 4)
    if crooked.mean() > 2 * settings.CROOKED:
        yield Doubt(
            WarningCode.GEOMETRY,
            f"the line is crooked: offsets pass the distances along it by up to "
            f"{picks.detour.max():.3g} m, so the section mixes ground to either side",
        )


def _of_velocities(wave: Wave, kind: str) -> Iterator[Doubt]:
    velocities = np.median(wave.section.interval_velocity, axis=1)
    for layer, velocity in enumerate(velocities):
        if why := implausible_velocity(velocity, kind, f"v{kind}{layer + 1}"):
            yield Doubt(WarningCode.IMPLAUSIBLE_VELOCITY, why, layer)
        if wave.roughness[layer] >= settings.ROUGHEST * settings.VELOCITY_ROUGHNESS:
            why = (
                f"v{kind}{layer + 1} changes too fast along the line for layers to describe it well"
            )
            yield Doubt(WarningCode.AMBIGUOUS, why, layer)
    # Soil varies along a line, and the speed of sound does not.
    if kind == "p" and is_sound_speed(wave.section.velocity[0]).all():
        why = (
            f"vp1={velocities[0]:.3g} m/s is the speed of sound; the near picks may be the air wave"
        )
        yield Doubt(WarningCode.OTHER, why, 0)


def doubts_about_shear(ratios: Array, layers: Table | None) -> Iterator[Doubt]:
    """For Vp/Vs as [layer, node], and the `layers` that gave Vs if no picks did."""
    codes = np.nan_to_num([] if layers is None else layers.get("warning")).astype(int)
    if (codes & number_of(WarningCode.POOR_FIT, "sflayerfit")).any():
        yield Doubt(WarningCode.POOR_FIT, "the layers of shear= fit their own record poorly")
    # Below √2 Poisson's ratio is negative, which no soil's is.
    for layer, ratio in enumerate(np.median(ratios, axis=1)):
        if ratio < 4 / 3:
            why = "the shear picks may lie on a P wave, or the two inputs are swapped"
            why = f"Vp/Vs of layer {layer + 1} is {ratio:.3g}, too low for ground: {why}"
            yield Doubt(WarningCode.IMPLAUSIBLE_VELOCITY, why, layer)


def differs(fit: LineFit, rival: LineFit) -> bool:
    """Whether the rival moves the bedrock, which is the last layer, or changes the top layer.

    A delay in place of a thin top layer is such a change.
    """
    change = np.abs(np.log(_outline(rival) / _outline(fit)))
    top = fit.count == rival.count or fit.waves[0].delayed != rival.waves[0].delayed
    return bool(change[: 2 + top].max() > settings.REAL_CHANGE)


def _outline(fit: LineFit) -> Array:
    """Medians over the geophones: the last layer's depth and velocity, and the first's velocity."""
    section, geophones = fit.waves[0].section, np.unique(fit.waves[0].picks.receivers)
    profiles = section.top_depths[-1] + 1e-9, *section.interval_velocity[[-1, 0]]
    return np.median([np.interp(geophones, section.nodes, each) for each in profiles], axis=1)


def doubt_about_rival(fit: LineFit, rival: LineFit) -> Doubt:
    """Say what each of two sections that fit about equally well makes of the bedrock."""

    def described(each: LineFit) -> str:
        (depth, last, first), wave = _outline(each), each.waves[0]
        delay = f", after a delay of {1e3 * wave.delay:.2g} ms" * wave.delayed
        bedrock = f" on top and {last:.0f} m/s at {depth:.3g} m" * (each.count > 1)
        rising = ", faster with depth" * bool(wave.section.gradient[-1])
        return f"{counted(each.count, 'layer')}, with {first:.0f} m/s{bedrock}{rising}{delay}"

    why = f"another section fits about as well: it has {described(rival)}; this one has"
    return Doubt(WarningCode.AMBIGUOUS, f"{why} {described(fit)}")
