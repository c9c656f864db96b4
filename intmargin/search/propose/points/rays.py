"""The growing sets in floating point: their rays, and the exact points on those."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from intmargin import lapack
from intmargin.arithmetic.response import rounded
from intmargin.arithmetic.rounding import Floats
from intmargin.model.balls import Balls, Shape, Spectral, dot, spectral_norm_above
from intmargin.model.exact import Sample
from intmargin.model.language.numbers import (
    ONE,
    ZERO,
    decimal_nearest,
    exact,
    simplest_between,
    to_float,
)
from intmargin.model.language.parameters import Declared
from intmargin.model.polynomial.family import Exact
from intmargin.model.realisation import lft
from intmargin.model.realisation.mdelta import MDelta
from intmargin.model.sets import Boxes
from intmargin.search.propose.supports import floats, orthant_body, unit_body

_DIGITS = 13


class Ray(NamedTuple):
    """The points base + r direction. Each lies in the set of size r."""

    base: Floats
    direction: Floats

    def at(self, size: float) -> Floats:
        """Return the point of one size."""
        return self.base + size * self.direction


class Layout:
    """A point as one real vector: the coordinates, then each dynamic block's entries in pairs."""

    def __init__(self, parameters: Sequence[Declared]) -> None:
        self.count = self.length = len(parameters)
        self.blocks: dict[int, tuple[slice, tuple[int, int]]] = {}
        for index, parameter in enumerate(parameters):
            if parameter.dynamic:
                start, self.length = (
                    self.length,
                    self.length + 2 * parameter.size[0] * parameter.size[1],
                )
                self.blocks[index] = slice(start, self.length), parameter.size

    def block(self, vector: Floats, index: int) -> NDArray[np.complex128]:
        """Return a dynamic block of a vector as a complex matrix that shares its memory."""
        place, size = self.blocks[index]
        return vector[place].view(np.complex128).reshape(size)

    def padded(self, coordinates: Floats) -> Floats:
        """Return the vector with these coordinates and no dynamic part."""
        vector = np.zeros(self.length)
        vector[: self.count] = coordinates
        vector[list(self.blocks)] = 0.0
        return vector

    def vector(self, sample: Sample) -> Floats:
        """Round an exact point."""
        vector = self.padded(floats(sample.point))
        for index, (real, imaginary) in sample.blocks.items():
            self.block(vector, index)[:] = rounded(real) + 1j * rounded(imaginary)
        return vector

    def spread(self, form: MDelta) -> Spread:
        """Return the map from vectors to the form's Delta."""
        return Spread(self, form)


class Spread:
    """The linear map from a vector to Delta, and its adjoint."""

    def __init__(self, layout: Layout, form: MDelta) -> None:
        entries: list[tuple[int, int, int, complex]] = []
        for index, channels in form.channels.items():
            places = range(channels.start, channels.stop)
            if index not in layout.blocks:
                entries += [(k, k, index, 1) for k in places]
                continue
            place, (rows, columns) = layout.blocks[index]
            spots = [(places[i], places[j], i * columns + j) for i, j in np.ndindex(rows, columns)]
            for i, j, k in spots if len(spots) > 1 else [(k, k, 0) for k in places]:
                entries += [(i, j, place.start + 2 * k, 1), (i, j, place.start + 2 * k + 1, 1j)]
        self._size = len(form.labels)
        self._rows, self._columns = (np.array([e[k] for e in entries], dtype=int) for k in (0, 1))
        self._map = np.zeros(
            (len(entries), layout.length), dtype=complex if layout.blocks else float
        )
        for k, (_, _, place_index, factor) in enumerate(entries):
            self._map[k, place_index] = factor

    def delta(self, y: Floats) -> NDArray[Any]:
        """Return Delta at a point."""
        result = np.zeros((self._size, self._size), dtype=self._map.dtype)
        np.add.at(result, (self._rows, self._columns), self._map @ y)
        return result

    def gradient(self, left: NDArray[Any], right: NDArray[Any]) -> Floats:
        """Return the gradient of Re(left[k] Delta right[k]) for each k."""
        return ((left[:, self._rows] * right[:, self._columns]) @ self._map).real.copy()


def _short(value: float, digits: int = _DIGITS) -> fmpq:
    """Round to a short exact number: a simple ratio if one is that near, or else a decimal."""
    number = exact(value)
    slack = abs(number) / 10**digits
    simple = simplest_between(number - slack, number + slack)
    return simple if simple.q <= 1000 else decimal_nearest(number, digits)


def _leading_part(matrix: NDArray[Any], rank: int) -> NDArray[Any]:
    """Return the matrix of norm 1 and at most that rank that is best aligned with ``matrix``."""
    left, values, right = lapack.svd(np.nan_to_num(matrix), full_matrices=False)
    return (left[:, :rank] * (values[:rank] > 0)) @ right[:rank]


class Rays(ABC):
    """The floating-point side of a ``Shape``."""

    def __init__(self, shape: Shape, layout: Layout) -> None:
        self.shape, self.layout = shape, layout
        self._origin = np.zeros(layout.length)

    @abstractmethod
    def steepest(self, gradient: Floats) -> Ray:
        """Return the ray along which a linear function rises fastest with the size."""

    def turned(self, point: Sequence[fmpq], gradient: Floats) -> Ray:
        """Return the ray from a real point to the steepest dynamic blocks of that point's size."""
        blocks = self.steepest(gradient).at(to_float(self.shape.size(point) or ONE))
        blocks[: self.layout.count] = 0.0
        return Ray(self.layout.padded(floats(tuple(point))), blocks)

    def through(
        self, point: Sequence[fmpq], vector: Floats | None = None
    ) -> tuple[Ray, float] | None:
        """Return the ray through an exact point, and that point's size.

        A held dynamic block is taken from ``vector``, or else its coordinate is a real gain.
        """
        size = self.shape.size(point)
        if not size:
            return None
        return Ray(
            self._origin, self.layout.padded(floats(tuple(y / size for y in point)))
        ), to_float(size)

    def sample(self, ray: Ray, size: fmpq) -> Sample:
        """Return a short exact point near the ray's point of one size."""
        return Sample(tuple(size * _short(x) for x in ray.direction))


class BoxRays(Rays):
    """Rays of boxes: a coordinate on a held side is in the base, and any other in the direction.

    So is a dynamic block, which is held if its upper side is.
    """

    def __init__(self, shape: Boxes, layout: Layout) -> None:
        super().__init__(shape, layout)
        self._held, unit = shape.at(ZERO), shape.at(ONE)
        self._free = [
            tuple(a - b for a, b in zip(*pair, strict=True))
            for pair in ((unit.lower, self._held.lower), (unit.upper, self._held.upper))
        ]
        ends = (self._held.lower, self._held.upper, *self._free)
        self._ends = np.array([layout.padded(floats(end)) for end in ends]).reshape(2, 2, -1)
        self._radii = {k: self._held.upper[k] for k in layout.blocks if (k, 1) in shape.held}

    def steepest(self, gradient: Floats) -> Ray:
        """Return the ray of the corner that the gradient points to."""
        base, direction = (
            np.where(gradient > 0, up, down * (gradient < 0)) for down, up in self._ends
        )
        gradient = np.ascontiguousarray(gradient)
        for index in self.layout.blocks:
            unit = _leading_part(self.layout.block(gradient, index), 1)
            if index in self._radii:
                self.layout.block(base, index)[:] = unit * to_float(self._radii[index])
            else:
                self.layout.block(direction, index)[:] = unit
        return Ray(base, direction)

    def through(
        self, point: Sequence[fmpq], vector: Floats | None = None
    ) -> tuple[Ray, float] | None:
        """Return the ray through an exact point, and that point's size.

        A held dynamic block is taken from ``vector``, or else its coordinate is a real gain.
        """
        size, y = self.shape.size(point), self.layout.padded(floats(tuple(point)))
        if not size:
            return None
        free = np.where(y > 0, self._ends[1, 1], self._ends[1, 0]) != 0
        for index, radius in self._radii.items():
            block = self.layout.block(y, index)
            gain = np.eye(*block.shape) * to_float(point[index])
            given = gain if vector is None else self.layout.block(vector, index)
            block[:] = _clipped(given, radius)
        return Ray(y * ~free, y * free / to_float(size)), to_float(size)

    def sample(self, ray: Ray, size: fmpq) -> Sample:
        """Return a short exact point near the ray's, on exactly the sides that the ray is on."""
        point = []
        for axis in range(self.layout.count):
            held = _within(ray.base[axis], self._held.lower[axis], self._held.upper[axis])
            point.append(
                held + size * _within(ray.direction[axis], *(end[axis] for end in self._free))
            )
        blocks = {}
        for index in self.layout.blocks:
            if index in self._radii:
                radius = self._radii[index]
                value = _clipped(self.layout.block(ray.base, index), radius)
            else:
                radius, value = size, self.layout.block(ray.direction, index) * to_float(size)
            if value.any():
                blocks[index], point[index] = _short_block(value, radius)
                # Rounding can take a held block just past its radius.
                while index in self._radii and point[index] > radius:
                    value = value * (1 - 10.0**-_DIGITS)
                    blocks[index], point[index] = _short_block(value, radius)
        return Sample(tuple(point), blocks)


def _clipped(block: NDArray[Any], radius: fmpq) -> NDArray[Any]:
    """Scale a block down to a norm, if it is larger."""
    block = np.nan_to_num(block)
    norm = lapack.spectral_norm(block)
    return block * (to_float(radius) / norm) if norm > to_float(radius) else block


def _short_block(value: NDArray[Any], scale: fmpq) -> tuple[tuple[Exact, Exact], fmpq]:
    """Round a block to short real and imaginary parts, and bound their norm from above."""
    step = decimal_nearest(scale, 1) / 10**_DIGITS
    real, imaginary = (
        np.array([[(exact(x) / step).round() * step for x in row] for row in part], dtype=object)
        for part in (value.real, value.imag)
    )
    return (real, imaginary), spectral_norm_above(np.block([[real, -imaginary], [imaginary, real]]))


def _within(value: float, lower: fmpq, upper: fmpq) -> fmpq:
    end = upper if value > 0 else lower
    if not value or not end:
        return ZERO
    return end if value / to_float(end) > 1 - 1e-12 else min(max(_short(value), lower), upper)


class BallRays(Rays):
    """Rays of balls, all from the nominal point."""

    shape: Balls

    def steepest(self, gradient: Floats) -> Ray:
        """Return the ray through the point of the unit ball that the gradient favours."""
        if not self.shape.skewed:
            return Ray(self._origin, unit_body(self.shape).farthest(gradient))
        # Such a ball is convex only within each choice of signs for its skewed axes.
        likely = tuple(1 if gradient[axis] > 0 else -1 for axis in self.shape.skewed)
        choices = itertools.product((1, -1), repeat=len(likely)) if len(likely) <= 4 else [likely]
        points = [orthant_body(self.shape, signs).farthest(gradient) for signs in choices]
        return Ray(self._origin, max(points, key=lambda point: point @ gradient))

    def sample(self, ray: Ray, size: fmpq) -> Sample:
        """Return a short exact point near the ray's, exactly on the faces that the ray is on."""
        largest = np.abs(ray.direction).max()
        point = [_short(x) if abs(x) > 1e-14 * largest else ZERO for x in ray.direction]
        faces: list[tuple[fmpq, ...]] = []
        rooms = list(zip(self.shape.down, self.shape.up, strict=True))
        closed = [
            tuple(fmpq(sign * (j == k)) for j in range(len(point)))
            for k in (range(len(point)) if self.shape.directions else ())
            for sign, room in zip((-1, 1), rooms[k], strict=True)
            if not room
        ]
        while broken := [row for row in (*self.shape.directions, *closed) if dot(row, point) > 0]:
            faces += broken
            rows = lft.row_basis(np.array(faces, dtype=object))[0]
            column = np.array(point, dtype=object)[:, None]
            point = list(
                (
                    column
                    - lft.product(rows.T, lft.inverse(lft.product(rows, rows.T)), rows, column)
                )[:, 0]
            )
        return Sample(tuple(size * x for x in point))


class SpectralRays(Rays):
    """Rays of a full real block. A pole's gradient has rank two, and so has its best ray."""

    shape: Spectral

    def steepest(self, gradient: Floats) -> Ray:
        """Return the ray of the orthogonal factor of the gradient."""
        direction, places = self._origin.copy(), np.array(self.shape.places)
        direction[places] = _leading_part(gradient[places], 2)
        return Ray(self._origin, direction)


def rays_of(shape: Shape, layout: Layout) -> Rays:
    """Return the floating-point side of a shape."""
    if isinstance(shape, Boxes):
        return BoxRays(shape, layout)
    return BallRays(shape, layout) if isinstance(shape, Balls) else SpectralRays(shape, layout)
