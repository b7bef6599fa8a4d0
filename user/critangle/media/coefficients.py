"""Plane-wave reflection and transmission coefficients against angle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice
from critangle.core.table import Table
from critangle.media import linearised
from critangle.media.layers import Layers
from critangle.media.modes import WAVES, scattered_waves
from critangle.media.rays import LEGS, RayPath
from critangle.media.typed import LayersLike, as_layers

# Off a vertical symmetry plane, SH couples to the other two.
MODES = LEGS | {"psh": ("p", "sh"), "shp": ("sh", "p"), "svsh": ("sv", "sh"), "shsv": ("sh", "sv")}
APPROXIMATIONS = ("exact", "shuey", "akirichards", "ruger")
MAX_ANGLES = 200_000
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Coefficient:
    """One coefficient of the base of layer `interface`, to be called with angles in degrees."""

    layers: Layers
    interface: int = 1
    mode: str = "pp"
    approx: str = "exact"
    azimuth: float = 0.0
    refl: bool = True

    def __post_init__(self) -> None:
        require_choice("mode", self.mode, MODES)
        require_choice("approx", self.approx, APPROXIMATIONS)
        RayPath(self.layers, self.interface)  # refuses an interface that the layers lack
        if MODES[self.mode][0] != "p" and self.layers.fluid[self.interface - 1]:
            raise InputError(
                f"layer {self.interface} is a fluid and carries no S wave; use mode=pp or mode=ps"
            )
        modes = {"exact": MODES, "akirichards": LEGS}.get(self.approx, ("pp",))
        if self.mode not in modes or not (self.refl or self.approx == "exact"):
            raise InputError(
                f"approx={self.approx} is for the reflections {', '.join(modes)}; use approx=exact"
            )

    @property
    def pair(self) -> Layers:
        return self.layers.select([self.interface - 1, self.interface])

    def __call__(self, angles: Array) -> Array:
        return self.with_energy(angles)[0]

    def with_energy(self, angles: Array) -> tuple[Array, Array]:
        """The complex coefficient, and the share of the flux, which only the exact one knows."""
        incident, leaving = MODES[self.mode]
        if self.approx == "exact":
            waves = scattered_waves(self.layers, self.interface, incident, angles, self.azimuth)
            at = np.s_[:, 0 if self.refl else 1, WAVES.index(leaving)]
            return _tidy(waves.amplitude[at]), _tidy(waves.energy[at]).real
        if self.approx == "akirichards":
            value = linearised.aki_richards(self.pair, self.mode, angles)
        elif self.approx == "shuey":
            value = linearised.shuey_basis(angles) @ linearised.shuey_terms(self.pair)
        else:
            value = linearised.shuey_basis(angles) @ linearised.ruger_terms(self.pair, self.azimuth)
        return _tidy(value), np.full(len(angles), np.nan)

    def reversals(self, largest: float = 90.0) -> Array:
        """The angles up to `largest` at which the coefficient passes through zero.

        Past a critical angle the real part can change sign while the amplitude stays large: that
        is a turning phase, not a reversal.
        """
        grid = np.linspace(0, largest, 1801)
        values = self(grid).real
        grid, values = grid[np.abs(values) > 0], values[np.abs(values) > 0]
        crossing = np.flatnonzero(values[:-1] * values[1:] < 0)
        low, high, sign = grid[crossing], grid[crossing + 1], np.sign(values[crossing])
        if len(crossing) == 0:
            return low
        # Bisection of all brackets at once, since importing SciPy's root finders doubles a run.
        for _ in range(20):
            middle = (low + high) / 2
            before = self(middle).real * sign > 0
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return low[np.abs(self(low)) < 1e-5]


def _tidy(values: Array) -> Array:
    """Without the rounding that would make the phase of a negative number jump by 360°."""
    real, imag = (np.where(np.abs(v) < _ROUNDING, 0.0, v) for v in (values.real, values.imag))
    return real + 1j * np.where(np.isnan(real), np.nan, imag)


def reflcoef(
    layers: LayersLike,
    angles: ArrayLike,
    interface: int = 1,
    mode: str = "pp",
    approx: str = "exact",
    azimuth: float = 0.0,
    refl: bool = True,
) -> Table:
    """Compute a plane-wave reflection or transmission coefficient against angle.

    It is a ratio of displacements, for waves exp(iω(px + qz - t)) with the polarisations of Aki and
    Richards (1980). A positive phase is a delay.

    Parameters
    ----------
    layers : Layers, Table or LayerFit
        The ground: fluid, or solid up to orthorhombic.
    angles : array
        The incident wave's phase angles, from 0 to 90 degrees.
    interface : int
        Which one; 1 is the base of the top layer.
    mode : {"pp", "ps", "sp", "ss", "sh", "psh", "shp", "svsh", "shsv"}
        The incident wave and the one that leaves.
    approx : {"exact", "shuey", "akirichards", "ruger"}
        The formula.
    azimuth : float
        The direction of the plane of incidence (degrees).
    refl : bool
        True for the reflected wave, and False for the transmitted one.

    Returns
    -------
    Table
        A row an `angle`: `real`, `imag`, `amplitude`, `phase` (degrees), the share of the `energy`
        flux, and `reversal`, the first angle at which the polarity reverses. For PP the notes hold
        Shuey's R0, A and B, and Jain's K1, K2 and K22; with Shuey's formula they are columns too.

    Examples
    --------
    >>> import critangle as ca
    >>> rock = ca.Layers.of(thickness=10, vp=[2000, 3000], vs=[1000, 1500], rho=2000)
    >>> ca.reflcoef(rock, [0])["real"].round(3).tolist()
    [0.2]
    """
    layers = as_layers(layers)
    theta = np.atleast_1d(np.asarray(angles, float)).ravel()
    if not 0 < len(theta) <= MAX_ANGLES:
        raise InputError(f"{len(theta)} angles are given; the limit is 1 to {MAX_ANGLES}")
    for angle in theta[~((theta >= -1e-9) & (theta <= 90 + 1e-9))]:
        raise InputError(f"an angle of {angle:g} is not one of incidence; keep to 0 to 90 degrees")
    theta = np.clip(theta, 0, 90)
    coefficient = Coefficient(layers, interface, mode, approx, azimuth, refl)
    if approx in ("shuey", "akirichards") and not coefficient.pair.isotropic.all():
        caution(f"approx={approx} ignores the layers' anisotropy; approx=ruger includes it")
    value, energy = coefficient.with_energy(theta)
    if approx == "exact" and (lost := np.isnan(value)).any():
        caution(
            f"from a phase angle of {theta[lost].min():g} this wave carries its energy upward and "
            "cannot be incident; those rows are NaN"
        )
    reversals = coefficient.reversals(theta.max())
    notes: dict[str, str | float] = {"mode": mode, "approx": approx, "convention": "exp(-iwt)"}
    notes["reversals"] = ",".join(f"{angle:.4f}" for angle in reversals) or "none"
    if mode == "pp" and refl:
        notes |= linearised.shuey_parameters(coefficient.pair)
    columns = {
        "angle": theta, "real": value.real, "imag": value.imag, "amplitude": np.abs(value),
        "phase": np.degrees(np.angle(value)), "energy": energy,
        "reversal": reversals[0] if len(reversals) else np.nan,
    }  # fmt: skip
    if approx == "shuey":
        columns |= {name: notes.get(name, np.nan) for name in ("R0", "A", "B", "K1", "K2", "K22")}
    return Table.of(columns, notes)
