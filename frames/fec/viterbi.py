"""Soft-decision decoding of the convolutional code of constraint length 7, with generators 171 and 133 octal.

A state is the last six bits, with the newest lowest.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from dsp.arrays import Array
from frames.soft_bits import kernel

MASKS = (0x4F, 0x6D)  # Of the last seven bits, those whose parity is X and those whose parity is Y.
MEMORY = 6
STATES = 1 << MEMORY
MAX_SOFT = 127

UNKNOWN, KNOWN_BIT, KNOWN_CHANGE = 0, 1, 3
"""What is known of a bit beforehand. Add to these its value, or whether it differs from the bit before."""

_NEWEST = np.arange(STATES) & 1
_CHANGED = _NEWEST ^ np.arange(STATES) >> 1 & 1
_PENALTIES = 3000 * np.array([0 * _NEWEST, _NEWEST, 1 - _NEWEST, _CHANGED, 1 - _CHANGED], np.int16)
"""The penalty of each state, by what is known. It outweighs any evidence, and six still fit 16 bits."""


def encode(bits: Array) -> Array:
    """Return X and Y as two rows, for all bits but the first six, which only fill the register."""
    coded = np.zeros((2, len(bits) - MEMORY), np.uint8)
    for row, mask in zip(coded, MASKS, strict=True):
        for age in range(MEMORY + 1):
            if mask >> age & 1:
                row ^= bits[MEMORY - age : len(bits) - age]
    return coded


def decode(soft: Array, known: Array) -> Array:
    """Return the likeliest bits. ``soft`` is X and Y as int8 LLRs: positive for 1, and 0 if not sent."""
    return _decode(soft, known, _PENALTIES)


@kernel
def _decode(soft: Array, known: Array, penalties: Array) -> Array:
    metrics, choices = np.zeros(STATES, np.int16), np.empty(len(known), np.uint64)
    for n in range(len(known)):
        choices[n] = _advance(metrics, np.int16(soft[0, n]), np.int16(soft[1, n]), penalties[known[n]])
    state = 0
    for other in range(STATES):
        state = other if np.int16(metrics[other] - metrics[state]) > 0 else state
    bits = np.empty(len(known), np.uint8)
    for n in range(len(known) - 1, -1, -1):
        bits[n] = state & 1
        state = state >> 1 | int(np.int64(choices[n]) >> state & 1) << MEMORY - 1
    return bits


def plain_advance(metrics: Array, x: int, y: int, penalty: Array) -> int:
    """This is the add-compare-select step of ``_advance`` in plain NumPy, to read and to test against."""
    states = np.arange(STATES)
    x_sign, y_sign = (2 * (np.bitwise_count(states & mask) & 1).astype(np.int16) - 1 for mask in MASKS)
    branch = x * x_sign + y * y_sign
    from_low, from_high = metrics[states >> 1] + branch, metrics[(states >> 1) + STATES // 2] - branch
    high_wins = from_low - from_high < 0
    metrics[:] = np.where(high_wins, from_high, from_low) - penalty
    return int.from_bytes(np.packbits(high_wins, bitorder="little"), "little")


@intrinsic
def _advance(_typing: Any, metrics: Any, x: Any, y: Any, penalty: Any) -> Any:
    """Run one add-compare-select step for all states. Return each state's choice as one bit.

    States j and j + 32 lead to 2j and 2j + 1, and the four branches differ only in sign. Metrics are left
    to wrap round, since only their differences count. The compiler cannot find these vectors by itself.
    """
    row, half = numba.int16[::1], STATES // 2

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        def constants(values: Any, bits: int = 32) -> Any:
            return ir.Constant(ir.VectorType(ir.IntType(bits), len(values)), [int(each) for each in values])

        def address(array: Any) -> Any:
            data = context.make_array(row)(context, builder, array).data
            return builder.bitcast(data, ir.VectorType(ir.IntType(16), STATES).as_pointer())

        def evidence(soft: Any, mask: int) -> Any:
            alone = builder.insert_element(constants([0] * half, 16), soft, ir.IntType(32)(0))
            signs = [2 * ((2 * state & mask).bit_count() & 1) - 1 for state in range(half)]
            return builder.mul(
                builder.shuffle_vector(alone, alone, constants([0] * half)), constants(signs, 16)
            )

        def better(from_low: Any, from_high: Any) -> tuple[Any, Any]:
            high_wins = builder.icmp_signed("<", builder.sub(from_low, from_high), constants([0] * half, 16))
            return builder.select(high_wins, from_high, from_low), high_wins

        old = builder.load(address(arguments[0]), align=2)
        low, high = (builder.shuffle_vector(old, old, constants(range(n, n + half))) for n in (0, half))
        branch = builder.add(evidence(arguments[1], MASKS[0]), evidence(arguments[2], MASKS[1]))
        even = better(builder.add(low, branch), builder.sub(high, branch))
        odd = better(builder.sub(low, branch), builder.add(high, branch))
        in_turn = constants([state // 2 + state % 2 * half for state in range(STATES)])
        new, choices = (builder.shuffle_vector(*pair, in_turn) for pair in zip(even, odd, strict=True))
        builder.store(
            builder.sub(new, builder.load(address(arguments[3]), align=2)), address(arguments[0]), 2
        )
        return builder.bitcast(choices, ir.IntType(STATES))

    return numba.uint64(row, numba.int16, numba.int16, row), generate
