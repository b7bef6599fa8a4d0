"""A site's class in the building codes, with its probability, from a table of fitted layers.

NEHRP classes are those of FEMA 450 (2003), and Eurocode 8 ground types those of EN 1998-1 (2004),
table 3.1. Classes that rest on soil tests, as for soft clay, cannot be seen in Vs.
"""

import math
from statistics import NormalDist

import numpy as np

from critangle.core.table import Table
from critangle.media.layers import Layers

# The least Vs30 (m/s) of each class but the last, from A down.
_LEAST_VS30 = {"nehrp": (1500, 760, 360, 180), "ec8": (800, 360, 180)}
_CODES = {"nehrp": ("site_class", "NEHRP"), "ec8": ("site_class_ec8", "Eurocode 8")}
# Eurocode's type E is 5 to 20 m of soil of type C or D on rock of type A, whatever its Vs30.
_SOIL_THICKNESS = (5, 20)  # m
_DRAWS = 4000  # of the layers, which give that type's probability to 1%
_WORTH_NAMING = 0.01  # probability
VS30_DEPTH = 30.0  # m


def vs30_time(layers: Layers, below: float = 0.0) -> float:
    """The time (s) that S takes through the top 30 m of ground, or the part of it `below` a depth.

    Water on top does not count as ground. With a fluid inside, the time is NaN.
    """
    top = layers.tops[np.argmin(layers.fluid)]
    base = top + VS30_DEPTH
    within = np.diff(np.clip(np.r_[layers.tops, np.inf], np.clip(below, top, base), base))
    return float(np.sum((within / np.where(layers.fluid, np.nan, layers.vs))[within > 0]))


def with_site_class(layers: Table, poor: bool = False) -> Table:
    """The table of a layer fit with its site classes; or, if the fit is `poor`, with no Vs30.

    Parameters
    ----------
    layers : Table
        `thickness` (m), `vs` and `vs30` (m/s), each with `_sd`, which is taken as lognormal.
    poor : bool
        Whether the layers fail to explain the record.

    Returns
    -------
    Table
        With each class's probability in the columns `nehrp_a` to `nehrp_e` and `ec8_a` to `ec8_e`.
        The notes `site_class` and `site_class_ec8` name the likeliest, or are "unknown".
    """
    columns, notes = layers.columns(), dict(layers.notes)
    if poor:
        columns |= dict.fromkeys(("vs30", "vs30_sd"), np.array([math.nan]))
    vs30, sd = columns["vs30"][0], columns["vs30_sd"][0]
    known = math.isfinite(vs30 + sd)
    for code, (key, _) in _CODES.items():
        chances = _chances(code, vs30, sd, layers) if known else np.full(5, math.nan)
        columns |= {f"{code}_{letter}": p for letter, p in zip("abcde", chances, strict=True)}
        notes[key] = "ABCDE"[np.argmax(chances)] if known else "unknown"
        if known:
            notes[f"{key}_probability"] = round(float(chances.max()), 2)
    return Table.of(columns, notes)


def site_in_words(layers: Table) -> str:
    """Such as "vs30 190 +- 20 m/s; NEHRP class D (70%) or E (30%); Eurocode 8 class ..."."""
    if math.isnan(layers["vs30"][0]):
        return "no vs30 or site class"
    sd = np.format_float_positional(layers["vs30_sd"][0], 2, fractional=False, trim="-")
    parts = [f"vs30 {layers['vs30'][0]:.0f} +- {sd} m/s"]
    for code, (_, title) in _CODES.items():
        ranked = sorted(((layers[f"{code}_{c.lower()}"][0], c) for c in "ABCDE"), reverse=True)
        likely = (f"{letter} ({p:.0%})" for p, letter in ranked if p >= _WORTH_NAMING)
        parts.append(f"{title} class {' or '.join(likely)}")
    return "; ".join(parts)


def _chances(code: str, vs30: float, sd: float, layers: Table) -> np.ndarray:
    """The probabilities of classes A to E."""
    logarithm = NormalDist(math.log(vs30), max(sd / vs30, 1e-9))
    slower = [logarithm.cdf(math.log(least)) for least in _LEAST_VS30[code]]
    by_vs30 = np.abs(np.diff([1, *slower, 0]))
    if code == "nehrp":
        return by_vs30
    on_rock = _chance_of_soil_on_rock(layers.select(layers["vs"] > 0))
    return np.r_[(1 - on_rock) * by_vs30, on_rock]


def _chance_of_soil_on_rock(solids: Table) -> float:
    """Of Eurocode's type E, with the layers' errors taken as independent."""
    random, (rock, stiff_soil, _) = np.random.default_rng(0), _LEAST_VS30["ec8"]

    def drawn(name: str, rows: Table) -> np.ndarray:
        spread = np.nan_to_num(rows.get(f"{name}_sd") / rows[name])
        return rows[name] * np.exp(spread * random.standard_normal((_DRAWS, len(rows))))

    vs, thickness = drawn("vs", solids), drawn("thickness", solids.select(slice(-1)))
    rock_reached = np.logical_or.accumulate(vs > rock, axis=1)
    soil = thickness * ~rock_reached[:, :-1]
    depth, time = soil.sum(axis=1), (soil / vs[:, :-1]).sum(axis=1)
    thin, thick = _SOIL_THICKNESS
    soft = depth < stiff_soil * time
    return float(np.mean(rock_reached[:, -1] & soft & (depth >= thin) & (depth <= thick)))
