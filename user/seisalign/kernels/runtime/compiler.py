"""Compile loops with Numba once, and run them from machine code that is kept on disk.

Importing Numba takes longer than most jobs do, so a program that finds its kernels in the cache
never imports it. A kernel takes whole numbers, floats and contiguous arrays. It may not allocate
or raise, and it runs without the GIL, so threads can share its work. Where the system will not
let kept code be linked, the kernel is compiled anew by Numba in every run.
"""

import ctypes
import importlib.util
import logging
import os
import struct
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numpy as np

from seisalign.kernels.runtime.forks import loading

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS = Path(__file__).parents[1]
ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)
REALS = float, np.floating

_helpers: list[Callable[..., Any]] = []


def helper(function: Function) -> Function:
    """Mark a function that only kernels call. It is inlined into them."""
    _helpers.append(function)
    return function


def kernel(function: Function) -> Function:
    """Mark a loop that Python calls. It is compiled for the types that it is called with."""
    entries: dict[tuple[Any, ...], Any] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        kinds, words = _packed(arguments)
        if kinds not in entries:
            with loading:
                if kinds not in entries:
                    entries[kinds] = _entry(function, kinds)
        return entries[kinds](words, arguments)

    return cast(Function, call)


def _entry(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Callable[[bytes, Any], Any]:
    """Takes the arguments both packed into words and as they are."""
    compiled = function
    if not _is_set("NUMBA_DISABLE_JIT"):
        if not _is_set("NUMBA_BOUNDSCHECK"):  # a check raises, which only Numba's runtime can do
            try:
                linked = _load(function, kinds)
                return lambda words, _: linked(words)
            except (RuntimeError, AttributeError) as error:  # LLVM refuses, or lacks the linker
                logging.getLogger("seisalign").info(
                    "kernels cannot be linked here (%s), so every run compiles them", error
                )
        from seisalign.kernels.runtime.plain import jitted

        compiled = jitted(function, _helpers)

    def call(_: bytes, arguments: Any) -> Any:
        typed = zip(kinds, arguments, strict=True)
        return compiled(*(kind(value) if kind in (int, float) else value for kind, value in typed))

    return call


def _is_set(variable: str) -> bool:
    return os.environ.get(variable, "0").strip() not in ("", "0")


def _packed(arguments: tuple[Any, ...]) -> tuple[tuple[Any, ...], bytes]:
    kinds: list[Any] = []
    values: list[Any] = []
    layout = ""
    for value in arguments:
        if isinstance(value, np.ndarray):
            kinds.append((value.dtype, value.ndim))
            layout += "Q" + "q" * value.ndim
            values += (_address(value), *value.shape)
        else:
            real = isinstance(value, REALS)
            kinds.append(float if real else int)
            layout += "d" if real else "q"
            values.append(value if real else int(value))
    return tuple(kinds), struct.pack(layout, *values)


def _address(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # far faster than array.ctypes
    except (TypeError, ValueError):  # it is empty, read-only or strided
        if not array.flags.c_contiguous:
            raise TypeError("a kernel takes only contiguous arrays") from None
        return int(array.ctypes.data)


def _load(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    key = _checksum(f"{_circumstances()} {function.__module__} {kinds}".encode())
    symbol = f"seisalign{function.__name__}_{key.hex()}"
    code = _recall(symbol)
    if code is None:
        logging.getLogger("seisalign").info("compiling kernels for this machine; later runs won't")
        from seisalign.kernels.runtime.building import object_code

        code = object_code(function, _helpers, kinds, symbol, _machine())
        _keep(symbol, code)
    builder = _llvm().JITLibraryBuilder().add_object_img(code).add_current_process()
    library = builder.export_symbol(symbol).link(_linker(), symbol)
    entry: Any = ENTRY(library[symbol])
    entry.library = library  # the code lives only as long as this does
    return entry


def cache_folders() -> list[Path]:
    """Where machine code is sought and kept, in order. The installation may be read-only."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "seisalign")]
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [KERNELS / "__pycache__", Path(personal, "seisalign")]


def _recall(symbol: str) -> bytes | None:
    for folder in cache_folders():
        with suppress(OSError):
            data = (folder / f"{symbol}.kernel").read_bytes()
            if _checksum(data[8:]) == data[:8]:
                return data[8:]
    return None


def _keep(symbol: str, code: bytes) -> None:
    """By renaming, because all the programs of a pipe may be compiling at once."""
    for folder in cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
                draft.write(_checksum(code) + code)
            os.chmod(draft.name, 0o644)
            os.replace(draft.name, folder / f"{symbol}.kernel")
            return


def _checksum(data: bytes) -> bytes:
    return struct.pack("II", zlib.crc32(data), zlib.adler32(data))


@cache
def _circumstances() -> str:
    """All else that machine code depends on."""
    sources = b"".join(path.read_bytes() for path in sorted(KERNELS.rglob("*.py")))
    return f"{_checksum(sources).hex()} {_numba_version()} {llvmlite.__version__} {_processor()}"


def _numba_version() -> str:
    """The checksum of the file that states it, since importing Numba takes too long."""
    spec = importlib.util.find_spec("numba")
    folder = Path(spec.origin).parent if spec and spec.origin else KERNELS
    return _checksum(b"".join(path.read_bytes() for path in folder.glob("_version.py"))).hex()


@cache
def _llvm() -> Any:
    """On first use, because many programs run no kernel at all."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@cache
def _processor() -> tuple[str, str, str]:
    llvm, features = _llvm(), ""
    with suppress(RuntimeError):  # not every system reports them
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    triple, name, features = _processor()
    target = _llvm().Target.from_triple(triple)
    return target.create_target_machine(name, features, 3, reloc="pic", codemodel="small")


@cache
def _linker() -> Any:
    return _llvm().create_lljit_compiler()
