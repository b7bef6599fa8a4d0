"""Random gathers over one interface, with a pulse of random phase and a roughly named event."""

import math

import numpy as np
from scipy.signal import hilbert

from critangle import Acquisition, Event, Layers, Target, reflectivity
from critangle.media.rays import RayPath
from critangle.modeling.pulse import Pulse
from critangle.modeling.wavelets import ricker

ANGLES = {"pp": (18, 58), "sh": (18, 58), "ss": (25, 55), "ps": (25, 55), "sp": (10, 20)}


def rotated_ricker(freq, phase):
    times = np.arange(-120, 121) / (20 * freq)
    samples = (hilbert(ricker(times, freq), 1024)[: len(times)] * np.exp(1j * phase)).real
    return Pulse(samples * np.exp(-((times * freq / 2.2) ** 6)), times[1] - times[0], times[0])


def shot(mode, seed, free=False, water=False, buried=False, split=False, q=0, contrast=None):
    """A gather to 1.8-4 critical offsets, its target, and the true angle.

    The interface lies 3 to 10 wavelengths down; t0 and v are up to 9% wrong.
    """
    draw = np.random.default_rng(seed).uniform
    depth = math.exp(draw(math.log(5), math.log(1000)))
    v1 = 1500 if water else math.exp(draw(math.log(300), math.log(2500)))
    angle = draw(*ANGLES[mode])
    v2 = v1 * (contrast or 1 / math.sin(math.radians(angle)))
    ratios = np.array([draw(1.6, 2.2 if mode == "sp" else 3), draw(1.6, 2.6)])
    vp = np.array([v1, v2]) * np.where([mode[0] == "p", mode in ("pp", "sp")], 1, ratios)
    rho = [1000, 1900] if water else [1800, 1800 * draw(0.9, 1.4)]
    layers = Layers.of(thickness=depth, vp=vp, vs=vp / ratios * [not water, 1], rho=rho, qp=q, qs=q)
    if buried:
        layers = layers.select([0, 0, 1]).with_columns(thickness=[0.4 * depth, 0.6 * depth])
        layers = layers.with_columns(vp=layers.vp * [0.7, 1, 1], vs=layers.vs * [0.65, 1, 1])
    usual = Acquisition.usual(mode)
    comp = "p" if water else "r" if mode == "ps" else usual.comp
    acquisition = Acquisition(usual.source, comp, free=free)

    freq, path = draw(3, 10) * v1 / depth, RayPath(layers, len(layers) - 1, mode, 0, 0)
    farthest = draw(1.8, 4) * (1.5 * depth if contrast else float(path.at_slowness(1 / v2).offset))
    offsets = np.linspace(0, farthest, int(draw(40, 100)))[1:]
    if split:
        offsets = np.r_[-offsets[len(offsets) // 3 :: -2], offsets[::2]]
    t0, last = path.at_offset(np.array([0, farthest])).time
    (gather,) = reflectivity(
        layers, acquisition, offsets, nt=int(11.5 * last * freq + 50), dt=0.1 / freq,
        wavelet=rotated_ricker(freq, draw(0, 2 * math.pi)), delay=1.5 / freq, fref=freq, tol=3e-4,
    )  # fmt: skip
    v = farthest / math.sqrt(last**2 - t0**2)
    event = Event(t0 * draw(0.91, 1.09), v * draw(0.91, 1.09), 1.5 / freq * (draw() < 0.5))
    overburden = layers.select([0, 1]) if buried else None
    return gather, Target(event, mode, acquisition, overburden=overburden), angle
