"""Each piece of LLVM code against its plain version."""

from itertools import product

import numba
import numpy as np
import pytest

from dsp.kernel import LANES, dot, plain_dot
from frames.fec import viterbi


@numba.njit
def llvm_dot(a, a_start, b, b_start, count):
    return dot(a, a_start, b, b_start, count)


@numba.njit
def llvm_advance(metrics, x, y, penalty):
    return viterbi._advance(metrics, np.int16(x), np.int16(y), penalty)


@pytest.mark.parametrize("count", [0, LANES, 5 * LANES, 64 * LANES])
def test_the_dot_product_at_every_alignment(count):
    a, b = np.random.default_rng(count).standard_normal((2, 600), np.float32)
    for a_start, b_start in product(range(LANES + 1), repeat=2):
        arguments = a, a_start, b, b_start, count
        assert llvm_dot(*arguments) == pytest.approx(plain_dot(*arguments), abs=1e-3)


def test_the_trellis_step_through_many_wraps_of_its_metrics():
    random = np.random.default_rng(0)
    plain, fast = np.zeros((2, viterbi.STATES), np.int16)
    for x, y in random.integers(-127, 128, (5000, 2)).tolist():
        penalty = viterbi._PENALTIES[random.integers(5)]
        assert llvm_advance(fast, x, y, penalty) == viterbi.plain_advance(plain, x, y, penalty)
        assert np.array_equal(fast, plain)
