"""Gathers as RSF: axis 1 time, axis 2 offset, axis 3 azimuth or shot."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.gather import Gather
from critangle.io import axes
from critangle.io.header import Axis, Header
from critangle.io.history import locate
from critangle.io.reader import Reader
from critangle.io.spreads import KEY, Spread, Spreads, Stored
from critangle.io.tables import read_used
from critangle.io.traceheaders import read_trace_headers, restarts

_DOUBLED = "offsets_doubled"  # in the header of an output whose half offsets were made whole
_DELAY_DECIMALS = 6  # a header gives the start of an axis to about a microsecond


@dataclass(frozen=True)
class OffsetKeys:
    """What `offset= half= head=` say of the traces' positions.

    `file` lists the offsets. `half` says that they are half offsets; None leaves that to the axis's
    label. `head` is the `tfile=` of `sfsegyread`.
    """

    file: Path | str | None = None
    half: bool | None = None
    head: Path | str | None = None


AS_IN_HEADER = OffsetKeys()


def read_offsets(path: Path | str, duration: float = 0.0) -> Array:
    """The offsets (m) in an `offset=` file: an RSF array, or a table with that column.

    Given the record's `duration` (s), an array with no unit may be recognised as km.
    """
    with Reader.open(path) as reader:
        values = reader.header.values
        if not reader.is_rsf or values.get("fields"):
            return read_used(reader, ["offset"], headerless=1)["offset"]
        offsets = reader.read_all().real.astype(float).ravel()
    if factor := units.LENGTH.get(values.get("unit", "").lower()):
        return factor * offsets
    return axes.from_likely_km(offsets, duration, f"if they are m, sfput unit=m on {path}")


def offset_layout(offsets: Array) -> tuple[Axis, dict[str, str | float]]:
    """The axis for these offsets (m), and the header values that keep irregular ones."""
    spreads = Spreads()
    spreads.append(Spread(np.asarray(offsets, float)))
    return spreads.layout(len(offsets), None)


class Geometry:
    """The spread and azimuth of each gather of a file whose traces run along axis `number`.

    Offsets come from `offset=` or `head=`, else from the spreads in the header, else from the
    axis; one that only counts traces is refused if `strict`. Where `time` is given, the traces are
    seismograms, and an axis that holds several gathers in a row is cut into them: `sizes` then has
    the number of traces in each, and `traces` is the greatest.
    """

    def __init__(
        self,
        header: Header,
        number: int,
        keys: OffsetKeys = AS_IN_HEADER,
        time: Axis | None = None,
        strict: bool = True,
    ) -> None:
        self._header, self._number = header, number
        self._outer = 3 if time else number + 1  # the first axis that counts gathers
        self.traces = header.axis(number).n
        self._count = math.prod(header.shape[: 1 - self._outer])
        self.sizes: list[int] | None = None
        self.seismic: Array | None = None  # mask over all the file's traces
        self.delays = np.zeros(1)  # how much later (s) than the time axis each of them starts
        self._azimuths: Array = np.array([np.nan])
        if "azimuth" in header.axis(self._outer).label.lower():
            self._azimuths = axes.converted_axis(header, self._outer, units.ANGLE).samples
        if keys.file and keys.head:
            raise InputError("both offset= and head= are given; keep one")
        self._stored = None if keys.file or keys.head else self._trace_stored()
        duration = time.n * time.d if time else 0.0
        half = keys.half
        if keys.head:
            self._spreads, self.seismic, self.delays = read_trace_headers(
                keys.head, header, self.traces, self._count
            )
        elif keys.file:
            self._spreads = self._from_file(keys.file, duration)
        elif self._stored is None:
            self._spreads = [Spread(self._from_axis(duration, strict))]
            half = axes.says_half(header.axis(number)) if half is None else half
        if half and not (keys.file or keys.head) and header.values.get(_DOUBLED):
            half = False
            caution("an earlier program has already doubled the half offsets; half=y is ignored")
        self._doubled = bool(half)
        if self._stored is None and len(self._spreads) > self._count:
            self.sizes = [len(spread.offsets) for spread in self._spreads]
            self._count, self.traces = len(self.sizes), max(self.sizes)

    def __len__(self) -> int:
        return self._count

    def azimuth(self, index: int) -> float:
        return float(self._azimuths[index % len(self._azimuths)])

    def spread(self, index: int) -> Spread:
        if self._stored is None:
            spread = self._spreads[index % len(self._spreads)].padded(self.traces)
        else:
            spread = self._stored_spread(self._stored, index)
        if self._doubled:
            return replace(spread, offsets=2 * spread.offsets, source=None, receivers=None)
        return spread

    def layout(self) -> tuple[list[Axis], dict[str, str | float]]:
        """The trace axis and all later ones, and the header values, for an output with this
        geometry."""
        last = max(len(self._header.shape), self._outer)
        outer = [self._header.axis(number) for number in range(self._outer, last + 1)]
        if self.sizes:
            outer = [Axis(self._count, 1, 1, "Gather")]
        if self._stored is None and len(self._spreads) == 1 and self.spread(0).is_bare:
            traces, values = offset_layout(self.spread(0).offsets)
        else:
            spreads = Spreads()
            for index in range(self._count):
                spreads.append(self.spread(index))
            traces, values = spreads.layout(self.traces, outer[0])
        return [traces, *outer], values | ({_DOUBLED: "y"} if self._doubled else {})

    def _from_axis(self, duration: float, strict: bool) -> Array:
        offsets = axes.axis_offsets(self._header, self._number, strict)
        if axes.stated_unit(self._header.axis(self._number), units.LENGTH):
            return offsets
        return axes.from_likely_km(offsets, duration, f"if they are m, sfput unit{self._number}=m")

    def _from_file(self, path: Path | str, duration: float) -> list[Spread]:
        offsets = read_offsets(path, duration)
        if offsets.size not in (self.traces, self.traces * self._count):
            raise InputError(
                f"{path} holds {offsets.size} offsets for {self.traces} traces a gather;"
                " give one for each trace"
            )
        if self._count == 1 and (starts := restarts(offsets)):
            caution(f"the offsets in {path} start again, so the input is {len(starts) + 1} shots")
            return [Spread(part) for part in np.split(offsets, starts)]
        return [Spread(row) for row in offsets.reshape(-1, self.traces)]

    def _stored_spread(self, stored: Stored, index: int) -> Spread:
        if self._shots is None or stored.shots is None:
            return Spread(stored.spreads[0].padded(stored.traces.n).offsets[self._kept])
        block, place = divmod(index, len(self._shots))
        shot = (block * stored.shots.n + self._shots[place]) % len(stored.spreads)
        return stored.spreads[shot].padded(stored.traces.n).select(self._kept)

    def _trace_stored(self) -> Stored | None:
        """The header's spreads, if they can still be matched to the traces."""
        stored, header, number = Stored.read(self._header), self._header, self._number
        if stored is None:
            return None
        kept = locate(header, number, stored.traces, KEY)
        if isinstance(kept, str):
            if stored.regular:
                return None
            if kept != "sfput":
                raise _stale(kept, number)
            caution(f"sfput changed axis {number}, so it replaces the header's irregular offsets")
            return None
        outer = self._outer
        shots = locate(header, outer, stored.shots, KEY) if stored.shots else None
        blocks = len(stored.spreads) // stored.shots.n if stored.shots else 1
        if blocks > 1 and blocks != self._count // header.axis(outer).n:
            shots, outer = "a later program", outer + 1
        if stored.shots and len(stored.spreads) == self._count == 1:
            shots = np.zeros(1, int)  # whatever became of its axis, a lone shot is still itself
        if isinstance(shots, str):
            if stored.regular:
                return None
            if not stored.shared:
                raise _stale(shots, outer)
            caution(f"{shots} changed axis {outer}; every gather gets the first one's offsets")
        self._kept, self._shots = kept, shots if isinstance(shots, np.ndarray) else None
        return stored


def _stale(program: str, number: int) -> InputError:
    return InputError(
        f"{program} changed axis {number}, so the header's offsets no longer match the traces; "
        f"give offset=FILE, or sfput {KEY}=0 to use the axis as it stands"
    )


class GatherStream:
    """The gathers of an RSF input, read one at a time, with time running forward along each trace.

    A shot with fewer traces than the longest is filled with dead ones. Unless `strict` is false,
    an input that gives no offsets is refused.
    """

    def __init__(
        self, reader: Reader, keys: OffsetKeys = AS_IN_HEADER, strict: bool = True
    ) -> None:
        self.reader, self.header = reader, reader.header
        if self.header.values.get("fields"):
            raise InputError(f"{reader.name} is a table; this program needs a gather")
        reader.require_rsf()
        number = axes.time_axis_number(self.header)
        self._transposed, self._reversed = number == 2, self.header.axis(number).d < 0
        self._file_time = time = axes.time_axis(self.header, number)
        self.geometry = Geometry(self.header, 3 - number, keys, time, strict)
        # One axis holds all traces, whatever delays head= gives them.
        delays = self.geometry.delays.round(_DELAY_DECIMALS)
        self._starts = time.o + delays if delays.any() else None
        more = round(np.ptp(delays) / time.d) if delays.any() else 0
        self.time = replace(time, n=time.n + more, o=time.o + float(delays.min()))
        if self._transposed and self.geometry.sizes:
            raise InputError(f"{reader.name} has time on axis 2; put it first with sftransp")

    def __len__(self) -> int:
        return len(self.geometry)

    def __iter__(self) -> Iterator[Gather]:
        geometry, nt, first = self.geometry, self._file_time.n, 0
        for index in range(len(self)):
            count = geometry.sizes[index] if geometry.sizes else geometry.traces
            data = self.reader.read(count * nt)
            if np.iscomplexobj(data):
                raise InputError(f"{self.reader.name} is complex; take its real part with sfreal")
            data = data.reshape(nt, count).T if self._transposed else data.reshape(count, nt)
            data = np.ascontiguousarray(data[:, ::-1] if self._reversed else data, np.float32)
            if geometry.seismic is not None:
                data[~geometry.seismic[first : first + count]] = 0
            if self._starts is not None:
                pairs = zip(data, self._starts[first:], strict=False)
                data = np.array([axes.resampled(*pair, self.time.d, self.time) for pair in pairs])
            if count < geometry.traces:
                data = np.pad(data, ((0, geometry.traces - count), (0, 0)))
            first += count
            yield geometry.spread(index).gather(data, self.time, geometry.azimuth(index))

    def as_stored(self, gathers: Iterable[Gather]) -> Iterator[Array]:
        """The samples of gathers shaped like this stream's, in the order of its file."""
        sizes, time, first = self.geometry.sizes, self._file_time, 0
        for index, gather in enumerate(gathers):
            data = gather.data[: sizes[index] if sizes else None]
            if self._starts is not None:
                pairs = zip(data, self.time.o + time.o - self._starts[first:], strict=False)
                data = np.array([axes.resampled(*pair, time.d, time) for pair in pairs])
            first += len(data)
            data = data[:, ::-1] if self._reversed else data
            yield data.T if self._transposed else data
