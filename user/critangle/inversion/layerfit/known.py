"""What a refraction section or a table of picks says of the layers, with its deviations."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.inversion.layerfit import tuning
from critangle.inversion.layerfit.settings import MAX_LAYERS
from critangle.media.layers import Layers
from critangle.media.relations import mudrock_vs


def is_measurement(table: Table) -> bool:
    """Whether a table is a section or holds picks, and so is no layer table."""
    return "depth" in table and "thickness" not in table and ("layer" in table or "v2" in table)


@dataclass(frozen=True, eq=False)
class MeasuredLayers:
    """`values` and `relative_sd` of thickness, vp and vs, as [column, layer]. Unknown is NaN."""

    values: Array
    relative_sd: Array

    @classmethod
    def of(cls, table: Table, gather: Gather) -> "MeasuredLayers":
        """The mean of a section under the gather's geophones, or of all the picks.

        The deviations include the change along the line, which flat layers cannot follow.
        """
        cells = _of_section(table, gather) if "layer" in table else _of_picks(table)
        values, sd = np.array([[_mean(*cell) for cell in row] for row in cells]).transpose(2, 0, 1)
        bases, bases_sd = values[0, :-1].copy(), sd[0, :-1].copy()
        values[0] = np.r_[np.diff(bases, prepend=0), np.nan]
        sd[0, :-1] = np.hypot(bases_sd, np.r_[0, bases_sd][:-1])
        if not 1 <= len(bases) < MAX_LAYERS or not (values[0, :-1] > 0).all():
            raise InputError(f"layers= must give rising depths for 2 to {MAX_LAYERS} layers")
        return cls(values, np.maximum(sd / values, tuning.LEAST_SD))

    def __len__(self) -> int:
        return self.values.shape[1]

    def divided_like(self, guess: Layers) -> "MeasuredLayers":
        """With as many layers as the guess, whose interfaces far from any measured one are added.

        Vs may change where Vp does not. The parts of a layer share its velocities, and
        together count as one measurement of them. Their thicknesses have no deviation, since they
        were not measured.
        """
        bases, others = np.cumsum(self.values[0, :-1]), guess.tops[1:]
        apart = np.abs(np.log(others[:, None] / bases)).min(axis=1)
        tops = np.sort(np.r_[0, bases, others[np.argsort(-apart)[: len(guess) - len(self)]]])
        owners = np.searchsorted(bases, tops, "right")
        parts = np.bincount(owners)[owners]
        values, sd = self.values[:, owners], self.relative_sd[:, owners] * np.sqrt(parts)
        values[0] = np.r_[np.diff(tops), np.nan]
        sd[0, parts > 1] = np.nan
        return MeasuredLayers(values, sd)

    def put_into(self, guess: Layers) -> Layers:
        """The guess with the measured values, and with a velocity that is not measured adjusted."""
        values = self.divided_like(guess).values
        thickness, vp, vs = np.where(
            np.isnan(values), [guess.thickness, guess.vp, guess.vs], values
        )
        vp = np.where(np.isnan(values[1]), np.maximum(vp, tuning.SOIL_VP_OVER_VS * vs), vp)
        # A Vp well above water's is that of rock, whose Vs is over half that of the mudrock line.
        rock = np.nan_to_num(mudrock_vs(values[1]) / 2) * np.isnan(values[2])
        vs = np.clip(vs, rock, vp / tuning.SOIL_VP_OVER_VS)
        return guess.with_columns(thickness=thickness, vp=vp, vs=vs)


Cells = list[list[tuple[Table, str]]]  # [depth vp vs, layer]: the rows and column that measure it


def _of_section(section: Table, gather: Gather) -> Cells:
    if gather.receivers is not None and np.isfinite(gather.receivers).all():
        places = np.column_stack([section.get("x"), section.get("y")])
        places = places if np.isfinite(places).all() else section.get("position")[:, None]
        geophones = gather.receivers[:, : places.shape[1]]
        distances = np.linalg.norm(places - geophones.mean(axis=0), axis=1)
        under = ~(distances > np.linalg.norm(np.ptp(geophones, axis=0)) / 2)
        if not under.any():
            raise InputError(
                "the section of layers= is not under this spread; give both one origin"
            )
        section = section.select(under)
    layers = [section.select(section["layer"] == number) for number in np.unique(section["layer"])]
    return [[(rows, name) for rows in layers] for name in ("depth", "vp", "vs")]


def _of_picks(picks: Table) -> Cells:
    """Each interface gives the velocity under it, and the first one that above it too."""
    picks = picks.select(np.isfinite(picks["v2"]))
    numbers, mode = picks.get("interface", 1), picks.notes.get("mode", "pp")
    if not len(picks) or mode not in ("pp", "ss", "sh"):
        raise InputError("the picks of layers= need a v2, and a mode of pp, ss or sh")
    interfaces = [picks.select(numbers == number) for number in np.unique(numbers)]
    speeds = [(interfaces[0], "v1"), *((rows, "v2") for rows in interfaces)]
    unknown = [(picks, "")] * len(speeds)
    depths = [*((rows, "depth") for rows in interfaces), unknown[0]]
    return [depths, speeds, unknown] if mode == "pp" else [depths, unknown, speeds]


def _mean(rows: Table, name: str) -> tuple[float, float]:
    """A column's mean and deviation. The rows share their errors, so those do not average out."""
    rows = rows.select(rows.get(name) > 0)
    if not len(rows):
        return np.nan, np.nan
    values, stated = rows[name], rows.get(f"{name}_sd")
    stated = np.where(np.isnan(stated), tuning.STATED_SD * values, stated)
    return float(values.mean()), float(np.hypot(np.median(stated), values.std()))
