"""One interface: its coefficient, its critical distance, and Shuey's curve."""

import numpy as np

from critangle import Layers, Table, incidence, reflcoef, rockphys
from critangle.media.linearised import GARDNER_B, jain_constants, shuey_basis
from critangle.plotting import style


def constants(poisson):
    return Table.of({name.lower(): value for name, value in jain_constants(poisson).items()})


def zoeppritz():
    figure, (size, phase) = style.new_figure(1, 2, (7.5, 2.6))
    angles = np.arange(0, 90, 0.25)
    for ratio in (0.5, 0.7, 0.9):
        vp = np.array([3000, 3000 / ratio])
        rock = rockphys("gardner", vp=vp)
        layers = Layers.of(thickness=1, vp=vp, vs=vp / np.sqrt(3), rho=rock["rho"])
        exact, linear = (reflcoef(layers, angles, approx=how) for how in ("exact", "shuey"))
        (line,) = size.plot(angles, exact["amplitude"], label=f"$V_1/V_2$ = {ratio}")
        before = angles < np.degrees(np.arcsin(ratio))
        size.plot(angles[before], linear["amplitude"][before], ":", color=line.get_color())
        phase.plot(angles, np.unwrap(exact["phase"], period=360))
    size.set(xlabel="Angle of incidence (°)", ylabel="Amplitude", ylim=(0, 1.05))
    phase.set(xlabel="Angle of incidence (°)", ylabel="Phase (°)")
    figure.legend(loc="outside right upper")
    return figure


def distances(printed, v1):
    def critical(time, ratio):
        return incidence(0, v1 * time / 2, v0=v1, v2=v1 / ratio)["critical_offset"][0]

    figure, axes = style.new_figure(size=(3.7, 2.9))
    times = np.array([0.01, 1.5])
    for ratio in (0.4, 0.7, 0.9):
        (line,) = axes.plot(times, [critical(t, ratio) / 1e3 for t in times], label=ratio)
        quoted = printed.select(np.isclose(printed["ratio"], ratio))
        axes.plot(quoted["time"], quoted["distance"] / 1e3, "x", color=line.get_color())
    axes.set(
        xlabel="Two-way time (s)", ylabel="Critical distance (km)", xlim=(0, 1.5), ylim=(0, 10)
    )
    axes.legend(title="$V_1/V_2$")
    ours = np.array([*map(critical, printed["time"], printed["ratio"])])
    return Table.of({"distance": ours, "factor": printed["distance"] / ours}), figure


def shuey(rays):
    """R/R0 along the spread, and at its end what a change of 0.3 in A does, in per cent of R0."""
    figure, axes = style.new_figure(size=(3.7, 2.9))
    basis = shuey_basis(rays["angle"])
    for a in (1, 0, -1, -2):
        axes.plot(rays["offset"] / 1e3, basis @ [1, a, GARDNER_B], label=a)
    axes.set(xlabel="Offset (km)", ylabel="$R/R_0$")
    axes.legend(title="$A$")
    far = {"angle": rays["angle"][-1], "change": 30 * basis[-1, 1]}
    far |= {
        f"at_{n}": far["change"] / (basis[-1] @ [1, a, GARDNER_B])
        for n, a in (("0", 0), ("m1", -1))
    }
    return Table.of(far), figure
