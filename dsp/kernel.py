"""How inner loops are compiled, and the one vector operation that they share."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from dsp.arrays import Array

kernel = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")

LANES = 8


def whole_lanes(count: float) -> int:
    """Return the count rounded up to a length that ``dot`` accepts."""
    return int(-(-count // LANES) * LANES)


def plain_dot(a: Array, a_start: int, b: Array, b_start: int, count: int) -> float:
    """This is ``dot`` in plain NumPy, to read and to test against."""
    return float(a[a_start : a_start + count] @ b[b_start : b_start + count])


@intrinsic
def dot(_typing: Any, a: Any, a_start: Any, b: Any, b_start: Any, count: Any) -> Any:
    """Σ a[a_start + n]·b[b_start + n] for n < count, a multiple of LANES. For kernels; bounds unchecked.

    The compiler leaves a loop as short as a matched filter unvectorised, so this spells the vectors out.
    """
    floats = numba.float32[::1]

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector, fast = ir.VectorType(ir.FloatType(), LANES), ("fast",)

        def load(array: Any, start: Any, offset: Any) -> Any:
            data = context.make_array(floats)(context, builder, array).data
            address = builder.gep(data, [builder.add(start, offset)])
            return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)

        total = cgutils.alloca_once(builder, vector)
        builder.store(vector(None), total)
        stop = arguments[4]
        with cgutils.for_range_slice(builder, stop.type(0), stop, stop.type(LANES)) as (offset, _):
            pair = load(arguments[0], arguments[1], offset), load(arguments[2], arguments[3], offset)
            product = builder.fmul(*pair, flags=fast)
            builder.store(builder.fadd(builder.load(total), product, flags=fast), total)
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), vector])
        name = f"llvm.vector.reduce.fadd.v{LANES}f32"
        add_lanes = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(add_lanes, [ir.FloatType()(0), builder.load(total)], fastmath=fast)

    return numba.float32(floats, numba.intp, floats, numba.intp, numba.intp), generate
