"""Sample intervals that a person would choose."""

import math


def round_step(step: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that does not exceed `step`."""
    decade = 10.0 ** math.floor(math.log10(step) + 1e-9)
    return decade * max(m for m in (1, 2, 5) if m * decade <= step * (1 + 1e-8))
