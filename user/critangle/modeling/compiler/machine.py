"""Compiling a kernel for this processor, keeping its machine code on disk, and loading it."""

import ctypes
import hashlib
import os
import sys
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numpy as np

_PACKAGE = Path(__file__).parents[2]
# Every file whose code runs while a kernel is traced; a test checks that none is missing.
TRACED_SOURCES = (
    "media/matrix.py", "media/waves.py", "media/interface.py",
    "modeling/kernels/*.py", "modeling/compiler/*.py",
)  # fmt: skip
_DIGEST_BYTES = 16
_VECTOR_LANES = (
    8  # divides `arguments.LANES`; 16 runs no faster, and takes twice as long to compile
)


class CompiledKernel(NamedTuple):
    """`function` takes an array of int64 arguments. Its code lives as long as `engine` does."""

    function: Callable[[ctypes.Array], None]
    engine: llvm.ExecutionEngine


def cache_folder() -> Path:
    """Outside the installation, which may be read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("CRITANGLE_CACHE") or Path(home) / "critangle")


def load(
    kernel: Callable, variant: Hashable, dtype: np.dtype, signature: Hashable, arguments: dict
) -> CompiledKernel:
    """The kernel from the cache, or newly compiled. `signature` names its arguments and types."""
    own_source = Path(sys.modules[kernel.__module__].__file__ or "").read_bytes()
    label = repr((kernel.__module__, kernel.__qualname__, variant, dtype.name, signature)).encode()
    key = _digest(_environment() + own_source + label)
    file, code = cache_folder() / f"{key.hex()}.o", None
    with suppress(OSError):
        kept = file.read_bytes()
        if kept[:_DIGEST_BYTES] == _digest(key + kept[_DIGEST_BYTES:]):
            code = kept[_DIGEST_BYTES:]
    if code is None:
        code = _compile(kernel, variant, dtype, arguments)
        draft = file.with_suffix(f".{os.getpid()}")
        with suppress(OSError):  # with nowhere to keep it, the next run compiles it again
            file.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_digest(key + code) + code)
            draft.replace(file)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    function = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("kernel"))
    return CompiledKernel(function, engine)


def _digest(content: bytes) -> bytes:
    return hashlib.blake2b(content, digest_size=_DIGEST_BYTES).digest()


@cache
def _environment() -> bytes:
    """A digest of what all machine code depends on: the source, llvmlite and the processor."""
    files = [file for pattern in TRACED_SOURCES for file in sorted(_PACKAGE.glob(pattern))]
    sources = b"".join(file.read_bytes() for file in files)
    return _digest(sources + repr((llvmlite.__version__, _processor())).encode())


@cache
def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features on every system
        return llvm.get_host_cpu_name(), ""


def _target() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(*_processor(), opt=2, jit=True)


def _compile(kernel: Callable, variant: Hashable, dtype: np.dtype, arguments: dict) -> bytes:
    from critangle.modeling.compiler.code import Code

    code = Code(dtype, _VECTOR_LANES)
    symbols = {name: code.argument(i, value) for i, (name, value) in enumerate(arguments.items())}
    kernel(code, variant, **symbols)
    target, module = _target(), llvm.parse_assembly(code.finish())
    module.triple, module.data_layout = target.triple, str(target.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    passes = llvm.create_pass_builder(target, options)
    passes.getModulePassManager().run(module, passes)
    return target.emit_object(module)
