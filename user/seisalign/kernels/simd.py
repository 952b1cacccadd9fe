"""A vector of 16 floats for kernels, held in registers.

LLVM will not vectorise a recursion or a short dot product by itself. With this type a kernel says
what it means, and LLVM maps it to whatever SIMD the machine has. Arrays are flat and contiguous,
and indices are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.extending import intrinsic, models, overload, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    pass


vector = _VectorType("seisalign_vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """Numba supplies the first argument, so callers see another signature."""
    return intrinsic(typing)


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index : index + 16]"""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4, typ=_VECTOR)

    return vector(array, types.intp), emit


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index : index + 16] = value"""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, vector), emit


@_intrinsic
def splat(_: Any, number: Any) -> Any:
    """The same number in every lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), values[0], _INDEX(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return vector(types.float32), emit


@_intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        sums = values[0]
        for distance in (8, 4, 2, 1):
            partners = [lane ^ distance for lane in range(LANES)]
            sums = builder.fadd(sums, _shuffle(builder, sums, sums, partners))
        return builder.extract_element(sums, _INDEX(0))

    return types.float32(vector), emit


@_intrinsic
def transpose(_: Any, source: Any, start: Any, step: Any, target: Any, to: Any, stride: Any) -> Any:
    """target[to + j * stride + i] = source[start + i * step + j] for a block of 16 x 16."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        def row(array_type: Any, place: Any, number: int) -> Any:
            array, first, spacing = place
            index = builder.add(first, builder.mul(spacing, spacing.type(number)))
            return _address(context, builder, array_type, array, index)

        half = LANES // 2
        zipped = [lane // 2 + LANES * (lane % 2) for lane in range(LANES)]
        rows = [
            builder.load(row(source, values[:3], number), align=4, typ=_VECTOR)
            for number in range(LANES)
        ]
        for _stage in range(4):  # four perfect shuffles make a transpose
            rows = [
                _shuffle(builder, rows[i], rows[i + half], [lane + side for lane in zipped])
                for i in range(half)
                for side in (0, half)
            ]
        for number, value in enumerate(rows):
            builder.store(value, row(target, values[3:], number), align=4)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), emit


def _define(operators: tuple[Any, Any], instruction: str) -> None:
    @_intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=["contract"])

        return vector(vector, vector), emit

    def select(left, right):  # type: ignore[no-untyped-def]  # must match the lambda's signature
        return (lambda left, right: apply(left, right)) if left == right == vector else None

    for function in operators:
        overload(function, jit_options={"_nrt": False})(select)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
