"""A filter that keeps the waves which move away from the source faster than some velocity."""

from dataclasses import dataclass

import numpy as np

from critangle.core.arrays import Array
from critangle.processing.signal import fast_length

_RAMP = 0.18  # of the largest slowness; a sharper edge would smear the ends of the spread
_BACKWARD = 0.1  # of it too: an updip reflection first moves toward the source
_FINER = 4  # cells a trace spacing, for traces that lie on no regular grid
_MOST_CELLS = 4096


@dataclass(frozen=True)
class SlownessFilter:
    """Passes outgoing slownesses up to `largest` s/m, on each side of the source by itself.

    Unlike a symmetric F-K fan it stays shut to a slow wave that is aliased into incoming ones. It
    is linear, so it can be applied to data and to a model alike.
    """

    largest: float

    def applied(self, traces: Array, offsets: Array, dt: float) -> Array:
        """The filtered `traces` [..., trace, sample], at signed `offsets` (m) and `dt` s apart."""
        result, nt = traces.copy(), traces.shape[-1]
        size = fast_length(1.3 * nt)
        frequencies = np.fft.rfftfreq(size, dt)
        for side in (offsets < 0, offsets >= 0):
            if np.unique(offsets[side]).size > 2:
                spectra = np.fft.rfft(traces[..., side, :], size)
                spectra = self._along_spread(spectra, np.abs(offsets[side]), frequencies)
                result[..., side, :] = np.fft.irfft(spectra, size)[..., :nt]
        return result

    def _along_spread(self, spectra: Array, distances: Array, frequencies: Array) -> Array:
        spacing = float(np.median(np.diff(np.unique(distances))))
        places = (distances - distances.min()) / spacing
        regular = np.abs(places - places.round()).max() < 0.1 and places.max() < _MOST_CELLS
        step = spacing if regular else max(spacing / _FINER, np.ptp(distances) / _MOST_CELLS)
        cells = np.round((distances - distances.min()) / step).astype(int)
        # Each trace stands for the stretch of the spread that is nearer to it than to any other.
        order = np.argsort(cells, kind="stable")
        widths = np.empty(len(cells), spectra.real.dtype)
        widths[order] = np.gradient(cells[order].astype(float))
        count = fast_length(1.3 * (cells.max() + 1))
        plane = np.zeros((*spectra.shape[:-2], count, len(frequencies)), spectra.dtype)
        if np.unique(cells).size == len(cells):
            plane[..., cells, :] = spectra * widths[:, None]
        else:
            np.add.at(
                np.moveaxis(plane, -2, 0), cells, np.moveaxis(spectra * widths[:, None], -2, 0)
            )
        edge = self.largest * np.maximum(frequencies, 1e-9)
        lowest = -(_BACKWARD + _RAMP) * edge
        share = ((-np.fft.fftfreq(count, step)[:, None] - lowest) % (1 / step) + lowest) / edge
        outside = np.maximum(share - 1, -_BACKWARD - share) / _RAMP
        gain = (np.cos(np.pi / 2 * np.clip(outside, 0, 1)) ** 2).astype(widths.dtype)
        return np.fft.ifft(np.fft.fft(plane, axis=-2) * gain, axis=-2)[..., cells, :]
