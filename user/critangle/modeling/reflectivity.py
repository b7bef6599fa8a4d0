"""Complete seismograms of flat layers, by the reflectivity method."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.acquisition import Acquisition
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution, require_choice, require_positive
from critangle.core.gather import Gather, GatherList
from critangle.media.layers import Layers
from critangle.media.typed import LayersLike, as_layers
from critangle.modeling.accuracy import seismograms
from critangle.modeling.modeller import MAX_WORK
from critangle.modeling.pulse import Pulse
from critangle.modeling.setup import Options, locate

MAX_SAMPLES = 100_000_000
MAX_PLANE_WAVES = 1e10  # frequencies times wavenumbers; the tables for more would fill the memory


def require_size(nt: int, nx: int, naz: int) -> None:
    require_positive(nt=nt, nx=nx, naz=naz)
    if nt * nx * naz > MAX_SAMPLES:
        raise InputError(
            f"nt={nt} by nx={nx} by naz={naz} is past the limit of {MAX_SAMPLES} samples; "
            "model it in parts"
        )


def reflectivity(
    layers: LayersLike, acquisition: Acquisition, offsets: ArrayLike, *,
    nt: int, dt: float, freq: float | None = None, delay: float = 0.0,
    wavelet: ArrayLike | Pulse | None = None, azimuths: Sequence[float] = (0.0,),
    field: str = "displacement", direct: bool = True, multiples: bool = True,
    conversions: bool = True, tol: float = 1e-3, fref: float | None = None,
) -> GatherList:  # fmt: skip
    """Model complete seismograms of flat layers, by the reflectivity method.

    They hold all multiples, conversions, head waves and surface waves. A force is 1 N and an
    explosion 1 N m, or that per metre for a line source, times the pulse.

    Parameters
    ----------
    layers : Layers, Table or LayerFit
        Fluid or solid, up to orthorhombic, with or without attenuation.
    acquisition : Acquisition
        The source, the recorded component and their depths.
    offsets : array
        Signed, in m.
    nt : int
        The number of samples, from time 0.
    dt : float
        Their interval (s).
    freq : float, optional
        The peak frequency (Hz) of a Ricker pulse of height 1.
    delay : float
        When that pulse peaks, or a shift of `wavelet` (s).
    wavelet : array or Pulse, optional
        The pulse, in place of `freq`. An array has a sample every `dt` from time 0.
    azimuths : sequence of float
        The directions of the receiver lines (degrees).
    field : {"displacement", "velocity"}
        "velocity" gives the time derivative, as a geophone does.
    direct : bool
        False leaves out what would arrive if the top layer filled all space below.
    multiples, conversions : bool
        False leaves out the multiples, or every change between P and S.
    tol : float
        The error aimed at, relative to each trace or to a hundredth of the strongest.
    fref : float, optional
        With attenuation, the frequency (Hz) at which the layers' velocities hold. By default the
        pulse's dominant one.

    Returns
    -------
    GatherList
        A gather for each azimuth, in m, m/s or Pa.

    Examples
    --------
    >>> import critangle as ca
    >>> soil = ca.Layers.of(thickness=6, vp=[500, 1500], vs=[150, 600], rho=[1700, 2000])
    >>> hammer = ca.Acquisition("fz")
    >>> ca.reflectivity(soil, hammer, range(1, 25), nt=200, dt=0.001, freq=40, delay=0.03)
    [Gather: 24 traces at 1 to 24 m, 200 samples at 0 to 0.199 s, azimuth 0°]
    """
    layers = as_layers(layers)
    offsets = np.atleast_1d(np.asarray(offsets, float))
    require_size(nt, len(offsets), len(azimuths))
    require_positive(dt=dt)
    require_choice("field", field, ("displacement", "velocity"))
    if not np.isfinite(np.r_[offsets, azimuths, delay]).all():
        raise InputError("an offset, an azimuth or the delay is not a number; correct it")
    pulse = _pulse(freq, wavelet, dt, delay)
    fref = (freq or pulse.dominant_frequency) if fref is None else fref
    options = Options(tuple(map(float, azimuths)), direct, multiples, conversions, tol, fref)
    _require_work(layers, acquisition, offsets, pulse.highest_frequency(tol), nt * dt)
    traces = seismograms(layers, acquisition, offsets, pulse, nt, dt, field == "velocity", options)
    pairs = zip(traces, options.azimuths, strict=True)
    return GatherList(Gather(data, dt, offsets, azimuth=azimuth) for data, azimuth in pairs)


def _require_work(
    layers: Layers, acquisition: Acquisition, offsets: Array, fmax: float, duration: float
) -> None:
    """Refuse a hopeless run from a low estimate of its size, before its grids are allocated.

    At least a frequency is needed for each cycle in the record, and a wavenumber for each
    wavelength, of the slowest wave at the source, in the distance that the fastest one covers.
    """
    layer = locate(layers, acquisition)[0]
    slowest = layers.slowest[layer]
    distance = np.abs(offsets).max() + layers.vp.max() * duration
    waves = (fmax * duration) * (fmax * distance / slowest) / 2
    if waves > MAX_PLANE_WAVES or waves * (len(layers) + len(offsets) / 100) > MAX_WORK:
        raise InputError(
            f"layer {layer + 1}: a velocity of {slowest:.3g} m/s needs over {waves:.1g} plane "
            f"waves, past the limit of {min(MAX_PLANE_WAVES, MAX_WORK / len(layers)):.1g} for "
            f"{len(layers)} layers; lower freq, nt or the number of layers, or check the units"
        )


def _pulse(freq: float | None, wavelet: ArrayLike | Pulse | None, dt: float, delay: float) -> Pulse:
    if wavelet is not None:
        if freq is not None:
            raise InputError("freq= and wavelet= both name the pulse; give one of them")
        pulse = wavelet if isinstance(wavelet, Pulse) else Pulse.sampled(np.asarray(wavelet), dt)
        return Pulse(pulse.samples, pulse.dt, pulse.start + delay)
    if freq is None:
        raise InputError("the source has no pulse; give freq= or wavelet=")
    if 2 * freq * dt > 1:
        raise InputError(f"freq={freq:g} is past the Nyquist frequency of dt={dt:g} s; lower one")
    if 5 * freq * dt > 1:
        caution(f"a {freq:g} Hz pulse is aliased at dt={dt:g} s; keep dt under {0.15 / freq:.2g}")
    return Pulse.ricker(freq, delay)
