"""The signal-to-noise ratio at which A tells a gas sand from a wet one 19 times in 20.

The ratio is that of RMS amplitudes on each trace, over the 100 ms of the gather.
"""

import numpy as np
from sands import BAND, SPREADS, bed, centre, slope, synthetic

from critangle import Table, rockphys

RANGE = (0.125, 16.0)  # of the ratios that are tried
ONE_IN_TWENTY = 1.645  # deviations of a normal distribution, on one side


def needed(water, gas, cases, thickness, draws):
    """A row a case, which is the shale's velocity, the row of the sand and the kind of noise."""
    rows = []
    for velocity, row, kind in cases:
        shale = rockphys("castagna", vp=velocity)
        beds = [bed(shale, sands, row, thickness) for sands in (water, gas)]
        found = {"shale": velocity, "porosity": 100 * water["porosity"][row]}
        for name, spread in SPREADS.items():
            pair = [synthetic(layers, spread) for layers in beds]
            found[name] = _threshold(pair, beds[0].tops[1], draws, kind)
        wet, dry = (_rms(gather)[0, 0] for gather in pair)
        rows.append(found | {"white": float(kind == "white"), "brightening": 100 * (dry / wet - 1)})
    return Table.of_rows(rows)


def _rms(gather):
    return np.sqrt(np.mean(gather.data**2, axis=1, keepdims=True))


def _noise(random, draws, gather, kind):
    """Noise for a ratio of 1, white or with the wavelet's spectrum."""
    white = random.standard_normal((draws, len(gather.offsets), 512))
    band = np.interp(np.fft.rfftfreq(512, gather.dt), BAND, [0, 1, 1, 0])
    noise = np.fft.irfft(np.fft.rfft(white) * band) if kind == "band" else white
    return _rms(gather) * noise[..., : gather.nt] / noise.std()


def _threshold(pair, depth, draws, kind):
    """A sand is mistaken when noise moves its A over half way to the other's."""
    random = np.random.default_rng(1987)
    noises = [_noise(random, draws, gather, kind) for gather in pair]
    clean = np.array([slope(gather, depth, centre(gather)) for gather in pair])

    def is_enough(snr, count):
        """From the mean and scatter of the moves, which takes fewer draws than a count."""
        moves = [
            (slope(gather.with_data(data), depth, centre(gather)) - own) / (clean.mean() - own)
            for gather, noise, own in zip(pair, noises, clean, strict=True)
            for data in gather.data + noise[:count] / snr
        ]
        return np.mean(moves) + ONE_IN_TWENTY * np.std(moves) < 1

    # Bisection. Its first steps are mostly far from the threshold, where few draws decide.
    low, high = RANGE
    for count in [draws // 3] * 3 + [draws] * 3:
        snr = np.sqrt(low * high)
        low, high = (low, snr) if is_enough(snr, count) else (snr, high)
    return np.sqrt(low * high) if RANGE[0] < low and high < RANGE[1] else np.nan
