"""A program's standard input and output, under the names that `sfdoc` looks for."""

import os
import sys
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from critangle.cli.parameters import Par
from critangle.cli.runner import say
from critangle.core.arrays import Array
from critangle.core.errors import InputError
from critangle.core.gather import Gather
from critangle.core.table import Table
from critangle.io.exports import export
from critangle.io.gathers import GatherStream
from critangle.io.header import Axis, Header, Values
from critangle.io.history import gathers_before
from critangle.io.reader import Reader, path_of
from critangle.io.staging import require_writable
from critangle.io.tables import table_layout
from critangle.io.writer import binary_name, describe, encode_header, write_packed, write_samples

Samples = Array | Iterable[Array]
_SIDE_FILES = ("csv", "plot", "flat", "sgt", "fit", "grid", "geojson", "profile")  # keys of outputs


class Input(Reader):
    """Standard input."""

    def __init__(self) -> None:
        if os.isatty(0):
            raise InputError("no input; give it with < file.rsf or through a pipe")
        super().__init__(sys.stdin.buffer)


def claim_stdout() -> int:
    """The real standard output. From now on, whatever a library prints goes to standard error."""
    descriptor = os.dup(1)
    os.dup2(2, 1)
    return descriptor


class Output:
    """Standard output, carrying on the history of `parent`.

    Make it before the work and write it last, after any side files, so that a failure leaves it
    empty. On a terminal, a table is printed as text.
    """

    def __init__(self, par: Par, parent: Reader | None = None) -> None:
        self._par = par
        self._parent = parent.header if parent else Header()
        self._descriptor = claim_stdout()
        binary = self._named_binary or (
            self.name and binary_name(Path(self.name), par.string("datapath"))
        )
        require_writable(*map(par.string, _SIDE_FILES), None if binary == "stdout" else binary)

    def write(self, samples: Samples, axes: Sequence[Axis], values: Values | None = None) -> None:
        """Samples, whole or as blocks in order, on `axes` (fastest first)."""
        description = describe(self._par.program, axes, values or {}, self._parent)
        if self._par.bool("verb", False):
            sizes = " by ".join(f"{axis.n} ({axis.label or 'no label'})" for axis in axes)
            say(self._par.program, f"writing {sizes}")
        with self._stream() as stream:
            self._emit(stream, description, () if self._par.dryrun else _blocks(samples))

    def write_bytes(self, content: bytes) -> None:
        """Something that is not RSF, such as a figure."""
        with self._stream() as stream:
            stream.write(b"" if self._par.dryrun else content)

    @property
    def name(self) -> str:
        """Of the file that the output goes to; empty for a pipe."""
        with open(self._descriptor, "wb", closefd=False) as stream:
            return str(path_of(stream) or "")

    def _stream(self) -> BinaryIO:
        if os.isatty(self._descriptor):
            raise InputError("the output is binary; send it to a file with > or into a pipe")
        if not self._par.dryrun:
            self._par.staging.guard(self._descriptor)
        return open(self._descriptor, "wb", closefd=False)

    def write_like_input(self, samples: Samples, values: Values | None = None) -> None:
        """Samples on the input's own axes."""
        count = max(len(self._parent.shape), 3 * ("n3" in self._parent.values))  # a lone azimuth
        axes = [self._parent.axis(i + 1) for i in range(count)]
        self.write(samples, axes, values)

    def write_gathers(self, stream: GatherStream, gathers: Iterable[Gather]) -> None:
        """The gathers of `stream` after some processing, on its axes. Offsets that came from
        `offset=` for whole gathers go into the header, so that they travel on."""
        if "offset" in self._par and not stream.geometry.sizes and not self._par.bool("half"):
            axes, values = stream.geometry.layout()
            self.write((gather.data for gather in gathers), [stream.time, *axes], values)
        else:
            self.write_like_input(stream.as_stored(gathers))

    def write_table(self, table: Table, csv: str | None = None) -> None:
        """In one part of a parallel run, gathers are numbered as in the whole input."""
        if before := gathers_before(self._parent):
            numbered = np.isin(table.fields, ("gather", "partner"))
            table = Table(table.fields, table.values + before * numbered, table.notes)
        if csv:
            export(table, self._par.staging.draft(csv), self._par.program)
        if os.isatty(self._descriptor):
            os.write(self._descriptor, f"{table}\n".encode())
        else:
            self.write(table.values, *table_layout(table))

    def write_side_file(
        self, path: str, samples: Samples, axes: Sequence[Axis], values: Values | None = None
    ) -> None:
        """Another RSF file of this run."""
        description = describe(self._par.program, axes, values or {}, self._parent)
        draft = self._par.staging.draft(path)
        if self._named_binary == "stdout":
            with draft.open("wb") as file:
                write_packed(file, description, _blocks(samples))
        else:
            binary = binary_name(Path(path), self._par.string("datapath"))
            draft.write_bytes(self._write_binary(binary, description, _blocks(samples)))

    @property
    def _named_binary(self) -> str | None:
        return self._par.string("out") or self._par.string("--out")

    def _emit(self, stream: BinaryIO, description: str, blocks: Iterable[Array]) -> None:
        header = path_of(stream)
        if header is None or self._named_binary == "stdout":
            write_packed(stream, description, blocks)
        else:
            binary = self._named_binary or binary_name(header, self._par.string("datapath"))
            if self._par.dryrun:  # its drafts are all discarded, but sfomp opens the binary
                Path(binary).write_bytes(b"")
            stream.write(self._write_binary(binary, description, blocks))

    def _write_binary(self, binary: str, description: str, blocks: Iterable[Array]) -> bytes:
        """Stage the samples and return the header that points to them."""
        header = encode_header(description, binary)
        with self._par.staging.draft(binary).open("wb") as file:
            write_samples(file, blocks)
        return header


def _blocks(samples: Samples) -> Iterable[Array]:
    """The first block is made at once, so that bad input is refused before any byte is written."""
    blocks = iter([samples] if isinstance(samples, np.ndarray) else samples)
    return chain([next(blocks)], blocks)
