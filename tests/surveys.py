"""Seeded grounds and surveys of every kind that the modeller takes without azimuths."""

import warnings

import numpy as np

from critangle import Acquisition, Layers, reflectivity


def random_case(seed):
    """The arguments and keywords of `reflectivity`: solid or under water, with or without loss."""
    random = np.random.default_rng([seed, 3])

    def spread(low, high, size=None):
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    count = random.integers(1, 6)
    vs = spread(150, 1200) * np.cumprod(spread(0.7, 1.9, count))
    vp, rho = vs * spread(1.5, 4, count), random.uniform(1400, 2600, count)
    wet = random.random() < 0.25
    if wet:
        vp[0], vs[0], rho[0] = 1500, 0, 1000
    q = spread(10, 100, count) if random.random() < 0.4 else np.inf
    eps = random.uniform(0, 0.2, count) * (vs > 0) * (random.random() < 0.15)
    freq, wavelength = 30.0, np.where(vs > 0, vs, vp).min() / 30.0
    thickness = wavelength * spread(0.1, 4, count)
    layers = Layers.of(thickness=thickness, vp=vp, vs=vs, rho=rho, qp=q, qs=q, eps=eps)
    pairs = [("explosion", "p"), ("explosion", "z"), ("fz", "z"), ("fz", "p")]
    pairs += [] if wet else [("fz", "r"), ("fx", "r"), ("fy", "t"), ("explosion", "r")]
    depths = wavelength * spread(0.02, 3, 2) * (wet | (random.random(2) < 0.5))
    acquisition = Acquisition(
        *pairs[random.integers(len(pairs))],
        *depths,
        random.random() < 0.8,
        random.choice([3, 3, 2]),
    )
    offsets = wavelength * np.linspace(spread(0.05, 2), spread(3, 20), 12)
    record = {
        "nt": int(spread(60, 250)), "dt": 0.004, "freq": freq, "delay": 0.05,
        "direct": count == 1 or random.random() < 0.7, "tol": random.choice([1e-2, 1e-3, 1e-3]),
    }  # fmt: skip
    return (layers, acquisition, offsets), record


def error_over_tol(arguments, record):
    """The worst trace's error as `tol` defines it, over `tol`; and the warnings that were given."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        data = reflectivity(*arguments, **record)[0].data
        said = list(said)
        exact = reflectivity(*arguments, **record | {"tol": 1e-3 * record["tol"]})[0].data
    size = np.linalg.norm(exact, axis=1)
    error = np.linalg.norm(data - exact, axis=1) / np.maximum(size, 1e-2 * size.max() + 1e-300)
    return error.max() / record["tol"], said
