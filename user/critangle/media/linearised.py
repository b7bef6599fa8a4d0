"""Reflection coefficients to first order in the contrast across an interface."""

import numpy as np

from critangle.core.arrays import Array
from critangle.media.christoffel import horizontal_velocity
from critangle.media.layers import Layers
from critangle.media.relations import poisson_ratio
from critangle.media.weak import weak_wave

GARDNER_B = 0.8  # Shuey's B where density goes as Vp^0.25
_REVERSAL_A = -4.0  # 1 + A sin²30° = 0


def _contrast(pair: Array) -> float:
    """The jump across the interface over the mean of its two sides."""
    return float((pair[1] - pair[0]) / pair.mean()) if pair.any() else 0.0


def shuey_basis(angles: Array) -> Array:
    """1, sin²θ and tan²θ - sin²θ, as [..., term], for angles in degrees."""
    sin2 = np.sin(np.radians(angles)) ** 2
    with np.errstate(divide="ignore"):
        return np.stack([1 + 0 * sin2, sin2, np.where(sin2 < 1, sin2**2 / (1 - sin2), np.nan)], -1)


def shuey_terms(pair: Layers) -> Array:
    """R0, R0 A and R0 B of R = R0 [1 + A sin²θ + B (tan²θ - sin²θ)] (Shuey 1985).

    With the mean Poisson's ratio P, A = B - 2 (1 + B)(1 - 2P)/(1 - P) + ΔP / (R0 (1 - P)²) and
    B = (ΔVp/Vp) / (ΔVp/Vp + Δρ/ρ). The products stay finite where R0 is 0.
    """
    curvature = _contrast(pair.vp) / 2
    r0 = curvature + _contrast(pair.rho) / 2
    above, below = poisson_ratio(pair.vp, pair.vs)
    poisson = (above + below) / 2
    gradient = curvature - 2 * (r0 + curvature) * (1 - 2 * poisson) / (1 - poisson)
    return np.array([r0, gradient + (below - above) / (1 - poisson) ** 2, curvature])


def jain_constants(poisson: float) -> dict[str, float]:
    """Jain's (1987) A = K1 + K2 ΔP/R0 = K1 + K22 Vp ΔP/ΔVp, for rocks that obey Gardner.

    Polarity reverses by 30° if ΔP/R0 is below `threshold_r0`, or Vp ΔP/ΔVp below `threshold_vp`.
    """
    k1 = GARDNER_B - 2 * (1 + GARDNER_B) * (1 - 2 * poisson) / (1 - poisson)
    k2 = 1 / (1 - poisson) ** 2
    k22 = 2 * GARDNER_B * k2
    thresholds = {"threshold_r0": (_REVERSAL_A - k1) / k2, "threshold_vp": (_REVERSAL_A - k1) / k22}
    return {"K1": k1, "K2": k2, "K22": k22, **thresholds}


def shuey_parameters(pair: Layers) -> dict[str, float]:
    """R0, A, B and Jain's constants of an interface; A and B only where R0 is not 0."""
    r0, gradient, curvature = shuey_terms(pair)
    ratios = {"A": gradient / r0, "B": curvature / r0} if abs(r0) > 1e-12 else {}
    return {"R0": r0, **ratios, **jain_constants(poisson_ratio(pair.vp, pair.vs).mean())}


def aki_richards(pair: Layers, mode: str, angles: Array) -> Array:
    """Aki and Richards's (1980) formulas, in the means of the angles on the two sides.

    Past a critical angle that mean is complex, and so is the coefficient.
    """
    p = np.sin(np.radians(angles)) / (pair.vp if mode[0] == "p" else pair.vs)[0]
    cos_i, cos_j = (
        np.cos(np.arcsin(p[:, None] * speed + 0j).conj().mean(axis=1))
        for speed in (pair.vp, pair.vs)
    )
    alpha, beta = pair.vp.mean(), pair.vs.mean()
    d_alpha, d_beta, d_rho = _contrast(pair.vp), _contrast(pair.vs), _contrast(pair.rho)
    shear = 4 * (beta * p) ** 2
    if mode == "pp":
        return (1 - shear) * d_rho / 2 + d_alpha / (2 * cos_i**2) - shear * d_beta
    if mode == "ss":
        return -(1 - shear) * d_rho / 2 - (1 / (2 * cos_j**2) - shear) * d_beta
    if mode == "sh":
        return -d_rho / 2 - (1 - 1 / (2 * cos_j**2)) * d_beta
    cross = 4 * beta / alpha * cos_i * cos_j - shear
    converted = -p / 2 * ((1 + cross / 2) * d_rho + cross * d_beta)
    return converted * (alpha / cos_j if mode == "ps" else beta / cos_i)


def ruger_terms(pair: Layers, azimuth: float) -> Array:
    """The factors of `shuey_basis` for weak anisotropy (Rüger 1997, 1998).

    2R = ΔZ/Z + [ΔVp/Vp - (2Vs/Vp)² ΔG/G + Δδ] sin²θ + [ΔVp/Vp + Δε] sin²θ tan²θ. Each layer's δ, ε
    and G = ρVs² are those of the plane of incidence, which gives his VTI, HTI and orthorhombic
    forms and lets the two layers have different axes.
    """
    wave, vs = weak_wave(pair, "p", azimuth), horizontal_velocity(pair, "sv", azimuth)
    rigidity = (2 * vs.mean() / pair.vp.mean()) ** 2 * _contrast(pair.rho * vs**2)
    gradient = _contrast(pair.vp) - rigidity + np.diff(wave.a)[0]
    curvature = _contrast(pair.vp) + np.diff(wave.edge)[0]
    return np.array([_contrast(pair.rho * pair.vp), gradient, curvature]) / 2
