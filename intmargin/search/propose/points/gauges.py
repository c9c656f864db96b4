"""Floating-point gauges of a peak, a delay margin, and a pole's decay or damping."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intmargin import lapack
from intmargin.arithmetic.response import rounded
from intmargin.arithmetic.rounding import Floats
from intmargin.heuristics import or_else, trying
from intmargin.model.language.numbers import Point, to_float
from intmargin.model.realisation.mdelta import MDelta
from intmargin.model.regions.region import Region
from intmargin.model.response import Response
from intmargin.search.propose.points.boundary import Complexes
from intmargin.search.propose.points.instability import Reading, Sensor, StateSensor
from intmargin.search.propose.points.rays import Layout, Ray, Rays

_Matrix = NDArray[Any]
# This value of w stands for infinity.
TOP = 1e150
# The local peaks that are followed, and the rounds that each narrow one by a factor of four.
_PEAKS, _ZOOMS = 4, 9
# The steps in which dynamic blocks are turned towards their worst phases.
_TURNS = 8
_SHARES = np.linspace(0, 1, 9)


class Closed:
    """A response with every parameter fixed, seen from all its channels."""

    def __init__(self, whole: _Matrix, states: int, delta: _Matrix, is_discrete: bool) -> None:
        n = states + len(delta)
        loop = np.linalg.solve(
            np.eye(len(delta)) - whole[states:n, states:n] @ delta, whole[states:n]
        )
        whole = whole + whole[:, states:n] @ delta @ loop
        self._a, self._b = whole[:states, :states], whole[:states, states:]
        self._c, self._d = whole[states:, :states], whole[states:, states:]
        self._own, self._is_discrete = slice(len(delta), None), is_discrete
        self._eigenvalues, right = np.linalg.eig(self._a)
        self._modes: tuple[_Matrix, _Matrix] | None = None
        with trying:
            left = np.linalg.inv(right)
            if np.abs(left).max(initial=0) < 1e6:
                self._modes = self._c[self._own] @ right, left @ self._b[:, self._own]
        poles = self._eigenvalues.astype(complex)
        self.poles: Complexes = np.nan_to_num((poles - 1) / (poles + 1)) if is_discrete else poles

    def points(self, w: Floats) -> Complexes:
        """Return the points of the boundary."""
        s: Complexes = w * np.complex128(1j)
        return (1 + s) / (1 - s) if self._is_discrete else s

    def everything(self, w: Floats, columns: slice = slice(None)) -> _Matrix:
        """Return the response between all channels."""
        shifted = self.points(w)[:, None, None] * np.eye(len(self._a)) - self._a
        into = self._b[None, :, columns]
        return self._d[:, columns] + self._c @ np.linalg.solve(shifted, into.repeat(len(w), 0))

    def response(self, w: Floats) -> _Matrix:
        """Return the response itself, roughly if that is much quicker."""
        if self._modes is None:
            return self.everything(w, self._own)[:, self._own]
        weights = 1 / (self.points(w)[:, None] - self._eigenvalues)
        return self._d[self._own, self._own] + (self._modes[0] * weights[:, None]) @ self._modes[1]

    def grid(self, lower: float, upper: float) -> Floats:
        """Return values of w that pass each resonance and each decade, with both ends."""
        poles = self.poles[(self.poles.imag >= 0) & (self.poles != 0)]
        sizes = np.abs(self.poles[self.poles != 0])
        ends = np.log10([sizes.min() / 100, sizes.max() * 100] if len(sizes) else [0.1, 10])
        ends = np.clip(ends, *np.log10([lower or 1e-150, upper or 1e-150]))
        widths = np.maximum(np.abs(poles.real), 1e-9 * np.abs(poles))
        # Of a resonance, only the very top may show above another direction's gain.
        beside = poles.imag[:, None] + widths[:, None] * np.array([-3, -1, -0.3, 0.01, 0.3, 1, 3])
        spread = np.logspace(ends[0], ends[1], min(int(8 * (ends[1] - ends[0])) + 9, 300))
        return np.unique(
            np.concatenate([[lower, upper], beside.ravel(), spread]).clip(lower, upper)
        )


def _zoomed(height: Callable[[Floats], Floats], lower: Floats, upper: Floats) -> Floats:
    """Find where a function is highest in each of some brackets."""
    rows = np.arange(len(lower))
    for _ in range(_ZOOMS):
        places = lower[:, None] * (1 - _SHARES) + upper[:, None] * _SHARES
        best = np.nan_to_num(height(places.ravel())).reshape(places.shape).argmax(axis=1)
        lower, upper = (places[rows, (best + step).clip(0, 8)] for step in (-1, 1))
    return places[rows, best]


class ResponseSensor(Sensor):
    """A gauge of one response. ``dt`` is None in continuous time."""

    def __init__(self, response: Response, form: MDelta, layout: Layout, dt: float | None) -> None:
        self.response, self.form, self._dt = response, form, dt
        others = form.only(range(response.axis))
        self._whole, self._spread = rounded(form.whole), layout.spread(others)
        self._count = len(others.labels)

    def closed(self, y: Floats) -> Closed:
        """Fix every parameter."""
        return Closed(self._whole, len(self.form.a), self._spread.delta(y), self._dt is not None)

    def frequency(self, w: Floats) -> Floats:
        """Convert values of w to rad/s."""
        return w if self._dt is None else 2 * np.arctan(w) / self._dt

    def w_of(self, pole: complex) -> float:
        """Return the w of a point of the boundary."""
        if self._dt is None:
            return min(abs(pole.imag), TOP)
        return math.tan(abs(math.atan2(pole.imag, pole.real)) / 2)

    def _traces(self, whole: _Matrix) -> tuple[Complexes, Complexes]:
        """Return a scalar response and its complex gradient, from ``everything``."""
        n, gradient = self._count, self._spread.gradient
        pairs = [(whole[:, k, :n], whole[:, :n, k]) for k in range(n, whole.shape[1])]
        slopes = sum(gradient(a, b) + 1j * gradient(-1j * a, b) for a, b in pairs)
        return whole[:, n:, n:].trace(axis1=1, axis2=2), np.asarray(slopes)


class PeakSensor(ResponseSensor):
    """For each of the highest local peaks on the band, the level less the peak's reciprocal."""

    def __init__(self, response: Response, form: MDelta, layout: Layout, dt: float | None) -> None:
        super().__init__(response, form, layout, dt)
        self._band = [TOP if w is None else min(to_float(w), TOP) for w in response.reach]

    def gains(self, closed: Closed, w: Floats) -> Floats:
        """Return the largest singular value at each w."""
        values = closed.response(w)
        if self.response.is_scalar:
            return np.abs(values.trace(axis1=1, axis2=2))
        return lapack.svdvals(np.nan_to_num(values))[:, 0]

    @or_else(False)
    def seems_bounded(self, y: Floats) -> bool:
        """Say whether doubles see every pole of the response off the boundary."""
        poles = self.closed(y).poles
        return bool((poles.real < -1e-9 * np.abs(poles).max(initial=0)).all())

    def _peaks(self, closed: Closed) -> Floats:
        grid = closed.grid(*self._band)
        if self.response.is_marginal and (np.abs(closed.poles) < 1e-12 * grid[1:2].sum()).any():
            grid = grid[grid > 0]
        heights = np.nan_to_num(self.gains(closed, grid), posinf=0)
        beside = np.pad(heights, 1, constant_values=-1)
        tops = np.flatnonzero((heights > beside[:-2]) & (heights >= beside[2:]))
        tops = tops[np.argsort(-heights[tops], kind="stable")[: 3 * _PEAKS]]
        lower, upper = (grid[(tops + step).clip(0, len(grid) - 1)] for step in (-1, 1))
        upper = np.where(upper < TOP, upper, np.minimum(100 * grid[tops], TOP))
        found = _zoomed(
            lambda w: self.gains(closed, w), np.where(grid[tops] < TOP, lower, TOP), upper
        )
        return found[np.argsort(-self.gains(closed, found), kind="stable")[:_PEAKS]]

    def _measure(self, y: Floats) -> Reading:
        closed = self.closed(y)
        reading = self._at(closed, self._peaks(closed), y)
        # Past a pole's crossing the gain falls again, though the limit is not met.
        if (closed.poles.real > 1e-9 * np.abs(closed.poles)).any():
            return Reading(
                np.abs(reading.excess[:1]), 0 * reading.gradient[:1], closed.points(np.zeros(1))
            )
        return reading

    def _slopes(self, closed: Closed, w: Floats) -> tuple[Floats, Floats]:
        """Return the gains and their gradients."""
        whole, n = closed.everything(w), self._count
        if self.response.is_scalar:
            values, slopes = self._traces(whole)
            gains = np.abs(values)
            # A response that is 0 grows in every direction, so any phase will do.
            gradient = (slopes * np.exp(-1j * np.angle(values))[:, None]).real
        else:
            left, singular, right = lapack.svd(whole[:, n:, n:])
            rows = (left[:, None, :, 0].conj() @ whole[:, n:, :n])[:, 0]
            columns = (whole[:, :n, n:] @ right[:, 0, :, None].conj())[:, :, 0]
            gains, gradient = singular[:, 0], self._spread.gradient(rows, columns)
        return gains, gradient

    def _at(self, closed: Closed, w: Floats, y: Floats) -> Reading:
        gains, gradient = self._slopes(closed, w)
        gains, level = np.maximum(gains, 1e-100), 1.0
        gradient = gradient / gains[:, None] ** 2
        if self.response.grows:
            level = abs(y[self.response.axis])
            gradient[:, self.response.axis] = 1.0
        return Reading(level - 1 / gains, gradient, closed.points(w))

    def _in_band(self, s: complex) -> Floats:
        return np.array([self.w_of(s)]).clip(self._band[0], self._band[1])

    def rays_at(self, rays: Rays, s: complex) -> list[tuple[float, Ray]]:
        """Propose a ray that reaches the level at one point of the boundary."""
        w, y = self._in_band(s), np.zeros(rays.layout.length)
        with trying:
            size = 0.0
            for _ in range(15):
                reading = self._at(self.closed(y), w, y)
                gradient = reading.gradient[0]
                ray = rays.steepest(gradient)
                aim = (gradient @ (y - ray.base) - reading.excess[0]) / (gradient @ ray.direction)
                size = min(aim if aim > 0 else size / 2, 2 * size or 1.0)
                y = ray.at(size)
            return [(float(size), ray)] if 0 < size < np.inf else []
        return []

    def rays_through(self, rays: Rays, point: Point, s: complex) -> list[tuple[float, Ray]]:
        """Propose the ray of the dynamic blocks that raise the gain most, at one real point.

        Seeded starts are needed, as a block need not move the direction whose gain is now highest.
        """
        w, best, highest = self._in_band(s), None, -np.inf
        starts = np.random.default_rng(0).standard_normal((3, rays.layout.length))
        for gradient in (*starts, *-starts):
            with trying:
                for _ in range(_TURNS):
                    y = rays.turned(point, gradient).at(1.0)
                    reading = self._at(self.closed(y), w, y)
                    gradient = reading.gradient[0]
                    if reading.excess[0] > highest:
                        best, highest = y, reading.excess[0]
        through = rays.through(point, best)
        return [(through[1], through[0])] if through else []


class DelaySensor(ResponseSensor):
    """Given S - 1/2: for each crossover, a level less the delay that it tolerates.

    The last measure is positive if |L| is not below 1 at the highest frequency.
    """

    level = 0.0

    def _crossovers(self, closed: Closed) -> Floats:
        def real(w: Floats) -> Floats:
            return closed.response(w).trace(axis1=1, axis2=2).real

        grid = closed.grid(0.0, TOP)[1:-1]
        grid = np.concatenate([grid[:1] * [1e-6, 1e-3], grid, grid[-1:] * [1e3, 1e6]])
        # A pair of crossovers can lie between two points, so add the places nearest to 0.
        sizes = np.abs(values := real(grid))
        dips = 1 + np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] < sizes[2:]))
        if len(dips):
            signs = np.repeat(-np.sign(values[dips]), len(_SHARES))
            grid = np.union1d(
                grid, _zoomed(lambda w: signs * real(w), grid[dips - 1], grid[dips + 1])
            )
            values = real(grid)
        changes = np.flatnonzero(np.diff(values > 0))
        lower, upper, rows = grid[changes], grid[changes + 1], np.arange(len(changes))
        for _ in range(14 if len(changes) else 0):
            places = lower[:, None] * (1 - _SHARES) + upper[:, None] * _SHARES
            turned = (real(places.ravel()).reshape(places.shape) > 0) != (values[changes, None] > 0)
            first = np.where(turned.any(axis=1), turned.argmax(axis=1), 8).clip(1)
            lower, upper = places[rows, first - 1], places[rows, first]
        return (lower + upper) / 2

    def _measure(self, y: Floats) -> Reading:
        closed = self.closed(y)
        w = np.append(self._crossovers(closed), TOP)
        values, slopes = self._traces(closed.everything(w))

        def delays(w: Floats, values: Complexes) -> Floats:
            return (np.pi - 2 * np.arctan(2 * values.imag)) / self.frequency(w)

        beside = [w * (1 + sign * 1e-7) for sign in (-1, 1)]
        low, high = (self._traces(closed.everything(x))[0] for x in beside)
        rate = (delays(beside[1], high) - delays(beside[0], low)) / (high - low).real
        own = 4 / (1 + 4 * values.imag**2) / self.frequency(w)
        gradient = own[:, None] * slopes.imag + rate[:, None] * slopes.real
        excess = self.level - delays(w, values)
        excess[-1], gradient[-1] = self.level - 1e12 * values[-1].real, -1e12 * slopes[-1].real
        return Reading(excess, gradient, closed.points(w))


class PoleSensor(StateSensor):
    """For each pole, a level less its decay rate or its damping ratio."""

    level = 0.0

    def __init__(
        self, form: MDelta, region: Region, layout: Layout, kind: str, dt: float | None
    ) -> None:
        super().__init__(form, region, layout)
        self._kind, self._dt = kind, dt

    def _excess(self, poles: Complexes) -> tuple[Floats, Complexes]:
        return pole_excess(poles, self._kind, self._dt, self.level)


def pole_excess(
    poles: Complexes, kind: str, dt: float | None, level: float
) -> tuple[Floats, Complexes]:
    """Return a level less each pole's decay rate or damping ratio, and the gradient of that."""
    s: _Matrix = poles
    turn: _Matrix = np.ones_like(poles)
    if dt is not None:
        z = np.where(poles == 0, 1e-300, poles)
        s, turn = np.log(z) / dt, 1 / (z.conj() * dt)
    if kind == "decay":
        return level + s.real, turn
    sizes = np.abs(s)
    return level + s.real / sizes, (1 - s.real * s / sizes**2) / sizes * turn
