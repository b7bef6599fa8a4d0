"""The unknowns of the waveform pick. Each is declared here, and given its physics in `ground`.

The unknowns of a flat, even interface are always fitted. Those of a `Term` stay at their starting
value, where they do nothing, until the data call for them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from critangle.fitting.parameters import LINEAR, LOG, Parameter
from critangle.picking.pick import STEEPEST_DIP
from critangle.picking.waveform.setting import Setting

_USUAL_VP_VS = 2.2
_IDLE_VP_VS = 1.7  # for a ratio on which the record cannot depend
_COMPACTION = 0.6  # 1/s: the usual growth of a sediment's velocity with depth
THINNEST_BED = 0.1  # wavelengths: the blur of an interface that has no bed of its own

BASIC = ("height", "velocity", "contrast", "ratio1", "ratio2", "density")
# What may differ from one azimuth to the next. With several, each name ends in its number.
OF_TARGET = ("contrast", "ratio2", "density")


@dataclass(frozen=True)
class Term:
    """Unknowns that join the fit together.

    A term whose first-order effect says little has `starts`, values to try if the fit leaves much.
    One that is not `optional` is always fitted. One that is `expected` widens the deviations even
    when it is left out, by as much of it as the data could hide.
    """

    parameters: tuple[Parameter, ...]
    starts: tuple[Mapping[str, float], ...] = ()
    optional: bool = True
    expected: bool = True

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]


def basic_unknowns(setting: Setting, targets: int) -> list[Parameter]:
    """Those of one flat interface, with the half-space's once for each of `targets`."""
    target, event, sh = setting.target, setting.event, setting.target.mode == "sh"
    # A point source's P and SV waves reach the cross-line geophones too, though weakly.
    sh &= target.acquisition.dim == 2
    # The interface's depth below the lowest of source, receivers and known layers, m.
    height = Parameter("height", event.t0 * event.v / 2, LOG, prior_sd=10, max_step=0.1)
    if setting.height:
        height = replace(height, value=setting.height[0], prior_sd=setting.height[1])
    sea, given = setting.sea, setting.acquisition
    if sea and setting.layout.placed and sea.depth > 2 * setting.floor:
        # Ghosts centre a pulse on the surface; without them the path starts and ends below it.
        below = sea.depth + (not given.free) * (given.zs + given.zr) / 2 - setting.floor
        height = replace(height, value=below, prior_sd=sea.depth_sd / below)
    if target.depth is not None:
        height = replace(height, value=target.depth - setting.floor, fixed=True)
    # The incident wave's, m/s: at the interface if known, and otherwise halfway down to it.
    velocity = Parameter("velocity", event.v, LOG, prior_sd=10, max_step=0.1)
    if sea:
        velocity = replace(velocity, value=sea.velocity, prior_sd=sea.velocity_sd / sea.velocity)
    if target.v1 or setting.covers:
        velocity = replace(velocity, value=target.v1 or _cover_velocity(setting), fixed=True)
    # Vp/Vs above.
    ratio1 = Parameter("ratio1", _USUAL_VP_VS, LOG, 1.25, 14, prior_sd=0.7, max_step=0.25)
    if setting.water or sh:
        ratio1 = replace(ratio1, value=_IDLE_VP_VS, fixed=True)
    if setting.covers and not setting.water:
        cover = setting.covers[0]
        ratio1 = replace(ratio1, value=cover.vp[-1] / cover.vs[-1], fixed=True)
    of_target = [
        # v2 over `velocity`.
        Parameter("contrast", 1.0, LOG, 0.2, 25, prior_sd=1.5, max_step=0.2),
        # Vp/Vs below.
        Parameter("ratio2", _IDLE_VP_VS if sh else _USUAL_VP_VS, LOG, 1.25, 40, 0.7, 0.4, sh),
        # The density below over that above.
        Parameter("density", 1.8 if setting.water else 1.1, LOG, 0.25, 4, 0.35, max_step=0.4),
    ]
    return [
        height,
        velocity,
        ratio1,
        *(replace(p, name=f"{p.name}{number}") for number in range(targets) for p in of_target),
        # 1 if ground roll is modelled and 0 if it is left to the weights. It is never fitted.
        Parameter("roll", 0.0, lower=0, upper=1),
    ]


def _cover_velocity(setting: Setting) -> float:
    cover = setting.covers[0]
    return float((cover.vp if setting.target.mode[0] == "p" else cover.vs)[-1])


def optional_terms(setting: Setting) -> dict[str, Term]:
    """What real ground adds, by name. A term is left out where it cannot occur or is known."""
    target, layout, given = setting.target, setting.layout, setting.target.acquisition
    unknown_solid = not (setting.covers or setting.water)
    # Degrees by which the interface deepens along x and along y.
    dip = Parameter("dip", 0.0, lower=-STEEPEST_DIP, upper=STEEPEST_DIP, prior_sd=4, max_step=2)
    across = replace(dip, name="cross_dip", fixed=not layout.azimuthal or target.dip == 0)
    if target.dip is not None:
        dip = replace(dip, value=target.dip, fixed=True)
    thickest = max(min(1.0, 0.2 * setting.event.t0 / setting.period), 1.01 * THINNEST_BED)
    terms = {
        "dip": _term(dip, across),
        # 1/Q, added to that of the incident layer and the half-space.
        "loss": _term(Parameter("loss", 0.0, lower=0, upper=0.2, prior_sd=0.05, max_step=0.03)),
        # How far a thin bed on the interface is from the ground above, 0, to that below, 1.
        # No real interface is sharp, and near grazing that shows.
        "blur": Term((Parameter("blur", 0.0, LINEAR, -0.6, 0.6, 0.3, 0.3),), optional=setting.deep),
        # That bed's thickness in wavelengths, and how much further its density has gone.
        "bed": Term(
            (
                Parameter("bed", THINNEST_BED, LOG, THINNEST_BED / 3, thickest, 1.0, 0.4),
                Parameter("bed_density", 0.0, lower=-0.5, upper=1, prior_sd=0.4, max_step=0.3),
            ),
            tuple({"bed": b, "blur": 0.15, "bed_density": 0.4} for b in (0.2, 0.35, 0.55, 0.8)),
        ),
        # The relative growth of the velocities below the interface with each wavelength.
        "gradient2": _term(
            Parameter("gradient2", 0.0, lower=-0.04, upper=0.3, prior_sd=0.03, max_step=0.02)
        ),
    }
    if unknown_solid:
        # The growth of the velocities from the top to the interface, over those halfway down.
        gradient = Parameter("gradient1", 0.0, LINEAR, -0.06, 1.3, prior_sd=0.15, max_step=0.1)
        # Without a free surface, the top layer is meant to be the same all the way up.
        terms["gradient1"] = Term((gradient,), ({"gradient1": 0.2},), expected=given.free)
    if setting.deep:
        # A primary's moveout feels only the gradient's square. That is flat at 0, so the term
        # needs a start of its own; and of the two signs, growth with depth is the one to expect.
        gradient = replace(gradient, lower=0, prior_sd=0.4)
        terms["gradient1"] = Term((gradient,), ({"gradient1": 0.3},), expected=given.free)
    if unknown_solid and given.free and not setting.deep:
        # By how much ln velocity is lower in a thin skin at the surface.
        # Then how much lower still it is for S, and its thickness in wavelengths.
        terms["skin"] = Term(
            (
                Parameter("skin", 0.0, LINEAR, -0.3, 1.6, prior_sd=0.5, max_step=0.25),
                Parameter("skin_shear", 0.0, LINEAR, -0.25, 1.0, prior_sd=0.3, max_step=0.2),
                Parameter("skin_thickness", 0.06, LOG, 0.02, 0.3, prior_sd=0.6, max_step=0.3),
            )
        )
    if setting.deep:
        # The overburden's anellipticity (Alkhalifah and Tsvankin 1995, Geophysics 60).
        eta = Parameter("eta", 0.0, LINEAR, 0, 0.4, prior_sd=0.04, max_step=0.04)
        terms["eta"] = Term((eta,), expected=given.free)
    if setting.deep and setting.marine:
        # The share of the depth that is water.
        sea = Parameter("sea", 0.1, LINEAR, 0.01, 0.9, 0.2, max_step=0.08)
        terms["sea"] = Term((sea,), optional=False)
        # Sediment under the sea always compacts.
        usual = min(_COMPACTION * setting.event.t0 / 2, 0.7)
        gradient = replace(gradient, value=usual, prior_sd=0.7 * usual)
        terms["gradient1"] = Term((gradient,), optional=False)
    if setting.marine and not setting.covers:
        terms["towing"] = _towing(setting)
    if not layout.placed:
        # How much deeper the interface is under each later shot, as a logarithm.
        steps = (
            Parameter(f"step{n}", 0.0, prior_sd=0.2, max_step=0.1) for n in range(1, len(layout))
        )
        terms["steps"] = Term(tuple(steps), optional=False)
    return terms


def _term(*parameters: Parameter) -> Term:
    return Term(parameters)


def _towing(setting: Setting) -> Term:
    """The squares (m²) of tow depths that were not given, and of the arrays' length.

    Squares, since a ghost's or an array's response is flat in the length itself at zero.
    """
    given, scale = setting.target.acquisition, (setting.wavelength / 4) ** 2

    def squared(name: str, size: float, fixed: bool = False) -> Parameter:
        return Parameter(name, 0.0, LINEAR, 0, math.inf, size * scale, size * scale / 2, fixed)

    return _term(
        squared("source_ghost", 1, fixed=given.zs > 0),
        squared("receiver_ghost", 1, fixed=given.zr > 0),
        squared("array", 9),
    )
