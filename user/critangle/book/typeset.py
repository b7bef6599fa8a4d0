"""Typst sources to PDF and web pages."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from critangle.core.errors import InputError

LIBRARY = Path(__file__).with_name("book.typ")


@contextmanager
def _compiler(source: Path, inputs: Mapping[str, str] | None) -> Iterator[Any]:
    """Only Typst's own fonts are used, so that every machine agrees."""
    try:
        import typst
    except ModuleNotFoundError:
        raise InputError('the book needs typst; run pip install ".[book]"') from None
    try:
        yield typst.Compiler(source, sys_inputs=dict(inputs or {}), ignore_system_fonts=True)
    except typst.TypstError as error:
        raise InputError(getattr(error, "diagnostic", None) or str(error)) from None


def typeset(source: Path, output: Path, inputs: Mapping[str, str] | None = None) -> None:
    """The format follows the suffix."""
    with _compiler(source, inputs) as compiler:
        output.write_bytes(compiler.compile(format=output.suffix[1:]))


def facts(source: Path, inputs: Mapping[str, str]) -> dict[str, Any]:
    """A chapter's `title` and its count of `pages`."""
    with _compiler(source, inputs) as compiler:
        return json.loads(compiler.query("<chapter-facts>", field="value", one=True))
