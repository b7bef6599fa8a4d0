"""The evidence behind picks, and picks against azimuth or along a line."""

import textwrap
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from critangle.core.arrays import Array
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.picking.critpick import Survey
from critangle.picking.methods import Curve
from critangle.picking.pick import Evidence, Pick
from critangle.plotting import style
from critangle.plotting.profile import draw_profile, draw_slant_stack

_MOST_WIGGLES = 60
_FEW_CHANNELS = 48  # up to which a record reads better as wiggles than in grey
_CURVE_NAMES = {"slope": "RMS amplitude", "residual": "Recomposition residual"}
_LEGEND: dict[str, Any] = {"fontsize": 8, "framealpha": 0.85}


def draw_survey(survey: Survey) -> Figure:
    """A row of panels for each pick that kept its evidence; for several gathers, a summary too."""
    table, several = survey.table, survey.count > 1
    shown = {row: _evidence(*pair) for row, pair in survey.shown.items()}
    detailed = any(evidence.statics is not None for evidence in shown.values())
    height = (2.9 if several else 4.6) * (1.8 if detailed else 1)
    figure = Figure(figsize=(12, height * max(len(shown) + several, 1)), layout="constrained")
    strips = list(figure.subfigures(max(len(shown) + several, 1), squeeze=False)[:, 0])
    if several:
        strips[0].suptitle(f"{survey.found} of {survey.count} gathers gave an angle")
        _draw_summary(strips.pop(0).subplots(1, 3), table)
    for strip, (row, evidence) in zip(strips, shown.items(), strict=False):
        pick = survey.shown[row][1]
        strip.suptitle(_title(table, row, pick), fontsize=11)
        painters = _painters(evidence)
        panels = _panels(strip, len(painters), evidence, pick, str(table.notes["mode"]))
        for axes, paint in zip(panels, painters, strict=True):
            axes.set_prop_cycle(color=style.COLOURS)
            paint(axes, evidence)
            _mark_critical(axes, evidence, pick)
            if paint not in (_draw_model, _draw_misfit) and axes.get_legend_handles_labels()[0]:
                axes.legend(**_LEGEND)
    return style.in_fitting_units(figure)


def _panels(strip: Any, count: int, evidence: Evidence, pick: Pick, mode: str) -> list[Axes]:
    """Axes for `count` painters. What a waveform fit found is drawn under them."""
    if evidence.ground is None or evidence.interfaces is None:
        return list(strip.subplots(1, count, squeeze=False)[0])
    upper, (first, second, statics) = strip.subplots(2, count, height_ratios=(1.3, 1))
    _draw_statics(statics, evidence)
    waves = {"sh": ("vs",), "ss": ("vs", "vp")}.get(mode, ("vp", "vs"))
    ground, interfaces, delay = evidence.ground, evidence.interfaces, pick.extra["delay"]
    draw_profile(first, ground, interfaces, waves)
    draw_slant_stack(second, evidence.gather, delay, ground, interfaces, waves[0])
    return list(upper)


def _evidence(recorded: Gather | Curve, pick: Pick) -> Evidence:
    if pick.evidence is not None:
        return pick.evidence
    if isinstance(recorded, Gather):
        return Evidence(recorded)
    name = _CURVE_NAMES[recorded.method]
    bare = Gather(recorded.data[:, None], 1.0, recorded.offsets)
    return Evidence(bare, curves={name: recorded.data}, curve_label=name)


def _painters(evidence: Evidence) -> list[Any]:
    wanted = {
        _draw_record: evidence.gather.nt > 1,
        _draw_breaks: evidence.breaks is not None,
        _draw_model: evidence.model is not None,
        _draw_misfit: evidence.model is not None and not evidence.curves,
        _draw_curves: bool(evidence.curves),
    }
    return [painter for painter, needed in wanted.items() if needed] or [_draw_record]


def _title(table: Table, row: int, pick: Pick) -> str:
    name = f"Gather {table['gather'][row]:.0f}"
    if np.isfinite(azimuth := table["azimuth"][row]):
        name += f", azimuth {azimuth:.4g}°"
    elif np.isfinite(shot := table.get("shot")[row]):
        name += f", shot {shot:.0f}"
    words = [f"no angle ({pick.reason.name.lower().replace('_', ' ')})"]
    if pick.found:
        words = [f"critical angle {pick.angle:.2f}° ± {pick.angle_sd:.2g}°"]
    values = (
        ("v1", pick.v1, ".0f", "m/s"),
        ("v2", pick.v2, ".0f", "m/s"),
        ("depth", pick.depth, ".4g", "m"),
    )
    words += [f"{key} {value:{form}} {unit}" for key, value, form, unit in values if value > 0]
    interfaces = pick.evidence and pick.evidence.interfaces
    if interfaces and len(interfaces) > 1:
        pairs = zip(interfaces["angle"], interfaces["angle_sd"], strict=True)
        words = ["critical angles " + ", ".join(f"{a:.1f}° ± {sd:.2g}°" for a, sd in pairs)]
    elif interfaces:
        words.append(f"dip {pick.extra['dip']:.1f}° ± {pick.extra['dip_sd']:.1f}°")
    title = f"{name} ({table.notes['method']}): {', '.join(words)}"
    remark = f"Warning: {pick.message}" if pick.warning else pick.note
    return "\n".join([title, *textwrap.wrap(style.literal(remark), 140)])


def _against_offset(offsets: Array, values: Array) -> tuple[Array, Array]:
    order = np.argsort(offsets, kind="stable")
    return offsets[order], np.asarray(values, float)[order]


def _time_span(evidence: Evidence, margin: float) -> slice:
    """The samples that hold the fitted events, with that share of their span to spare."""
    gather = evidence.gather
    marks = [*evidence.arrivals.values()] if evidence.breaks is None else [evidence.breaks]
    if evidence.window is not None:
        used = np.broadcast_to(evidence.window, gather.data.shape).any(axis=0)
        marks = [gather.times[used]]
    times = np.concatenate([np.ravel(mark) for mark in marks] or [np.empty(0)])
    if not np.isfinite(times).any():
        return slice(None)
    first, last = (np.array([np.nanmin(times), np.nanmax(times)]) - gather.start) / gather.dt
    spare = margin * max(last - first, 0.3 * last) + 5
    span = slice(max(int(first - spare), 0), max(int(last + spare), 0))
    return span if gather.times[span].size > 1 else slice(None)


def _cropped(gather: Gather, data: Array, span: slice) -> Gather:
    return Gather(data[:, span], gather.dt, gather.offsets, gather.times[span][0])


def _draw_traces(axes: Axes, gather: Gather, **options: Any) -> None:
    few = len(gather.offsets) <= _FEW_CHANNELS
    (style.draw_wiggles if few else style.draw_gather)(axes, gather, **options)


def _draw_record(axes: Axes, evidence: Evidence) -> None:
    gather, breaks = evidence.gather, evidence.breaks
    part = _cropped(gather, gather.data, _time_span(evidence, 0.4))
    if breaks is not None:
        part = part.with_data(part.data - np.median(part.data, axis=1, keepdims=True))
    # First breaks are faint beside what follows them.
    _draw_traces(axes, part, clip=None if breaks is None else 0.25)
    axes.set_autoscale_on(False)
    for (label, times), colour in zip(evidence.arrivals.items(), style.COLOURS, strict=False):
        axes.plot(*_against_offset(gather.offsets, times), color=colour, lw=1.2, label=label)
    if breaks is not None:
        axes.plot(gather.offsets, breaks, ".", color=style.ORANGE, ms=5, label="first breaks")


def _draw_breaks(axes: Axes, evidence: Evidence) -> None:
    offsets = evidence.gather.offsets
    axes.plot(offsets, np.asarray(evidence.breaks), "o", color=style.ORANGE, mec="k", mew=0.4, ms=4)
    axes.update_datalim([(0.0, 0.0)])
    axes.autoscale_view()
    axes.set_autoscale_on(False)
    for (label, times), colour in zip(evidence.arrivals.items(), style.COLOURS, strict=False):
        axes.plot(*_against_offset(offsets, times), color=colour, label=label)
    axes.set(xlabel="Offset (m)", ylabel="First-break time (s)")
    axes.grid(alpha=0.3)


def _windowed(evidence: Evidence) -> tuple[Array, Array]:
    """Data and model within the fit's window, each trace divided by its data's peak."""
    data, weight = np.nan_to_num(evidence.gather.data), np.ones(1)
    if evidence.window is not None:
        peak = np.max(evidence.window, axis=-1, keepdims=True)
        weight = evidence.window / np.where(peak > 0, peak, 1)
    peak = np.abs(data * weight).max(axis=1, keepdims=True)
    scale = weight / np.where(peak > 0, peak, np.inf)
    return data * scale, np.nan_to_num(np.asarray(evidence.model)) * scale


def _draw_model(axes: Axes, evidence: Evidence) -> None:
    """Recorded and fitted traces on one another, aligned on the first arrival that is named."""
    gather, (data, model) = evidence.gather, _windowed(evidence)
    used = np.flatnonzero(data.any(axis=1))
    used = used[np.argsort(gather.offsets[used])][:: max(-(-2 * len(used) // _MOST_WIGGLES), 1)]
    width = 0.9 * (np.ptp(gather.offsets[used]) if used.size else 0) / max(len(used) - 1, 1) or 1.0
    label, centres = next(iter(evidence.arrivals.items()), ("", np.zeros(len(data))))
    for trace in used:
        inside = data[trace] != 0
        times = gather.times[inside] - np.nan_to_num(centres[trace])
        for traces, colour in ((data, style.BLACK), (model, style.VERMILION)):
            axes.plot(
                gather.offsets[trace] + width * traces[trace, inside], times, color=colour, lw=0.7
            )
    axes.invert_yaxis()
    axes.set(xlabel="Offset (m)", ylabel=f"Time after {label} (s)" if label else "Time (s)")
    axes.set_title("Data (black) and fit (red)", fontsize=9)


def _draw_misfit(axes: Axes, evidence: Evidence) -> None:
    data, model = _windowed(evidence)
    part = _cropped(evidence.gather, data - model, _time_span(evidence, 0.05))
    _draw_traces(axes, part, balance=False, clip=1.0)
    axes.set_title("Data less fit, on the data's scale", fontsize=9)


def _draw_statics(axes: Axes, evidence: Evidence) -> None:
    offsets, statics = evidence.gather.offsets, 1e3 * np.asarray(evidence.statics)
    axes.plot(*_against_offset(offsets, statics), ".-", color=style.BLUE, ms=3, lw=0.7)
    if (turned := np.asarray(evidence.reversed)).any():
        axes.plot(offsets[turned], statics[turned], "v", color=style.VERMILION, label="reversed")
        axes.legend(**_LEGEND)
    sample = 1e3 * evidence.gather.dt  # smaller statics are not worth a scale of their own
    axes.set_ylim(min(1.1 * statics.min(), -sample), max(1.1 * statics.max(), sample))
    axes.set(xlabel="Offset (m)", ylabel="Static (ms)")
    axes.set_title("Statics", fontsize=9)
    axes.grid(alpha=0.3)


def _draw_curves(axes: Axes, evidence: Evidence) -> None:
    for index, (label, values) in enumerate(evidence.curves.items()):
        line = _against_offset(evidence.gather.offsets, values)
        axes.plot(*line, "-" if index else ".", ms=4, label=label)
    axes.set(xlabel="Offset (m)", ylabel=evidence.curve_label)
    axes.grid(alpha=0.3)


def _mark_critical(axes: Axes, evidence: Evidence, pick: Pick) -> None:
    marks = [(pick.offset, style.PURPLE)]
    if evidence.interfaces is not None:
        marks = list(zip(evidence.interfaces["offset"], style.COLOURS, strict=False))
    label: str | None = "critical offset"
    for (offset, colour), side in product(marks, (1, -1)):
        if np.isfinite(offset) and (side * evidence.gather.offsets > 0).any():
            axes.axvline(side * abs(offset), color=colour, ls="--", lw=1.2, label=label)
            label = None


def _draw_summary(panels: Array, table: Table) -> None:
    """Angle, velocities and depth with one standard deviation; crosses mark missing angles."""
    names = {"azimuth": "Azimuth (°)", "position": "Source position (m)", "gather": "Gather"}
    name = next(
        n
        for n in names
        if np.unique(table.get(n)[np.isfinite(table.get(n))]).size > 1 or n == "gather"
    )
    x, size = table[name], 4 if len(table) < 100 else 1.5
    series = (
        ("Critical angle (°)", {"angle": "one shot", "angle_true": "opposed shots"}),
        ("Velocity (m/s)", {"v2": "v2", "v2_true": "v2, opposed shots", "v1": "v1"}),
        ("Depth (m)", {"depth": "depth"}),
    )
    for axes, (quantity, columns) in zip(panels, series, strict=True):
        for (column, label), colour in zip(columns.items(), style.COLOURS, strict=False):
            if np.isfinite(values := table.get(column)).any():
                bars = np.nan_to_num(table.get(f"{column}_sd"), posinf=0)
                axes.errorbar(x, values, bars, fmt="o", ms=size, lw=0.8, color=colour, label=label)
        if len(axes.containers) > 1:
            axes.legend(**_LEGEND)
        axes.set(xlabel=names[name], ylabel=quantity)
        axes.grid(alpha=0.3)
    missing = x[table["found"] == 0]
    panels[0].plot(
        missing,
        np.full(len(missing), 0.03),
        "x",
        color=style.GREY,
        transform=panels[0].get_xaxis_transform(),
    )
    for axes in panels[1:]:
        axes.sharex(panels[0])
    panels[2].invert_yaxis()
