"""Eight float32 numbers as one value in numba, so that short loops use vector instructions too.

`load` and `store` check no bounds. numba does not see that a cached kernel depends on this file:
after a change here, delete the ``__pycache__`` folders.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from gwxr._jit import kernel

WIDTH = 8
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class LanesType(types.Type):
    """The numba type of such a value."""

    def __init__(self) -> None:
        super().__init__("Lanes")


LANES = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, _VECTOR)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return LANES(array, types.intp), generate


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, LANES), generate


def _zeros(typing: Any) -> Any:
    return LANES(), lambda *_: ir.Constant(_VECTOR, None)


def _shuffle(picks: list[int]) -> Any:
    """Return the function that picks these lanes out of the sixteen of two values."""

    def shuffle(typing: Any, first: Any, second: Any) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), picks)
        return LANES(LANES, LANES), lambda _, builder, __, pair: builder.shuffle_vector(*pair, mask)

    return intrinsic(shuffle)


def _spread(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = ir.Constant(_VECTOR, None)
        for lane in range(WIDTH):
            lanes = builder.insert_element(lanes, arguments[0], ir.IntType(32)(lane))
        return lanes

    return LANES(types.float32), generate


def _lane(typing: Any, lanes: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        return builder.extract_element(*pair)

    return types.float32(LANES, types.intp), generate


def _maximum(typing: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *pair), *pair)

    return LANES(LANES, LANES), generate


def _define(operation: Any, instruction: str) -> None:
    def typed(typing: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
            return getattr(builder, instruction)(*pair)

        return LANES(LANES, LANES), generate

    apply: Any = intrinsic(typed)

    def compiled(first: Any, second: Any) -> Any:
        return apply(first, second)

    def choose(first: Any, second: Any) -> Any:
        return compiled if first == LANES == second else None

    overload(operation)(choose)


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
zeros: Any = intrinsic(_zeros)
spread: Any = intrinsic(_spread)
lane: Any = intrinsic(_lane)
maximum: Any = intrinsic(_maximum)
evens = _shuffle([0, 2, 4, 6, 8, 10, 12, 14])
odds = _shuffle([1, 3, 5, 7, 9, 11, 13, 15])
zip_low = _shuffle([0, 8, 1, 9, 2, 10, 3, 11])
zip_high = _shuffle([4, 12, 5, 13, 6, 14, 7, 15])
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@kernel(inline="always")
def magnitude(lanes: Any) -> Any:
    """Return the absolute values."""
    return maximum(lanes, zeros() - lanes)


@kernel(forceinline=True)
def total(lanes: Any) -> float:
    """Return the sum of the lanes, in double precision."""
    result = 0.0
    for index in range(WIDTH):
        result += lane(lanes, index)
    return result


@kernel(forceinline=True)
def greatest(lanes: Any) -> float:
    """Return the largest of the lanes, or 0."""
    result = 0.0
    for index in range(WIDTH):
        result = max(result, lane(lanes, index))
    return result
