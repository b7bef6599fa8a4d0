"""What the published picks share: an attribute against offset, and that offset's angle."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.event import Event
from critangle.core.gather import Gather
from critangle.core.warningcodes import WarningCode
from critangle.media.layers import Layers
from critangle.media.rays import RayPath
from critangle.picking.overburden import leg_velocities, locate, vertical_times
from critangle.picking.pick import Evidence, Pick, Reason, Target
from critangle.processing.tracking import Track

FEWEST_TRACES = 7
LATE = (
    "this published method picks several degrees past the critical angle, which angle_sd leaves "
    "out; method=waveform does not"
)
_NODES = 400  # points at which the smoothed curve is evaluated
_DRAWS = 100  # copies of the curve with fresh noise, whose picks give the standard deviation
_GRAZING = 65.0  # degrees; a spread that reaches this would have shown most critical angles
_LEAST_ROTATION = 12.0  # degrees; past a critical angle the pulse's phase turns by more
_ROTATING = (0.5, 1.6)  # the offsets at which that turn is sought, as multiples of the picked one
_WIDTHS = (1 / 150, 1 / 12)  # of the spread: the narrowest and the widest smoothing
_NEIGHBOURS = 7  # on each side of a trace, whose scatter gives its noise
_MEDIAN_TO_SD = 1.4826  # a Gaussian's deviation over its median size
_ASSUMED_VP_VS = 2.0  # for a velocity that no leg of the ray travels at


@dataclass(frozen=True, eq=False)
class SmoothedCurve:
    """An attribute against distance from the source (m), smoothed onto `nodes`.

    `levels` and `slopes` have the curve itself in row 0, then curves whose noise is drawn again.
    """

    distances: Array
    nodes: Array
    levels: Array
    slopes: Array

    @classmethod
    def of(
        cls, offsets: Array, values: Array, smooth_enough: Callable[["SmoothedCurve"], bool]
    ) -> "SmoothedCurve | None":
        """Smooth by the narrowest local parabolas that suffice; None with too few traces."""
        known = np.isfinite(values)
        order = np.argsort(np.abs(offsets[known]), kind="stable")
        distances, values = np.abs(offsets[known])[order], values[known][order].astype(float)
        count = np.unique(distances).size
        if count < FEWEST_TRACES or not values.any():
            return None
        nodes, span = np.linspace(distances[0], distances[-1], _NODES), np.ptp(distances)
        noise = np.random.default_rng(0).standard_normal((_DRAWS, len(values)))
        resampled = values + np.vstack([0 * values, noise * _noise_level(distances, values)])
        narrowest = max(span / (count - 1), span * _WIDTHS[0])
        for width in np.geomspace(narrowest, max(narrowest, span * _WIDTHS[1]), 8):
            level, slope = _local_parabolas(distances, nodes, width)
            curve = cls(distances, nodes, resampled @ level.T, resampled @ slope.T)
            if smooth_enough(curve):
                break
        return curve

    def offset_sd(self, picked: Array) -> float:
        """Scatter (m) of the nodes picked on every row, with that of the trace spacing."""
        spread = np.diff(np.percentile(self.nodes[picked], [16, 84]))[0] / 2
        spacing = np.ptp(self.distances) / (np.unique(self.distances).size - 1)
        return math.hypot(spread, spacing / math.sqrt(12))


def _noise_level(distances: Array, values: Array) -> Array:
    """Each value's noise, from how far those near it lie off the line through their neighbours."""
    gaps = np.diff(distances) + 1e-9 * np.ptp(distances)
    share = gaps[1:] / (gaps[1:] + gaps[:-1])
    departure = values[1:-1] - share * values[:-2] - (1 - share) * values[2:]
    departure = np.abs(departure) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    padded = np.pad(departure, _NEIGHBOURS + 1, "symmetric")
    near = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    return _MEDIAN_TO_SD * np.median(near, axis=1)


def _local_parabolas(distances: Array, nodes: Array, width: float) -> tuple[Array, Array]:
    """Matrices that give level and slope at the nodes, by Gaussian-weighted least squares."""
    separation = distances - nodes[:, None]
    # In a gap of the spread the window widens until it holds enough traces.
    widths = np.maximum(width, np.partition(np.abs(separation), 3, axis=1)[:, 3:4] / 2)
    powers = (separation / widths)[:, None] ** np.arange(3)[:, None]
    weighted = powers * np.exp(-0.5 * powers[:, 2:])
    solution = np.linalg.solve(weighted @ powers.mT + 1e-9 * np.eye(3), weighted)
    return solution[:, 0], solution[:, 1] / widths


def event_of(target: Target) -> Event:
    if target.event is None:
        raise InputError("this method follows a reflection; name it with t0= and v=, or times=")
    return target.event


def too_few_traces() -> Pick:
    return Pick(Reason.NO_SIGNAL, f"the event is on fewer than {FEWEST_TRACES} live traces")


def pick_at(offset: float, offset_sd: float, target: Target, azimuth: float) -> Pick:
    """The pick for a critical offset (m), by ray tracing to the target."""
    path = ray_path(target)
    rays = path.at_offset([offset, offset + offset_sd], np.nan_to_num(azimuth))
    if not np.isfinite(rays.slowness).all():
        raise InputError(f"no {target.mode} ray reaches {offset:g} m in these layers; check mode=")
    v2 = 1 / rays.slowness
    return Pick(
        message=LATE,
        warning=WarningCode.LATE_METHOD,
        offset=offset,
        angle=float(rays.angle[0]),
        angle_sd=float(np.ptp(rays.angle)),
        v1=float(v2[0] * np.sin(np.radians(rays.angle[0]))),
        v2=float(v2[0]),
        v2_sd=float(np.ptp(v2)),
        depth=float(path.layers.tops[path.interface]),
        extra={"offset_sd": offset_sd},
    )


def no_pick(
    curve: SmoothedCurve, target: Target, azimuth: float, still_rising: bool, what: str
) -> Pick:
    """Why the attribute `what` gave no angle."""
    far = curve.distances[-1]
    reach = float(ray_path(target).at_offset(far, np.nan_to_num(azimuth)).angle)
    end = f"the last trace, at {far:.4g} m and {reach:.0f} degrees"
    # Every reflection grows toward grazing, so there a climb is no sign of a critical angle.
    reason = Reason.NO_CRITICAL_ANGLE if reach > _GRAZING else Reason.SHORT_SPREAD
    shows = "is still climbing at" if still_rising else "shows no critical angle up to"
    return Pick(reason, f"the {what} {shows} {end}")


def ray_path(target: Target) -> RayPath:
    """The way to the reflector: through the overburden, else through one layer from t0 and v."""
    zs, zr = target.acquisition.zs, target.acquisition.zr
    row, known = locate(target)
    table = target.overburden or _single_layer(target)
    layers = table.select([*range(row + 1), row]) if known else _lengthened(table, row, target)
    return RayPath(layers, row + 1, target.mode, zs, zr)


def _lengthened(table: Layers, row: int, target: Target) -> Layers:
    """The table down to `row`, whose base is put at the target's depth or time."""
    columns = table.columns([*range(row + 1), row])
    top = table.tops[row]
    if target.depth is not None:
        columns["thickness"][row] = target.depth - top
        return Layers.of(**columns)
    columns["thickness"][row] = trial = max(target.acquisition.zs, target.acquisition.zr, 0) + 1
    time = vertical_times(Layers.of(**columns), target)[row]
    if math.isinf(time):
        raise InputError(f"mode={target.mode} has a shear leg in a fluid layer; check layers=")
    slowness = sum(1 / velocity[row] for velocity in leg_velocities(table, target.mode))
    columns["thickness"][row] = trial + (event_of(target).t0 - time) / slowness
    return Layers.of(**columns)


def _single_layer(target: Target) -> Layers:
    event, v1 = event_of(target), target.v1
    legs = None
    if target.depth is not None:
        legs = np.array(
            [target.depth - target.acquisition.zs, target.depth - target.acquisition.zr]
        )
        if legs.min() <= 0:
            raise InputError(f"depth={target.depth:g} must be below zs= and zr=")
    if target.mode in ("pp", "ss", "sh"):
        v1 = v1 or (event.v if legs is None else legs.sum() / event.t0)
        vp = v1 if target.mode == "pp" else v1 * _ASSUMED_VP_VS
        return Layers.of(vp=vp, vs=vp / _ASSUMED_VP_VS, rho=2000)
    if v1 is None or legs is None or legs[0] >= v1 * event.t0:
        raise InputError(
            f"mode={target.mode} needs both velocities above the interface; give layers=, "
            "or a v1= and a depth= that agree with t0="
        )
    down_and_up = (v1, legs[1] / (event.t0 - legs[0] / v1))
    vp, vs = down_and_up if target.mode == "ps" else down_and_up[::-1]
    return Layers.of(vp=vp, vs=vs, rho=2000)


def on_gather(pick: Pick, gather: Gather, track: Track, label: str, values: Array) -> Pick:
    """A curve's pick with its evidence, unless the traces themselves refute it."""
    evidence = Evidence(gather, {"tracked event": track.times}, None, None, None, {label: values})
    if not track.clear:
        pick = Pick(Reason.NO_SIGNAL, "no coherent event lies near t0= and v=")
    elif pick.found and _phase_rotation(gather, track, pick.offset) < _LEAST_ROTATION:
        pick = Pick(
            Reason.NO_CRITICAL_ANGLE,
            f"the {label} rises near {pick.offset:.4g} m, but the pulse keeps its phase there, "
            "as it would not past a critical angle",
        )
    return replace(pick, evidence=replace(evidence, curve_label=label[0].upper() + label[1:]))


def _phase_rotation(gather: Gather, track: Track, offset: float) -> float:
    """How far (degrees) the pulse beyond the pick is from a real multiple of the near pulse."""
    known = np.isfinite(track.phase)
    distances, doubled = np.abs(gather.offsets[known]), np.exp(2j * np.radians(track.phase[known]))
    near = distances <= max(offset / 3, np.sort(distances)[2])
    beyond = (distances >= _ROTATING[0] * offset) & (distances <= _ROTATING[1] * offset)
    rotations = np.abs(np.angle(doubled[beyond] * doubled[near].mean().conj(), deg=True)) / 2
    return float(np.percentile(rotations, 75)) if rotations.size else math.inf
