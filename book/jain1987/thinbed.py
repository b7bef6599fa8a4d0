"""A thin bed's primaries against its complete wavefield."""

import numpy as np
from sands import BAND, TIME, bed

from critangle import Gather, Table
from critangle.modeling.wavelets import ormsby
from critangle.plotting import style
from critangle.processing.signal import cut

SHOWN = [0, 1000, 2200, 3000, 4000]
DT, HALF = 0.002, 300


def inputs(shale, gas, sand, thickness):
    """The layers, and the moment whose pressure, its second derivative, is the Ormsby pulse."""
    pulse = ormsby(DT * np.arange(-HALF, HALF + 1), BAND)
    omega = 2 * np.pi * np.maximum(np.fft.rfftfreq(len(pulse), DT), BAND[0])
    moment = np.fft.irfft(-np.fft.rfft(pulse) / omega**2, len(pulse)) * np.kaiser(len(pulse), 2)
    return bed(shale, gas, sand, thickness).table(), Gather(moment, DT, [0], -HALF * DT)


def compare(layers, primaries, flat, full):
    vp, vs, offsets = layers["vp"][0], layers["vs"][0], full.offsets
    path = np.hypot(offsets, vp * TIME)
    # In a solid the pressure of a unit explosion is (K/M) / (4π vp² r) times the pulse.
    spreading = (1 - 4 / 3 * (vs / vp) ** 2) / (4 * np.pi * vp**2 * path)
    lags = DT * np.arange(-20, 26)
    exact, rays, ideal = (
        cut(data, (times + lags[0]) / DT, len(lags))
        for data, times in (
            (full.data / spreading[:, None], path / vp),
            (primaries.data, path / vp),
            (flat.data, np.full(len(offsets), TIME)),
        )
    )
    size = np.linalg.norm(exact, axis=1)
    table = Table.of(
        {
            "offset": offsets,
            "angle": np.degrees(np.arcsin(offsets / path)),
            "error": 100 * np.linalg.norm(rays - exact, axis=1) / size,
            "flat": 100 * (np.linalg.norm(ideal, axis=1) / size - 1),
        }
    )
    figure, (traces, curves) = style.new_figure(1, 2, (7.5, 2.6))
    shown = np.isin(offsets, SHOWN)
    for data, name, look in (
        (exact, "sfreflectivity", {"color": style.BLACK}),
        (rays, "sfavosynth moveout=raw", {"color": style.VERMILION, "linestyle": "--"}),
        (ideal, "sfavosynth moveout=flat", {"color": style.BLUE, "linestyle": ":"}),
    ):
        traces.plot(offsets[shown] / 1e3 + 3 * data[shown].T, 1e3 * lags, linewidth=1, **look)
        curves.plot(offsets / 1e3, np.abs(data).max(axis=1), label=name, **look)
    traces.set(xlabel="Offset (km)", ylabel="Time after the top (ms)", ylim=(50, -40))
    curves.set(xlabel="Offset (km)", ylabel="Peak amplitude", ylim=(0, None))
    curves.legend()
    return table.select(shown), figure
