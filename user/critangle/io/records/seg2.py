"""SEG-2 (Pullan, 1990, Geophysics 55, 1260-1271) through ObsPy.

ObsPy decodes the strings and samples. It leaves DELAY, UNITS and DESCALING_FACTOR unapplied, stops
at a date that it cannot read, and returns a cut-off last trace without a word; those are met here.
"""

import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Stream
from obspy.io.seg2.seg2 import SEG2, SEG2BaseError

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.io.records.record import Record, spread_of

_LENGTHS = {**units.LENGTH, "centimeters": 0.01, "inches": units.FOOT / 12, "none": 1.0, "": 1.0}
_SAMPLE_BYTES = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}
_AUXILIARY = ("TEST_DATA", "UPHOLE")
_DAMAGE = (SEG2BaseError, struct.error, IndexError, KeyError, ValueError)


class _Samples(SEG2):
    def parse_free_form(self, free_form_str: bytes, attrib_dict: Any) -> None:
        """The strings are read by `_Descriptors`; ObsPy needs only this one to go on."""
        attrib_dict["SAMPLE_INTERVAL"] = "1"


class _Descriptors(_Samples):
    """Reads the strings of the file and of each trace, and skips the samples."""

    def parse_free_form(self, free_form_str: bytes, attrib_dict: Any) -> None:
        self.strings = _Strings()
        SEG2.parse_free_form(self, free_form_str, self.strings)

    def traces(self, path: Path) -> Iterator[tuple[dict[str, str], int]]:
        """Each trace's strings, over those of the file, and its sample count."""
        with path.open("rb") as self.file_pointer:
            self.stream = Stream()
            self.read_file_descriptor_block()
            general = self.strings.by_key()
            for pointer in self.trace_pointers:
                self.file_pointer.seek(pointer)
                fixed = self.file_pointer.read(32)
                mark, size, _, count, code = struct.unpack_from(self.endian + b"HHLLB", fixed)
                if mark != 0x4422 or size < 32 or not count:
                    raise ValueError
                if pointer + size + count * _SAMPLE_BYTES[code] > path.stat().st_size:
                    raise ValueError
                self.parse_free_form(self.file_pointer.read(size - 32), None)
                yield general | self.strings.by_key(), count


class _Strings:
    def by_key(self) -> dict[str, str]:
        return {key.upper(): text for key, text in vars(self).items() if isinstance(text, str)}


def read_seg2(path: Path) -> Iterator[Record]:
    """The file's one record."""
    try:
        with warnings.catch_warnings(action="ignore"):
            described = list(_Descriptors().traces(path))
    except _DAMAGE:
        raise InputError(f"{path} is truncated or damaged SEG-2; copy it again") from None
    kept = [i for i, (s, _) in enumerate(described) if s.get("TRACE_TYPE") not in _AUXILIARY]
    if not kept:
        raise InputError(f"{path} holds no seismic traces; leave it out")
    strings = [described[i][0] for i in kept]

    def column(key: str, default: float) -> Array:
        return np.array([(_numbers(path, s, key) or [default])[0] for s in strings])

    def positions(key: str) -> Array:
        return np.array([[*(_numbers(path, s, key) or [np.nan]), 0.0][:2] for s in strings])

    unit = strings[0].get("UNITS", "").lower()
    if unit not in _LENGTHS:
        raise InputError(f"{path} gives positions in unknown UNITS {unit}; correct the file")
    spread = spread_of(
        *(_LENGTHS[unit] * positions(f"{w}_LOCATION") for w in ("SOURCE", "RECEIVER"))
    )
    gains = column("DESCALING_FACTOR", 1.0)
    gains = np.where(gains == 0, 1.0, gains) * [s.get("TRACE_TYPE") != "DEAD" for s in strings]

    starts = column("DELAY", 0.0)
    if "UNIT_UNIQUE_ID" in strings[0]:  # DMT's Summit X One writes its pre-trigger time as positive
        starts = -np.abs(starts)

    def load() -> list[Array]:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            try:
                traces = _Samples().read_file(file)
            except _DAMAGE as error:
                raise InputError(f"{path} is damaged SEG-2 ({error}); copy it again") from None
        return [traces[i].data * gain for i, gain in zip(kept, gains, strict=True)]

    yield Record(
        number=column("SHOT_SEQUENCE_NUMBER", np.nan)[0],
        spread=spread,
        channels=column("CHANNEL_NUMBER", np.nan),
        starts=starts,
        intervals=column("SAMPLE_INTERVAL", 0.0),
        counts=np.array([described[i][1] for i in kept]),
        load=load,
    )


def _numbers(path: Path, strings: dict[str, str], key: str) -> list[float]:
    """The numbers of one string. Some recorders write a decimal comma."""
    text = strings.get(key, "")
    try:
        numbers = [float(word) for word in text.replace(",", " " if "." in text else ".").split()]
        if np.isfinite(numbers).all():
            return numbers
    except ValueError:
        pass
    if key.endswith("_NUMBER"):
        return []
    raise InputError(f"{path} has {key} {text}, which is not a number; correct the file")
