"""What the labels and units of a gather's axes say."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io.header import Axis, Header

_UNIT_IN_LABEL = re.compile(r".*?(?:[(\[]\s*(\S+?)\s*[)\]]|(?:,|_| in) ?(\S+))\s*")
_TIME = re.compile(r"(two.?way |travel ?)?time\b.*|twt\b.*|t", re.IGNORECASE)
_HALF = re.compile(r".*half.*|h|offset ?/ ?2", re.IGNORECASE)
_COUNT = re.compile(
    r"(trace|trac[lrf]|channel|chan|receiver|geophone|station|sample|index|number|cdp|cmp|shot)s?"
    r"([ _]?(number|num|no\.?|index|#))?",
    re.IGNORECASE,
)
# Offsets with no unit are km if traces are this close (m), and a wave this slow (m/s) would still
# cross the whole spread within the record. Surveys in metres that are so dense record briefly.
_KM_SPACING, _KM_VELOCITY = 0.25, 8.0
_LONGEST_INTERVAL = 0.1  # s; no seismic survey samples more coarsely


def stated_unit(axis: Axis, factors: Mapping[str, float]) -> str:
    """The axis's unit, or else one of `factors` in its label, as in "Offset (km)"; or ""."""
    if unit := axis.unit.strip().strip("()[]").lower():
        return unit
    named = _UNIT_IN_LABEL.fullmatch(axis.label.lower())
    return next((unit for unit in (named.groups() if named else ()) if unit in factors), "")


def converted_axis(header: Header, number: int, factors: Mapping[str, float]) -> Axis:
    """An axis in the first unit of `factors`, which an axis with no unit is taken to have."""
    axis, standard = header.axis(number), next(iter(factors))
    unit = stated_unit(axis, factors) or standard
    if unit not in factors:
        raise InputError(f"unit{number}={axis.unit} cannot be converted to {standard}; use sfput")
    return Axis(axis.n, axis.o * factors[unit], axis.d * factors[unit], axis.label, standard)


def is_time(axis: Axis) -> bool:
    unit = stated_unit(axis, units.TIME)
    return unit in units.TIME or (not unit and bool(_TIME.fullmatch(axis.label.strip())))


def time_axis_number(header: Header) -> int:
    """1, unless the header says that axis 2 is time and axis 1 is not."""
    return 2 if is_time(header.axis(2)) and not is_time(header.axis(1)) else 1


def time_axis(header: Header, number: int) -> Axis:
    """In s, and running forward."""
    axis = converted_axis(header, number, units.TIME)
    if not stated_unit(header.axis(number), units.TIME) and abs(axis.d) >= _LONGEST_INTERVAL:
        caution(
            f"d{number}={axis.d:g} has no unit and is read as s; "
            f"if it is ms, say so with sfput unit{number}=ms"
        )
    return replace(axis, o=axis.o + (axis.n - 1) * axis.d, d=-axis.d) if axis.d < 0 else axis


def resampled(values: Array, start: float, interval: float, time: Axis) -> Array:
    """A trace on another time axis, by a shift if it can be and by a spline if not. Beyond the
    trace's ends it is 0."""
    row = np.zeros(time.n, np.float32)
    shift = (start - time.o) / time.d
    if abs(shift - round(shift)) + len(values) * abs(interval / time.d - 1) < 1e-2:
        part, values = row[max(round(shift), 0) :], values[max(-round(shift), 0) :]
        part[: len(values)] = values[: len(part)]
    elif len(values) > 1 and np.isfinite(values).all():
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(start + interval * np.arange(len(values)), values)
        row[:] = np.nan_to_num(spline(time.samples, extrapolate=False))
    return row


def says_half(axis: Axis) -> bool:
    return bool(_HALF.fullmatch(axis.label.strip()))


def axis_offsets(header: Header, number: int, strict: bool) -> Array:
    """The samples of a trace axis, in m if it has a unit. One that only counts the traces is
    refused, or if not `strict`, draws a warning."""
    axis = header.axis(number)
    counts = bool(_COUNT.fullmatch(axis.label.strip()) or _COUNT.fullmatch(axis.unit.strip()))
    counts |= not axis.label and f"d{number}" not in header.values
    if not counts or axis.n == 1 or stated_unit(axis, units.LENGTH) in units.LENGTH:
        return converted_axis(header, number, units.LENGTH).samples
    cure = (
        f"give offset=FILE or head=FILE, or sfput o{number}= d{number}= label{number}=Offset "
        f"unit{number}=m"
    )
    if strict and abs(axis.d) == 1:
        raise InputError(f"axis {number} counts traces and gives no offsets; {cure}")
    caution(f"axis {number} seems to count traces, and is read as offsets in m; if not, {cure}")
    return axis.samples


def from_likely_km(offsets: Array, duration: float, cure: str) -> Array:
    """Offsets that have no unit, in m. Madagascar's are often km. `duration` is the record's, s."""
    gaps = np.diff(np.unique(offsets))
    reach = np.abs(offsets).max()
    if not gaps.size or np.median(gaps) > _KM_SPACING or reach >= _KM_VELOCITY * duration:
        return offsets
    caution(f"the offsets have no unit and reach only {reach:g}, so they are read as km; {cure}")
    return 1000 * offsets
