"""A hint to the processor that numba lacks."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic


def _prefetch(context: Any, array: Any, row: Any) -> Any:
    """In a kernel, `prefetch(array, row)` asks the processor to fetch a row that will be needed before long."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = target.make_array(array)(target, builder, arguments[0])
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        offset = builder.mul(
            target.cast(builder, arguments[1], row, numba.intp), builder.extract_value(view.strides, 0)
        )
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        )
        builder.call(hint, [builder.gep(builder.bitcast(view.data, byte), [offset]), word(0), word(2), word(1)])

    return numba.void(array, row), generate


prefetch: Any = intrinsic(_prefetch)
