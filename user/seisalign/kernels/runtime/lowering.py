"""The LLVM instructions for the vector operations that `simd` declares."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

from seisalign.kernels import simd
from seisalign.kernels.simd import LANES

VECTOR = ir.VectorType(ir.FloatType(), LANES)
QUARTER = ir.VectorType(ir.FloatType(), 4)
INDEX = ir.IntType(32)
FLOATS = types.float32[::1]
Emit = Callable[..., Any]


class VectorType(types.Type):
    pass


vector = VectorType("seisalign_vector")


@register_model(VectorType)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def lowers(function: Any, signature: Any) -> Callable[[Emit], Emit]:
    """Register `emit(builder, *values)`, which gets each array as the address of its data."""

    def register(emit: Emit) -> Emit:
        class Typing(templates.ConcreteTemplate):
            key, cases = function, (signature,)

        def lower(context: Any, builder: Any, _: Any, values: Sequence[Any]) -> Any:
            plain = (
                context.make_array(kind)(context, builder, value).data if kind == FLOATS else value
                for kind, value in zip(signature.args, values, strict=True)
            )
            return emit(builder, *plain) or context.get_dummy_value()

        templates.infer_global(function)(Typing)
        lower_builtin(function, *signature.args)(lower)
        return emit

    return register


def address(builder: Any, data: Any, first: Any, spacing: Any = None, number: int = 0) -> Any:
    if number:
        first = builder.add(first, builder.mul(spacing, spacing.type(number)))
    return builder.bitcast(builder.gep(data, [first]), VECTOR.as_pointer())


def shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    lanes = ir.Constant(ir.VectorType(INDEX, len(order)), list(order))
    return builder.shuffle_vector(first, second, lanes)


@lowers(simd.load, vector(FLOATS, types.intp))
def load(builder: Any, *place: Any) -> Any:
    return builder.load(address(builder, *place), align=4, typ=VECTOR)


@lowers(simd.store, types.void(FLOATS, types.intp, vector))
def store(builder: Any, data: Any, index: Any, value: Any) -> None:
    builder.store(value, address(builder, data, index), align=4)


@lowers(simd.prefetch, types.void(FLOATS, types.intp))
def prefetch(builder: Any, *place: Any) -> None:
    pointer = builder.bitcast(address(builder, *place), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [pointer.type, INDEX, INDEX, INDEX])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [pointer, INDEX(0), INDEX(2), INDEX(1)])  # data to read, second cache


@lowers(simd.splat, vector(types.float32))
def splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(VECTOR, None), number, INDEX(0))
    return shuffle(builder, first, first, [0] * LANES)


@lowers(simd.lesser, vector(vector, vector))
def lesser(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


@lowers(simd.totals, vector(FLOATS))
def totals(builder: Any, data: Any) -> Any:
    rows = [load(builder, data, INDEX(row * LANES)) for row in range(LANES)]
    while len(rows) > 1:  # each round halves the rows, and the lanes that one sum is spread over
        half = len(rows) // 2
        own = [lane + LANES * bool(lane & half) for lane in range(LANES)]
        rest = [lane ^ half for lane in own]
        rows = [
            builder.fadd(shuffle(builder, a, b, own), shuffle(builder, a, b, rest))
            for a, b in zip(rows[:half], rows[half:], strict=True)
        ]
    return rows[0]


@lowers(simd.transpose, types.void(*[FLOATS, types.intp, types.intp] * 2))
def transpose(
    builder: Any, source: Any, start: Any, step: Any, target: Any, to: Any, stride: Any
) -> None:
    """Lanes move cheaply only within groups of four, so the loads put the groups in place."""

    def groups(first: Any, row: int) -> Any:
        places = (address(builder, source, first, step, row + k) for k in range(0, LANES, 4))
        a, b, c, d = (
            builder.load(builder.bitcast(x, QUARTER.as_pointer()), align=4, typ=QUARTER)
            for x in places
        )
        halves = shuffle(builder, a, b, range(8)), shuffle(builder, c, d, range(8))
        return shuffle(builder, *halves, range(LANES))

    def mixed(first: Any, second: Any, pattern: Sequence[int]) -> list[Any]:
        return [
            shuffle(
                builder, first, second, [k + x + side for k in range(0, LANES, 4) for x in pattern]
            )
            for side in (0, 2)
        ]

    singly, in_pairs = (0, LANES, 1, LANES + 1), (0, 1, LANES, LANES + 1)
    for column in range(0, LANES, 4):
        a, b, c, d = (groups(builder.add(start, start.type(column)), row) for row in range(4))
        pairs = zip(mixed(a, b, singly), mixed(c, d, singly), strict=True)
        for k, value in enumerate(x for pair in pairs for x in mixed(*pair, in_pairs)):
            builder.store(value, address(builder, target, to, stride, column + k), align=4)


def arithmetic(instruction: str) -> Emit:
    return lambda builder, *values: getattr(builder, instruction)(*values, flags=["contract"])


for name in ("add", "sub", "mul"):
    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        lowers(function, vector(vector, vector))(arithmetic(f"f{name}"))
