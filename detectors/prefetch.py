"""A hint for compiled loops that jump about in an array far larger than the processor's cache."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

LINE = 64  # bytes


def _prefetch(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.gep(builder.bitcast(start, pointer), [arguments[1]])
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        # For reading, into every level, as data.
        builder.call(
            get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"),
            [address, *map(number, (0, 3, 1))],
        )
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


# `prefetch(array, offset)` starts to load the line at that many bytes into the array. It cannot fault.
prefetch = cast(Callable[[Any, int], None], intrinsic(_prefetch))
