"""Cutting one parameter's range into proved pieces, from its lower end up."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from flint import fmpq

from intmargin.clock import tick
from intmargin.errors import TooLargeError
from intmargin.heuristics import or_else
from intmargin.model.language.numbers import ZERO, decimal_step, exact, to_float
from intmargin.model.nonrational import bounds
from intmargin.model.nonrational.bounds import SignCondition
from intmargin.model.nonrational.lines import Kind, Piece, Range, can_widen, widened
from intmargin.model.polynomial.precision import precision
from intmargin.proof.tree import ARC, Node
from intmargin.search.cells import Lead
from intmargin.search.loop import Cover, Tally
from intmargin.search.nonrational import roots
from intmargin.search.nonrational.choosing import place_of, rule_for
from intmargin.search.nonrational.levels import levels
from intmargin.search.nonrational.rules import EnclosureRule
from intmargin.search.nonrational.sensing import poles_outside, sensing
from intmargin.search.nonrational.sensors import NeutralSensor, SignSensor, outside
from intmargin.search.propose.points.boundary import excess
from intmargin.search.propose.points.snapping import shortest_point
from intmargin.search.routes import Method

# A piece stops this share of the tolerance short of a crossing, but no nearer than the second.
_SHARE, _NEAREST = fmpq(1, 2000), fmpq(1, 10**13)


class March:
    """``pieces`` always holds what is proved so far, each piece with its cover.

    ``watch`` is told the work spent on the piece under way, and may raise to end the march.
    """

    def __init__(
        self, line: Range, tol: fmpq, method: Method, tally: Tally, watch: Callable[[int], None]
    ) -> None:
        self.line, self._method, self._tally, self._watch = line, method, tally, watch
        self._share, self._sensing = max(tol * _SHARE, _NEAREST), sensing(line.model)  # type: ignore[arg-type]
        self.pieces: list[tuple[Piece, Cover]] = []
        # The length that the next piece tries; and how far the last stopped short of what ended it.
        self._reach, self._short_by, self._was_stuck = (line.upper - line.lower) / 4, ZERO, False
        self._crossed: list[complex] = []
        # Whether the last piece stopped well short of a crossing, so that the next must adjoin it.
        self._is_loose = False

    def _gap(self, y: fmpq) -> fmpq:
        return self.line.scale(y) * self._share

    def _short(self, y: fmpq, gap: fmpq) -> fmpq:
        """Round to a short physical value, by a small part of a gap."""
        parameter = self.line.parameter
        step = decimal_step(gap * parameter.unit, 1) / 10
        return parameter.coordinate((parameter.physical(y) / step + fmpq(1, 2)).floor() * step)

    def _vector(self, y: float) -> Any:
        return np.eye(self._sensing.layout.length)[self.line.axis] * y

    def run(self) -> None:
        """Go on to the upper end. Where no piece can start, step ahead by more each time."""
        line, start = self.line, self.line.lower
        stride = self._gap(start)
        while True:
            piece = self._from(start) if start < line.upper or not self.pieces else None
            if piece:
                stride = 2 * self._short_by
                self._settle_gap()
            elif not self.pieces or start == line.upper > self.pieces[-1][0].upper:
                self._point(start)
            if (start := piece.upper if piece else start) == line.upper:
                return
            beyond = min(
                self._short(start + max(stride, self._gap(start)), self._gap(start)), line.upper
            )
            # Between two pieces that are alike there must be no gap, since it could hide anything.
            is_alike = piece and (piece.kind is Kind.STABLE) == self._seems_stable(beyond)
            if not (piece and (not stride or self._is_loose or (is_alike and not self._was_stuck))):
                start, stride = beyond, 3 * (beyond - start)

    def _seems_stable(self, y: fmpq) -> bool:
        model, sample = self.line.model, self.line.sample(y)
        return not model.cause(sample) and not poles_outside(model, sample)  # type: ignore[arg-type]

    def _point(self, y: fmpq, place: int | None = None) -> bool:
        line, sample = self.line, self.line.sample(y)
        poles = poles_outside(line.model, sample)  # type: ignore[arg-type]
        if not (poles or line.model.cause(sample)):
            return False
        piece = Piece(Kind.POINT, y, y, pole=poles[0] if poles else None)
        self.pieces.insert(
            len(self.pieces) if place is None else place, (piece, Cover([], [], line.box(y, y)))
        )
        return True

    def _settle_gap(self) -> None:
        """Between two stable pieces, look for the point that parts them."""
        last = [piece for piece, _ in self.pieces[-2:]]
        if [piece.kind for piece in last] == [Kind.STABLE] * 2 and last[0].upper < last[1].lower:
            a, b = last[0].upper, last[1].lower
            [short] = shortest_point([self.line.parameter], [a], [b])
            places = (short, *(a + (b - a) * fmpq(k, 64) for k in (32, 33, 31, 36, 40, 48, 16)))
            any(self._point(y, -1) for y in places)

    def _levels(self, sensor: Any, start: fmpq, poles: Any) -> list[fmpq]:
        """Propose how far to move the boundary for a piece that has poles outside it."""
        region, last = self.line.model.region, self.pieces[-1][0] if self.pieces else None
        if not can_widen(region):
            return [ZERO]
        speeds = np.zeros(len(poles))
        if reading := sensor.read(self._vector(to_float(start))):
            is_same = np.isclose(poles[:, None], reading.poles, 1e-7, 0)
            speeds = reading.gradient[is_same.argmax(axis=1), self.line.axis] * is_same.any(axis=1)
        was_unstable = last is not None and last.kind is Kind.POLE and not last.level
        # Poles not yet in sight will end this piece about as soon as they did the last few.
        lately = max((p.upper - p.lower for p, _ in self.pieces[-4:]), default=self._reach)
        reach = to_float(min(lately, self.line.upper - start))
        return levels(excess(region, poles)[0], speeds, reach, zero_first=not was_unstable)

    def _proposals(self, start: fmpq) -> Iterator[Piece]:
        model, top = self.line.model, self.line.upper
        point = model.point(self.line.sample(start))
        for k, bound in enumerate(model.quasi.bounds):
            with precision(point.bits):
                is_broken = bounds.verdict(bound, point.values.of(bound.polynomial)) is False
            if is_broken:
                yield Piece(Kind.UNDEFINED, start, top, k)
        if not point.is_defined:
            return
        if point.cause or point.meets_neutral_limit(model.region):
            yield from (
                Piece(Kind.LEADING, start, top, k) for k in range(len(model.quasi.factors or [0]))
            )
        is_outside = False
        for k, sensor in enumerate(self._sensing.of_roots()):
            poles = self._poles(sensor, start)
            sizes = excess(model.region, poles)[0]
            if len(poles) and sizes.max() > -1e-12 * np.abs(poles[sizes.argmax()]):
                pole, is_outside = (
                    complex(poles[sizes.argmax()]),
                    is_outside or sizes.max() > 1e-9 * np.abs(poles).max(),
                )
                yield from (
                    Piece(Kind.POLE, start, top, k, level, pole)
                    for level in self._levels(sensor, start, poles)
                )
        # Rounding may give a delay of 0 a sign, and so a chain of poles that is not there.
        if not is_outside or self._seems_stable(start):
            yield Piece(Kind.STABLE, start, top)
            yield from (
                Piece(Kind.POLE, start, top, k) for k in range(len(model.quasi.factors or ()))
            )

    @or_else(np.zeros(0, dtype=complex))
    def _poles(self, sensor: Any, y: fmpq) -> Any:
        poles = sensor.poles(self._vector(to_float(y)))
        return poles[np.isfinite(poles)]

    def _from(self, start: fmpq) -> Piece | None:
        """Prove a piece from one place, as far as it goes within the present reach."""
        for piece in self._proposals(start):
            with contextlib.suppress(TooLargeError):
                if (conditions := self.line.conditions(piece)) is None:
                    continue
                rules = [rule_for(c, self.line.pivot, self._method) for c in conditions]
                top = piece.upper
                if piece.kind in (Kind.STABLE, Kind.POLE) and 3 * self._reach < 2 * (top - start):
                    top = self._short(start + self._reach, self._reach / 16)
                cover = Cover(rules, [Node() for _ in rules], self.line.box(start, top))
                end = self._extend(piece._replace(upper=top), cover)
                if end is not None and self.line.is_anchored(piece := piece._replace(upper=end)):
                    self.pieces.append((piece, cover))
                    is_short = end < top
                    self._reach = (
                        max(3 * (end - start), self._reach / 2) if is_short else 3 * self._reach
                    )
                    return piece
        return None

    def _hint(self, cover: Cover) -> None:
        """Split the path at the last two crossings, where the proof is tightest."""
        for rule in cover.rules:
            if isinstance(rule, EnclosureRule):
                rule.hints = {ARC: [*filter(None, (place_of(rule.path, s) for s in self._crossed))]}

    def _extend(self, piece: Piece, cover: Cover) -> fmpq | None:
        """Complete a cover, and draw its end in to each crossing that it meets."""
        axis, start, end, retreats, due = self.line.axis, piece.lower, piece.upper, 0, 0
        self._short_by, self._was_stuck, before = ZERO, False, self._crossed[-1:]
        self._is_loose, self._crossed, began = False, before, self._tally.work
        self._hint(cover)
        for count in itertools.count():
            if cover.complete:
                break
            tick()
            self._watch(self._tally.work - began)
            lead = cover.step(self._tally)
            if lead is None or (count < due and not lead.stuck):
                continue
            low, high = lead.box.lower[axis], lead.box.upper[axis]
            rule = next(rule for rule in cover.rules if rule.condition.name == lead.condition)
            found, gap = self._crossing(piece, rule, lead), self._gap(low)
            if found and abs(exact(found[0]) - start) < self._gap(start) / 8:
                return None
            if found and to_float(start) < found[0] <= to_float(end + gap / 2):
                low, gap = exact(found[0]), self._gap(exact(found[0]))
                self._was_stuck, self._crossed = False, before + [found[1]] * (found[1] is not None)  # type: ignore[list-item]
                self._hint(cover)
            elif lead.stuck or high - low < gap / 16:
                gap, retreats = max(gap, min(high - low, 1000 * gap)) * 2**retreats, retreats + 1
                self._was_stuck = True
            else:
                due = count + 1 + count // 8
                continue
            # Stop well short of a crossing that changes nothing: the next piece spans it.
            self._is_loose = bool(piece.level) or (
                piece.kind is Kind.POLE
                and not self._was_stuck
                and low - start > 1000 * gap
                and can_widen(self.line.model.region)
                and not self._seems_stable(self._short(low + 4 * gap, gap))
            )
            back = max(gap, (low - start) / 16 * self._is_loose)
            if (end := min(self._short(low - back, back), end - gap / 2)) <= start + gap / 2:
                return None
            self._short_by = back
            cover.retarget(self.line.box(start, end))
        return end

    @or_else(None)
    def _crossing(self, piece: Piece, rule: Any, lead: Lead) -> tuple[float, complex | None] | None:
        """Run Newton's method in the parameter, from a lead to where its condition has a zero."""
        own, axis, condition = self._sensing, self.line.axis, rule.condition
        y, pole = to_float(lead.point[axis]), None
        if isinstance(condition, SignCondition):
            sensor: Any = SignSensor(
                condition.definitions, condition.bound.polynomial, 1, own.layout.length
            )
        else:
            evaluator = own.evaluators[int(condition.name.split()[1]) - 1]
            region = widened(self.line.model.region, piece.level)
            sensor = NeutralSensor(evaluator, own.decay - to_float(piece.level))
            pole = lead.pole or rule.path.point((lead.box.lower[ARC] + lead.box.upper[ARC]) / 2)
            pole = (
                pole
                if np.isfinite(pole) and lead.box.upper[ARC] < 1 + (not rule.path.is_open)
                else None
            )
        for _ in range(30):
            if pole is None:
                reading = sensor.read(self._vector(y))
                step = reading.excess[0] / reading.gradient[0, axis] if reading else math.nan
            else:
                snapshot = evaluator.at(self._vector(y))
                start = np.array([pole - snapshot.is_discrete])
                tiny = 1e-9 * (1 if snapshot.is_discrete else to_float(self.line.pivot))
                if not len(v := roots.polished(snapshot, start, 0, 30)) and abs(start[0]) < tiny:
                    # A root at the origin has no digits to settle, so one step must do.
                    v = -np.divide(*snapshot.main(0 * start))
                    v = v[np.abs(v) < tiny]
                if not len(v):
                    return None
                move = (-snapshot.gradient(v)[0, 0, axis] / snapshot.main(v)[1])[0]
                [size], [normal] = outside(region, snapshot.is_discrete, v)
                step = size / (move * normal.conjugate()).real
                pole = complex(v[0] + snapshot.is_discrete - move * step)
            y -= step
            if not abs(y) < 4:
                return None
            # Where two poles meet, the slope is infinite and the step small, yet nothing crosses.
            is_there = pole is None or abs(size) <= 1e-7 * abs(v[0])
            if abs(step) < to_float(self._gap(exact(y))) / 16 and (is_there or abs(v[0]) < tiny):
                return y, pole
        return None
