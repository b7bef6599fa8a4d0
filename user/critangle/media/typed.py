"""Layer tables from users, whose numbers may be in units that they do not name."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from critangle.core import units
from critangle.core.columnroles import question_unused
from critangle.core.errors import InputError, caution
from critangle.core.table import Table, TableLike, as_table
from critangle.media.layers import COLUMNS, Layers

_LIGHTEST_SOLID = 25.0  # kg/m3: fresh snow weighs more, and no rock has as many g/cm3
# Columns that our programs write beside the layers.
_DERIVED = re.compile(r"poisson|porosity|.*_sd|.*_estimated")

LayersLike = Layers | TableLike


def as_layers(layers: LayersLike) -> Layers:
    """`Layers` from themselves, from a layer table, or from a fit that holds them."""
    layers = getattr(layers, "layers", layers)
    return layers if isinstance(layers, Layers) else typed_layers(as_table(layers, "layers"), {})


def typed_layers(
    table: Table | None, inline: Mapping[str, ArrayLike], own_units: bool = True
) -> Layers:
    """Layers from a table's columns and from `inline` ones, which override them.

    Velocities like 1.5 pass, with a warning, if `own_units` allows a model in km and s or in mm
    and µs. Densities like 2.3 beside velocities in m/s are converted, with a warning.
    """
    columns: dict[str, ArrayLike] = {}
    if table is not None:
        _question_unused(table)
        columns = {name: table[name] for name in COLUMNS if name in table}
    columns.update(inline)
    _refuse_mixed_speeds(columns)
    layers = Layers.of(**columns)
    if layers.vp.max() < units.SLOWEST:
        cure = 'give m/s, or head the columns "vp (km/s)" and "vs (km/s)"'
        if not own_units:
            raise InputError(f"vp={layers.vp[0]:g} looks like km/s; {cure}")
        caution(
            f"vp={layers.vp[0]:g} looks like km/s and is not converted, which is right only if "
            f"every length is in km (or mm, with times in µs); otherwise {cure}"
        )
        return layers
    return _with_density_in_si(layers)


def _question_unused(table: Table) -> None:
    """A misspelt or unknown column would otherwise vanish. The table of a fit holds many more."""
    if "poisson" in table and any(name.endswith("_sd") for name in table.fields):
        return
    unused = (name for name in table.fields if name.lower() not in COLUMNS)
    others = {name: table[name] for name in unused if not _DERIVED.fullmatch(name)}
    # The depths of the layers' tops, as `sfrockphys` writes them, only repeat the thicknesses.
    if np.allclose(np.diff(table.get("depth")), table.get("thickness")[:-1], atol=0.01):
        others.pop("depth", None)
    question_unused(others, "the layers", [name for name in COLUMNS if name not in table])


def _refuse_mixed_speeds(columns: Mapping[str, ArrayLike]) -> None:
    vp, vs = (np.ravel(np.asarray(columns.get(name, []), float)) for name in ("vp", "vs"))
    if not (np.r_[vp, vs] >= units.SLOWEST).any():
        return
    # Sea-floor mud has a Vs as low as 10 m/s, so Vs is judged by what rock has in km/s.
    for name, values, least in (("vp", vp, units.SLOWEST), ("vs", vs, 5.0)):
        if (slow := (values > 0.03) & (values < least)).any():
            row = int(np.argmax(slow))
            raise InputError(
                f"layer {row + 1}: {name}={values[row]:g} looks like km/s among velocities in m/s; "
                "give them all in m/s" + (", and vs=0 for a fluid" if name == "vs" else "")
            )


def _with_density_in_si(layers: Layers) -> Layers:
    light = layers.rho < _LIGHTEST_SOLID
    gas = layers.fluid & (layers.vp < 1000)
    if not (light & ~gas).any():
        return layers
    row = int(np.argmax(light & ~gas))
    if not light.all():
        raise InputError(
            f"layer {row + 1}: rho={layers.rho[row]:g} looks like g/cm3 among densities in kg/m3; "
            "give them all in kg/m3"
        )
    caution(
        f"rho={layers.rho[row]:g} is read as g/cm3, that is {1000 * layers.rho[row]:g} kg/m3; "
        'give kg/m3, or head the column "rho (g/cm3)"'
    )
    return layers.with_columns(rho=1000 * layers.rho)
