"""Floating-point gauges of how near a point is to instability, with their gradients."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq_poly
from numpy.typing import NDArray

from intmargin import lapack
from intmargin.arithmetic.enclosure import bit_length, to_floats
from intmargin.arithmetic.response import rounded
from intmargin.arithmetic.rounding import Floats
from intmargin.heuristics import or_else, trying
from intmargin.model.language.numbers import ZERO, Point, clear_denominators, to_float
from intmargin.model.polynomial.family import Exact, Family, integer_product
from intmargin.model.polynomial.roots import root_scale
from intmargin.model.realisation.mdelta import MDelta
from intmargin.model.regions.region import Region
from intmargin.search.propose.points.boundary import Complexes, excess
from intmargin.search.propose.points.rays import Layout, Ray, Rays

# From this many states on, following one pole is cheaper than finding all those of a real matrix.
# For a complex matrix it takes half as many.
_MANY_STATES = 48


@dataclass(frozen=True)
class Reading:
    """Measures that are all negative at a stable point, with one row of gradient for each."""

    excess: Floats
    gradient: Floats
    poles: Complexes | None = None


class Sensor(ABC):
    """One way in which stability can be lost.

    ``family`` is set if that is a zero of a polynomial past which stability may return.
    """

    family: Family | None = None

    @or_else(None)
    def read(self, y: Floats) -> Reading | None:
        """Measure at a point, or return None if floating point fails there."""
        reading = self._measure(y)
        if not len(reading.excess) or not np.isfinite(reading.excess).all():
            return None
        reading.gradient[~np.isfinite(reading.gradient)] = 0.0
        return reading

    def is_sound_at(self, y: Floats) -> bool:
        """Whether doubles see that a stable point is stable; if not, this sensor only misleads."""
        reading = self.read(y)
        return reading is not None and bool(reading.excess.max() < 0)

    def following(self, pole: complex | None) -> Sensor:
        """Return a cheaper sensor that follows one pole from here, or this one if there is none."""
        return self

    def rays_at(self, rays: Rays, s: complex) -> list[tuple[float, Ray]]:
        """Propose rays, each with a size, that fail at one point of the boundary."""
        return []

    def rays_through(self, rays: Rays, point: Point, s: complex) -> list[tuple[float, Ray]]:
        """Propose such rays that keep the real parameters as they are at one point."""
        return []

    @abstractmethod
    def _measure(self, y: Floats) -> Reading: ...


class _Coefficients:
    """Evaluates the coefficients of a family, and their derivatives in the coordinates."""

    def __init__(self, family: Family, integers: Exact) -> None:
        self._axes = family.axes
        self._exponents = family.exponents[:, family.axes].T.astype(np.float64)
        self._values = to_floats(integers, bit_length(integers))
        self._affine = family.is_affine

    def __call__(self, y: Floats) -> tuple[Floats, Floats]:
        x = y[self._axes]
        if self._affine:
            monomials, slopes = x @ self._exponents + ~self._exponents.any(axis=0), self._exponents
        else:
            # A tiny stand-in for 0 lets each derivative be read off by a division.
            x = np.where(x == 0, 1e-60 * (np.abs(x).max() or 1.0), x)
            monomials = (x[:, None] ** self._exponents).prod(axis=0)
            slopes = self._exponents * monomials / x[:, None]
        gradient = np.zeros((len(y), self._values.shape[1]))
        gradient[self._axes] = slopes @ self._values
        return monomials @ self._values, gradient


class ValueSensor(Sensor):
    """A polynomial in the coordinates that must keep its nominal sign."""

    def __init__(self, family: Family, isolated: bool) -> None:
        self.family = family if isolated else None
        nominal = family.at([ZERO] * family.exponents.shape[1])[0]
        self._evaluate = _Coefficients(family, family.coefficients * (-1 if nominal > 0 else 1))

    def _measure(self, y: Floats) -> Reading:
        value, gradient = self._evaluate(y)
        return Reading(value, gradient.T)


class RootSensor(Sensor):
    """The roots of a family, found in a variable that is shifted and scaled to suit them."""

    def __init__(self, family: Family, region: Region) -> None:
        nominal = family.at([ZERO] * family.exponents.shape[1])
        mean = -nominal[family.degree - 1] / nominal[family.degree] / family.degree
        # Poles that crowd at one real point of the boundary, as under fast sampling, need it as 0.
        near = [x for x in region.real_points if 4 * abs(x - mean) < abs(x)]
        shift = near[0] if near else ZERO
        scale = root_scale(nominal(fmpq_poly([shift, 1])))
        powers = [fmpq_poly([shift, scale]) ** k for k in range(family.degree + 1)]
        change = clear_denominators(p[j] for p in powers for j in range(len(powers)))
        matrix = np.array(change, dtype=object).reshape(len(powers), -1)
        self._evaluate = _Coefficients(family, integer_product(family.coefficients, matrix))
        self._shift, self._scale, self._region = to_float(shift), to_float(scale), region

    def _measure(self, y: Floats) -> Reading:
        coefficients, gradient = self._evaluate(y)
        degree = len(coefficients) - 1
        companion = np.eye(degree, k=-1)
        companion[0] = -coefficients[-2::-1] / coefficients[-1]
        roots = np.linalg.eigvals(companion).astype(complex)
        powers = np.vander(roots, degree + 1, increasing=True)
        slope = powers[:, :-1] @ (coefficients[1:] * np.arange(1, degree + 1))
        # One Newton step recovers the digits that small roots lose beside large ones.
        step = np.nan_to_num(powers @ coefficients / slope)
        poles = self._shift + self._scale * (roots - step * (np.abs(step) < 1e-3 * np.abs(roots)))
        values, normals = excess(self._region, poles)
        moves = powers @ gradient.T * (-self._scale * normals.conj() / slope)[:, None]
        return Reading(values, moves.real, poles)

    @or_else(False)
    def is_sound_at(self, y: Floats) -> bool:
        """Also require that rounding the coefficients leaves most roots half their digits."""
        coefficients = self._evaluate(y)[0][::-1]
        if not super().is_sound_at(y):
            return False
        roots = np.roots(coefficients)
        growth = np.polyval(np.abs(coefficients), np.abs(roots)) / np.abs(
            roots * np.polyval(np.polyder(coefficients), roots)
        )
        return len(roots) < 16 or bool((growth < 1e9).mean() >= 0.75)


# Eigenvalues, the rows of their left vectors times b, and the columns of their right vectors.
_Matrix = NDArray[Any]
_Modes = tuple[Complexes, _Matrix, _Matrix]


def _all_modes(a: _Matrix, b: _Matrix) -> _Modes:
    poles, right = np.linalg.eig(a)
    return poles.astype(complex), np.linalg.solve(right, b), right


class StateSensor(Sensor):
    """The eigenvalues of an M-Delta form closed by a constant Delta."""

    def __init__(self, form: MDelta, region: Region, layout: Layout) -> None:
        self._a, self._b, self._c, self._d = (rounded(m) for m in (form.a, form.b, form.c, form.d))
        self._region, self._spread = region, layout.spread(form)
        self._is_large = len(form.a) * (2 if layout.blocks else 1) >= _MANY_STATES

    def _measure(self, y: Floats) -> Reading:
        return self.measure_by(_all_modes, y)

    def following(self, pole: complex | None) -> Sensor:
        """Return a sensor for one pole, if there are many."""
        return _OnePoleSensor(self, pole) if self._is_large and pole is not None else self

    def measure_by(self, modes: Callable[[_Matrix, _Matrix], _Modes], y: Floats) -> Reading:
        """Measure the poles that ``modes`` finds in the closed loop."""
        delta, b, c = self._spread.delta(y), self._b, self._c
        if self._d.any():
            unit = np.eye(len(delta))
            c = np.linalg.solve(unit - self._d @ delta, c)
            b = np.linalg.solve((unit - delta @ self._d).T, b.T).T
        poles, left, right = modes(self._a + self._b @ delta @ c, b)
        values, normals = self._excess(poles)
        left = left * normals.conj()[:, None]
        return Reading(values, self._spread.gradient(left, (c @ right).T), poles)

    def _excess(self, poles: Complexes) -> tuple[Floats, Complexes]:
        return excess(self._region, poles)

    def response(self, s: complex) -> Complexes:
        """Return M(s)."""
        if np.isinf(s):
            return np.array(self._d, dtype=np.complex128)
        states = np.linalg.solve(complex(s) * np.eye(len(self._a)) - self._a, self._b)
        return np.asarray(self._d + self._c @ states, dtype=np.complex128)

    def rays_at(self, rays: Rays, s: complex) -> list[tuple[float, Ray]]:
        """Propose rays that put a pole at one point, by the power iteration for mu.

        It keeps to the eigenvalue that it starts from. So it starts once from the rightmost, and
        once from the largest, which a complex block can turn to the right.
        """
        found: list[tuple[float, Ray]] = []
        for first in (np.real, np.abs):
            with trying:
                size, ray = self._iterate(rays.steepest, self.response(s), first)
                if 0 < size < np.inf and not (found and np.isclose(size, found[0][0], 1e-9, 0)):
                    found.append((size, ray))
        return found

    def rays_through(self, rays: Rays, point: Point, s: complex) -> list[tuple[float, Ray]]:
        """Propose the ray of the dynamic blocks that come nearest to a pole there."""
        with trying:
            turn = partial(rays.turned, point)
            through = rays.through(point, self._iterate(turn, self.response(s), np.abs)[1].at(1.0))
            return [(through[1], through[0])] if through else []
        return []

    def _iterate(
        self, steepest: Callable[[Floats], Ray], m: Complexes, first: Callable[[Complexes], Floats]
    ) -> tuple[float, Ray]:
        left, _, right = lapack.svd(m)
        row, column, rank = right[:1] + 0.01, left[:, :1].T + 0.01, first
        for _ in range(25):
            ray = steepest(self._spread.gradient(row, column)[0])
            loop: _Matrix = m
            if ray.base.any():
                loop = np.linalg.solve(np.eye(len(m)) - m @ self._spread.delta(ray.base), m)
            values, vectors = np.linalg.eig(loop @ self._spread.delta(ray.direction))
            k, rank = rank(values).argmax(), np.real
            row, column = np.linalg.inv(vectors)[[k]] @ loop, vectors[:, [k]].T
        return 1 / values[k].real, ray


class NearbySensor(Sensor):
    """Of another sensor's poles, the one that is nearest to crossing at a point of the boundary."""

    def __init__(self, whole: Sensor, place: complex) -> None:
        self._whole, self._place = whole, place

    def _measure(self, y: Floats) -> Reading:
        reading = self._whole.read(y)
        if reading is None or reading.poles is None:
            raise np.linalg.LinAlgError
        k = [(np.abs(reading.poles - self._place) / 50 - reading.excess).argmin()]
        return Reading(reading.excess[k], reading.gradient[k], reading.poles[k])


class _OnePoleSensor(Sensor):
    """The pole that Rayleigh's iteration reaches from the last one read, with its two vectors."""

    def __init__(self, whole: StateSensor, pole: complex) -> None:
        self._whole, self._pole = whole, pole
        self._vectors: tuple[Complexes, Complexes] | None = None

    def _measure(self, y: Floats) -> Reading:
        return self._whole.measure_by(self._mode, y)

    def _mode(self, a: _Matrix, b: _Matrix) -> _Modes:
        from scipy.linalg.lapack import zgebal, zgetrf, zgetrs

        if not np.isfinite(a).all():
            raise np.linalg.LinAlgError
        a, _, _, scales, _ = zgebal(a, scale=1, permute=0)
        if self._vectors is None:
            pole, left = self._pole, np.exp(1j * np.arange(len(a)) ** 2)
            right = left.conj()
        else:
            left, right = self._vectors[0] * scales, self._vectors[1] / scales
            pole = left @ a @ right / (left @ right)
        guess = pole
        for _ in range(8):
            # A shift just off the pole keeps the matrix regular, and lets a real pole turn complex.
            shift = pole * (1 + 1e-11j)
            factors, pivots, _ = zgetrf(a - shift * np.eye(len(a)), overwrite_a=1)
            for _ in range(3):
                left = zgetrs(factors, pivots, left / np.abs(left).max(), trans=1)[0]
                start = right / np.abs(right).max()
                right = zgetrs(factors, pivots, start)[0]
                last, pole = pole, shift + (left @ start) / (left @ right)
            if abs(pole - last) <= 1e-13 * abs(pole):
                left, right = left / scales / (left @ right), right * scales
                self._vectors = left, right
                return np.array([pole]), left[None] @ b, right[:, None]
        # The pole has met another one, so start again from the nearest of them all.
        poles, lefts, rights = _all_modes(a, np.eye(len(a), dtype=complex))
        k = int(np.abs(poles - guess).argmin())
        self._vectors = left, right = lefts[k] / scales, rights[:, k] * scales
        return poles[[k]], left[None] @ b, right[:, None]


class PosednessSensor(StateSensor):
    """The loop at infinity, which is ill-posed where I - d Delta is singular.

    With Delta = R + C, its real and its complex blocks, the measures are det(I - d R) and the real
    parts of the eigenvalues of (I - d R)^-1 d C. Once one of those reaches 1, C divided by that
    eigenvalue is an ill-posed point, and no larger. The real part of one determinant would also
    vanish where nothing is wrong.
    """

    def __init__(self, form: MDelta, region: Region, layout: Layout) -> None:
        super().__init__(form, region, layout)
        self._is_real = np.arange(layout.length) < layout.count

    def rays_at(self, rays: Rays, s: complex) -> list[tuple[float, Ray]]:
        """Propose rays to an ill-posed point, which no slope at a real point need show."""
        return super().rays_at(rays, complex(np.inf))

    def _measure(self, y: Floats) -> Reading:
        spread, unit, is_real = self._spread, np.eye(len(self._d)), self._is_real
        loop = unit - self._d @ spread.delta(y * is_real).real
        value, closed = np.linalg.det(loop), np.linalg.solve(loop, self._d)
        slope = spread.gradient(value * closed, unit).sum(axis=0, keepdims=True) * is_real
        if is_real.all():
            return Reading(np.array([-value]), slope)
        values, right = np.linalg.eig(closed @ spread.delta(y * ~is_real))
        left = lapack.pinv(right) @ closed
        slopes = np.where(
            is_real, *(spread.gradient(rows, right.T) for rows in (values[:, None] * left, left))
        )
        measures = np.append(-value, values.real - 1)
        # A search that has no poles to tell the measures apart follows the first.
        order = np.argsort(-measures, kind="stable")
        return Reading(measures[order], np.vstack([slope, slopes])[order])
