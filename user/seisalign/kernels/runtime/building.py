"""Compile a kernel with Numba into an object file that needs no Numba to run."""

from collections.abc import Callable, Sequence
from itertools import count, islice
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from seisalign.kernels.runtime.plain import OPTIONS, make_callable

BARE = {"_nrt": False}  # kernels allocate nothing, so they need no runtime and count no references
ENTRY = types.int64(types.CPointer(types.int64))  # the arguments come as one block of words


def object_code(
    function: Callable[..., Any],
    helpers: Sequence[Callable[..., Any]],
    kinds: Sequence[Any],
    symbol: str,
    machine: Any,
) -> bytes:
    """`kinds` has, for each argument, `int`, `float`, or the dtype and the rank of an array."""
    for callee in (function, *helpers):
        make_callable(callee, forceinline=True, **BARE)
    unpack = _unpacker(kinds)

    def answer(words: Any) -> int:
        return function(*unpack(words))

    def perform(words: Any) -> int:
        function(*unpack(words))
        return 0

    returns = function.__annotations__["return"] is not None
    entry = numba.cfunc(ENTRY, **OPTIONS, **BARE)(answer if returns else perform)
    module = llvm.parse_assembly(entry.inspect_llvm())
    for defined in (*module.functions, *module.global_variables):
        if defined.name == entry.native_name:
            defined.name = symbol
        elif not defined.is_declaration:
            defined.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)
    needed = [
        f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")
    ]
    if needed:
        raise TypeError(f"{function.__name__} can raise or allocate: it calls {needed}")
    return machine.emit_object(module)


def _unpacker(kinds: Sequence[Any]) -> Any:
    """An intrinsic that turns words into arguments. An array is its address, then its shape."""
    scalars = {int: types.int64, float: types.float64}
    arguments = types.Tuple(
        [
            scalars.get(kind) or types.Array(numba.from_dtype(kind[0]), kind[1], "C")
            for kind in kinds
        ]
    )

    def emit(context: Any, builder: Any, _: Any, values: Sequence[Any]) -> Any:
        words = (builder.load(cgutils.gep(builder, values[0], place)) for place in count())

        def take(kind: Any) -> Any:
            if not isinstance(kind, types.Array):
                return builder.bitcast(next(words), context.get_value_type(kind))
            array = context.make_array(kind)(context, builder)
            data = builder.inttoptr(next(words), array.data.type)
            shape = list(islice(words, kind.ndim))
            strides = [context.get_constant(types.intp, kind.dtype.bitwidth // 8)]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            context.populate_array(
                array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
            )
            return array._getvalue()

        return context.make_tuple(builder, arguments, list(map(take, arguments)))

    def unpack(_: Any, words: Any) -> Any:
        return arguments(words), emit

    return intrinsic(unpack)
