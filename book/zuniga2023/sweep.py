"""How late the residual pick is, for other wavelets, spacings, windows and depths."""

import numpy as np

import critangle as ca
from critangle.picking.residual import pick_residual_curve
from critangle.plotting import style

DEPTH, LOWER_VS = 6.0, 200.0  # m and m/s, as in the paper
FINEST = 0.25  # m between the modelled traces; wider spacings take every few
WIDEST = 70.0  # degrees of incidence on the last trace
SHOT = ca.Acquisition("fy", "t", free=False, dim=2)

# `order` is that of a time derivative of the recorded velocity. That velocity is the half
# derivative of the line source's Ricker pulse, so -0.5 leaves a Ricker pulse on the traces.
USUAL = {"order": 0.0, "spacing": 0.5, "periods": 3.0, "n": 1, "phase": False, "first": False}
CHANGES = {
    "usual": {},
    "ricker": {"order": -0.5},
    "displacement": {"order": -1.0},
    "dense": {"spacing": 0.25},
    "sparse": {"spacing": 2.0},
    "short": {"periods": 1.5},
    "long": {"periods": 6.0},
    "phase": {"phase": True},
    "two": {"n": 2},
    "first": {"order": -0.5, "first": True},
}


def lateness(wavelengths, vs):
    """Picked minus true angle (°): a row for each depth in wavelengths, a column a change."""
    rows = []
    for count in wavelengths:
        peak = count * vs / DEPTH
        gather = _reflection(vs, peak)
        late = {name: _late(gather, vs, peak, **USUAL | change) for name, change in CHANGES.items()}
        rows.append({"wavelengths": count, "frequency": peak, **late})
    table = ca.Table.of_rows(rows)
    return table, _draw(table)


def _reflection(vs, peak):
    """The SH reflection with no direct wave, which is the kindest case for the pick."""
    layers = ca.Layers.of(thickness=DEPTH, vp=600, vs=[vs, LOWER_VS], rho=2000)
    offsets = np.arange(FINEST, 2 * DEPTH * np.tan(np.radians(WIDEST)), FINEST)
    dt, length = 0.1 / peak, np.hypot(2 * DEPTH, offsets[-1]) / vs + 8 / peak
    (gather,) = ca.reflectivity(
        layers, SHOT, offsets, nt=round(length / dt), dt=dt, freq=peak, delay=2 / peak,
        field="velocity", direct=False,
    )  # fmt: skip
    return gather


def _late(gather, vs, peak, order, spacing, periods, n, phase, first):
    """The pick is the trace of the largest residual, or else the `first` clear peak."""
    step = round(spacing / FINEST)
    gather = _differentiated(gather.select(np.s_[step - 1 :: step]), order)
    event = ca.Event(2 * DEPTH / vs, vs, 2 / peak)
    curve = ca.specrecomp(gather, event, periods / peak, n=n, phase=phase, starts=4)
    offset = curve["offset"][np.nanargmax(curve["residual"])]
    if first:
        target = ca.Target(event, "sh", SHOT, v1=vs, depth=DEPTH)
        offset = pick_residual_curve(curve["offset"], curve["residual"], target).offset
    return np.degrees(np.arctan(offset / (2 * DEPTH)) - np.arcsin(vs / LOWER_VS))


def _differentiated(gather, order):
    spectra = np.fft.rfft(gather.data, 2 * gather.nt)
    spectra[:, 1:] *= (2j * np.pi * np.fft.rfftfreq(2 * gather.nt, gather.dt)[1:]) ** order
    spectra[:, 0] = 0
    return gather.with_data(np.fft.irfft(spectra)[:, : gather.nt])


def _draw(table):
    figure, axes = style.new_figure(size=(7.5, 2.9))
    depths = table["wavelengths"]
    for number, name in enumerate(list(CHANGES)[1:-1]):
        label = None if number else "one choice changed"
        axes.plot(depths, table[name], ".-", color="0.65", lw=0.8, label=label)
    axes.plot(depths, table["usual"], "o-", color=style.BLUE, label="this chapter's choices")
    axes.plot(
        depths, table["first"], "s--", color=style.VERMILION, label="Ricker pulse, first peak"
    )
    axes.axhline(0, color=style.BLACK, lw=0.8)
    axes.set_xscale("log")
    axes.set_xticks(depths, [f"{depth:g}" for depth in depths])
    axes.minorticks_off()
    axes.set(xlabel="Depth of the interface (wavelengths)", ylabel="Picked minus true angle (°)")
    figure.legend(loc="outside right upper")
    return figure
