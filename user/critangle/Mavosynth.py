#!/usr/bin/env python3
"""A moveout-corrected gather of PP reflections from a layer table or a well log.

Every interface, however thin its beds, adds its Zoeppritz coefficient at the ray's angle times the
wavelet, turned in phase past critical. Amplitudes are reflection coefficients: there is no
spreading, transmission loss, multiple or conversion, for which there is sfreflectivity. The header
keeps the P velocities of isotropic layers, from which sfavofit finds its angles.

    sfavosynth las=well.las freq=12,18,70,90 nx=41 dx=25 > gather.rsf
"""

from critangle.cli import Par, options, program, rsf
from critangle.core.errors import InputError
from critangle.core.steps import round_step
from critangle.io.gathers import offset_layout
from critangle.io.header import Axis
from critangle.io.velocities import velocity_values
from critangle.modeling.avosynth import avosynth
from critangle.modeling.wavelets import peak_time

LOG_BLOCKS = 400
JAINS_BAND = [12.0, 18.0, 70.0, 90.0]


@program
def main(par: Par) -> None:
    list_par = par.lists
    file = par.string("layers")  # layer table; or on standard input; or thickness= vp= vs= rho=
    par.string("las")  # LAS well log to use in place of layers=; sfrockphys shows how it is blocked
    nx = par.int("nx", 41)  # number of offsets
    ox = par.float("ox", 0)  # first offset, m
    dx = par.float("dx")  # offset step, m; by default the spread is at most twice the model's depth
    offset = par.string("offset")  # file of irregular offsets, in place of nx= ox= dx=
    nt = par.int("nt")  # number of samples; by default enough for the last reflection
    ot = par.float("ot", 0)  # time of the first sample, s
    dt = par.float("dt")  # sample interval, s; by default to suit the wavelet
    freq = list_par.float("freq")
    # a Ricker's peak or an Ormsby's four corners, Hz; by default 30, or more for a shallow model
    wavelet = par.string(
        "wavelet"
    )  # file of one trace; or ricker; or ormsby, by default 12,18,70,90
    delay = par.float("delay", 0)  # shift of the wavelet, s
    approx = par.string("approx", "exact")  # [exact,shuey,akirichards,ruger] the coefficient
    azimuth = par.float("azimuth", 0)  # azimuth of the line over anisotropic layers, degrees
    moveout = par.string("moveout", "flat")
    # [flat,stretch,raw] corrected ideally, corrected with the wavelet's stretch, or not corrected
    mute = par.float("mute", 90)  # leave out reflections at larger angles, degrees
    noise = par.float("noise", 0)  # RMS of added white noise, as a reflection coefficient
    seed = par.int("seed", 0)  # seed of the noise
    table, reader = options.input_table(par, file, LOG_BLOCKS)
    layers = options.with_inline(par, table, reserved=("azimuth",))
    output = rsf.Output(par, reader)

    if wavelet in ("ricker", "ormsby"):
        if freq and (len(freq) == 1) != (wavelet == "ricker"):
            raise InputError("wavelet=ricker takes one freq= and wavelet=ormsby four; match them")
        freq, wavelet = freq or (JAINS_BAND if wavelet == "ormsby" else None), None
    if dx is None:
        dx = round_step(2 * (layers.tops[-1] or 1) / max(nx - 1, 1))
    pulse = options.read_pulse(wavelet) if wavelet else None
    gather = avosynth(
        layers, options.offsets(nx, ox, dx, offset), nt=nt, dt=dt, start=ot, freq=freq,
        wavelet=pulse, delay=delay, approx=approx, azimuth=azimuth, moveout=moveout, mute=mute,
        noise=noise, seed=seed,
    )  # fmt: skip
    offsets, values = offset_layout(gather.offsets)
    delay += peak_time(pulse.samples, pulse.dt, pulse.start) if pulse else 0
    values |= {"label": "Reflection coefficient", "unit": "", "model_delay": delay}
    values |= velocity_values(layers)
    if table:
        values |= {key: share for key, share in table.notes.items() if key.endswith("_estimated")}
    output.write(gather.data, [Axis(gather.nt, ot, gather.dt, "Time", "s"), offsets], values)


if __name__ == "__main__":
    main()
