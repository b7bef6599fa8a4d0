"""Velocities and density of a rock from its porosity, mineral and pore fluid."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice
from critangle.core.table import Table, TableLike, as_table
from critangle.media import relations
from critangle.media.inclusions import kuster_toksoz

MAX_ROWS = 1_000_000
Columns = dict[str, Array]


@dataclass(frozen=True)
class Material:
    """Bulk and shear moduli in Pa, and density in kg/m3."""

    bulk: float
    shear: float
    rho: float


# Handbook values (Carmichael 1989), but for clay, whose moduli are a customary guess.
MINERALS = {
    "quartz": Material(37e9, 44e9, 2650),
    "calcite": Material(76.8e9, 32e9, 2710),
    "dolomite": Material(94.9e9, 45e9, 2870),
    "clay": Material(21e9, 7e9, 2600),
}
MINERALS |= {"sandstone": MINERALS["quartz"], "limestone": MINERALS["calcite"]}
# Water and air are at the surface. Brine (3.5% salt), dead oil (32 API) and gas (gravity 0.6)
# follow Batzle and Wang's (1992) equations at 50 °C and 15 MPa, as at a depth of 1.5 km.
FLUIDS = {
    "water": Material(2.2e9, 0, 1000),
    "brine": Material(2.61e9, 0, 1018),
    "oil": Material(1.61e9, 0, 852),
    "gas": Material(0.0286e9, 0, 113),
    "air": Material(1.42e5, 0, 1.2),
    "dry": Material(0, 0, 0),
}
_CRITICAL_POROSITY = 0.4  # above it grains lose contact, whatever the shape of the pores
_POROSITIES = {"kuster": np.linspace(0, 0.1, 11), "han": np.linspace(0, 0.3, 7)}
_FRACTION = (0.0, 1.0, "give a fraction from 0 to 1, not a percentage")
_SPEED = (10.0, 20_000.0, "give it in m/s")
_RANGES = {
    "porosity": _FRACTION,
    "clay": _FRACTION,
    "saturation": _FRACTION,
    "aspect": (1e-6, 1e3, "give a pore's thickness over its width, such as 0.1"),
    "vp": _SPEED,
    "vs": _SPEED,
    "rho": (100.0, 20_000.0, "give it in kg/m3"),
    "poisson": (-0.999, 0.5, "Poisson's ratio lies between -1 and 0.5"),
    "vpvs": (np.sqrt(4 / 3), np.inf, "a solid has Vp/Vs above 1.155"),
}


def rockphys(
    model: str = "kuster", *, grid: bool = False,
    porosity: ArrayLike | None = None, clay: ArrayLike | None = None,
    aspect: ArrayLike | None = None, saturation: ArrayLike | None = None,
    vp: ArrayLike | None = None, vs: ArrayLike | None = None, rho: ArrayLike | None = None,
    vpvs: ArrayLike | None = None, poisson: ArrayLike | None = None,
    mineral: str | Material | None = None, fluid: str | Material | None = None,
    fluid0: str | Material | None = None, layers: TableLike | None = None,
    zmin: float | None = None, zmax: float | None = None,
) -> Table:  # fmt: skip
    """Compute the velocities, density and Poisson's ratio of a rock from a rock-physics model.

    Each number is one value or a list. An argument that the model does not use is refused.

    Parameters
    ----------
    model : {"kuster", "han", "gassmann", "castagna", "gardner", "poisson"}
        Kuster and Toksöz's isolated pores, Han's shaly sandstone, Gassmann's fluid substitution,
        the mudrock line, Gardner's density, or the conversion between Vp/Vs and Poisson's ratio.
    grid : bool
        Take every combination of the lists. Otherwise they must have one length.
    porosity : array, optional
        A fraction, for the first three models. By default 0 to 0.1, or to 0.3 for "han".
    clay : array, optional
        For "han", its fraction of the rock's volume. By default 0.
    aspect : array, optional
        For "kuster", a pore's thickness over its width. By default 0.1.
    saturation : array, optional
        The share of the pores that is left to water. By default 0.
    vp, vs, rho : array, optional
        In m/s and kg/m³: all three for "gassmann", and those that are known for the last three
        models.
    vpvs, poisson : array, optional
        For "poisson", the ratio that is known.
    mineral : str or Material, optional
        "quartz" (the default), "calcite", "dolomite", "clay", "sandstone" or "limestone".
    fluid, fluid0 : str or Material, optional
        The pore fluid, and the one that "gassmann" takes out: "water", "brine", "oil", "gas", "air"
        or "dry". By default water, except that "gassmann" puts in gas.
    layers : Layers or Table, optional
        For "gassmann", in place of `vp`, `vs` and `rho`: a blocked log, as `read_layers` gives.
        Without `porosity`, each layer's follows from its density.
    zmin, zmax : float, optional
        The depths (m) between which the fluid of `layers` is replaced.

    Returns
    -------
    Table
        `porosity vp vs rho poisson vpvs`, and for "kuster" and "han" whether the model is `valid`.
        With `layers`, the whole layer table.

    Examples
    --------
    >>> import critangle as ca
    >>> ca.rockphys("poisson", poisson=0.25)["vpvs"].round(3).tolist()
    [1.732]
    """
    inputs = {
        "porosity": porosity, "clay": clay, "aspect": aspect, "saturation": saturation, "vp": vp,
        "vs": vs, "rho": rho, "vpvs": vpvs, "poisson": poisson, "mineral": mineral, "fluid": fluid,
        "fluid0": fluid0,
    }  # fmt: skip
    require_choice("model", model, MODELS)
    given = {name: value for name, value in inputs.items() if value is not None}
    if layers is not None or zmin is not None or zmax is not None:
        if model != "gassmann" or layers is None or zmin is None or zmax is None:
            raise InputError(
                "to replace a log's fluid, give las= with model=gassmann, zmin= and zmax="
            )
        return _substituted(as_table(layers, "layers"), zmin, zmax, given)
    if model in _POROSITIES:
        given.setdefault("porosity", _POROSITIES[model])
    taken = inspect.signature(MODELS[model]).parameters
    for name in given.keys() - taken.keys():
        raise InputError(f"model={model} does not use {name}=; it takes {'= '.join(taken)}=")
    for name, parameter in taken.items():
        if parameter.default is parameter.empty and name not in given:
            raise InputError(f"model={model} needs {name}=; give a value or a list")
    numbers = _rows(
        {n: np.ravel(np.array(v, float)) for n, v in given.items() if n in _RANGES}, grid
    )
    materials = {n: material(n, v) for n, v in given.items() if n not in _RANGES}
    columns = dict.fromkeys(("porosity", "vp", "vs", "rho", "poisson", "vpvs"), np.array(np.nan))
    columns |= numbers | MODELS[model](**numbers, **materials)
    if model != "poisson":
        columns["poisson"] = relations.poisson_ratio(columns["vp"], columns["vs"])
        columns["vpvs"] = columns["vp"] / columns["vs"]
    return Table.of(columns, {"model": model})


def _substituted(layers: Table, top: float, base: float, given: dict[str, Any]) -> Table:
    """The layers, cut at two depths (m), with Gassmann's substitution between those."""
    tops = np.r_[0, np.cumsum(layers["thickness"][:-1])]
    if not 0 <= top < base:
        raise InputError(f"zmin={top:g} must lie above zmax={base:g}, and both in the ground")
    first, last = (float(layers.notes.get(*end)) for end in (("log_top", 0), ("log_base", np.inf)))
    if top < first or base > last:
        raise InputError(f"the log runs from {first:g} to {last:g} m; keep zmin= and zmax= in it")
    if given.keys() & {"vp", "vs", "rho"} or np.size(given.get("porosity", 0)) > 1:
        raise InputError("the log gives vp, vs and rho; leave those out, and give one porosity=")
    depths = np.unique(np.r_[tops[~np.isclose(tops, top) & ~np.isclose(tops, base)], top, base])
    columns = layers.select(np.searchsorted(tops, depths + 1e-6) - 1).columns()
    inside = (depths >= top) & (depths < base)
    rock = {name: columns[name][inside] for name in ("vp", "vs", "rho")}
    grains = material("mineral", given.get("mineral", "quartz")).rho
    fill = material("fluid0", given.get("fluid0", "water")).rho
    porosity = np.clip((grains - rock["rho"]) / (grains - fill), 0, 1)
    new = rockphys("gassmann", **{"porosity": porosity, **given, **rock})
    replaced = np.isfinite(new["vp"]) & (new["porosity"] > 0)
    if not replaced.all():
        caution(
            f"{np.sum(~replaced)} of the {len(new)} layers between zmin= and zmax= keep their "
            "fluid, since they have no pores or no possible frame; check mineral= and porosity="
        )
    rows = np.flatnonzero(inside)[replaced]
    columns["porosity"] = np.full(len(depths), np.nan)
    for name in ("vp", "vs", "rho", "porosity"):
        columns[name][rows] = new[name][replaced]
    columns |= {"thickness": np.diff(depths, append=depths[-1]), "depth": depths}
    columns["poisson"] = relations.poisson_ratio(columns["vp"], columns["vs"])
    return Table.of(columns, layers.notes)


def material(key: str, value: object) -> Material:
    """A checked mineral or fluid, as `key` says, from a preset's name or a `Material`."""
    presets = MINERALS if key == "mineral" else FLUIDS
    if not isinstance(value, Material):
        require_choice(key, value, presets)
        return presets[str(value)]
    if key == "mineral":
        sound = min(value.bulk, value.shear) >= 1e6 and value.rho >= 100
    else:
        sound = (value.bulk == 0 or value.bulk >= 1e4) and value.rho >= 0
        sound = sound and (value.rho >= 100 or value.bulk < 1e8)
    if not sound:
        raise InputError(
            f"no {key} has moduli {value.bulk:g} and {value.shear:g} with density {value.rho:g}; "
            "give Pa and kg/m3, as in 37e9 and 2650"
        )
    return value


def _rows(lists: Columns, grid: bool) -> Columns:
    for name, values in lists.items():
        low, high, cure = _RANGES[name]
        for value in values[~((values >= low) & (values <= high))]:
            raise InputError(f"{name}={value:g} is out of range; {cure}")
    sizes = [len(values) for values in lists.values()]
    if grid and np.prod(sizes, dtype=float) > MAX_ROWS:
        raise InputError(f"the grid has too many rows; the limit is {MAX_ROWS}")
    if grid:
        spread = np.meshgrid(*lists.values(), indexing="ij")
        return {name: values.ravel() for name, values in zip(lists, spread, strict=True)}
    if len(set(sizes) - {1}) > 1:
        counts = ", ".join(f"{len(v)} of {name}" for name, v in lists.items() if len(v) != 1)
        raise InputError(f"the lists differ in length ({counts}); match them or use grid=y")
    return {name: np.resize(values, max(sizes)) for name, values in lists.items()}


def _pore_fill(fluid: Material, saturation: ArrayLike) -> tuple[Array, Array]:
    """Bulk modulus (Wood's law) and density of a fluid finely mixed with a share of water."""
    water, wet = FLUIDS["water"], np.asarray(saturation)
    stiffness = wet * fluid.bulk + (1 - wet) * water.bulk
    with np.errstate(invalid="ignore"):
        bulk = np.where(wet == 1, water.bulk, water.bulk * fluid.bulk / stiffness)
    return bulk, wet * water.rho + (1 - wet) * fluid.rho


def _rock(bulk: Array, shear: Array, rho: Array, failure: str) -> Columns:
    """Rows that no solid can have become NaN, with a warning that gives `failure` as the cause."""
    solid = (bulk > 0) & (shear > 0) & (rho > 0)
    if not solid.all():
        caution(f"{np.sum(~solid)} of {solid.size} rows have no velocities: {failure}")
    vp, vs = relations.velocities(*(np.where(solid, v, np.nan) for v in (bulk, shear, rho)))
    return {"vp": vp, "vs": vs, "rho": rho}


def _kuster(
    porosity: Array,
    aspect: ArrayLike = 0.1,
    mineral: Material = MINERALS["quartz"],
    fluid: Material = FLUIDS["water"],
    saturation: ArrayLike = 0.0,
) -> Columns:
    """Kuster and Toksöz's isolated spheroidal pores."""
    phi, shape = porosity, np.asarray(aspect)
    fill, fill_rho = _pore_fill(fluid, saturation)
    frame = np.array(mineral.bulk), np.array(mineral.shear)
    bulk, shear = kuster_toksoz(*frame, fill, phi, shape)
    dilute = (phi <= shape * (1 + 1e-9)) & (phi <= _CRITICAL_POROSITY)
    if not dilute.all():
        caution(
            f"Kuster-Toksöz is not valid from porosity={phi[~dilute].min():g}: pores interact once "
            f"porosity exceeds their aspect ratio or {_CRITICAL_POROSITY}; see the column valid"
        )
    rho = (1 - phi) * mineral.rho + phi * fill_rho
    rock = _rock(bulk, shear, rho, "the pores take away all the stiffness")
    return rock | {"aspect": shape, "valid": dilute & np.isfinite(rock["vp"])}


def _han(
    porosity: Array,
    clay: ArrayLike = 0.0,
    fluid: Material = FLUIDS["water"],
    saturation: ArrayLike = 0.0,
) -> Columns:
    """Han's wet sandstone of quartz and clay, with another fluid put in by Gassmann's equation."""
    phi, shale, water = porosity, np.asarray(clay), FLUIDS["water"]
    if (phi + shale > 1).any() or (phi == 1).any():
        raise InputError("porosity and clay leave no room for sand; keep their sum below 1")
    measured = (phi <= 0.3 + 1e-9) & (shale <= 0.5)
    if not measured.all():
        caution("Han's sandstones had porosity to 0.3 and clay to 0.5; see the column valid")
    shares = np.stack([1 - phi - shale, shale + 0 * phi], axis=-1) / (1 - phi)[:, None]
    grains = MINERALS["quartz"], MINERALS["clay"]
    stiffness = np.array([grain.bulk for grain in grains])
    hill = (shares @ stiffness + 1 / (shares @ (1 / stiffness))) / 2
    solid = (1 - phi) * (shares @ [grain.rho for grain in grains])
    vp, vs = relations.han(phi, shale)
    bulk, shear = relations.moduli(vp, np.maximum(vs, 0), solid + phi * water.rho)
    fill, fill_rho = _pore_fill(fluid, saturation)
    if fluid != water:
        bulk = relations.gassmann(bulk, phi, hill, np.array(water.bulk), fill)
    rock = _rock(bulk, shear, solid + phi * fill_rho, "they are too far outside Han's data")
    return rock | {"clay": shale, "valid": measured & np.isfinite(rock["vp"])}


def _gassmann(
    vp: Array,
    vs: Array,
    rho: Array,
    porosity: Array,
    mineral: Material = MINERALS["quartz"],
    fluid0: Material = FLUIDS["water"],
    fluid: Material = FLUIDS["gas"],
    saturation: ArrayLike = 0.0,
) -> Columns:
    """The rock that has `vp`, `vs` and `rho` when full of `fluid0`, filled with `fluid` instead."""
    bulk, shear = relations.moduli(vp, vs, rho)
    fill, fill_rho = _pore_fill(fluid, saturation)
    bulk = relations.gassmann(bulk, porosity, np.array(mineral.bulk), np.array(fluid0.bulk), fill)
    failure = "no frame of this mineral and porosity has the vp and vs given"
    return _rock(bulk, shear, rho + porosity * (fill_rho - fluid0.rho), failure)


def _castagna(vp: Array | None = None, vs: Array | None = None) -> Columns:
    """The other velocity by the mudrock line, and Gardner's density."""
    if vp is not None and vs is None:
        vs = relations.mudrock_vs(vp)
    elif vs is not None and vp is None:
        vp = relations.mudrock_vp(vs)
    else:
        raise InputError("model=castagna needs one of vp= and vs=; it gives the other")
    if (vs <= 0).any():
        caution(f"the mudrock line has no Vs for vp={vp.min():g}; it is for wet clastic rock")
    return {"vp": vp, "vs": np.where(vs > 0, vs, np.nan), "rho": relations.gardner_density(vp)}


def _gardner(vp: Array | None = None, rho: Array | None = None, vs: Array | None = None) -> Columns:
    """Density from Vp, or Vp from density. `vs` only passes through."""
    if vp is not None and rho is None:
        return {"rho": relations.gardner_density(vp)}
    if rho is not None and vp is None:
        return {"vp": relations.gardner_velocity(rho)}
    raise InputError("model=gardner needs one of vp= and rho=; it gives the other")


def _poisson(
    vpvs: Array | None = None,
    poisson: Array | None = None,
    vp: Array | None = None,
    vs: Array | None = None,
) -> Columns:
    """Poisson's ratio from Vp/Vs or the reverse, and from one velocity the other."""
    ratios = [vpvs] if vpvs is not None else []
    ratios += [relations.velocity_ratio(poisson)] if poisson is not None else []
    ratios += [_rows({"vpvs": vp / vs}, False)["vpvs"]] if vp is not None and vs is not None else []
    if len(ratios) != 1:
        raise InputError("model=poisson needs just one of vpvs=, poisson=, or vp= with vs=")
    columns = {"vpvs": ratios[0], "poisson": relations.poisson_ratio(ratios[0], 1)}
    if vp is not None:
        columns["vs"] = vp / ratios[0]
    elif vs is not None:
        columns["vp"] = vs * ratios[0]
    return columns


MODELS: dict[str, Callable[..., Columns]] = {
    "kuster": _kuster,
    "han": _han,
    "castagna": _castagna,
    "gardner": _gardner,
    "gassmann": _gassmann,
    "poisson": _poisson,
}
