"""Compiling a kernel for this processor, keeping it on disk, and calling it."""

import ctypes
import os
import threading
import zlib
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from critangle.core.arrays import Array

LANES = 16  # arrays that a kernel walks through are padded to a multiple of this
_PACKAGE = Path(__file__).parents[2]
_TRACED = ("media/matrix.py", "media/waves.py", "media/interface.py", "modeling/kernels/*.py")
_lock = threading.Lock()
_loaded: dict[Hashable, tuple[Callable[[int], None], llvm.ExecutionEngine]] = {}


def padded(count: Any) -> Any:
    return -(-count // LANES) * LANES


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """An empty array that starts on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def run(trace: Callable[..., None], variant: Hashable, dtype: Any, **arguments: Any) -> None:
    """Run the kernel that `trace(code, variant, **arguments)` describes, without the GIL.

    Arguments are whole numbers, and contiguous arrays of int64 or of `dtype`.
    """
    key = (trace, variant, np.dtype(dtype), tuple(arguments))
    if key not in _loaded:
        with _lock:
            if key not in _loaded:
                _loaded[key] = _load(_object_code(trace, variant, np.dtype(dtype), arguments))
    words = [_word(value, dtype) for value in arguments.values()]
    _loaded[key][0]((ctypes.c_int64 * len(words))(*words))  # type: ignore[arg-type]


def _word(value: Any, dtype: Any) -> int:
    if not isinstance(value, np.ndarray):
        return int(value)
    if value.dtype not in (np.int64, dtype) or not value.flags.c_contiguous:
        raise TypeError(f"a kernel cannot read this {value.dtype} array")
    return value.ctypes.data


def _target() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(*_processor(), opt=2, jit=True)


@cache
def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features on every system
        return llvm.get_host_cpu_name(), ""


@cache
def _fingerprint() -> int:
    """Changes with anything that the machine code depends on."""
    patterns = (*_TRACED, "modeling/compiler/*.py")
    sources = b"".join(p.read_bytes() for name in patterns for p in sorted(_PACKAGE.glob(name)))
    return zlib.crc32(sources + repr((llvmlite.__version__, _processor())).encode())


def cache_folder() -> Path:
    """Outside the installation, which may be read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("CRITANGLE_CACHE") or Path(home) / "critangle")


def _object_code(trace: Callable, variant: Hashable, dtype: np.dtype, arguments: dict) -> bytes:
    label = repr((trace.__module__, trace.__name__, variant, dtype.name, list(arguments))).encode()
    file = cache_folder() / f"{_fingerprint():08x}-{zlib.crc32(label):08x}.o"
    with suppress(OSError):
        kept = file.read_bytes()
        if kept[:4] == zlib.crc32(label + kept[4:]).to_bytes(4):
            return kept[4:]
    code = _compile(trace, variant, dtype, arguments)
    draft = file.with_suffix(f".{os.getpid()}")
    with suppress(OSError):  # with nowhere to keep it, the next run compiles it again
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(zlib.crc32(label + code).to_bytes(4) + code)
        draft.replace(file)
    return code


def _compile(trace: Callable, variant: Hashable, dtype: np.dtype, arguments: dict) -> bytes:
    from critangle.modeling.compiler.code import Code

    code = Code(dtype, LANES)
    symbols = {name: code.argument(i, value) for i, (name, value) in enumerate(arguments.items())}
    trace(code, variant, **symbols)
    target, module = _target(), llvm.parse_assembly(code.finish())
    module.triple, module.data_layout = target.triple, str(target.target_data)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    passes = llvm.create_pass_builder(target, options)
    passes.getModulePassManager().run(module, passes)
    return target.emit_object(module)


def _load(code: bytes) -> tuple[Callable[[int], None], llvm.ExecutionEngine]:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("kernel")), engine
