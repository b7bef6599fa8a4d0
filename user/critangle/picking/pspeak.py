"""The PS amplitude peak as a second reading of the PP critical slowness.

The plane-wave PS coefficient peaks there (Landrø and Tsvankin 2007). From a point source the peak
comes later, where the converted head wave has drawn far enough ahead of the reflection to reinforce
it. Near the critical slowness the coefficient is A + B sqrt(pc − p), and stationary phase puts that
lead at a quarter of a period if A dominates and at half a period if B does. The pick is the
slowness whose head wave leads by three eighths, and its deviation reaches to either limit.
"""

import math
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.media.rays import RayPath
from critangle.picking import attribute
from critangle.picking.attribute import SmoothedCurve
from critangle.picking.pick import Pick, Reason, Target
from critangle.processing.signal import along, live_samples, running_mean
from critangle.processing.tracking import Track, track_event

LABEL = "PS amplitude"
LEAD, LEAD_SD = 3 / 8, 1 / 8  # periods
_VP_VS_RANGE = (1.35, 6.0)  # searched for the PS reflection, from hard rock to wet soil
_VS_TOLERANCE = 1.1  # the factor by which a given shear velocity may be wrong
_SHARP = 0.7  # the amplitude at the critical offset is under this share of a critical peak
_FALL = 0.97  # and it must fall to this share beyond the peak, within the spread
_PEAK_NOISE = 0.025  # noise left on the smoothed peak, as a share of it
_FAINT = 0.02  # of the PP amplitude: anything weaker may be the ringing of other waves
_CREST = 0.85  # of the highest amplitude: a lower crest is not the peak
_RAYS = 600  # slownesses between which that of the head wave is interpolated


def pick_pspeak(gather: Gather, target: Target) -> Pick:
    """The PP critical angle from the PS reflection of the same interface.

    With `mode="pp"` the event is the PP reflection, and the PS one is sought below it. `offset` is
    the PS ray's at the critical slowness; `offset_peak` and `angle_peak` are the peak's own.
    """
    if target.mode not in ("pp", "ps"):
        raise InputError("method=pspeak needs the PP or the PS reflection; use mode=pp or mode=ps")
    azimuth = float(np.nan_to_num(gather.azimuth))
    named = track_event(gather, attribute.event_of(target))
    path = replace(attribute.ray_path(replace(target, event=named.event)), mode="ps")
    if target.overburden is not None and path.layers.fluid[: path.interface].any():
        raise InputError("no PS ray comes up through a fluid; check layers=")
    track = None
    if named.clear:
        delay = named.event.delay
        path = _scan_shear(gather, path, named, azimuth, target.overburden is not None)
        track = _track(gather, path, delay, azimuth)
    if track is None or not track.clear:
        return Pick(Reason.NO_SIGNAL, "no coherent PS reflection belongs to t0= and v=")
    traces = _narrowband(gather, track.period)
    amplitude = np.abs(along(traces, track.times))
    if amplitude.max() < _FAINT * np.median(np.abs(along(traces, named.times))):
        return Pick(Reason.NO_SIGNAL, "the interface converts next to nothing to PS")
    amplitude[~gather.live | (track.times + track.period > gather.times[-1])] = np.nan
    curve = SmoothedCurve.of(gather.offsets, amplitude, _is_smooth_enough)
    pick = (
        attribute.too_few_traces()
        if curve is None
        else _pick_from_peak(curve, path, track, azimuth)
    )
    return attribute.on_gather(pick, gather, track, LABEL, amplitude)


def _narrowband(gather: Gather, period: float) -> Gather:
    """Analytic traces filtered by a Ricker pulse of that period, which keeps noise out."""
    size = 2 * gather.nt
    relative = (np.fft.rfftfreq(size, gather.dt) * period) ** 2
    spectra = np.fft.rfft(live_samples(gather), size)
    analytic = np.fft.ifft(2 * spectra * relative * np.exp(1 - relative), 4 * size)[:, : 2 * size]
    return Gather(4 * analytic, gather.dt / 4, gather.offsets, gather.start)


def _scan_shear(
    gather: Gather, path: RayPath, named: Track, azimuth: float, known: bool
) -> RayPath:
    """The path whose shear velocities put the most coherent energy along the PS times."""
    traces = _narrowband(gather.select(np.argsort(gather.offsets)), named.period)
    traces = traces.with_data(traces.data / (traces.data.std(axis=1, keepdims=True) + 1e-300))
    layers, vertical = path.layers, path.at_slowness(0.0)
    ratio = float(np.min(layers.vp / layers.vs))
    low, high = (1 / _VS_TOLERANCE, _VS_TOLERANCE) if known else np.divide(_VP_VS_RANGE, ratio)
    step = max(named.period / 6 / float(vertical.time), 0.003)
    slower = np.exp(np.arange(math.log(max(low, _VP_VS_RANGE[0] / ratio)), math.log(high), step))
    slowness = np.sin(np.linspace(0, 1.55, 100)) * path.largest_slowness(azimuth)

    def energy(trial: RayPath) -> float:
        rays = trial.at_slowness(slowness, azimuth)
        times = named.event.delay + np.interp(np.abs(traces.offsets), rays.offset, rays.time)
        return float(np.abs(running_mean(along(traces, times), 2)).mean())

    trials = (replace(path, layers=replace(layers, vs=layers.vs / factor)) for factor in slower)
    return max(trials, key=energy, default=path)


def _track(gather: Gather, path: RayPath, delay: float, azimuth: float) -> Track | None:
    """The reflection near the path's times; None if the record ends before it."""
    offsets = np.linspace(0, np.abs(gather.offsets).max(), 60)
    times = delay + path.at_offset(offsets, azimuth).time
    if np.interp(np.abs(gather.offsets).min(), offsets, times) >= gather.times[-1]:
        return None
    return track_event(gather, Event.from_picks(offsets, times, delay))


def _peaks(curve: SmoothedCurve) -> Array:
    """For each row of the curve, the node of the first crest that is nearly its highest.

    The far side is often a plateau, so the crest is taken to begin where noise could hide it.
    """
    levels = curve.levels
    falling = (curve.slopes <= 0) & (levels > _CREST * levels.max(axis=1, keepdims=True))
    falling[:, -1] = True
    crests = falling.argmax(axis=1)
    heights = levels[np.arange(len(levels)), crests] - 2 * levels[1:].std(axis=0)[crests]
    return (levels >= heights[:, None]).argmax(axis=1)


def _is_smooth_enough(curve: SmoothedCurve) -> bool:
    at = curve.levels[0].argmax()
    return bool(curve.levels[1:, at].std() < _PEAK_NOISE * curve.levels[0, at])


def _pick_from_peak(curve: SmoothedCurve, path: RayPath, track: Track, azimuth: float) -> Pick:
    peaks, level = _peaks(curve), curve.levels[0]
    at, offset_sd = peaks[0], curve.offset_sd(peaks)
    offset = float(curve.nodes[at])
    noise = curve.levels[1:].std(axis=0)
    if (level + 2 * noise)[at:].min() > _FALL * level[at]:
        far = curve.distances[-1]
        return Pick(
            Reason.SHORT_SPREAD, f"the {LABEL} has not peaked by the last trace, at {far:g} m"
        )
    offsets = offset + offset_sd * np.array([0, 1, 0])
    leads = track.period * (LEAD + LEAD_SD * np.array([0, 0, 1]))
    slowness = [
        _head_wave_slowness(path, x, lead, azimuth) for x, lead in zip(offsets, leads, strict=True)
    ]
    rays = path.at_slowness(slowness, azimuth)
    before = np.interp(rays.offset[0], curve.nodes, level)
    if not before < _SHARP * (level - 2 * noise)[at]:
        cause = (
            f"the {LABEL} peaks near {offset:.4g} m, but without the sharp rise of a critical angle"
        )
        short = rays.offset[0] < curve.nodes[0]
        return Pick(Reason.SHORT_SPREAD if short else Reason.NO_CRITICAL_ANGLE, cause)
    v2, angle = 1 / rays.slowness, rays.angle
    return Pick(
        offset=float(rays.offset[0]),
        angle=float(angle[0]),
        angle_sd=math.hypot(*(angle[1:] - angle[0])),
        v1=float(rays.incident.velocity[0]),
        v2=float(v2[0]),
        v2_sd=math.hypot(*(v2[1:] - v2[0])),
        depth=float(path.layers.tops[path.interface]),
        extra={"offset_peak": offset, "angle_peak": float(path.at_offset(offset, azimuth).angle)},
    )


def _head_wave_slowness(path: RayPath, offset: float, lead: float, azimuth: float) -> float:
    """The slowness (s/m) of the head wave that comes `lead` seconds before the reflection."""
    reflection = path.at_offset(offset, azimuth)
    rays = path.at_slowness(reflection.slowness * np.linspace(1, 0, _RAYS), azimuth)
    leads = reflection.time - rays.time - rays.slowness * (offset - rays.offset)
    return float(np.interp(lead, leads, rays.slowness, right=np.nan))
