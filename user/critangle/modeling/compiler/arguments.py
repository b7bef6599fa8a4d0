"""What may be passed to a kernel, besides whole numbers and arrays."""

from typing import Any, NamedTuple

LANES = 16  # arrays that a kernel walks through are padded to a multiple of this


class Scratch(NamedTuple):
    """Asks for working memory: so many complex vectors, which the kernel indexes from 0."""

    vectors: int


def padded(count: Any) -> Any:
    """`count` rounded up to whole vectors."""
    return -(-count // LANES) * LANES
