"""Gathers to SEG-Y, so that modelled shots can take the way of recorded ones."""

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import segyio
from segyio import BinField
from segyio import TraceField as Field

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather

_EXTENDED_INTERVAL, _BYTE_ORDER = 3273, 3297


def write_segy(path: Path | str, gathers: Sequence[Gather]) -> None:
    """Write shots of one time axis as revision 2, big-endian IEEE floats, numbered from 1.

    A gather without coordinates is laid along its azimuth, or along x, from a source at the origin.
    """
    first = gathers[0]
    if any((g.nt, g.dt) != (first.nt, first.dt) for g in gathers):
        raise InputError("the gathers have different time axes; write each to its own file")
    interval = first.dt * 1e6
    if max(first.nt, interval) >= 2**15:
        raise InputError("SEG-Y holds at most 32767 samples of 32767 µs; window or resample first")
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
        for shot, gather in enumerate(gathers, 1):
            points, scalar = _scaled(_positions(gather), 2**31)
            (delay,), time_scalar = _scaled(np.array([1e3 * gather.start]), 2**15)
            heights, height_scalar = _scaled(_heights(gather), 2**31)
            for channel, offset in enumerate(gather.offsets, 1):
                file.header[trace] = {
                    Field.TRACE_SEQUENCE_FILE: trace + 1, Field.TraceIdentificationCode: 1,
                    Field.FieldRecord: shot, Field.TraceNumber: channel,
                    Field.offset: round(offset), Field.SourceGroupScalar: scalar,
                    Field.SourceX: points[0, 0], Field.SourceY: points[0, 1],
                    Field.GroupX: points[channel, 0], Field.GroupY: points[channel, 1],
                    Field.SourceSurfaceElevation: heights[0], Field.ElevationScalar: height_scalar,
                    Field.ReceiverGroupElevation: heights[channel],
                    Field.CoordinateUnits: 1, Field.TRACE_SAMPLE_COUNT: first.nt,
                    Field.TRACE_SAMPLE_INTERVAL: round(interval),
                    Field.DelayRecordingTime: delay, Field.ScalarTraceHeader: time_scalar,
                }  # fmt: skip
                file.trace[trace] = np.ascontiguousarray(gather.data[channel - 1], np.float32)
                trace += 1
    with open(path, "r+b") as raw:  # fields of revision 2 that segyio does not name
        raw.seek(_EXTENDED_INTERVAL - 1)
        raw.write(struct.pack(">d", float(f"{interval:.12g}")))
        raw.seek(_BYTE_ORDER - 1)
        raw.write(struct.pack(">i", 0x01020304))


def _positions(gather: Gather) -> Array:
    """The source, then the receivers (m)."""
    if gather.source is not None and gather.receivers is not None:
        return np.vstack([gather.source, gather.receivers])
    azimuth = np.radians(np.nan_to_num(gather.azimuth))
    return np.outer(np.r_[0.0, gather.offsets], (np.cos(azimuth), np.sin(azimuth)))


def _heights(gather: Gather) -> Array:
    """Elevations (m) of the source, then the receivers. SEG-Y has 0 for unknown."""
    receivers = 0 * gather.offsets if gather.elevations is None else gather.elevations
    return np.nan_to_num(np.r_[gather.source_elevation, receivers])


def _scaled(values: Array, limit: int) -> tuple[Array, int]:
    """Whole numbers under `limit` at the finest scale that holds them, and their scalar."""
    for divisor in (10000, 1000, 100, 10, 1):
        if np.abs(values).max() * divisor < limit - 1:
            return np.round(values * divisor).astype(int), -divisor if divisor > 1 else 1
    raise InputError(f"{np.abs(values).max():g} is too large for a SEG-Y header; move the origin")
