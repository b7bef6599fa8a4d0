"""Meeting the tolerance: settings chosen beforehand, then a check of the result."""

from dataclasses import replace

import numpy as np

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import caution
from critangle.media.layers import Layers
from critangle.modeling.modeller import Modeller
from critangle.modeling.pulse import Pulse
from critangle.modeling.setup import TOLERANCES, Options
from critangle.modeling.timeaxis import TimeAxis

_WEAKEST = 1e-2  # of the strongest trace: weaker ones are judged against that
_TIGHTER = 100
_MARGIN = 0.5  # of `tol`, for the estimated error, which sees only a part of the true one


def seismograms(
    layers: Layers, acquisition: Acquisition, offsets: Array, pulse: Pulse,
    nt: int, dt: float, differentiate: bool, options: Options,
) -> list[Array]:  # fmt: skip
    """Traces [offset, nt] for each azimuth. A run that fails its check is redone more tightly."""
    tol, previous = options.tol, None
    for _ in range(2):
        clock = _clock(layers, acquisition, offsets, pulse, nt, dt, options.tol)
        source = pulse.spectrum(clock.s) * (clock.s if differentiate else 1)
        modeller = Modeller(layers, acquisition, offsets, clock, options, np.abs(source))
        (spectra,) = modeller.spectra(layers)
        beyond = int(0.85 * (clock.period - clock.duration) / dt)
        traces = [clock.traces((each * source).astype(modeller.dtype), beyond) for each in spectra]
        earliest = clock.onset + np.abs(offsets) / modeller.fastest
        error = _error(traces, clock, earliest, spectra[..., -1] * source[-1])
        if previous is not None:  # a field that cancels by symmetry is all error, and never settles
            error = max(error, _change(previous, traces, nt) / _TIGHTER)
        if error <= _MARGIN * tol or options.tol == TOLERANCES[0]:
            break
        options, previous = replace(options, tol=max(tol / _TIGHTER, TOLERANCES[0])), traces
    if error > 1:
        caution("nothing arrives within the record, which shows rounding errors; raise nt=")
    elif error > tol:
        caution(f"tol={tol:g} is not met: the weakest traces may be wrong by {error:.1g}")
    return [gather[:, :nt] for gather in traces]


def _clock(
    layers: Layers, acquisition: Acquisition, offsets: Array, pulse: Pulse,
    nt: int, dt: float, tol: float,
) -> TimeAxis:  # fmt: skip
    fmax, onset = pulse.highest_frequency(0.03 * tol), pulse.onset(1e-4 * tol)
    clock = TimeAxis(nt, dt, fmax, onset=onset, leak=0.1 * tol)
    if not acquisition.free and acquisition.source == "explosion" and layers.isotropic[0]:
        return clock
    slowest = layers.slowest.min()
    if np.abs(offsets).max() < 0.8 * slowest * clock.period:
        return clock
    # Far traces then hold only weak early waves, and the surface waves would wrap onto them.
    return replace(clock, leak=0.01 * tol, padding=2.0)


def _error(traces: list[Array], clock: TimeAxis, earliest: Array, band_edge: Array) -> float:
    """The worst relative error that shows in traces which run on past the record.

    Whatever comes before the `earliest` possible times is error. What comes last, just before the
    period ends, tells how much wraps around into the record. The spectra at the `band_edge`
    [azimuth, offset] tell how much the cut there rings.
    """
    nt = clock.nt
    early = clock.dt * np.arange(nt) < earliest[:, None]
    recorded = np.array([_energy(gather[:, :nt]) for gather in traces])
    if not recorded.any():
        return 0.0
    acausal = np.array([_energy(gather[:, :nt] * early) for gather in traces])
    last = max((traces[0].shape[1] - nt) // 4, 1)
    wrapped = np.array([_energy(gather[:, -last:]) for gather in traces]) * clock.leak**2
    # A step a in a spectrum rings as a / πτ at a lag τ, and is largest where undamping ends.
    amplitude = np.abs(band_edge) * clock.gain / (np.pi * (clock.period - clock.duration))
    ringing = amplitude**2 / (4 * clock.damping * clock.dt)
    scale = np.maximum(recorded, _WEAKEST**2 * recorded.max())
    return float(np.sqrt(((acausal + wrapped + ringing) / scale).max()))


def _change(before: list[Array], after: list[Array], nt: int) -> float:
    """The RMS difference of two runs' records, relative to the second."""
    difference = sum(
        _energy(a[:, :nt] - b[:, :nt]).sum() for a, b in zip(before, after, strict=True)
    )
    return float(np.sqrt(difference / (sum(_energy(a[:, :nt]).sum() for a in after) + 1e-300)))


def _energy(traces: Array) -> Array:
    return np.einsum("it,it->i", traces, traces)
