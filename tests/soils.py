"""Seeded soils, surveys over them, and rough starting tables."""

import numpy as np

from critangle import Acquisition, Layers, reflectivity

CYCLE = 0.05  # a sample, in periods of the wavelet; velocities are those at that frequency


def rough(layers, seed, error=0.12):
    """Every thickness, velocity, density and Q up to `error` wrong."""
    random = np.random.default_rng([seed, 1])
    names = ("thickness", "vp", "vs", "rho", "qp", "qs")
    factors = 1 + random.uniform(-error, error, (len(names), len(layers)))
    columns = layers.columns()
    return layers.with_columns(**{n: columns[n] * f for n, f in zip(names, factors, strict=True)})


def random_soil(random):
    """Two to five layers: dry or under a water table, some with a soft bed, half with loss."""
    count = random.integers(2, 6)
    steps = random.uniform(1.2, 1.8, count)
    if count > 2 and random.random() < 0.3:
        steps[random.integers(1, count - 1)] = random.uniform(0.7, 0.85)
    vs = random.uniform(90, 260) * np.cumprod(steps) / steps[0]
    vp = vs * random.uniform(1.6, 3.0) * random.uniform(1, 1.12, count)
    wet = np.arange(count) >= random.integers(1, 2 * count)
    vp = np.where(wet, np.hypot(1450, 1.5 * vs), vp)
    thickness = vs[0] / 130 * random.uniform(2.5, 6, count) * 1.4 ** np.arange(count)
    rho = np.sort(random.uniform(1500, 2200, count))
    q = random.uniform(15, 50, count) if random.random() < 0.5 else np.full(count, np.inf)
    return Layers.of(thickness=thickness, vp=vp, vs=vs, rho=rho, qp=1.5 * q, qs=q)


def random_survey(seed):
    """A gather over a random soil with a causal wavelet; the soil; and the acquisition."""
    random = np.random.default_rng([seed, 2])
    layers = random_soil(random)
    source, comp, zs = [("fz", "z", 0), ("explosion", "z", 0.5), ("fz", "r", 0), ("fy", "t", 0)][
        random.choice(4, p=[0.4, 0.3, 0.1, 0.2])
    ]
    acquisition = Acquisition(source, comp, zs)
    count, far = random.choice([24, 48, 72]), layers.tops[-1] * random.uniform(3, 5)
    far = max(far, 10 * layers.thickness[0])
    offsets = np.linspace(far / count * random.uniform(1, 3), far, count)
    freq = layers.vs[0] / layers.thickness[0] * random.uniform(0.7, 1.6)
    dt = CYCLE / freq
    cycles = freq * dt * np.arange(100)
    berlage = cycles**2 * np.exp(-4 * cycles) * np.sin(2 * np.pi * cycles + random.uniform(0, 3))
    (gather,) = reflectivity(
        layers, acquisition, offsets, nt=int((1.3 * far / layers.vs.min() + 6 / freq) / dt), dt=dt,
        wavelet=np.diff(berlage, prepend=0), delay=random.uniform(0, 1) / freq, fref=freq,
        field="velocity",
    )  # fmt: skip
    return gather, layers, acquisition


def modal_velocities(layers, frequencies, wave="rayleigh"):
    """The fundamental mode's elastic phase velocities (m/s) at rising frequencies, from disba."""
    from disba import PhaseDispersion

    model = (getattr(layers, name) / 1000 for name in ("thickness", "vp", "vs", "rho"))
    periods = 1 / np.asarray(frequencies, float)[::-1]
    return 1000 * PhaseDispersion(*model, dc=1e-4)(periods, wave=wave).velocity[::-1]


def hammer_survey(layers, freq=25):
    """A vertical blow into 24 geophones from 6 to 52 m, with a causal wavelet."""
    dt = 2 * CYCLE / freq
    cycles = freq * dt * np.arange(60)
    berlage = cycles**2 * np.exp(-5 * cycles) * np.sin(2 * np.pi * cycles)
    return reflectivity(
        layers, Acquisition("fz"), np.arange(6.0, 53, 2), nt=int(80 / layers.vs.min() / dt), dt=dt,
        wavelet=berlage, delay=0.02, fref=freq, field="velocity",
    )[0]  # fmt: skip
