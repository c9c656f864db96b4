"""Every constant and primitive that turns rounded arithmetic into a bound.

All of it assumes IEEE 754 doubles. The calling thread must round to nearest and keep subnormals,
which ``require_ieee`` tests. The threads of a BLAS have modes of their own, out of its reach, so
the bounds let a sum of products be rounded in any direction and flushed to zero: one operation
gives fl(x) = x (1 + d) + e with |d| <= 2 UNIT and |e| <= 2^-1022. The mode is never changed.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

UNIT = 2.0**-53

# Above the sum of all underflow errors in arrays whose entries stay at most 1 in size.
FLOOR = 2.0**-500

# Up to this k, both (1 + 2 UNIT)^k - 1 and (1 - 2 UNIT)^-k - 1 are below 2 k UNIT (1 + 2^-19).
MOST_ROUNDINGS = 2**33

# What one rounding is charged: the most that it can lose, and a share of the higher-order terms.
_CHARGE = 2 * UNIT * (1 + 2.0**-16)

_LEAST_NORMAL = 2.0**-1022


class ArithmeticModeError(RuntimeError):
    """The processor does not round as the proofs assume, so nothing can be proved."""


def down(values: ArrayLike) -> Floats:
    """Given the rounded result of one operation, return a double at or below its exact result."""
    return np.nextafter(values, -np.inf)


def up(values: ArrayLike) -> Floats:
    """Given the rounded result of one operation, return a double at or above its exact result."""
    return np.nextafter(values, np.inf)


def accumulated(roundings: int, magnitude: Floats) -> Floats:
    """Bound the error of sums of products that went through at most ``roundings`` roundings.

    With A the exact sum of the products' sizes, and g = (1 + 2 UNIT)^roundings - 1, both the result
    and ``magnitude`` (the computed A) are within g A + FLOOR / 2 of exact, in any order of
    summation, with or without FMA. So the error is at most 2 roundings UNIT (1 + 2^-17) magnitude
    + 0.6 FLOOR. The rest of the charge and of FLOOR absorbs the three roundings made here.
    """
    factor = roundings * _CHARGE if roundings <= MOST_ROUNDINGS else np.inf
    return factor * magnitude + FLOOR


def inflated(roundings: int, computed: Floats) -> Floats:
    """Bound from above a sum of products of nonnegative doubles, given its computed value.

    exact <= computed (1 - 2 UNIT)^-roundings + underflow, and the three roundings to nearest that
    are made here cost less than two more charges. A sum that directed rounding has held at the
    largest double overflows here.
    """
    return computed * (1 + (roundings + 2) * _CHARGE) + FLOOR


def require_subnormals() -> None:
    """Refuse if this thread flushes to zero. ``down`` and ``up`` hold in any rounding mode."""
    if not _LEAST_NORMAL / 2 > 0:
        require_ieee()


def require_ieee() -> None:
    """Refuse to go on unless this thread rounds to nearest and keeps subnormals, in BLAS too.

    Refuse as well if a small matrix product is plainly not made of the usual sums of products.
    """
    ones = np.ones(16)
    tiny = np.full(16, 3, dtype=np.int64).view(np.float64)
    with np.errstate(all="ignore"):
        nearest = (
            (ones + 0.75 * UNIT == 1).all()
            and (-ones - 0.75 * UNIT == -1).all()
            and (ones + 1.5 * UNIT > 1).all()
        )
        # Compared as integers, since a processor that flushes also compares subnormals as zero.
        results = np.concatenate([tiny * ones, (np.eye(16) @ np.diag(tiny)).diagonal()])
    if not nearest or (results.view(np.int64) != 3).any():
        raise ArithmeticModeError(
            "the processor is not rounding to nearest with subnormals kept, so intmargin cannot "
            "prove anything; another library in this process has changed its mode"
        )
    # Strassen's method, or a lower precision, loses the small entries or the last bits.
    graded = np.ldexp(1 + 2 * UNIT, np.arange(-384, 384, 3, dtype=np.intc)).reshape(16, 16)
    if (graded @ np.eye(16) != graded).any():
        raise ArithmeticModeError(
            "numpy's BLAS does not multiply matrices entry by entry in double precision, so "
            "intmargin cannot prove anything; use a numpy that is built with another BLAS"
        )
