"""The deviations of what a fit measures: its posterior's, plus the allowance for a wrong model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from critangle.core.arrays import Array
from critangle.core.table import Table
from critangle.fitting.posterior import Estimate, Minimum, Posterior
from critangle.fitting.uncertainty import inverse, sensitivities
from critangle.picking.waveform.corrections import OWN, UNDER_TARGET
from critangle.picking.waveform.descent import ProfileFit
from critangle.picking.waveform.interfaces import Interface, Measures
from critangle.picking.waveform.model import Model
from critangle.picking.waveform.priors import unevenness

HIGHEST_Q = 1000  # above it, no record tells Q from infinity
_OF_GROUND = ("slope", "shot_depth", *OWN)
# The allowance, as a share of a velocity: for a perfect fit, and for one that misses everything.
# In between it grows as the amplitude that is missed.
_LEAST_ALLOWANCE, _ALLOWANCE = 0.001, 0.03
# On uneven ground each unit has a slope of its own where the wave turns critical, which one shot
# cannot tell from velocity. Each interface under the top one adds this share, in quadrature. The
# top one's dip is fitted well, and it adds only `_TOP_RELIEF` of that variance.
_UNEVEN_ALLOWANCE, _TOP_RELIEF = 0.02, 0.1
_USUAL_UNIT = 2.5  # periods of one-way time: a thicker overburden counts as so many more units
_DIPPING = 0.05  # a slope from which the deeper units are taken to dip in their own ways
_SECOND_WAVE = 3.0  # times as much for the wave that is not profiled, which has fewer unknowns
_UNCANCELLED = 0.15  # of the allowance, which two surveys do not share
_OF_CHANGE = 0.08  # of a change between surveys, which its deviation adds
_COMMON = 0.8  # of the allowance's variance, which the azimuths of one shot share
_SHARED = 3  # errors that the azimuths share, which the table reports


@dataclass(frozen=True, eq=False)
class Errors:
    """Those of one `fit`. Each `missed` is the share of the relevant signal that it leaves."""

    fit: ProfileFit

    def of_interface(self, interface: Interface, missed: float) -> Measures:
        """The deviation of each of the interface's measures."""
        value, profile = interface.measures, interface.profile
        share = self._share(missed, interface)
        of = {wave: share * (1 if wave == profile.wave else _SECOND_WAVE) for wave in "ps"}
        ratio, (down, up) = math.hypot(*of.values()), (of[wave] for wave in interface.waves)
        angles = (value.angle, value.angle, value.angle_pp, value.angle_ss, value.angle_sp)
        down = math.hypot(down, interface.layering)
        shares = (max(down, up), share, of["p"], of["s"], ratio)
        angle, dip, pp, ss, sp = np.degrees(np.tan(np.radians(angles)) * shares)
        poisson = np.array([value.poisson1, value.poisson2])
        poisson1, poisson2 = 2 * ratio * (1 - poisson) * (1 - 2 * poisson)
        allowance = Measures(
            angle, down * value.v1, up * value.v2, share * value.depth, dip, share * value.t0,
            pp, ss, sp, poisson1, poisson2, of["p"] * value.vp1, of["s"] * value.vs1,
            of["p"] * value.vp2, of["s"] * value.vs2,
        )  # fmt: skip

        def measures(model: Model) -> Array:
            return np.array(replace(interface, model=model).measures)

        return Measures(*self._estimate(measures, np.hypot(allowance, _spread(interface))).sd)

    def of_change(self, base: Interface, missed: float) -> Estimate:
        """The monitor's v2 over the `base`'s, less 1; and its changes of angle and offset."""

        def changes(model: Model) -> Array:
            both = [replace(base, model=model, member=member) for member in (0, 1)]
            v2, angles = ([getattr(each.measures, n) for each in both] for n in ("v2", "angle"))
            offsets = [each.critical_offset(each.measures.v2) for each in both]
            return np.array([v2[1] / v2[0] - 1, *np.diff([angles, offsets])[:, 0]])

        v2, angle = base.measures.v2, math.radians(base.measures.angle)
        by_v2 = (base.critical_offset(v2 * 1.001) - base.critical_offset(v2)) / 0.001
        share = _UNCANCELLED * float(self._shares(missed, 1))
        allowance = share * np.array([1, math.degrees(math.tan(angle)), by_v2])
        return self._estimate(changes, np.hypot(allowance, _OF_CHANGE * changes(base.model)))

    def profile(self, under: Interface, missed: float) -> Table:
        """The ground under the same source as an interface, as a layer table with deviations."""
        names, model = ("thickness", "vp", "vs", "rho", "depth"), under.model

        def columns(model: Model) -> Array:
            place = replace(under, model=model)
            values = np.vstack([place.profile.values[:4], place.profile.depths[1:]])
            values[[0, -1]] *= place.depth_factor
            return values

        factors = np.array(
            [
                [1 if name in ("thickness", "depth", f"v{model.profile.wave}") else _SECOND_WAVE]
                for name in names
            ]
        )
        found = self._estimate(
            columns, self._shares(missed, model.profile.units.clip(1)) * factors * columns(model)
        )
        found.value[-1, -1] = found.sd[-1, -1] = math.nan  # the half-space has no base
        qp, qs = 1 / np.maximum(model.profile.values[4:], 1 / HIGHEST_Q**2)
        table = dict(zip(names, found.value, strict=True)) | {"qp": qp, "qs": qs}
        table |= {f"{name}_sd": sd for name, sd in zip(names, found.sd, strict=True)}
        return Table.of(table | {"unit": model.profile.units + 1.0})

    def shared_by_azimuths(self, interface: Interface, missed: float) -> Array:
        """[azimuth, error]: what the largest errors that the azimuths share do to ln slowness.

        They are what is left of its covariance when each azimuth's own part is taken out, and
        most of the allowance.
        """
        unknowns, x = self.fit.misfit.unknowns, self.fit.trial.x

        def slownesses(x: Array) -> Array:
            model, members = unknowns.moved(x), range(len(interface.record.sources))
            return -np.log([replace(interface, model=model, member=n).measures.v2 for n in members])

        places, slopes = sensitivities(slownesses, x, self._covariance, slownesses(x))
        shared = ~np.isin(places, np.concatenate([unknowns.places[name] for name in UNDER_TARGET]))
        covariance = self._covariance[np.ix_(places, places[shared])]
        cross = slopes @ covariance
        common = (Measures(*_spread(interface)).v2 / interface.measures.v2) ** 2
        common += _COMMON * self._share(missed, interface) ** 2
        variances, modes = np.linalg.eigh(cross @ inverse(covariance[shared]) @ cross.T + common)
        modes = (modes * np.sqrt(variances.clip(0)))[:, ::-1][:, :_SHARED]
        modes *= np.copysign(1, np.take_along_axis(modes, np.abs(modes).argmax(0)[None], 0))
        return np.pad(modes, ((0, 0), (0, _SHARED - modes.shape[1])))

    def _share(self, missed: float, interface: Interface) -> float:
        """The allowance for the velocity under that interface, as a share of it."""
        profile = interface.profile
        number = interface.unit - int(profile.fluid[0] and interface.unit > 1)
        solid = (profile.times * ~profile.fluid)[: interface.cell].sum() / profile.period
        return float(self._shares(missed, number, solid / _USUAL_UNIT))

    def _shares(self, missed: float, number: Array | float, thickness: float = 0) -> Array:
        """The allowance for a velocity under the interface of that `number` in the solid ground.

        `thickness` is that of the solid ground above, in usual units.
        """
        model = self.fit.trial.model
        swelling = unevenness(model)
        dipping = min(np.hypot(*model.corrections["slope"]) / _DIPPING, 1)
        swells = swelling**2 * (np.maximum(number, thickness) - 1 + _TOP_RELIEF)
        uneven = np.maximum(swells, dipping**2 * (number - 1))
        variance = _LEAST_ALLOWANCE**2 + _ALLOWANCE**2 * np.nan_to_num(missed, nan=1.0)
        return np.sqrt(variance + _UNEVEN_ALLOWANCE**2 * uneven)

    def _estimate(self, quantity: Callable[[Model], Array], allowance: Array) -> Estimate:
        posterior = Posterior([Minimum(self.fit.trial.x, self._covariance)])
        return posterior.estimate(lambda x: quantity(self.fit.misfit.unknowns.moved(x)), allowance)

    @cached_property
    def _covariance(self) -> Array:
        """Of the unknowns that describe the ground, with zeros for the rest.

        A descent that stopped short of its minimum may be out by as much as the rest of the way.
        """
        fit, unknowns = self.fit, self.fit.misfit.unknowns
        kept = np.arange(len(unknowns)) < unknowns.of_profile
        kept[np.concatenate([unknowns.places[name] for name in _OF_GROUND])] = True
        return (
            inverse(np.asarray(fit.hessian)) + np.outer(fit.remainder, fit.remainder)
        ) * np.outer(kept, kept)


def _spread(interface: Interface) -> Array:
    """How far each measure depends on the thickness that is averaged, where ground is layered."""
    others = [interface.measured(factor) for factor in (0.5, 2)]
    return np.nan_to_num(np.abs(np.subtract(others, interface.measures))).max(axis=0) / 2
