"""Noise, and how frequency and dip move the picks."""

import warnings

import numpy as np

import critangle as ca
from critangle.plotting import style

# Isotropic, with the P velocities of M4 along x1, so that only the cause under study moves a pick.
DEPTH, V1, V2 = 1000.0, 2100.0, 2800 * 1.4**0.5
LAYERS = ca.Layers.of(thickness=DEPTH, vp=[V1, V2], vs=[1200, 1700], rho=2500)
CRITICAL = np.degrees(np.arcsin(V1 / V2))
LOOKS = {
    "slope": {"marker": "s", "color": style.VERMILION, "label": "fastest RMS rise"},
    "pspeak": {"marker": "^", "color": style.GREEN, "label": "PS peak"},
    "waveform": {"marker": "o", "color": style.BLUE, "label": "waveform fit"},
}
METHODS = ("slope", "pspeak", "waveform")

warnings.simplefilter("ignore", ca.Caution)


def add_noise(gathers, snr, seed):
    random = np.random.default_rng(seed)
    gathers = gathers if isinstance(gathers, list) else [gathers]
    levels = (g.data.astype(float).std(axis=1, keepdims=True) / snr for g in gathers)
    return [
        gather.with_data(gather.data + level * random.standard_normal(gather.data.shape))
        for gather, level in zip(gathers, levels, strict=True)
    ]


def beyond(gather, offset):
    return gather.select(gather.offsets >= offset)


def deepest(table):
    return table.select(slice(-1, None))


def symmetry_planes(table):
    return table.select(table["azimuth"] % 90 == 0)


def _picks(gather, comp, delay, methods):
    target = ca.Target(
        ca.Event(0.97, 2050, delay), acquisition=ca.Acquisition(comp=comp, free=False)
    )
    return {name: ca.critpick(gather, target, name) for name in methods}


def _errors(picks):
    return {name: pick["angle"][0] - CRITICAL for name, pick in picks.items()}


def _draw(table, x, label):
    figure, axes = style.new_figure(size=(3.7, 2.9))
    for method in (method for method in METHODS if method in table):
        axes.plot(table[x], table[method], **LOOKS[method])
    axes.set(xlabel=label, ylabel="Picked minus true angle (°)", ylim=(-0.6, 8.5))
    axes.grid(color="0.9")
    axes.legend(loc="upper left", fontsize="small")
    return table, figure


def frequency(peaks):
    rows = []
    for peak in peaks:
        dt, delay = 0.1 / peak, 1.5 / peak
        (gather,) = ca.reflectivity(
            LAYERS, ca.Acquisition(free=False), np.arange(40, 3501, 40),
            nt=round(2.9 / dt), dt=dt, freq=peak, delay=delay, direct=False,
        )  # fmt: skip
        rows.append({"frequency": peak, **_errors(_picks(gather, "z", delay, METHODS))})
    return _draw(ca.Table.of_rows(rows), "frequency", "Peak frequency (Hz)")


def _dipping(dip, azimuth=0.0):
    """Pressure over a plane that deepens toward azimuth 0: the flat case, on a tilted line."""
    offsets, traces = np.arange(70.0, 3501, 70), []
    for offset in offsets:
        rise = offset * np.sin(np.radians(dip)) * np.cos(np.radians(azimuth))
        (gather,) = ca.reflectivity(
            LAYERS, ca.Acquisition(comp="p", zr=-rise, free=False), np.sqrt(offset**2 - rise**2),
            nt=560, dt=0.004, freq=25, delay=0.06, direct=False,
        )  # fmt: skip
        traces.append(gather.data[0])
    return ca.Gather(np.array(traces), 0.004, offsets, azimuth=azimuth)


def dip(dips):
    rows = []
    for dip in dips:
        picks = _picks(_dipping(dip), "p", 0.06, ["slope", "waveform"])
        fit = picks["waveform"]
        rows.append({
            "dip": dip, **_errors(picks), "waveform_sd": fit["angle_sd"][0],
            "fitted_dip": fit["dip"][0], "fitted_dip_sd": fit["dip_sd"][0],
        })  # fmt: skip
    return _draw(ca.Table.of_rows(rows), "dip", "Dip, down from the source (°)")


def tilted(dip, azimuths):
    return [_dipping(dip, azimuth) for azimuth in azimuths]
