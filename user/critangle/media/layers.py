"""A stack of flat layers over a half-space."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.table import Table
from critangle.media.stiffness import TSVANKIN, orthorhombic, rotate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_LAYERS = 10_000
REQUIRED = ("thickness", "vp", "vs", "rho")
THOMSEN = {"eps": ("eps1", "eps2"), "delta": ("delta1", "delta2"), "gamma": ("gamma1", "gamma2")}
_DEFAULTS = {"qp": np.inf, "qs": np.inf, **dict.fromkeys((*TSVANKIN, "azimuth"), 0.0)}
COLUMNS = (*REQUIRED, *_DEFAULTS, *THOMSEN)
_LARGEST_ANISOTROPY = 2.0  # beyond any measured rock, so surely a percentage
_Column = ArrayLike | None


@dataclass(frozen=True, eq=False, repr=False)
class Layers:
    """Flat layers over a half-space. Make them with `Layers.of` or `read_layers`.

    Each column of a layer table is an attribute, with a value for each layer from the top. The last
    layer is the half-space, with thickness 0. An infinite Q is no attenuation, and anisotropy is
    held in Tsvankin's notation.

    Examples
    --------
    >>> import critangle as ca
    >>> ca.Layers.of(thickness=30, vp=[1500, 3200], vs=[700, 1700], rho=2000)
    Layers
    thickness    vp    vs   rho
           30  1500   700  2000
            0  3200  1700  2000
    """

    thickness: Array
    vp: Array
    vs: Array
    rho: Array
    qp: Array
    qs: Array
    eps1: Array
    eps2: Array
    delta1: Array
    delta2: Array
    delta3: Array
    gamma1: Array
    gamma2: Array
    azimuth: Array

    @classmethod
    def of(
        cls, *,
        thickness: _Column = None, vp: _Column = None, vs: _Column = None,
        rho: _Column = None, qp: _Column = None, qs: _Column = None,
        eps: _Column = None, delta: _Column = None, gamma: _Column = None,
        eps1: _Column = None, eps2: _Column = None, delta1: _Column = None,
        delta2: _Column = None, delta3: _Column = None, gamma1: _Column = None,
        gamma2: _Column = None, azimuth: _Column = None,
    ) -> "Layers":  # fmt: skip
        """Make layers from the columns of a layer table, and check that such rock can exist.

        Each argument has a value for every layer from the top, or one value for all. An optional
        value that is NaN, or a Q of 0, counts as absent.

        Parameters
        ----------
        thickness : array
            In m. That of the half-space may be left out.
        vp, vs : array
            Vertical velocities (m/s), with `vs` polarised along x1. A fluid has `vs` 0.
        rho : array
            Density (kg/m³).
        qp, qs : array, optional
            Quality factors.
        eps, delta, gamma : array, optional
            Thomsen's parameters of a VTI layer, as fractions.
        eps1, eps2, delta1, delta2, delta3, gamma1, gamma2 : array, optional
            Tsvankin's parameters of an orthorhombic layer.
        azimuth : array, optional
            The direction of that layer's axis x1 (degrees).

        Examples
        --------
        >>> import critangle as ca
        >>> ca.Layers.of(thickness=[4, 6], vp=[400, 900, 1800], vs=200, rho=1900).tops.tolist()
        [0.0, 4.0, 10.0]
        """
        layers = cls(**_complete(_given(locals())))
        _check(layers)
        return layers

    @classmethod
    def from_table(cls, table: Table) -> "Layers":
        """The layers in a table, whose other columns are ignored."""
        return cls.of(**{name: table[name] for name in COLUMNS if name in table})

    def table(self) -> Table:
        """The layer table, without the columns that say nothing."""
        columns = {
            name: np.where(np.isinf(values), np.nan, values)
            for name, values in self.columns().items()
            if name in REQUIRED or (values != _DEFAULTS[name]).any()
        }
        return Table.of(columns)

    def columns(self, rows: slice | list[int] = slice(None)) -> dict[str, Array]:
        return {name: getattr(self, name)[rows] for name in (*REQUIRED, *_DEFAULTS)}

    def with_columns(
        self, *,
        thickness: _Column = None, vp: _Column = None, vs: _Column = None,
        rho: _Column = None, qp: _Column = None, qs: _Column = None,
        eps: _Column = None, delta: _Column = None, gamma: _Column = None,
        eps1: _Column = None, eps2: _Column = None, delta1: _Column = None,
        delta2: _Column = None, delta3: _Column = None, gamma1: _Column = None,
        gamma2: _Column = None, azimuth: _Column = None,
    ) -> "Layers":  # fmt: skip
        """The same layers with some columns replaced; the arguments are those of `of`."""
        return Layers.of(**(self.columns() | _given(locals())))

    def select(self, rows: slice | list[int]) -> "Layers":
        """Some of the layers; the last one taken becomes the half-space."""
        return Layers.of(**self.columns(rows))

    def plot(self) -> "Figure":
        """Draw the velocities as steps against depth."""
        return self.table().plot()

    def __repr__(self) -> str:
        return "Layers\n" + repr(self.table()).partition("\n")[2]

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def __len__(self) -> int:
        return len(self.vp)

    @cached_property
    def tops(self) -> Array:
        """Depth of each layer's top, m."""
        return np.concatenate([[0.0], np.cumsum(self.thickness[:-1])])

    @property
    def fluid(self) -> Array:
        return self.vs == 0

    @property
    def slowest(self) -> Array:
        """Each layer's slowest vertical wave, m/s: S, or in a fluid P."""
        return np.where(self.fluid, self.vp, self.vs)

    @cached_property
    def isotropic(self) -> Array:
        return np.logical_not(np.array([getattr(self, name) for name in TSVANKIN]).any(axis=0))

    @cached_property
    def axisymmetric(self) -> Array:
        """Mask of the layers that look the same at every azimuth: isotropic or VTI."""
        if self.isotropic.all():
            return self.isotropic
        same = [getattr(self, a) == getattr(self, b) for a, b in THOMSEN.values()]
        return np.all([*same, self.delta3 == 0], axis=0)

    @cached_property
    def own_stiffness(self) -> Array:
        """Voigt stiffness [layer, 6, 6] in each layer's symmetry axes, Pa."""
        anisotropy = {name: getattr(self, name) for name in TSVANKIN}
        return orthorhombic(self.vp, self.vs, self.rho, **anisotropy)

    @property
    def stiffness(self) -> Array:
        """Voigt stiffness [layer, 6, 6] in the survey's axes, Pa."""
        return rotate(self.own_stiffness, self.azimuth)


def _given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a method's arguments that are columns and have a value."""
    return {name: arguments[name] for name in COLUMNS if arguments[name] is not None}


def _complete(given: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """Every column of `Layers`, at full length."""
    columns = {name: np.array(values, float).ravel() for name, values in given.items()}
    count = max(map(len, columns.values()), default=0)
    if count == 1:
        columns.setdefault("thickness", np.zeros(1))
    if missing := [name for name in REQUIRED if name not in columns]:
        raise InputError(f"the layers lack {', '.join(missing)}; give {', '.join(REQUIRED)}")
    if not 0 < count <= MAX_LAYERS:
        raise InputError(f"{count} layers are given; the limit is 1 to {MAX_LAYERS}")
    if len(columns["thickness"]) == count - 1:
        columns["thickness"] = np.append(columns["thickness"], 0.0)
    for name, values in columns.items():
        if len(values) not in (1, count):
            raise InputError(f"{name} has {len(values)} values for {count} layers; give one each")
        columns[name] = np.resize(values, count)
    columns["thickness"][-1] = 0.0
    for name, default in _DEFAULTS.items():
        values = columns.get(name, np.zeros(count))
        columns[name] = np.where(np.isnan(values) | (values == 0), default, values)
    for name, pair in THOMSEN.items():
        values = np.nan_to_num(columns.pop(name, np.zeros(count)))
        for plane in pair:
            _refuse((values != 0) & (columns[plane] != 0), name, values, f"is given with {plane}")
            columns[plane] = columns[plane] + values
    return columns


def _refuse(bad: Array, name: str, values: Array, reason: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        raise InputError(f"layer {row + 1}: {name}={values[row]:g} {reason}")


def _check(layers: Layers) -> None:
    """Refuse what no material can be, naming the layer and the parameter."""
    columns = layers.columns()
    for name, values in columns.items():
        if name not in ("qp", "qs"):
            _refuse(~np.isfinite(values), name, values, "is not a number; give a value")
    for name in ("vp", "rho", "qp", "qs"):
        _refuse(columns[name] <= 0, name, columns[name], "must be positive")
    _refuse(layers.thickness[:-1] <= 0, "thickness", layers.thickness, "must be positive")
    _refuse(layers.vs < 0, "vs", layers.vs, "is negative; a fluid has vs=0")
    too_fast = 4 * layers.vs**2 >= 3 * layers.vp**2
    _refuse(too_fast, "vs", layers.vs, "gives no positive bulk modulus; keep it below 0.866 vp")
    for name in TSVANKIN:
        values = columns[name]
        percent = np.abs(values) >= _LARGEST_ANISOTROPY
        _refuse(percent, name, values, "is not physical; give a fraction, not a percentage")
        _refuse(layers.fluid & (values != 0), name, values, "is given for a fluid; set it to 0")
    for row in np.flatnonzero(~layers.isotropic):
        c = layers.own_stiffness[row]
        if not np.isfinite(c).all() or np.linalg.eigvalsh(c)[0] <= 0:
            given = " ".join(f"{n}={columns[n][row]:g}" for n in TSVANKIN if columns[n][row])
            raise InputError(
                f"layer {row + 1}: the stiffness is not positive definite with {given}; "
                "reduce the anisotropy"
            )
