"""Gathers to SEG-Y, so that modelled shots can take the way of recorded ones."""

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import segyio
from segyio import BinField
from segyio import TraceField as Field

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.io.records.segy_headers import COMPONENT_CODES

_EXTENDED_INTERVAL, _BYTE_ORDER = 3273, 3297
_TRACE_CODES = {comp: code for code, comp in COMPONENT_CODES.items()}
_EXACT = 1e-6  # m or ms; a smaller difference is the rounding of floats


def write_segy(path: Path | str, gathers: Sequence[Gather]) -> None:
    """Write gathers of one time axis as revision 2, big-endian IEEE floats.

    They keep their numbers if each has its own, and are numbered from 1 otherwise. A gather without
    coordinates is laid along its azimuth, or along x, from the origin.
    """
    first = gathers[0]
    if any((g.nt, g.dt) != (first.nt, first.dt) for g in gathers):
        raise InputError("the gathers have different time axes; write each to its own file")
    interval = float(f"{first.dt * 1e6:.12g}")
    if max(first.nt, interval) >= 2**15:
        raise InputError("SEG-Y holds at most 32767 samples of 32767 µs; window or resample first")
    if interval != round(interval):
        caution(
            f"only readers of SEG-Y revision 2 will find the interval of {interval:g} µs; others, "
            f"such as sfsegyread, take {round(interval)} µs, so give them RSF"
        )
    numbers = [gather.number for gather in gathers]
    if len({(g.number, g.comp) for g in gathers if 0 < g.number < 2**31}) < len(gathers):
        numbers = list(range(1, len(gathers) + 1))
    spec = segyio.spec()
    spec.format, spec.samples = 5, first.times * 1e3
    spec.tracecount = sum(len(gather.offsets) for gather in gathers)
    with segyio.create(str(path), spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: "WRITTEN BY CRITANGLE"})
        file.bin.update({
            BinField.Interval: round(interval), BinField.MeasurementSystem: 1,
            BinField.Traces: min(len(first.offsets), 2**15 - 1), BinField.AuxTraces: 0,
            BinField.SEGYRevision: 2, BinField.TraceFlag: 1,
        })  # fmt: skip
        trace = 0
        for number, gather in zip(numbers, gathers, strict=True):
            fields = _trace_fields(gather, round(number))
            for samples, *row in zip(
                gather.data, *np.broadcast_arrays(*fields.values()), strict=True
            ):
                header = dict(zip(fields, map(int, row), strict=True))
                file.header[trace] = header | {Field.TRACE_SEQUENCE_FILE: trace + 1}
                file.trace[trace] = np.ascontiguousarray(samples, np.float32)
                trace += 1
    with open(path, "r+b") as raw:  # fields of revision 2 that segyio does not name
        raw.seek(_EXTENDED_INTERVAL - 1)
        raw.write(struct.pack(">d", interval))
        raw.seek(_BYTE_ORDER - 1)
        raw.write(struct.pack(">i", 0x01020304))


def _trace_fields(gather: Gather, number: int) -> dict[int, Array | int]:
    """The trace headers of a gather: for each field, one value or a value a trace."""
    (sources, receivers), scalar = _scaled(_positions(gather), 2**31)
    (delay,), time_scalar = _scaled(np.array([1e3 * gather.start]), 2**15)
    if time_scalar != 1:
        caution(
            f"the start at {1e3 * gather.start:g} ms needs SEG-Y's time scalar, which sfsegyread "
            "ignores; give it RSF, or start at a whole ms"
        )
    (source_height, receiver_height, depth, water), height_scalar = _scaled(_levels(gather), 2**31)
    channels = np.arange(1, len(gather.offsets) + 1)
    record, channel = (number, channels) if gather.sort == "shot" else (channels, number)
    return {
        Field.FieldRecord: record, Field.TraceNumber: channel,
        Field.CDP: number * (gather.sort == "cmp"),
        Field.TraceIdentificationCode: _TRACE_CODES.get(gather.comp, 1),
        Field.offset: gather.offsets.round(),
        Field.SourceX: sources[:, 0], Field.SourceY: sources[:, 1],
        Field.GroupX: receivers[:, 0], Field.GroupY: receivers[:, 1],
        Field.SourceGroupScalar: scalar, Field.CoordinateUnits: 1,
        Field.SourceSurfaceElevation: source_height, Field.ReceiverGroupElevation: receiver_height,
        Field.SourceDepth: depth, Field.GroupWaterDepth: water,
        Field.ElevationScalar: height_scalar,
        Field.TRACE_SAMPLE_COUNT: gather.nt, Field.TRACE_SAMPLE_INTERVAL: round(gather.dt * 1e6),
        Field.DelayRecordingTime: delay, Field.ScalarTraceHeader: time_scalar,
    }  # fmt: skip


def _positions(gather: Gather) -> Array:
    """[source or receiver, trace, x or y] (m), with each end in its true role."""
    if gather.source is not None and gather.receivers is not None:
        centre, rays = np.array(gather.source), gather.receivers - gather.source
    else:
        azimuth = np.radians(np.nan_to_num(gather.azimuth))
        centre, rays = np.zeros(2), np.outer(gather.offsets, (np.cos(azimuth), np.sin(azimuth)))
    shares = {"shot": (0, 1), "receiver": (1, 0), "cmp": (-0.5, 0.5)}[gather.sort]
    return centre + np.multiply.outer(shares, rays)


def _levels(gather: Gather) -> Array:
    """[4, trace]: the elevations (m) of the source and the receiver, and the depths of the source
    and the water. SEG-Y has 0 for unknown."""
    heights = [gather.source_elevation, np.nan if gather.elevations is None else gather.elevations]
    source, receiver = heights[::-1] if gather.sort == "receiver" else heights
    receiver = -gather.receiver_depth if gather.receiver_depth > 0 else receiver
    levels = source, receiver, gather.source_depth, gather.water_depth
    return np.nan_to_num(np.broadcast_arrays(gather.offsets, *levels)[1:])


def _scaled(values: Array, limit: int) -> tuple[Array, int]:
    """Whole numbers under `limit`, and their scalar.

    It is the coarsest that is exact, since some readers ignore it; or else the finest that fits.
    """
    fitting = [d for d in (1, 10, 100, 1000, 10000) if np.abs(values).max() * d < limit - 1]
    if not fitting:
        raise InputError(f"{np.abs(values).max():g} is too large for SEG-Y; move the origin")
    exact = (d for d in fitting if np.abs(np.round(values * d) / d - values).max() < _EXACT)
    divisor = next(exact, fitting[-1])
    return np.round(values * divisor).astype(int), -divisor if divisor > 1 else 1
