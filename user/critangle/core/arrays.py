"""The array type of the public interface."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
