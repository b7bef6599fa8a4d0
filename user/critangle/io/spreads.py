"""Where each trace was recorded, and how that travels in an RSF header.

A pipe carries one header and no side file, so the geometry goes into the header: compressed, in
lines that Madagascar's programs copy along. It names the axes for which it was written, so that
the traces can be found again after sfwindow.
"""

import base64
import json
import math
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import DESCRIPTION, Gather
from critangle.io.header import Axis, Header

KEY = "spreads"  # its value counts the lines spreads_1, spreads_2, ...
_LINE = 880
_DECIMALS = 7
_LARGEST = 512 << 20
_SHARED = ("offsets", "source", "receivers", "source_elevation", "elevations", *DESCRIPTION)


@dataclass(frozen=True, eq=False)
class Spread:
    """A gather's geometry, under the names that `Gather` gives it.

    `fault` says why the record could not be read.
    """

    offsets: Array
    source: tuple[float, float] | None = None
    receivers: Array | None = None
    number: float = math.nan
    fault: str = ""
    source_elevation: float = math.nan
    elevations: Array | None = None
    sort: str = "shot"
    comp: str = ""
    source_depth: float = math.nan
    receiver_depth: float = math.nan
    water_depth: float = math.nan

    @classmethod
    def of(cls, gather: Gather) -> "Spread":
        return cls(**{name: getattr(gather, name) for name in _SHARED})

    def gather(self, data: Array, time: Axis, azimuth: float = math.nan) -> Gather:
        geometry = {name: getattr(self, name) for name in _SHARED}
        return Gather(data, time.d, start=time.o, azimuth=azimuth, **geometry)

    @property
    def description(self) -> dict[str, Any]:
        """What is known of the number, the sort, the component and the depths."""
        values = {name: getattr(self, name) for name in DESCRIPTION}
        return {name: v for name, v in values.items() if str(v) != str(getattr(Spread, name))}

    @property
    def is_bare(self) -> bool:
        """Whether nothing is known but the offsets."""
        return self.source is None and self.elevations is None and not self.description

    def select(self, traces: Array) -> "Spread":
        receivers = None if self.receivers is None else self.receivers[traces]
        heights = None if self.elevations is None else self.elevations[traces]
        return replace(self, offsets=self.offsets[traces], receivers=receivers, elevations=heights)

    def padded(self, count: int) -> "Spread":
        """The spread carried on at its usual spacing until it has `count` traces."""
        if count == len(self.offsets):
            return self

        def extend(values: Array) -> Array:
            step = np.median(np.diff(values, axis=0), axis=0) if len(values) > 1 else values[0] * 0
            more = np.multiply.outer(np.arange(1, count - len(values) + 1), step)
            return np.concatenate([values, values[-1] + more])

        receivers = None if self.receivers is None else extend(self.receivers)
        added = (0, count - len(self.offsets))
        heights = None if self.elevations is None else np.pad(self.elevations, added, "edge")
        return replace(self, offsets=extend(self.offsets), receivers=receivers, elevations=heights)


class Spreads:
    """The spreads of a survey. A run of values is its first plus a pattern, stored once."""

    def __init__(self) -> None:
        self._patterns: list[bytes] = []
        self._pattern_index: dict[bytes, int] = {}
        self._shots: list[list[Any]] = []

    def __len__(self) -> int:
        return len(self._shots)

    def append(self, spread: Spread) -> None:
        columns = [spread.offsets, *(() if spread.receivers is None else spread.receivers.T)]
        runs = [self._store(np.asarray(column, float)) for column in columns]
        heights = None if spread.elevations is None else self._store(spread.elevations)
        named = {name: v for name, v in spread.description.items() if name != "number"}
        self._shots.append(
            [
                runs,
                spread.source,
                spread.number,
                spread.fault,
                spread.source_elevation,
                heights,
                named,
            ]
        )

    def __getitem__(self, index: int) -> Spread:
        runs, source, number, fault, *rest = self._shots[index]
        # Older files end their entries sooner.
        source_elevation, elevations, named = rest + [math.nan, None, {}][len(rest) :]
        offsets, *xy = map(self._restore, runs)
        return Spread(
            offsets, source and (source[0], source[1]), np.column_stack(xy) if xy else None,
            number, fault, source_elevation, elevations and self._restore(elevations), **named,
        )  # fmt: skip

    def _restore(self, run: tuple[float, int]) -> Array:
        return run[0] + np.frombuffer(self._patterns[run[1]], "<f8")

    def _store(self, values: Array) -> tuple[float, int]:
        first = float(np.nan_to_num(values[0]))
        pattern = (np.round(values - first, _DECIMALS) + 0.0).astype("<f8").tobytes()
        if pattern not in self._pattern_index:
            self._pattern_index[pattern] = len(self._patterns)
            self._patterns.append(pattern)
        return round(first, _DECIMALS), self._pattern_index[pattern]

    def layout(self, count: int, shots: Axis | None) -> tuple[Axis, dict[str, str | float]]:
        """The axis of `count` traces and the header values. With no `shots`, one spread serves all.

        The axis is offset if the gathers share one ordered spread, and trace number if not.
        """
        readable = (i for i, shot in enumerate(self._shots) if not shot[3])
        offsets = self[next(readable, 0)].padded(count).offsets
        step = (offsets[-1] - offsets[0]) / (count - 1) if count > 1 else 1.0
        slack = 1e-4 * abs(step)
        shared = all(
            np.abs(self[i].padded(count).offsets - offsets).max() <= slack for i in readable
        )
        axis = Axis(count, 1.0, 1.0, "Trace")
        if shared and step and (np.diff(offsets) * step >= 0).all():
            axis = Axis(count, float(offsets[0]), float(step), "Offset", "m")
        regular = bool(axis.unit and np.abs(axis.samples - offsets).max() <= slack)
        if regular and shots is None:
            return axis, {KEY: 0}
        contents = {
            "axes": [a and list(vars(a).values()) for a in (axis, shots)],
            "regular": regular,
            "shared": shared,
            "shots": self._shots,
            "sizes": [len(pattern) for pattern in self._patterns],
        }
        raw = b"".join([json.dumps(contents).encode(), b"\n", *self._patterns])
        text = base64.b64encode(zlib.compress(raw)).decode().rstrip("=")
        lines = [text[i : i + _LINE] for i in range(0, len(text), _LINE)]
        return axis, {**{f"{KEY}_{i + 1}": line for i, line in enumerate(lines)}, KEY: len(lines)}


@dataclass(frozen=True, eq=False)
class Stored:
    """Spreads as a header holds them, with the axes for which they were written.

    `regular`: the trace axis gives the offsets. `shared`: all gathers have the same offsets.
    """

    spreads: Spreads
    traces: Axis
    shots: Axis | None
    regular: bool
    shared: bool

    @classmethod
    def read(cls, header: Header) -> "Stored | None":
        if not (count := int(header.number(KEY, 0))):
            return None
        try:
            text = "".join(header.values[f"{KEY}_{i + 1}"] for i in range(count))
            inflater = zlib.decompressobj()
            raw = inflater.decompress(base64.b64decode(text + "=="), _LARGEST)
            if not inflater.eof:
                raise ValueError
            description, _, patterns = raw.partition(b"\n")
            contents = json.loads(description)
            spreads, ends = Spreads(), np.cumsum(contents["sizes"])
            spreads._shots = contents["shots"]
            spreads._patterns = [patterns[a:b] for a, b in zip([0, *ends], ends, strict=False)]
            traces, shots = (axis and Axis(*axis) for axis in contents["axes"])
            return cls(spreads, traces, shots, contents["regular"], contents["shared"])
        except (KeyError, TypeError, ValueError, zlib.error):
            raise InputError(
                f"the geometry in the header is damaged; run sfshotread again, or sfput {KEY}=0"
            ) from None
