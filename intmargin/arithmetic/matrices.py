"""Verified linear algebra on complex matrices in midpoint-radius form, after Rump."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intmargin.arithmetic.rounding import FLOOR, Floats, accumulated, inflated


@dataclass(frozen=True, eq=False)
class Discs:
    """Matrices whose entries each lie within ``radius`` of ``mid`` in the complex plane.

    An overflow leaves an infinity or a NaN in ``bound``, and no test below passes with one. No
    ``size`` is below FLOOR, so the rounding term of a product covers subnormals that are read as 0.
    """

    mid: NDArray[Any]
    radius: Floats

    @classmethod
    def exactly(cls, values: Any) -> Discs:
        """Enclose doubles that are exact as they stand."""
        values = np.asarray(values)
        return cls(values, np.zeros(values.shape))

    @classmethod
    def rounded(cls, values: Any) -> Discs:
        """Enclose exact numbers whose real and imaginary parts were each rounded once."""
        values = np.asarray(values)
        return cls(values, accumulated(2, cls.exactly(values).size))

    @cached_property
    def size(self) -> Floats:
        """A bound on the modulus of ``mid``. The added FLOOR covers squares that underflow."""
        return inflated(4, np.sqrt(self.mid.real**2 + self.mid.imag**2))

    @property
    def bound(self) -> Floats:
        """A bound on the modulus of every member."""
        return inflated(1, self.size + self.radius)

    @property
    def adjoint(self) -> Discs:
        """The conjugate transpose."""
        return Discs(self.mid.conj().swapaxes(-1, -2), self.radius.swapaxes(-1, -2))

    def __getitem__(self, index: Any) -> Discs:
        return Discs(self.mid[index], self.radius[index])

    def widened(self, radius: Floats) -> Discs:
        """Return the same midpoints with more radius."""
        return Discs(self.mid, inflated(1, self.radius + radius))

    def __add__(self, other: Discs) -> Discs:
        error = accumulated(2, self.size + other.size)
        return Discs(self.mid + other.mid, inflated(2, self.radius + other.radius + error))

    def __sub__(self, other: Discs) -> Discs:
        return self + Discs(-other.mid, other.radius)

    def _product(self, other: Discs, times: Any, terms: int) -> Discs:
        # Each part of a complex dot product sums 2 terms real products whose sizes total at most
        # |a| . |b|, so the error's modulus is within sqrt(2) g(2 terms) |a| . |b|. With three real
        # products for a complex one it is within sqrt(10) g(terms + 4) |a| . |b|. No partial sum
        # reaches 4 |a| . |b|, so this overflows even if a BLAS thread rounds an overflow inward.
        rounding = accumulated(2 * terms + 4, 4 * times(self.size, other.size))
        spread = times(self.bound, other.radius) + times(self.radius, other.size)
        return Discs(times(self.mid, other.mid), inflated(terms + 2, rounding + spread))

    def __mul__(self, other: Discs) -> Discs:
        return self._product(other, np.multiply, 1)

    def __matmul__(self, other: Discs) -> Discs:
        return self._product(other, np.matmul, self.mid.shape[-1])

    def realified(self) -> Discs:
        """Enclose [[Re, -Im], [Im, Re]] in the last two axes."""
        real, imaginary = self.mid.real, self.mid.imag
        return Discs(
            np.block([[real, -imaginary], [imaginary, real]]), np.block([[self.radius] * 2] * 2)
        )


def solution_bound(contraction: Floats, forcing: Floats) -> Floats | None:
    """Return E with |x| <= E whenever |x| <= forcing + contraction |x|, or None.

    E > forcing + contraction E with E > 0 also proves that the spectral radius is below 1. A BLAS
    thread may read a subnormal as 0, so ``contraction`` must have none, as after ``inflated``.
    """
    unit = np.eye(len(contraction))
    # The test below adds a FLOOR, so the guess needs that much room even with no forcing.
    room = forcing.max() * 2.0**-40 + 2 * FLOOR
    try:
        guess = np.linalg.solve(unit - 1.001 * contraction, 1.001 * forcing + room)
    except np.linalg.LinAlgError:
        return None
    holds = (guess > 0) & (inflated(len(unit) + 1, forcing + contraction @ guess) < guess)
    return guess if holds.all() else None


def whitener(hermitian: NDArray[Any]) -> Discs | None:
    """Propose T with T* H T near the identity, from Cholesky's factor; None if that fails."""
    try:
        return Discs.exactly(np.linalg.inv(np.linalg.cholesky(hermitian))).adjoint
    except np.linalg.LinAlgError:
        return None


def is_near_identity(matrix: Discs) -> bool:
    """Return True only if ||H - I|| < 1 for the Hermitian part H of every member.

    H is then positive definite. If H = T* A T, so are A and T* T: this is the verified Cholesky
    test. For a symmetric E >= |H - I| and any v > 0, ||H - I|| <= max (E v)_i / v_i.
    """
    twice = (matrix + matrix.adjoint - Discs.exactly(2 * np.eye(matrix.mid.shape[-1]))).bound
    twice = np.maximum(twice, twice.swapaxes(-1, -2))
    vector = np.ones((*twice.shape[:-1], 1))
    for _ in range(3):
        vector = twice @ vector + 2.0**-20
    return bool(
        (inflated(twice.shape[-1], twice @ vector) < 2 * vector).all() and np.isfinite(vector).all()
    )
