"""Random layered grounds, and grounds from well logs, each with its record and its true interfaces.

No unit is uniform: each has fine layering, a gradient and attenuation. The pulse is causal and
unlike a Ricker's, and the record has noise, uneven gains and statics. The layers are flat, and the
records come from critangle's own modeller, which tests/modeling holds against other codes.

    scene = strata.KINDS["sh"](seed)
    (gather,), delay = scene.record(seed)
    picks = critpick(gather, **scene.keys, **scene.interfaces[0].event, delay=delay)
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.signal import hilbert, lfilter

from blemishes import filtered, noise_in_band, shifted
from critangle import Acquisition, Layers, reflectivity

COLUMNS = ("thickness", "vp", "vs", "rho", "qp", "qs")
SAMPLES_PER_PERIOD = 10


@dataclass(frozen=True)
class TrueInterface:
    """An interface's depth (m), its reflection's t0 (s) and RMS velocity, and the velocities (m/s).

    Layered ground has no one v2. The truth is the range of its averages over a quarter to half a
    wavelength, starting at the interface or up to an eighth of a wavelength under it.
    """

    depth: float
    t0: float
    v: float
    v1: float
    v2_least: float
    v2_most: float

    @property
    def event(self):
        """The keys that name the reflection, 3% wrong, as if read off a plot."""
        return {"t0": 1.03 * self.t0, "v": 0.97 * self.v}


@dataclass(frozen=True, eq=False)
class Scene:
    """A ground and how it is shot.

    `rows` holds a layer a row, with `COLUMNS`, and `tops` are the rows at which a faster unit
    starts. `shot` has the keys of an `Acquisition`. `statics` is their RMS, in periods.
    """

    rows: np.ndarray
    tops: list
    shot: dict
    freq: float
    offsets: np.ndarray = field(default_factory=lambda: np.zeros(0))
    mode: str = "pp"
    statics: float = 0.0

    @property
    def keys(self):
        """What a user would tell `critpick` of the record."""
        return self.shot | {"mode": self.mode}

    @property
    def velocities(self):
        """Each layer's velocity (m/s) of the wave that is measured."""
        return self.rows[:, COLUMNS.index("vs" if self.mode == "sh" else "vp")]

    @property
    def depths(self):
        """The top of each layer (m)."""
        return np.r_[0, np.cumsum(self.rows[:-1, 0])]

    @property
    def interfaces(self):
        return [self._interface(row) for row in self.tops]

    def layers(self, **anisotropy):
        return Layers.of(**dict(zip(COLUMNS, self.rows.T, strict=True)), **anisotropy)

    def average(self, top, base):
        """The distance between two depths over the time that a vertical ray takes (m/s)."""
        z = np.linspace(top, base, 200)
        rows = np.searchsorted(self.depths, (z[:-1] + z[1:]) / 2) - 1
        return 1 / np.mean(1 / self.velocities[rows])

    def _interface(self, row):
        depth, above = self.depths[row], self.velocities[:row]
        wavelength = self.average(depth, depth + self.velocities[row] / self.freq / 2) / self.freq
        v2 = [
            self.average(depth + start * wavelength, depth + (start + span) * wavelength)
            for start in (0, 0.06, 0.125)
            for span in (0.25, 0.37, 0.5)
        ]
        v1 = self.average(max(depth - above[-1] / self.freq / 2, 0), depth)
        times = 2 * self.rows[:row, 0] / above
        on_sea_floor = self.shot.get("zr") == self.rows[0, 0]  # the water is crossed only once
        t0 = times.sum() - on_sea_floor * times[0] / 2
        rms = np.sqrt(np.average(above**2, weights=times))
        return TrueInterface(*map(float, (depth, t0, rms, v1, min(v2), max(v2))))

    def record(self, seed, azimuths=(0.0,), **anisotropy):
        """A gather for each azimuth, and the time (s) at which the pulse peaks."""
        random, period = np.random.default_rng([seed, 1]), 1 / self.freq
        dt, deepest = period / SAMPLES_PER_PERIOD, self._interface(self.tops[-1])
        pulse = _causal_pulse(period, random)
        delay = dt * np.argmax(np.abs(hilbert(pulse)))
        moveout = np.hypot(deepest.t0, self.offsets / deepest.v)
        gathers = reflectivity(
            self.layers(**anisotropy), Acquisition(**self.shot), self.offsets,
            nt=round((moveout[-1] + 7 * period) / dt), dt=dt, wavelet=pulse, azimuths=azimuths,
            field="displacement" if self.shot["comp"] == "p" else "velocity", fref=self.freq,
            tol=3e-3,
        )  # fmt: skip
        records = [self._as_recorded(gather, delay + moveout, random) for gather in gathers]
        return [
            replace(gather, data=traces, azimuth=gather.azimuth if len(gathers) > 1 else np.nan)
            for gather, traces in zip(gathers, records / np.abs(records).max(), strict=True)
        ], delay

    def _as_recorded(self, gather, arrivals, random):
        """With statics, gains, and noise at 3 to 15% of the reflection at the times `arrivals`."""
        period, count = 1 / self.freq, len(self.offsets)
        delays = self.statics * period * random.standard_normal(count)
        traces = shifted(gather.data, gather.dt, delays)
        traces *= np.exp(0.1 * random.standard_normal((count, 1)))
        level = np.median(traces.std(axis=1, where=abs(gather.times - arrivals[:, None]) < period))
        noise = noise_in_band(traces.shape, gather.dt, period, random)
        return traces + random.uniform(0.03, 0.15) * level * noise


def _causal_pulse(period, random):
    """A damped oscillation of random phase, through a recorder's filters."""
    dt = period / SAMPLES_PER_PERIOD
    cycles = np.arange(60) / SAMPLES_PER_PERIOD
    pulse = cycles**3 * np.exp(-cycles / random.uniform(0.26, 0.34))
    pulse *= np.cos(2 * np.pi * cycles + random.uniform(0, 6.3))

    def recorder(f):
        return 1 / (1 + 1j * f * period / 1.8) ** 4 / (1 + 0.3 / (1e-9 + 1j * f * period)) ** 2

    pulse = filtered(pulse[None], dt, recorder)[0] * np.hanning(120)[60:] ** 0.5
    padded = np.r_[np.zeros(SAMPLES_PER_PERIOD), pulse][None]
    return filtered(padded, dt, lambda f: np.exp(-((f * period / 2.3) ** 8)))[0]


def _stacked(random, rows, units, freq, mode, q):
    """`rows` with `units` of (wavelengths, vp, vs, rho) below them, and the rows where those start.

    A unit's beds are a fifth of a wavelength thick. Their velocities wander by 1 to 3%, and grow
    by up to 7% from its top to its base.
    """
    rows, tops = list(rows), []
    for wavelengths, vp, vs, rho in units:
        thickness = wavelengths * (vs if mode == "sh" else vp) / freq
        growth, count = random.uniform(0, 0.07), max(round(5 * wavelengths), 2)
        wander = lfilter([1], [1, -0.5], random.standard_normal(count))
        wander *= random.uniform(0.008, 0.025)
        factors = np.exp(wander - wander.mean() + growth * np.linspace(0, 1, count))
        tops.append(len(rows))
        rows += [[thickness / count, vp * f, vs * f, rho * f**0.25, 2 * q, q] for f in factors]
    return np.array(rows), tops


def _with_spread(scene, stations):
    """With evenly numbered `stations`, the last at nearly twice the largest critical offset."""
    reach = 0.0
    for row, interface in zip(scene.tops, scene.interfaces, strict=True):
        sines = np.minimum(scene.velocities[:row] / interface.v2_least, 0.97)
        reach = max(reach, 2 * scene.rows[:row, 0] @ (sines / np.sqrt(1 - sines**2)))
    return replace(scene, offsets=stations * 1.9 * reach / stations[-1])


def soil(seed, mode):
    """Three or four units on land: a shear beam, or a small buried charge in wet ground."""
    random = np.random.default_rng(seed)
    draw, count = random.uniform, random.integers(3, 5)
    growth = np.cumprod([1, *draw(1.3, 1.65, count - 1)])
    if mode == "sh":
        freq, vs = draw(45, 75), draw(100, 170) * growth
        vp, shot = vs * draw(2.5, 4), {"source": "fy", "comp": "t"}
    else:
        freq, vp = draw(80, 130), draw(1150, 1400) * growth
        vs = vp / np.linspace(draw(3.2, 4.5), 1.9, count)
        shot = {"source": "explosion", "comp": "z", "zs": 2.0}
    units = zip([*draw(1.3, 2.6, count - 1), 1.5], vp, vs, 1800 * growth**0.2, strict=True)
    rows, tops = _stacked(random, [], units, freq, mode, q=draw(25, 60))
    scene = Scene(rows, tops[1:], shot, freq, mode=mode, statics=0.03)
    return _with_spread(scene, np.arange(1.0, 97))


def _marine_units(wavelengths, vp):
    """Vs from Castagna's mudrock line, and density from Gardner's relation."""
    return zip(wavelengths, vp, np.maximum(0.86 * vp - 1100, 300), 310 * vp**0.25, strict=True)


def shelf(seed):
    """A streamer over soft sediment and two firmer units."""
    random = np.random.default_rng(seed)
    draw = random.uniform
    freq, vp = draw(25, 40), draw(1580, 1750) * np.cumprod([1, *draw(1.25, 1.5, 2)])
    units = _marine_units([*draw(1.5, 3, 2), 1.5], vp)
    water = [[draw(80, 350), 1490, 0, 1030, 1e4, 1e4]]
    rows, tops = _stacked(random, water, units, freq, "pp", q=draw(40, 90))
    shot = {"source": "explosion", "comp": "p", "zs": 5.0, "zr": 7.0}
    return _with_spread(Scene(rows, tops[1:], shot, freq), np.arange(5.0, 125))


def _deep_water_scene(rows, top, sensor):
    """Air guns over a hard target that starts at the row `top`, into a streamer or a node."""
    sensors = {"streamer": {"comp": "p", "zr": 8.0}, "node": {"comp": "z", "zr": rows[0, 0]}}
    shot = {"source": "explosion", "zs": 6.0, **sensors[sensor]}
    return Scene(rows, [top], shot, 18.0, 100 + 25.0 * np.arange(200))


def well(path, sensor):
    """A table of layers whose first row is water, and whose `target` column marks the hard rock."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    rows = np.column_stack([table[name] for name in COLUMNS])
    return _deep_water_scene(rows, int(np.argmax(table["target"])), sensor)


def chalk(seed, sensor="node"):
    """A drawn ground like a well's: water, a kilometre of sediment that firms up, then chalk."""
    random = np.random.default_rng(seed)
    draw = random.uniform
    vp = np.r_[draw(1680, 1780) * np.cumprod([1, *draw(1.04, 1.14, 3)]), draw(3500, 4300)]
    water = [[draw(90, 130), 1480, 0, 1025, 1e4, 1e4]]
    units = _marine_units([*draw(2, 3, 4), 1.5], vp)
    rows, tops = _stacked(random, water, units, 18.0, "pp", q=draw(60, 90))
    return _deep_water_scene(rows, tops[-1], sensor)


KINDS = {
    "sh": lambda seed: soil(seed, "sh"),
    "pp": lambda seed: soil(seed, "pp"),
    "shelf": shelf,
    "chalk": chalk,
}
