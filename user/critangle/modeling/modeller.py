"""The impulse response of a stack, on grids that can serve many similar stacks."""

from collections.abc import Callable

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.media.layers import Layers
from critangle.modeling.axisymmetric import AxisymmetricSum
from critangle.modeling.channels import offset_signs
from critangle.modeling.response import Plan
from critangle.modeling.setup import Options
from critangle.modeling.timeaxis import TimeAxis
from critangle.modeling.wavenumbers import choose_sampling

MAX_WORK = 1e12  # layers times frequencies times wavenumbers: an hour or more


class Modeller:
    """Chooses its grids for `layers` once, so that spectra vary smoothly through a fit.

    `source_amplitude` is given at `clock.s`; it only saves work in anisotropic stacks.

        modeller = Modeller(start, acquisition, offsets, clock, Options(slack=1.2))
        traces = clock.traces(modeller.spectra(trial) * pulse.spectrum(clock.s))
    """

    def __init__(
        self, layers: Layers, acquisition: Acquisition, offsets: Array, clock: TimeAxis,
        options: Options | None = None, source_amplitude: Array | None = None,
    ) -> None:  # fmt: skip
        options = options or Options()
        offsets = np.asarray(offsets, float)
        distances, self._traces = np.unique(np.abs(offsets), return_inverse=True)
        sampling = choose_sampling(layers, acquisition, distances, clock, options)
        waves = sum(float(grid.counts.sum()) for grid in sampling.grids)
        if (work := waves * (len(layers) + len(distances) / 100)) > MAX_WORK:
            raise InputError(
                f"this run needs {work:.1g} plane waves, past the limit of {MAX_WORK:g}; "
                "lower freq, nt or the number of layers"
            )
        self.clock, self.fastest = clock, sampling.fastest
        self._needs_symmetry = bool(layers.axisymmetric.all())
        dtype = np.float64 if sampling.needs_double else options.precision(self._needs_symmetry)
        self.dtype = np.result_type(dtype, np.complex64)  # to which the spectra are accurate
        self._sums = [
            _sum(Plan(acquisition, clock, grid, options, dtype), layers, near, source_amplitude)
            for grid in sampling.grids
            if (near := distances[distances <= grid.reach]).size
        ]
        self._signs = offset_signs(acquisition, offsets)
        singular = options.direct or (len(layers) > 1 and acquisition.zs >= layers.thickness[0])
        if distances[0] == 0 and acquisition.zs == acquisition.zr and singular:
            caution("offset 0 lies on the source, where motion is infinite; it is left zero")
            self._signs[offsets == 0] = 0
        if reason := _ghost_cancellation(layers, acquisition, options):
            caution(f"at the free surface of a fluid {reason}; the traces are zero")
            self._signs[:] = 0
        self._in_order = np.array_equal(distances, offsets) and (self._signs == 1).all()

    def spectra(self, layers: Layers) -> Array:
        """Displacement (m) or pressure (Pa) for a unit impulse: [component, azimuth, offset, s]."""
        if self._needs_symmetry and not layers.axisymmetric.all():
            raise InputError("this modeller was made for isotropic or VTI layers; make a new one")
        spectra, *nearer = (total(layers) for total in self._sums)
        for part in nearer:
            spectra[:, :, : part.shape[2]] += part
        return spectra if self._in_order else spectra[:, :, self._traces] * self._signs[:, None]


def _sum(
    plan: Plan, layers: Layers, distances: Array, source_amplitude: Array | None
) -> Callable[[Layers], Array]:
    if plan.acquisition.dim == 2 or layers.axisymmetric.all():
        return AxisymmetricSum(plan, distances)
    from critangle.modeling.azimuthal import AzimuthalSum

    flat = np.ones(len(plan.clock.s))
    return AzimuthalSum(plan, distances, flat if source_amplitude is None else source_amplitude)


def _ghost_cancellation(layers: Layers, acquisition: Acquisition, options: Options) -> str:
    """Why the surface reflection cancels the whole field, or else an empty string."""
    if acquisition.free and layers.fluid[0]:
        if acquisition.zs == 0 and acquisition.source != "fz":
            return f"source={acquisition.source} sends nothing out, so give zs="
        if acquisition.zr == 0 and "z" not in (options.components or acquisition.comp):
            return f"comp={acquisition.comp} is at rest, so give zr="
    return ""
