"""Witnesses: proposed by local search, and accepted only by the proved test of one point."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from intmargin.arithmetic.rounding import Floats
from intmargin.clock import tick
from intmargin.heuristics import or_else
from intmargin.model.balls import Shape
from intmargin.model.exact import Sample
from intmargin.model.language.numbers import (
    ZERO,
    Point,
    binary_exponent,
    decimal_above,
    decimal_nearest,
    exact,
    simplest_between,
    to_float,
)
from intmargin.model.sets import Boxes
from intmargin.search.cells import Lead
from intmargin.search.failures import failure, gauges_of
from intmargin.search.plan import Plan
from intmargin.search.propose.points import ascent, descent, snapping
from intmargin.search.propose.points.descent import Crossing
from intmargin.search.propose.points.instability import Sensor
from intmargin.search.propose.points.precise import climb
from intmargin.search.propose.points.rays import Layout, Ray, rays_of
from intmargin.search.propose.points.summit import summit
from intmargin.search.propose.supports import floats

# A lead this deep is searched at high precision too, in case doubles cannot see the instability.
# It also has points of its own box tested.
_DEEP = 32
# A witness beside a known one is worth its exact test only if it is this much smaller.
_GAIN = fmpq(99_999, 100_000)
# One that is this much smaller is not worth polishing until the proof has aimed at it.
_LEAP = fmpq(99, 100)

# A crossing, and the share of its size that more work might still save.
_Candidate = tuple[Crossing, float]


@dataclass(frozen=True)
class Found:
    """A point proved not stable, its exact size or a bound above it, and the critical pole."""

    sample: Sample
    size: fmpq
    pole: complex | None = None


def _smallest(*found: Found | None) -> Found | None:
    return min(filter(None, found), key=lambda witness: witness.size, default=None)


class Hunter:
    """Looks for the smallest witness in one shape, to a relative ``precision``."""

    def __init__(self, plan: Plan, shape: Shape, precision: float) -> None:
        self._plan, self._model, self._shape = plan, plan.model, shape
        self._layout = Layout(plan.model.parameters)
        self._rays = rays_of(shape, self._layout)
        self._precision = max(precision, 1e-15)
        self._refused: list[Floats] = []
        # Set once doubles have misled the search; it then goes to high precision first.
        self._misled = plan.needs_precision

    @cached_property
    def scale(self) -> fmpq:
        """A guess at the margin's order of size, from the slopes at nominal; at most 1/2."""
        y = self._layout.padded(floats(self._model.nominal.point))
        return exact(min([0.5, *(descent.reach(self._rays, s, y) for s in self._plan.sensors)]))

    def accept(self, sample: Sample, pole: complex | None = None) -> Found | None:
        """Return a witness only if the point lies in the shape and is proved to fail."""
        tick()
        size = self._shape.size(sample.point)
        fails = size is not None and failure(self._model, sample, pole)
        return Found(sample, size, pole) if size is not None and fails else None

    def seems_stable(self, sample: Sample) -> bool:
        """Say whether doubles see a point as stable. That proves nothing."""
        y = self._layout.vector(sample)
        return all(sensor.is_sound_at(y) for sensor in self._plan.sensors)

    def _first(self, samples: Iterable[Sample], pole: complex | None) -> Found | None:
        return next(filter(None, (self.accept(sample, pole) for sample in samples)), None)

    @or_else(None)
    def survey(self, limit: fmpq, starts: int, point: Point | None = None) -> Found | None:
        """Search from the most sensitive measures at one point, which is nominal by default."""
        y = self._layout.padded(floats(point or self._model.nominal.point))
        bound = to_float(limit) * (1 + 1e-9)
        candidates: list[_Candidate] = []
        for sensor in self._plan.sensors:
            reading = sensor.read(y)
            tried: list[Ray] = []
            for size, ray in descent.aims(self._rays, reading, y) if reading else ():
                if len(tried) < starts and not any(np.array_equal(ray, other) for other in tried):
                    tried.append(ray)
                    best = min([8 * bound, *(crossing.size for crossing, _ in candidates)])
                    candidates += self._descend(sensor, ray, size, 2 * best)
        return self._confirm_best(candidates, limit)

    @or_else(None)
    def scatter(self, limit: fmpq) -> Found | None:
        """Search from a few seeded corners, for when the gradients at the nominal point mislead."""
        random, bound = np.random.default_rng(0), to_float(limit)
        candidates: list[_Candidate] = []
        for size in (1, 1, 1, 1, 4, 32):
            y = self._rays.steepest(random.standard_normal(self._layout.length)).at(
                min(size, bound)
            )
            best = min([bound, *(crossing.size for crossing, _ in candidates)])
            candidates += [c for sensor in self._plan.sensors for c in self._from(sensor, y, best)]
        return self._confirm_best(candidates, limit)

    @or_else(None)
    def revisit(self, found: Found, limit: fmpq) -> Found | None:
        """Search from a witness of another shape, along the corner that its gradient points to."""
        y, bound = self._layout.vector(found.sample), to_float(limit)
        candidates: list[_Candidate] = []
        for sensor in self._plan.sensors:
            if (reading := sensor.read(y)) and reading.excess.max() >= -1e-9 * np.abs(
                reading.excess
            ).max():
                ray = self._rays.steepest(reading.gradient[reading.excess.argmax()])
                candidates += self._descend(sensor, ray, bound, bound)
                if self._shape.size(found.sample.point):
                    candidates += self._from(sensor, y, bound)
        return self._confirm_best(candidates, limit * _GAIN)

    @or_else(None)
    def wall(self, limit: fmpq) -> tuple[fmpq, Point, str] | None:
        """Return the least size below a limit past which no proof can go; its point; and why."""
        y, found = self._layout.padded(floats(self._model.nominal.point)), []
        for sensor, cause in self._plan.walls:
            for crossing in self._polish(self._from(sensor, y, to_float(limit)), to_float(limit)):
                size = exact(crossing.size)
                found.append((size, self._rays.sample(crossing.ray, size).point, cause))
        return min(found, default=None)

    def tighten(self, found: Found) -> Found | None:
        """Search for a smaller witness beside one, over all coordinates at once."""
        is_pole = found.pole is not None and found.size
        return self._ascend(self._layout.vector(found.sample), found.size) if is_pole else None

    def push(self, found: Found, limit: fmpq) -> Found | None:
        """Search a whole set for a point that moves the pole of a witness from outside it."""
        if found.pole is None:
            return None
        box = self._shape.at(limit).bounds
        y = np.clip(floats(found.sample.point), floats(box.lower), floats(box.upper))
        return self._ascend(y, limit, found.pole)

    def follow(self, lead: Lead, limit: fmpq, thorough: bool = False) -> Found | None:
        """Search from an undecided box for a witness of size at most ``limit``."""
        thorough = thorough or self._misled or lead.depth >= _DEEP
        precise = self._plan.precise_sensor(lead) if thorough else None
        found = None if self._misled and precise else self._follow_roughly(lead, limit)
        if precise:
            # Even after a success: on a small island, rays alone only creep towards the best point.
            rough = found is not None and found.size <= limit
            found = _smallest(found, self._follow_precisely(lead, limit, precise))
            self._misled |= not rough and found is not None and found.size <= limit
        if (precise or lead.depth >= _DEEP or lead.stuck) and not (found and found.size <= limit):
            return _smallest(found, self._test_directly(lead, limit))
        return found

    @or_else(None)
    def _follow_roughly(self, lead: Lead, limit: fmpq) -> Found | None:
        y, bound = self._layout.padded(floats(lead.point)), to_float(limit)
        candidates = [c for sensor in self._plan.sensors for c in self._from(sensor, y, bound)]
        # A lead has no values for complex blocks, so take them from its point of the boundary.
        for sensor in self._plan.sensors if self._layout.blocks else ():
            if (pole := self._plan.pole_at(lead)) is not None:
                through = sensor.rays_through(self._rays, lead.point, pole)
                for size, ray in (*through, *sensor.rays_at(self._rays, pole)):
                    candidates += self._descend(sensor, ray, size, 2 * bound)
        found = None if lead.retreat is None else self._follow_peaks(candidates, y, limit)
        if not (found and found.size < limit * _LEAP):
            found = _smallest(found, self._confirm_best(candidates, limit))
        if found is None and lead.is_blocked and lead.pole is not None:
            return self._ascend(y, limit, lead.pole)
        return found

    def _follow_peaks(self, candidates: list[_Candidate], y: Floats, limit: fmpq) -> Found | None:
        """Climb each response's gain over the whole set, which mixing rays does only slowly."""
        bound, tops = to_float(limit), list[_Candidate]()
        for gauge in gauges_of(self._model):
            starts = [c.ray.at(bound) for c, _ in candidates if c.sensor is gauge]
            tops += self._from(gauge, summit(gauge, self._rays, [y, *starts], bound), bound)
        return self._confirm_best([(crossing, 0.0) for crossing, _ in tops], limit)

    def _ascend(self, y: Floats, limit: fmpq, place: complex | None = None) -> Found | None:
        sensors = self._plan.sensors[-1 - len(gauges_of(self._model)) :]
        return _smallest(*(self._ascend_by(sensor, y, limit, place) for sensor in sensors))

    @or_else(None)
    def _ascend_by(
        self, sensor: Sensor, y: Floats, limit: fmpq, place: complex | None
    ) -> Found | None:
        """Shrink an unstable point's box below a limit; or first seek such a point at a place."""
        size = to_float(limit)
        if not isinstance(self._shape, Boxes) or self._layout.blocks:
            return None
        down, up = (self._rays.steepest(np.full(len(y), sign)) for sign in (-1.0, 1.0))
        if place is not None:
            y = ascent.outermost(sensor, y, place, down.at(size), up.at(size))
            if sensor.is_sound_at(y):
                return None
        y = ascent.tightest(sensor, y, (down, up), size)
        box, reading = self._shape.at(limit), sensor.read(y)
        point = tuple(
            min(max(decimal_nearest(exact(x), 13), a), b)
            for x, a, b in zip(y.tolist(), box.lower, box.upper, strict=True)
        )
        reached = self._shape.size(point)
        if reading is None or reached is None or not (place is not None or reached < limit * _GAIN):
            return None
        # The ray through a point inside a face may only graze the unstable set, so test it too.
        pole = None if reading.poles is None else complex(reading.poles[reading.excess.argmax()])
        found = self.accept(Sample(point), pole)
        bound = found.size if found else limit
        return _smallest(found, self._confirm_best(self._from(sensor, y, to_float(bound)), bound))

    @or_else(None)
    def _follow_precisely(self, lead: Lead, limit: fmpq, sensor: Sensor) -> Found | None:
        lower, upper = floats(lead.box.lower[:-1]), floats(lead.box.upper[:-1])
        start, bounds = floats(lead.point), self._shape.at(limit).bounds
        reach = np.zeros(len(start))
        axes = self._plan.condition_of(lead).axes
        reach[axes] = 8 * (upper - lower)[axes].max()
        ends = np.clip([start - reach, start + reach], floats(bounds.lower), floats(bounds.upper))
        tick()
        y = climb(sensor, np.clip(start, ends[0], ends[1]), ends[0], ends[1])
        reading = sensor.read(y)
        if reading is None:
            return None
        found = self._confirm_best(self._from(sensor, y, to_float(limit)), limit)
        if found and found.size <= limit:
            return found
        point = tuple(map(exact, y.tolist()))
        pole = None if reading.poles is None else complex(reading.poles[0])
        if abs(reading.excess[0]) <= 1e-6 * np.abs(reading.gradient[0] * y).sum():
            points = snapping.short_points(self._model.parameters, point)
            return _smallest(found, self._first(map(Sample, points), pole))
        if reading.excess[0] > 0:
            return _smallest(found, self._walk_in(self.accept(Sample(point), pole), limit))
        return found

    def _from(self, sensor: Sensor, y: Floats, bound: float) -> list[_Candidate]:
        """Descend along the ray through a point, and the steepest ones, if they promise a gain."""
        reading = sensor.read(y)
        if reading is None:
            return []
        aims = descent.aims(self._rays, reading, y)[:2]
        starts = [(ray, size) for size, ray in aims if size < bound * (1 - self._precision)]
        if starts or reading.excess.max() >= 0:
            point = tuple(map(exact, y[: self._layout.count].tolist()))
            starts += filter(None, [self._rays.through(point, y)])
        return [c for ray, size in starts for c in self._descend(sensor, ray, size, 2 * bound)]

    def _descend(self, sensor: Sensor, ray: Ray, guess: float, limit: float) -> list[_Candidate]:
        tick()
        crossing = descent.cross(sensor, ray, guess if guess > 0 else limit / 4, limit)
        return [descent.hop(self._rays, crossing, self._precision)] if crossing else []

    def _polish(self, candidates: list[_Candidate], bound: float) -> list[Crossing]:
        polished: list[Crossing] = []
        seen: list[float] = []
        for crossing, gain in sorted(candidates, key=lambda pair: pair[0].size):
            best = min([bound, *(c.size for c in polished)])
            if (
                crossing.size * (1 - gain) <= best
                and not np.isclose(crossing.size, seen, 1e-10, 0).any()
            ):
                tick()
                seen.append(crossing.size)
                polished.append(
                    descent.blend(self._rays, crossing, self._precision) if gain else crossing
                )
        return sorted((c for c in polished if 0 < c.size <= bound), key=lambda c: c.size)

    def _confirm_best(self, candidates: list[_Candidate], limit: fmpq) -> Found | None:
        found = None
        for crossing in self._polish(candidates, to_float(limit) * (1 + 1e-9)):
            if found and to_float(found.size) * (1 - 8 * self._precision) < crossing.size:
                break
            point = crossing.ray.at(crossing.size)
            if not any(np.allclose(point, other, 1e-15, 0) for other in self._refused):
                witness = self._confirm(crossing, limit)
                if witness is None or witness.size > limit:
                    self._refused.append(point)
                found = _smallest(found, witness)
        return found

    @or_else(None)
    def _confirm(self, crossing: Crossing, limit: fmpq) -> Found | None:
        """Try exact points at and just past a crossing; then, if it was rough, farther out."""
        if found := self._first(self._samples(crossing, limit), crossing.pole):
            return found
        size = exact(crossing.size)
        for excess in (1e-7, 1e-5, 1e-3) if crossing.sensor in self._plan.sensors else ():
            if excess > self._precision:
                outer = decimal_above(size * exact(1 + excess), 10)
                if found := self.accept(self._rays.sample(crossing.ray, outer), crossing.pole):
                    return self._bisect(crossing.ray, size, found)
        return None

    def _samples(self, crossing: Crossing, limit: fmpq) -> Iterator[Sample]:
        ray, size = crossing.ray, exact(crossing.size)
        simple = simplest_between(size * exact(1 - 1e-11), size * exact(1 + 1e-11))
        if simple.height_bits() <= 12:
            yield self._rays.sample(ray, simple)
        barely = decimal_above(size * exact(1 + 1e-13), 15)
        if crossing.sensor.family is not None:
            point = self._rays.sample(ray, barely).point
            yield from map(Sample, snapping.exact_zeros(crossing.sensor.family, point))
        digits = 1 - int(np.floor(np.log10(self._precision)))
        past = decimal_above(size * (1 + exact(self._precision) / 4), digits)
        if size * exact(1 - 1e-9) < limit < past:
            yield self._rays.sample(ray, limit)
        yield self._rays.sample(ray, past)
        yield (nearest := self._rays.sample(ray, barely))
        if not nearest.blocks:
            yield from map(Sample, snapping.short_points(self._model.parameters, nearest.point))

    def _test_directly(self, lead: Lead, limit: fmpq) -> Found | None:
        """Test points in and beside the box, and walk any that is not stable towards nominal."""
        point = tuple(ZERO if k in self._layout.blocks else y for k, y in enumerate(lead.point))
        ends = list(zip(lead.box.lower, lead.box.upper, strict=True))
        around = snapping.shortest_point(
            self._model.parameters,
            [3 * a - 2 * b for a, b in ends],
            [3 * b - 2 * a for a, b in ends],
        )
        for sample in (Sample(around), Sample(point)):
            found = self.accept(sample, self._plan.pole_at(lead))
            if found and found.size <= limit:
                return self._walk_in(found, limit) or found
        return None

    @or_else(None)
    def _walk_in(self, found: Found | None, limit: fmpq) -> Found | None:
        """Move a witness within the limit towards nominal, by exact tests in growing strides."""
        if found is None or found.size > limit:
            return None
        through = self._rays.through(found.sample.point, self._layout.vector(found.sample))
        if through is None:
            return found
        ray, stride = through[0], 2
        while better := self.accept(self._rays.sample(ray, found.size / stride)):
            if not better.size < found.size:
                break
            found, stride = better, stride**2
        return self._bisect(ray, found.size / stride, found)

    def _bisect(self, ray: Ray, lower: fmpq, found: Found) -> Found:
        upper = found.size
        while upper - lower > upper * exact(self._precision):
            middle = simplest_between((2 * lower + upper) / 3, (lower + 2 * upper) / 3)
            if upper > 16 * lower:
                middle = fmpq(2) ** ((binary_exponent(lower) + binary_exponent(upper)) // 2)
            better = self.accept(self._rays.sample(ray, middle), found.pole)
            if better and better.size < found.size:
                found, upper = better, middle
            else:
                lower = middle
        return found
