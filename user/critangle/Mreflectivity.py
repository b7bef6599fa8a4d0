#!/usr/bin/env python3
"""Complete seismograms of flat elastic, anisotropic, lossy and fluid layers.

The output has time on axis 1, offset on axis 2 and azimuth on axis 3, in m, m/s or Pa. It holds
all multiples, conversions, head waves and surface waves. A force is 1 N and an explosion 1 N m,
times the pulse. The layer table may also come on standard input.

sfreflectivity thickness=6 vp=500,1500 vs=150,600 rho=1700,2000 source=fz
    nt=500 dt=0.0005 nx=48 ox=1 dx=1 freq=60 delay=0.02 > shot.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.cli.parameters import required
from critangle.core.acquisition import Acquisition
from critangle.io.gathers import offset_layout
from critangle.io.header import Axis


@program
def main(par: Par) -> None:
    from critangle.modeling.reflectivity import reflectivity, require_size

    file = par.string("layers")  # layer table; or inline, as thickness= vp= vs= rho= qp= eps= ...
    par.string("las")  # LAS well log to use in place of layers=; sfrockphys shows how it is blocked
    nt = par.int("nt")  # number of samples, from time 0
    dt = par.float("dt")  # sample interval, s
    nx = par.int("nx")  # number of offsets
    dx = par.float("dx")  # offset step, m
    ox = par.float("ox")  # first offset, m; dx if not given
    offset = par.string("offset")  # file of irregular offsets, in place of nx, ox and dx
    naz = par.int("naz", 1)  # number of azimuths
    oaz = par.float("oaz", 0.0)  # first azimuth, degrees from x toward y
    daz = par.float("daz")  # azimuth step, degrees; 180/naz if not given
    freq = par.float("freq")  # peak frequency of the Ricker pulse, Hz
    delay = par.float("delay", 0.0)  # when the Ricker pulse peaks, or a shift of the wavelet, s
    wavelet = par.string("wavelet")  # file of one trace, on its own time axis, in place of freq
    source = par.string("source", "explosion")
    # [explosion,hammer,shear,fz,fx,fy] hammer is fz, which points down, and shear is fy
    comp = par.string("comp", "z")  # [z,r,t,p] down, radial, transverse, or pressure
    field = par.string("field", "displacement")  # [displacement,velocity] velocity is d/dt
    zs = par.float("zs", 0.0)  # source depth, m
    zr = par.float("zr", 0.0)  # receiver depth, m
    free = par.bool("free", True)  # free surface; n extends the top layer upward for ever
    dim = par.int("dim", 3)  # [3,2] point source or line source
    direct = par.bool("direct", True)  # n leaves out what the top layer alone would give
    multiples = par.bool("multiples", True)  # n keeps only primaries and their ghosts
    conversions = par.bool("conversions", True)  # n leaves out every change between P and S
    fref = par.float("fref")  # with Q, where the velocities hold, Hz; the dominant one by default
    tol = par.float("tol", 0.001)  # error aimed at, relative to each trace

    layers, table = options.input_layers(par, file)
    gathers = rsf.Output(par, table)
    nt, dt = required(nt, "nt=, the number of samples"), required(dt, "dt=, the interval in s")
    if offset is None:
        nx = required(nx, "nx= and dx=, or offset=FILE")
        dx = required(ox if nx == 1 and dx is None else dx, "dx=, the offset step in m")
    require_size(nt, 1 if nx is None else nx, naz)
    offsets = options.offsets(nx or 0, (dx or 0.0) if ox is None else ox, dx or 0.0, offset)
    azimuths = Axis(naz, oaz, 180 / naz if daz is None else daz, "Azimuth", "deg")
    pulse = options.read_pulse(wavelet) if wavelet else None
    modelled = reflectivity(
        layers, Acquisition(source, comp, zs, zr, free, dim), offsets,
        nt=nt, dt=dt, freq=freq, delay=delay, wavelet=pulse,
        azimuths=azimuths.samples.tolist(), field=field, direct=direct, multiples=multiples,
        conversions=conversions, tol=tol, fref=fref,
    )  # fmt: skip
    axis, values = offset_layout(offsets)
    label, unit = _QUANTITIES[comp == "p", field]
    values |= {"label": label, "unit": unit, "field": field, "source": source, "comp": comp}
    axes = [Axis(nt, 0.0, dt, "Time", "s"), axis, azimuths]
    gathers.write((gather.data for gather in modelled), axes, values)


_QUANTITIES = {
    (False, "displacement"): ("Displacement", "m"),
    (False, "velocity"): ("Velocity", "m/s"),
    (True, "displacement"): ("Pressure", "Pa"),
    (True, "velocity"): ("Pressure rate", "Pa/s"),
}


if __name__ == "__main__":
    main()
