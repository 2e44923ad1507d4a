"""The CCSDS Reed-Solomon (255, 223) code, which corrects 16 bytes of each codeword.

Codewords are interleaved: of a block of 255·depth bytes, byte n belongs to codeword n mod depth.
"""

import numpy as np

from dsp.arrays import Array
from frames.soft_bits import kernel

LENGTH = 255
CHECKS = 32
FIELD_POLYNOMIAL = 0x187
FIRST_ROOT, ROOT_STEP = 112, 11  # The generator's roots are α^(11·j) for j from 112.
FAILED = -1


def _field() -> tuple[Array, Array]:
    """Return the powers of β = α¹¹, and the multiplication table."""
    powers = [1]
    for _ in range(LENGTH - 1):
        powers.append(powers[-1] << 1 ^ FIELD_POLYNOMIAL * (powers[-1] >> 7))
    of_alpha = np.array(powers, np.uint8)
    logs = np.argsort(of_alpha)
    products = np.pad(of_alpha[np.add.outer(logs, logs) % LENGTH], (1, 0))
    return of_alpha[ROOT_STEP * np.arange(LENGTH) % LENGTH], products


_POWERS, _TIMES = _field()
_INVERSES = (_TIMES == 1).argmax(axis=1).astype(np.uint8)
_ROOTS = _POWERS[FIRST_ROOT : FIRST_ROOT + CHECKS]


def _generator() -> Array:
    coefficients = np.ones(1, np.uint8)
    for root in _ROOTS:
        coefficients = np.pad(coefficients, (0, 1)) ^ np.pad(_TIMES[root, coefficients], (1, 0))
    return coefficients


GENERATOR = _generator()
_FEEDBACK = np.ascontiguousarray(_TIMES[:, GENERATOR[:0:-1]]).view("<u8")
"""For each feedback byte, this holds its products with the generator, lowest order first, in four words."""
_TO_DUAL = np.bitwise_xor.reduce(
    np.unpackbits(np.arange(256, dtype=np.uint8)[:, np.newaxis], axis=1)
    * np.array([0x8D, 0xEF, 0xEC, 0x86, 0xFA, 0x99, 0xAF, 0x7B], np.uint8),
    axis=1,
)
_FROM_DUAL = np.argsort(_TO_DUAL).astype(np.uint8)


def encode(data: Array, dual_basis: bool) -> Array:
    """Return the data, 223 bytes for each codeword, with the check bytes after it."""
    columns = (_FROM_DUAL[data] if dual_basis else data).reshape(LENGTH - CHECKS, -1)
    checks = np.column_stack([_remainder(column.copy(), _FEEDBACK) for column in columns.T]).ravel()
    return np.concatenate([data, _TO_DUAL[checks] if dual_basis else checks])


def correct(block: Array, dual_basis: bool) -> tuple[Array, Array]:
    """Return the corrected block, and the bytes corrected in each codeword. A failed one is unchanged."""
    block = _FROM_DUAL.take(block) if dual_basis else block.copy()
    counts = _correct(block.reshape(LENGTH, -1), _FEEDBACK, _TIMES, _POWERS, _INVERSES)
    return _TO_DUAL.take(block) if dual_basis else block, counts


@kernel
def _remainder(data: Array, feedback: Array) -> Array:
    """Return data·x³² modulo the generator, highest order first. The register is four 64-bit words."""
    a = b = c = d = np.uint64(0)
    byte, top = np.uint64(8), np.uint64(56)
    for value in data:
        row = feedback[d >> top ^ np.uint64(value)]
        d = (d << byte | c >> top) ^ row[3]
        c = (c << byte | b >> top) ^ row[2]
        b = (b << byte | a >> top) ^ row[1]
        a = a << byte ^ row[0]
    remainder = np.empty(CHECKS, np.uint8)
    for n in range(CHECKS):
        remainder[n] = (d, c, b, a)[n // 8] >> np.uint64(56 - n % 8 * 8)
    return remainder


@kernel
def _at(lowest_first: Array, x: int, times: Array) -> np.int64:
    value = np.int64(0)
    for n in range(len(lowest_first) - 1, -1, -1):
        value = np.int64(times[x, value] ^ lowest_first[n])
    return value


@kernel
def _correct(columns: Array, feedback: Array, times: Array, powers: Array, inverses: Array) -> Array:
    counts = np.zeros(columns.shape[1], np.int64)
    data, rest = np.empty(LENGTH - CHECKS, np.uint8), np.empty(CHECKS, np.uint8)
    syndromes = np.empty(CHECKS, np.uint8)
    for column in range(len(counts)):
        for n in range(len(data)):
            data[n] = columns[n, column]
        checks, wrong = _remainder(data, feedback), False
        for n in range(CHECKS):
            rest[CHECKS - 1 - n] = checks[n] ^ columns[len(data) + n, column]
            wrong |= rest[CHECKS - 1 - n] != 0
        if wrong:
            for n in range(CHECKS):
                syndromes[n] = _at(rest, powers[FIRST_ROOT + n], times)
            locator = _locator(syndromes, times, inverses)
            counts[column] = _correct_codeword(columns, column, syndromes, locator, times, powers, inverses)
    return counts


@kernel
def _locator(syndromes: Array, times: Array, inverses: Array) -> Array:
    """Find the error locator polynomial by the Berlekamp-Massey algorithm."""
    locator, earlier = np.zeros(CHECKS + 1, np.uint8), np.zeros(CHECKS + 1, np.uint8)
    locator[0] = earlier[1] = 1
    length = 0
    for step in range(CHECKS):
        miss = np.uint8(0)
        for n in range(length + 1):
            miss ^= times[locator[n], syndromes[step - n]]
        grows = miss != 0 and 2 * length <= step
        carried = np.uint8(0)
        for n in range(CHECKS + 1):
            kept = times[inverses[miss], locator[n]] if grows else earlier[n]
            locator[n] ^= times[miss, earlier[n]]
            earlier[n], carried = carried, kept
        length = step + 1 - length if grows else length
    return locator[: length + 1]


@kernel
def _correct_codeword(
    columns: Array,
    column: int,
    syndromes: Array,
    locator: Array,
    times: Array,
    powers: Array,
    inverses: Array,
) -> int:
    """Find the errors' positions by Chien's search, and their values by Forney's formula."""
    count, found = len(locator) - 1, 0
    if count > CHECKS // 2:
        return FAILED
    orders = np.empty(LENGTH, np.int64)
    for order in range(LENGTH):
        orders[found] = order
        found += int(_at(locator, powers[-order % LENGTH], times) == 0)
    if found != count:
        return FAILED
    evaluator, slope = np.zeros(count, np.uint8), np.zeros(count, np.uint8)
    for n in range(count):
        slope[n] = 0 if n % 2 else locator[n + 1]
        for m in range(n + 1):
            evaluator[n] ^= times[locator[m], syndromes[n - m]]
    for order in orders[:count]:
        x = powers[-order % LENGTH]
        ratio = times[_at(evaluator, x, times), inverses[_at(slope, x, times)]]
        columns[LENGTH - 1 - order, column] ^= times[ratio, powers[order * (1 - FIRST_ROOT) % LENGTH]]
    return count
