"""Running a kernel: as machine code, or with NumPy if that is asked for or compiling fails."""

import ctypes
import os
import threading
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from critangle.core.errors import caution, require_choice
from critangle.modeling.compiler.arguments import LANES, Scratch

BACKENDS = ("llvm", "numpy")
_CACHE_LINE = 64  # bytes
_INT64 = np.dtype(np.int64)
_lock = threading.Lock()
_compiled: dict[Hashable, Any] = {}  # a `CompiledKernel`, or None where compiling failed


def run(kernel: Callable[..., None], variant: Hashable, dtype: Any, **arguments: Any) -> None:
    """Run `kernel(code, variant, **arguments)`. Machine code runs without the GIL.

    `variant` is all that is fixed at compile time. Arguments are whole numbers, `Scratch`, and
    contiguous arrays of int64 or of `dtype`.
    """
    dtype = np.dtype(dtype)
    signature = tuple((name, _type(value, dtype)) for name, value in arguments.items())
    backend = os.environ.get("CRITANGLE_BACKEND") or BACKENDS[0]
    require_choice("CRITANGLE_BACKEND", backend, BACKENDS)
    key = (kernel, variant, dtype, signature)
    if backend == "llvm" and key not in _compiled:
        with _lock:
            if key not in _compiled:
                _compiled[key] = _load(kernel, variant, dtype, signature, arguments)
    if backend == "numpy" or _compiled[key] is None:
        from critangle.modeling.compiler.interpreter import interpret

        interpret(kernel, variant, dtype, arguments)
        return
    words, buffers = [], []
    for value in arguments.values():
        if isinstance(value, np.ndarray):
            words.append(value.ctypes.data)
        elif isinstance(value, Scratch):
            size = 2 * value.vectors * LANES * dtype.itemsize
            buffers.append(np.empty(size + _CACHE_LINE, np.uint8))
            words.append(-(-buffers[-1].ctypes.data // _CACHE_LINE) * _CACHE_LINE)
        else:
            words.append(value)
    _compiled[key].function((ctypes.c_int64 * len(words))(*words))


def _type(value: Any, dtype: np.dtype) -> str:
    if isinstance(value, np.ndarray):
        if value.flags.c_contiguous and value.dtype in (dtype, _INT64):
            return value.dtype.kind
        raise TypeError(f"a kernel reads contiguous {dtype} or int64 arrays, not this one")
    if isinstance(value, int | np.integer | Scratch):
        return "scratch" if isinstance(value, Scratch) else "index"
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


def _load(
    kernel: Callable, variant: Hashable, dtype: np.dtype, signature: Hashable, arguments: dict
) -> Any:
    """Errors of llvmlite or of the system give None. A mistake in a kernel's Python is raised."""
    try:
        from critangle.modeling.compiler import machine

        return machine.load(kernel, variant, dtype, signature, arguments)
    except (ImportError, OSError, RuntimeError, AttributeError) as error:
        if None not in _compiled.values():
            reason = (str(error).splitlines() or [type(error).__name__])[0]
            caution(f"the modeller could not be compiled ({reason}); it runs slowly on NumPy")
        return None
