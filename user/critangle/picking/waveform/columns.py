"""The profile method's own columns in the table of `sfcritpick`. See docs/columns.md."""

import math
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.picking.waveform.corrections import DELAYS
from critangle.picking.waveform.descent import ProfileFit
from critangle.picking.waveform.errors import HIGHEST_Q
from critangle.picking.waveform.interfaces import Interface, Measures

# For each of these, the velocities that the record must hold.
_NEEDS = {
    "angle_pp": ("vp1", "vp2"), "angle_ss": ("vs1", "vs2"), "angle_sp": ("vs1", "vp2"),
    "poisson1": ("vp1", "vs1"), "poisson2": ("vp2", "vs2"),
}  # fmt: skip
COLUMNS = (
    "dip", "dip_sd", "reach", "explained", "missed", "q", "t0", "vnmo", "delay", "period", "vp1",
    "vs1", "vp2", "vs2", "density_ratio", "gradient1", "gradient2", "bed", "statics", "reversed",
    "slowness_shared1", "slowness_shared2", "slowness_shared3", "interface", "t0_sd",
    *(name + end for name in _NEEDS for end in ("", "_sd")), "v1_thickness", "v2_thickness",
)  # fmt: skip
_UNRESOLVED = 0.075  # of a velocity: with a larger deviation, nothing is derived from it


def rows_of(fit: ProfileFit, member: int) -> Array:
    """Mask of the window's rows that belong to one gather."""
    return fit.window.record.member[fit.window.rows] == member


def statics(fit: ProfileFit) -> Array:
    """Each row's delay (s), apart from what varies along it."""
    model = fit.trial.model
    kept = {
        name: values * (name in ("static", "smooth_static", "trigger"))
        for name, values in model.corrections.items()
    }
    effects = fit.misfit.unknowns.effects(replace(model, corrections=kept))
    return effects[:, DELAYS[0]] * fit.window.record.period


def of_gather(fit: ProfileFit, member: int) -> dict[str, float]:
    """The columns that all the interfaces of one gather share."""
    window, record, rows = fit.window, fit.window.record, rows_of(fit, member)
    data, synthetic = (np.array([window.data, fit.trial.synthetic]) * window.taper)[:, rows]
    left = np.sum((data - synthetic) ** 2, axis=1) / np.sum(data**2 + np.finfo(float).tiny, axis=1)
    delays = statics(fit)[rows]
    return {
        "reach": float(record.distances[window.rows[rows]].max()),
        "explained": float(1 - left.mean()),
        "missed": window.missed(fit.trial.synthetic, rows[:, None]),
        "delay": fit.pulse_time + float(delays.mean()),
        "period": record.period,
        "statics": float(delays.std()),
        "reversed": float(np.sum(fit.model.polarity[record.member == member] < 0)),
    }


def of_interface(interface: Interface, sd: Measures) -> dict[str, float]:
    """The columns of one interface, whose measures have the deviations `sd`."""
    profile, ray = interface.profile, interface.reflection
    columns = interface.measures._asdict() | {f"{name}_sd": x for name, x in sd._asdict().items()}
    for name, velocities in _NEEDS.items():
        if any(columns[f"{each}_sd"] > _UNRESOLVED * columns[each] for each in velocities):
            columns[name] = columns[f"{name}_sd"] = math.nan
    middles = (profile.depths[1:] + profile.depths[:-1]) / 2
    above, below = (profile.units == unit for unit in (interface.unit - 1, interface.unit))
    for name, cells in (("gradient1", above), ("gradient2", below)):
        line = np.polyfit(middles[cells], profile.velocities[cells], min(cells.sum() - 1, 1))
        columns[name] = line[:-1].sum()
    loss = profile.values[4 + (profile.wave == "s"), interface.cell - 1]
    columns |= {
        "vnmo": math.sqrt(ray.offset[1] / ray.slowness[1] / ray.time[0]),
        "bed": interface.under_bed * np.diff(profile.depths)[above].sum(),
        "q": 1 / loss if loss > 1 / HIGHEST_Q else math.nan,
    }
    return {name: float(columns[name]) for name in COLUMNS if name in columns}
