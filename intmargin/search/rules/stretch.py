"""The scaling rule: D and G satisfy the mu inequality over a whole box and a long stretch.

Let v hold the states x and the channels' inputs w, and z = Cx + Dw. If s = n / d is a pole for some
Delta between a and b, then a v that is not 0 has K v = n x - d (Ax + Bw) = 0 and w = Delta z. So
Theta(v) = Re (w - a z)* X (w - b z) <= 0 for every X = D + jG that has Delta's structure and D > 0.

With v = V c, that is impossible if Theta(V c) + Re (Y c)* K V c is positive for every c. As n, d
and X move linearly along the stretch, so does this form, and its two ends decide.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq

from intmargin.arithmetic.matrices import Discs, is_near_identity
from intmargin.arithmetic.response import chord_ends, rounded
from intmargin.model.balls import Ball, Target
from intmargin.model.form_conditions import Channels, Kind, LoopCondition
from intmargin.model.language.numbers import binary_exponent, clear_denominators, exact, to_float
from intmargin.model.realisation import lft
from intmargin.model.regions.curves import Affine
from intmargin.proof.tree import ARC, Leaf, Reason
from intmargin.search.cells import Cell, Outcome, Rule, between
from intmargin.search.propose.planes import widest_axes
from intmargin.search.propose.scalings.optimiser import step_work
from intmargin.search.propose.scalings.stretches import Fault, Loop, Memory, Stretch, pencil_work
from intmargin.search.propose.scalings.structure import Array, Structure
from intmargin.search.rules.cuts import not_outside
from intmargin.search.rules.scaling import has_structure, is_positive, own_parts

# On a stretch this much shorter than its distance from t = 0, only a smaller box can help.
_SHORT = 2**30


def holds(whole: Discs, chord: Sequence[Discs], sides: Discs, x: Array, v: Array, y: Array) -> bool:
    """Return True only if D > 0 and the form is positive definite at both ends.

    ``chord`` has n and d at both ends, and ``sides`` has a and b as columns. That excludes a pole
    only if X has Delta's structure, and a complex block's sides are -r and r: the caller must see
    to both.
    """
    side, channels = len(whole.mid), sides.mid.shape[1]
    shapes = (2, channels, channels), (side, side), (side - channels, side)
    if (x.shape, v.shape, y.shape) != shapes:
        return False
    states, basis, multiplier = len(y), Discs.exactly(v), Discs.exactly(y).adjoint
    image = whole @ basis
    p, q = (basis[states:] - sides[k] * image[states:] for k in (0, 1))
    for end, scaling in enumerate(x):
        equations = chord[0][end] * basis[:states] - chord[1][end] * image[:states]
        form = p.adjoint @ (Discs.exactly(scaling) @ q) + multiplier @ equations
        # V makes the form nearly diagonal, so a diagonal congruence brings it near the identity.
        unit = Discs.exactly(np.abs(form.mid.diagonal().real)[None] ** -0.5)
        if not (is_positive(scaling) and is_near_identity(unit.adjoint * form * unit)):
            return False
    return True


def _leaf(blocks: Sequence[Channels], cell: Cell, x: Array) -> Leaf:
    """A scaling need not suit a part of its box, so the last row names the real blocks' sides."""
    parts = [
        own.copy().view(np.float64).ravel().tolist() for end in x for own in own_parts(blocks, end)
    ]
    integers = iter(clear_denominators(exact(value) for part in parts for value in part))
    real = [block.axis for block in blocks if block.kind is Kind.REAL]
    sides = tuple(cell.box.end((axis, sign)) for axis in real for sign in (-1, 1))
    return Leaf(Reason.STRETCH, (*(tuple(fmpq(next(integers)) for _ in p) for p in parts), sides))


def _minus(left: Affine, right: Affine) -> Affine:
    """Enclose the difference of two lines."""
    centre, slope = ((a[0] - b[0], a[1] - b[1]) for a, b in zip(left[:2], right[:2], strict=True))
    return Affine(centre, slope, left.radius + right.radius)


def cell_cost(states: int, blocks: Sequence[Channels]) -> int:
    """Estimate the microseconds that a usual cell takes."""
    if not blocks:
        return 0
    structure = Structure(blocks)
    return 25 * step_work(structure, 5, 2) + 2 * pencil_work(2 * states + structure.size)


class StretchRule(Rule):
    """Proves the scalings that are fitted to a cell, or else splits the stretch or a parameter."""

    condition: LoopCondition
    travels = True

    def __init__(self, condition: LoopCondition) -> None:
        super().__init__(condition)
        # Poles that crowd at z = 1, as under fast sampling, keep their digits in z - 1. A
        # triangular basis shows one such pole even if the others lie far off.
        form, count = condition.form, len(condition.form.a)
        gaps = [abs(x - 1) for x in form.a.diagonal()]
        self._is_shifted = 100 * abs(sum(form.a.diagonal()) - count) < count or (
            form.basis is not None and 10_000 * min(gaps) < 1
        )
        form = replace(form, a=form.a - lft.identity(count)) if self._is_shifted else form
        self._loop = loop = Loop(replace(condition, form=form))
        self._whole = Discs.rounded(rounded(form.whole))
        self.cost = cell_cost(loop.states, condition.blocks)

    def examine(self, cells: Sequence[Cell], target: Target) -> Outcome:
        """Exclude the cells for which scalings can be proved, and divide the rest."""
        outcome = Outcome(work=1000)
        for cell in not_outside(cells, target) if isinstance(target, Ball) else cells:
            if (fault := self._decide(outcome, cell, target)) is not None:
                self._split(outcome, cell, target, fault)
        return outcome

    def _decide(self, outcome: Outcome, cell: Cell, target: Target) -> Fault | None:
        """Exclude the cell and return None, or else return what is in the way."""
        blocks, box = self.condition.blocks, cell.box
        chord = self.condition.arc.chord(box.lower[ARC], box.upper[ARC])
        chord = (_minus(*chord), chord[1]) if self._is_shifted else chord
        ends = np.array([[*map(to_float, block.ends(box))] for block in blocks]).T
        sides, stretch = np.repeat(ends, [block.width for block in blocks], axis=1), None
        try:
            stretch = Stretch(self._loop, chord, sides, cell.state or Memory())
            with contextlib.suppress(np.linalg.LinAlgError):
                if (fit := stretch.fit()) and all(has_structure(blocks, end) for end in fit[0]):
                    enclosures = [*map(chord_ends, chord)], Discs.rounded(sides[:, :, None])
                    if holds(self._whole, *enclosures, *fit):
                        cell.exclude(_leaf(blocks, cell, fit[0]))
                        return None
            # In a ball, a point of the box at which a limit fails may lie outside the set.
            return stretch.fault(may_retreat=not isinstance(target, Ball))
        except np.linalg.LinAlgError:
            return Fault()
        finally:
            outcome.work += stretch.work if stretch else 0

    def _split(self, outcome: Outcome, cell: Cell, target: Target, fault: Fault) -> None:
        real = [b.axis for b in self.condition.blocks if b.kind is Kind.REAL and cell.width(b.axis)]
        widest = widest_axes(cell, target, real)
        # Where floats fail, or the stretch's splits get nowhere, the box takes a turn.
        lost = fault.pole is None or _SHORT * cell.width(ARC) < cell.box.upper[ARC]
        lost |= fault.is_still
        axes, place = [ARC], None
        if fault.retreat is not None:
            axes = []
        elif real and fault.splits:
            axes = widest if isinstance(target, Ball) else [k for k in fault.splits if k in real]
            share = exact(min(max(fault.splits[axes[0]], 1e-12), 1 - 1e-12))
            step = fmpq(2) ** (binary_exponent(min(share, 1 - share)) - 4)
            place = cell.at(axes[0], (share / step + fmpq(1, 2)).floor() * step)
        elif real and lost and cell.depth % 2:
            axes = widest
        if self.condition.is_response:
            # A limit that grows with the set is at its tightest.
            whole = {b.axis: 1.0 for b in self.condition.blocks[-1:] if b.kind is not Kind.REAL}
            fault = replace(fault, ratios=fault.ratios | whole)
        cuts = self._band(cell, fault.band) if axes == [ARC] else []
        halves = [*self.divide(outcome, cell, axes, fault.ratios, cuts[0] if cuts else place)]
        if halves and cuts[1:]:
            halves += self.divide(outcome, outcome.pending.pop(), axes, fault.ratios, cuts[1])
        for half in halves:
            half.state = fault.memory
        if outcome.lead is not None:
            outcome.lead = replace(
                outcome.lead,
                retreat=fault.retreat,
                pole=None if fault.pole is None else fault.pole + self._is_shifted,
                is_blocked=fault.memory.is_blocked,
            )

    def split_point(self, cell: Cell, axis: int) -> fmpq:
        """Split at a witness only if that is not near an end: a sliver costs a whole fit."""
        hints, (lower, upper) = self.hints, (cell.box.lower[axis], cell.box.upper[axis])
        if axis == ARC:
            lower, upper = (self.condition.arc.along(lower, upper, fmpq(k, 8)) for k in (1, 7))
        return between(cell, axis, [hint for hint in hints.get(axis, ()) if lower < hint < upper])

    def _band(self, cell: Cell, shares: Sequence[float]) -> list[fmpq]:
        """Return short numbers strictly inside the stretch, at ascending shares of its chord."""
        lower, upper = cell.box.lower[ARC], cell.box.upper[ARC]
        places = [self.condition.arc.along(lower, upper, exact(float(share))) for share in shares]
        gaps = [b - a for a, b in zip([lower, *places], [*places, upper], strict=True)]
        if not places or min(gaps) <= 0:
            return []
        step = fmpq(2) ** (binary_exponent(min(gaps)) - 6)
        return [(place / step).floor() * step for place in places]
