"""Random uneven grounds, shot with 2-D elastic finite differences that share no code with the fit.

The scheme is the fourth-order staggered grid of Levander (1988, Geophysics 53), with a free surface
by imaging and sponges on the other three sides.
"""

import numba
import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from critangle import Acquisition, Event, Gather, Target

FAULTS = ("dip", "rough", "patchy", "compacting", "gradient", "skin")
SURFACE = 2  # the row of the free surface


@numba.njit(fastmath=True)
def propagate(
    buoyancy_x, buoyancy_z, modulus, lame, shear, damping, pulse, source, row, sea, stride
):
    """Pressure in `row`, or on land the surface's vertical velocity. Moduli hold dt/dx."""
    nz, nx = lame.shape
    a, b, tiny = np.float32(9 / 8), np.float32(-1 / 24), np.float32(1e-25)
    vx, vz, xx, zz, xz = np.zeros((5, nz, nx), np.float32)
    record = np.zeros((len(pulse) // stride + 1, nx), np.float32)
    for step in range(len(pulse)):
        for j in range(SURFACE, nz - 2):
            for i in range(2, nx - 2):
                force = a * (xx[j, i + 1] - xx[j, i] + xz[j, i] - xz[j - 1, i])
                force += b * (xx[j, i + 2] - xx[j, i - 1] + xz[j + 1, i] - xz[j - 2, i])
                vx[j, i] = damping[j, i] * (vx[j, i] + buoyancy_x[j, i] * force)
            for i in range(2, nx - 2):
                force = a * (xz[j, i] - xz[j, i - 1] + zz[j + 1, i] - zz[j, i])
                force += b * (xz[j, i + 1] - xz[j, i - 2] + zz[j + 2, i] - zz[j - 1, i])
                vz[j, i] = damping[j, i] * (vz[j, i] + buoyancy_z[j, i] * force)
        vz[1], vx[1] = vz[2], vx[3] * np.float32(-1 if sea else 1)
        for j in range(SURFACE, nz - 2):
            for i in range(2, nx - 2):
                along = a * (vx[j, i] - vx[j, i - 1]) + b * (vx[j, i + 1] - vx[j, i - 2])
                down = a * (vz[j, i] - vz[j - 1, i]) + b * (vz[j + 1, i] - vz[j - 2, i])
                if j == SURFACE:
                    down = -lame[j, i] / modulus[j, i] * along
                # `tiny` keeps the fields from becoming subnormal, which is slow.
                xx[j, i] = damping[j, i] * (
                    xx[j, i] + modulus[j, i] * along + lame[j, i] * down + tiny
                )
                zz[j, i] = damping[j, i] * (
                    zz[j, i] + modulus[j, i] * down + lame[j, i] * along + tiny
                )
            for i in range(2, nx - 2):
                turn = a * (vx[j + 1, i] - vx[j, i] + vz[j, i + 1] - vz[j, i])
                turn += b * (vx[j + 2, i] - vx[j - 1, i] + vz[j, i + 2] - vz[j, i - 1])
                xz[j, i] = damping[j, i] * (xz[j, i] + shear[j, i] * turn)
        xx[source] += pulse[step]
        zz[source] += pulse[step]
        zz[2], zz[1], xz[1], xz[0] = 0, -zz[3], -xz[2], -xz[3]
        if step % stride == 0:
            record[step // stride] = zz[row] if sea else vz[SURFACE]
    return record[:-1]


def uneven_shot(sea, faults, seed):
    """A gather over a ground with those `FAULTS`, its rough target, and the true v2 and angle.

    Dips reach 3.5 degrees, relief is a fiftieth of a wavelength, velocities wander by 1.5%, the
    top is 15% slower than the interface, and the ground below gains 2% with each wavelength.
    """
    random = np.random.default_rng([seed, sea])
    draw, has = random.uniform, {name: name in faults for name in FAULTS}
    v1, angle, freq = (1490, draw(40, 54), 25.0) if sea else (draw(700, 1800), draw(28, 46), 55.0)
    v2, wavelength = v1 / np.sin(np.radians(angle)), v1 / freq
    cell = wavelength / (22 if sea else 30)
    depth = wavelength * (draw(3, 4.5) if sea else draw(1.3, 2.3))
    farthest = 2 * depth * np.tan(np.radians(angle)) * (draw(2.2, 2.8) if sea else draw(3, 4.2))
    sponge = int(2.2 * wavelength / cell)
    nx, first = int(farthest / cell) + 2 * sponge + 20, sponge + 10
    nz = int((depth + 2.2 * wavelength + 0.05 * farthest) / cell) + sponge
    x, z = (np.arange(nx) - first) * cell, (np.arange(nz)[:, None] - SURFACE) * cell

    relief = gaussian_filter1d(
        random.normal(size=nx), draw(0.4, 1.3) * wavelength / cell, mode="wrap"
    )
    relief -= np.polyval(np.polyfit(x, relief, 1), x)
    base = depth + has["dip"] * x * np.tan(np.radians(draw(-3.5, 3.5)))
    base += has["rough"] * wavelength / 50 * relief / relief.std()
    patches = gaussian_filter(
        random.normal(size=(nz, nx)), np.array([0.2, 0.5]) * wavelength / cell
    )
    patches = 1 + has["patchy"] * 0.015 * patches / patches.std()
    lower = v2 * patches * (1 + has["gradient"] * 0.02 * np.maximum(z - base, 0) / wavelength)
    if sea:
        mud = has["skin"] * np.clip((z - base + draw(0.08, 0.2) * wavelength) / cell + 0.5, 0, 1)
        upper, upper_density = v1 * (1 + 0.02 * mud), 1000 + 500 * mud
    else:
        upper = v1 * patches * (1 - has["compacting"] * 0.15 * (1 - z / base))
        upper, upper_density = upper * (1 - has["skin"] * 0.3 * (z < 0.06 * wavelength)), 1800
    below = np.clip((z - base) / cell + 0.5, 0, 1)
    lower_density, ratios = (
        draw(1800, 2300),
        (draw(2, 2.8), draw(2.2, 3) if sea else draw(1.8, 2.2)),
    )
    density = upper_density * (1 - below) + lower_density * below
    moduli = upper_density * upper**2, lower_density * lower**2
    modulus = 1 / ((1 - below) / moduli[0] + below / moduli[1])
    shear = 1 / ((1 - below) * ratios[0] ** 2 / moduli[0] + below * ratios[1] ** 2 / moduli[1])
    if sea:
        shear = np.where(below > 0.5, moduli[1] / ratios[1] ** 2, 1e-3)

    sample = 1 / (18 * freq)
    stride = int(np.ceil(sample * lower.max() / (0.55 * cell)))
    dt, delay = sample / stride, 1.4 / freq
    times = np.arange(0, 1.06 * np.hypot(2 * depth, farthest) / v1 + 5 / freq, dt) - delay
    pulse = times * freq * np.exp(-((np.pi * freq * times) ** 2))
    into = np.maximum(np.abs(np.arange(nx) - nx / 2) - nx / 2 + sponge, 0) ** 2
    into = into + np.maximum(np.arange(nz)[:, None] - nz + sponge, 0) ** 2
    corners = sum(
        np.roll(1 / shear, shift, (0, 1)) for shift in ((0, 0), (-1, 0), (0, -1), (-1, -1))
    )
    grids = [2 / (density + np.roll(density, -1, axis)) for axis in (1, 0)]
    grids = [dt / cell * each for each in (*grids, modulus, modulus - 2 * shear, 4 / corners)]
    grids += [np.exp(-9 * freq * dt * into / sponge**2), pulse if sea else 50 * np.gradient(pulse)]
    source, receiver = (2, 3) if sea else (4, 0)
    record = propagate(
        *(np.ascontiguousarray(each, "f4") for each in grids),
        (SURFACE + source, first), SURFACE + receiver, sea, stride,
    )  # fmt: skip
    step = max(round(farthest / cell / 100), 1)
    columns = np.arange(step * (7 if sea else 1), int(farthest / cell), step)
    event = Event(2 * depth / v1 * draw(0.95, 1.05), v1 * (1 if sea else draw(0.93, 1.03)), delay)
    acquisition = Acquisition(comp="p" if sea else "z", zs=source * cell, zr=receiver * cell, dim=2)
    gather = Gather(record[:, first + columns].T, sample, columns * cell)
    return gather, Target(event, acquisition=acquisition), v2, angle
