"""Trials to start from: all arrive at the tracked times, each with its own critical angle."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from critangle.core.arrays import Array
from critangle.fitting.losses import StudentT
from critangle.fitting.parameters import Parameter, Parameters
from critangle.fitting.solver import FunctionProblem, minimise
from critangle.picking.waveform.ground import Ground
from critangle.picking.waveform.traces import TraceSet
from critangle.picking.waveform.traveltimes import travel_times

_ANGLE_STEP = 8.0  # degrees between starts; the phase of the reflection turns more slowly
# Vp/Vs above and below: rock, soil on rock, sand on shale, the water table, and clay.
_RATIOS = ((1.8, 1.8), (2.8, 2.0), (1.65, 2.5), (2.2, 4.5), (5.0, 5.0))
_SHEAR_RATIOS = (1.55, 2.05, 2.4, 3.5)  # S waves feel the ratio above far more
_DELAY_ERROR = 0.6  # periods, of a `delay=` that is read off a plot
_DEPTH_ERROR = 0.04  # relative, of a depth from tracked times
_TRACKING_ERROR = 0.08  # periods; interference moves the envelope's peak by about this much
_INDEPENDENT_TIMES = 10  # of one gather's tracked times, which share traces and interference


def first_terms(ground: Ground) -> list[str]:
    """The terms that change the travel times, and so are fitted from the start."""
    always = {name for name, term in ground.terms.items() if not term.optional}
    return sorted(always - {"blur"} | {"dip"})


def starts(ground: Ground, traces: TraceSet, times: Array) -> tuple[list[Array], float]:
    """Vectors of unknowns, and the time (s) at which the source's pulse peaks."""
    found: list[Array] = []
    delays = []
    for above, below in _ratio_pairs(ground):
        if not found or ground.setting.target.mode in ("sp", "ps"):
            x, delay = from_times(ground, traces, times, _rough_start(ground, above))
            delays.append(delay)
        x = ground.vector(x, ratio1=above, ratio2=below)
        widest = math.degrees(math.asin(travel_times(ground, x, traces).sine.max()))
        found += [with_sine(ground, x, sine) for sine in _sines(widest)]
    return found, float(np.median(delays))


def with_sine(ground: Ground, x: Array, sine: float) -> Array:
    """The same unknowns with another v1/v2, which is the sine of the critical angle."""
    v1, _ = ground.velocities(x)
    return ground.vector(x, contrast=v1 / sine / ground.values(x)["velocity"])


def _rough_start(ground: Ground, ratio: float) -> Array:
    """The height and velocity that the event's hyperbola gives, for a Vp/Vs above."""
    setting = ground.setting
    down = {"ps": math.sqrt(ratio), "sp": 1 / math.sqrt(ratio)}.get(setting.target.mode, 1.0)
    depth = setting.event.t0 * setting.event.v / (down + 1 / down)
    height = max(depth - setting.floor, 0.2 * depth)
    x = ground.vector(ground.parameters.start, height=height, velocity=setting.event.v * down)
    return ground.vector(x, ratio1=ratio, ratio2=ratio)


def from_times(ground: Ground, traces: TraceSet, times: Array, x: Array) -> tuple[Array, float]:
    """The unknowns near `x` whose rays arrive at the tracked `times`, and the pulse's delay (s)."""
    setting = ground.setting
    parameters = Parameters(
        [*ground.parameters, Parameter("delay", setting.event.delay, prior_sd=setting.period / 2)]
    )
    error = _TRACKING_ERROR * setting.period
    share = math.sqrt(min(_INDEPENDENT_TIMES * len(setting.layout) / len(times), 1))

    def residual(y: Array) -> Array:
        return share * (travel_times(ground, y[:-1], traces).reflection + y[-1] - times) / error

    names = ["delay", *ground.names("height", "velocity", terms=first_terms(ground))]
    problem, y = FunctionProblem(parameters, residual), np.r_[x, setting.event.delay]
    y = minimise(problem, y, names, StudentT(4, 2 * share), iterations=12, tolerance=0.1).x
    return y[:-1], float(y[-1])


def with_same_times(
    ground: Ground, traces: TraceSet, x: Array, values: Mapping[str, float]
) -> Array:
    """`x` with those `values`, and the height and velocity that keep the reflection's times."""
    traces = traces.select(traces.thinned(24, 4))
    times, error = travel_times(ground, x, traces).reflection, 0.01 * ground.setting.period

    def residual(moved: Array) -> Array:
        return (travel_times(ground, moved, traces).reflection - times) / error

    problem, names = FunctionProblem(ground.parameters, residual), ["height", "velocity"]
    moved = minimise(problem, ground.vector(x, **values), names, iterations=4, tolerance=1.0).x
    # v2 is the product of these two, and stays as it is.
    velocity, contrasts = ground.parameters.index("velocity"), ground.names("contrast")
    moved[ground.parameters.free(contrasts)] -= moved[velocity] - x[velocity]
    return moved


def expected_height(ground: Ground, traces: TraceSet, times: Array) -> tuple[float, float]:
    """The height (m) that the tracked `times` give, and its relative deviation.

    The wavelet can take up any delay, so only this keeps a fit from trading depth against it.
    """
    setting, rows = ground.setting, traces.thinned(24, 4)
    x, _ = from_times(ground, traces.select(rows), times[rows], _rough_start(ground, 2.0))
    height, converted = ground.values(x)["height"], setting.target.mode in ("sp", "ps")
    given = setting.target.event is not None and setting.target.event.delay != 0
    late = (_DELAY_ERROR if given else 2 * _DELAY_ERROR) * setting.period / setting.event.t0
    return height, math.hypot(late, _DEPTH_ERROR, 0.2 * converted) * (1 + setting.floor / height)


def _ratio_pairs(ground: Ground) -> list[tuple[float, float]]:
    """Starts for Vp/Vs above and below."""
    above = ground.parameters["ratio1"]
    if ground.setting.target.mode == "sh":
        return [_RATIOS[0]]
    if above.fixed or ground.setting.deep:
        return [(above.value, 1.8), (above.value, 4.5)]
    if ground.setting.target.mode == "pp":
        return list(_RATIOS)
    return [*_RATIOS, *((ratio, 1.9) for ratio in _SHEAR_RATIOS)]


def _sines(widest: float) -> Iterator[float]:
    """Of critical angles up to the `widest` angle of incidence (degrees), one past it, and none."""
    count = max(math.ceil(widest / _ANGLE_STEP), 5)
    inside = widest * (np.arange(count) + 0.7) / count
    yield from np.sin(np.radians([*inside[inside > 2.5], min(1.4 * widest, (widest + 90) / 2)]))
    yield 1.25
