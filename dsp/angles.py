"""Between angles and points on the unit circle. Angles are in cycles.

NumPy's own functions would take most of a demodulator's time. These polynomials vectorise, and are right
to a hundred-thousandth of a radian.
"""

import numpy as np

from dsp.arrays import Array, Iq, Real
from dsp.kernel import kernel

# Least-squares fits of sin(2πx) for |x| ≤ ¼ and of arctan(x)/2π for |x| ≤ 1, in odd powers of x.
_SINE = tuple(np.array([6.2831639, -41.33713, 81.340357, -70.989626], np.float32))
_ARCTAN = tuple(
    np.array([0.15915088, -0.052929876, 0.030754251, -0.018418654, 0.0082678963, -0.0018247252], np.float32)
)
_QUARTER, _HALF = np.float32(0.25), np.float32(0.5)


def phasors(cycles: Array) -> Iq:
    """Return exp(2πj·cycles)."""
    return _phasors(np.asarray(cycles, np.float64).ravel()).view(np.complex64).reshape(np.shape(cycles))


def oscillator(cycles_per_sample: float, count: int) -> Iq:
    return phasors(np.arange(count, dtype=np.float64) * cycles_per_sample)


def integrate(steps: Real) -> Iq:
    """Return the points that move by these steps."""
    return phasors(_running_sum(steps))


def steps_of(iq: Iq) -> Real:
    """Return the angle from each sample to the next, arg(x[n]·conj(x[n−1])), starting with 0."""
    return _steps(iq.view(np.float32))


def unwrapped(values: Array) -> Array:
    """Return the angle of each value, carried on through whole turns."""
    cycles = np.angle(values).astype(float, copy=False) / (2 * np.pi)
    cycles[1:] -= np.rint(cycles[1:] - cycles[:-1]).cumsum()
    return cycles


def unit(values: Array) -> Array:
    """Return complex values scaled to length 1; zeros stay zero."""
    return values * (1 / (np.abs(values) + 1e-30))


@kernel
def _odd_polynomial(x: np.float32, coefficients: tuple[np.float32, ...]) -> np.float32:
    total = np.float32(0)
    for n in range(len(coefficients)):
        total = total * x * x + coefficients[len(coefficients) - 1 - n]
    return total * x


@kernel
def _phasors(cycles: Array) -> Real:
    result = np.empty(2 * len(cycles), np.float32)
    for n in range(len(cycles)):
        x = np.float32(cycles[n] - np.rint(cycles[n]))
        result[2 * n] = _odd_polynomial(_QUARTER - abs(x), _SINE)
        result[2 * n + 1] = _odd_polynomial(np.copysign(min(abs(x), _HALF - abs(x)), x), _SINE)
    return result


@kernel
def _running_sum(steps: Real) -> Array:
    sums, total = np.empty(len(steps)), 0.0
    for n in range(len(steps)):
        total += steps[n]
        sums[n] = total
    return sums


@kernel
def _steps(values: Real) -> Real:
    steps = np.zeros(len(values) // 2, np.float32)
    for n in range(len(steps) - 1):
        x = values[2 * n + 2] * values[2 * n] + values[2 * n + 3] * values[2 * n + 1]
        y = values[2 * n + 3] * values[2 * n] - values[2 * n + 2] * values[2 * n + 1]
        ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), np.float32(1e-36))
        angle = _odd_polynomial(ratio, _ARCTAN)
        angle = _QUARTER - angle if abs(y) > abs(x) else angle
        steps[n + 1] = np.copysign(_HALF - angle if x < 0 else angle, y)
    return steps
