"""Compile loops with Numba, and keep the machine code between runs.

Numba's own cache does not serve here. It loads the whole compiler before it returns a cached
function, which doubles the start-up of a program; it misses a change in a helper from another
file; and its index is not safe when the programs of one pipe all compile at once.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize
from numba.core.compiler import CompileResult

Function = TypeVar("Function", bound=Callable[..., Any])

HERE = Path(__file__).parent
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # kernels allocate nothing, so they need no runtime and count no references
}


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. It releases the GIL, so threads can share its work."""
    dispatcher: Any = numba.njit(**OPTIONS)(function)
    dispatcher._cache = MachineCodeCache(f"{function.__module__}.{function.__name__}")
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that is inlined into them."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)(function)
    )


class MachineCodeCache(caching.NullCache):
    """One file for each kernel, signature, processor and state of the sources."""

    def __init__(self, name: str) -> None:
        self.name = name

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self.file_name(sig, target_context.codegen())
        for folder in cache_folders():
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                state = pickle.loads((folder / name).read_bytes())
                return CompileResult._rebuild(target_context, *state)
        logging.getLogger("seisalign").info("compiling kernels for this machine; later runs won't")
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        state = serialize.dumps(cres._reduce())
        for folder in cache_folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
                    draft.write(state)
                os.chmod(draft.name, 0o644)
                os.replace(draft.name, folder / self.file_name(sig, cres.codegen))
                return

    def file_name(self, signature: Any, codegen: Any) -> str:
        key = repr((str(signature), codegen.magic_tuple(), source_digest()))
        return f"{self.name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.kernel"


def cache_folders() -> list[Path]:
    """Where machine code is sought and kept, in order. The installation may be read-only."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "seisalign")]
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [HERE / "__pycache__", Path(personal, "seisalign")]


@cache
def source_digest() -> str:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    for source in sorted(HERE.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()
