"""The scaling rule: D and G satisfy the mu inequality over a whole box and a piece of boundary.

If w = Delta z with Delta between a and b, then Re (w - a z)* X (w - b z) <= 0 for every X = D + jG
that has Delta's structure and D > 0. With z = M w, that is impossible where
Herm[(I - a M)* X (I - b M)] is positive definite, so I - M Delta is nonsingular there.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq

from intmargin.arithmetic.matrices import Discs, is_near_identity, whitener
from intmargin.arithmetic.response import Response
from intmargin.model.conditions import Channels, Kind, LoopCondition
from intmargin.model.numbers import Point, clear_denominators, exact, to_float
from intmargin.model.sets import Ball, Target
from intmargin.proof.tree import ARC, Leaf, Reason
from intmargin.search.cells import Cell, Outcome, Rule
from intmargin.search.propose.planes import widest_axes
from intmargin.search.propose.scaling_moves import Attempt, Move, blind_move, real_axes
from intmargin.search.propose.scalings import Array, Structure, adjoint, hermitian
from intmargin.search.rules.cuts import not_outside

_CACHED_PIECES = 512


def holds(ends: Discs, lower: Discs, upper: Discs, x: Array, lift: Array | None = None) -> bool:
    """Return True only if D > 0 and the inequality holds for every M in the enclosure.

    That excludes a singular I - M Delta only if X has Delta's structure, and a complex block's
    sides are -r and r. Neither is tested here: the caller must see to both.

    The form is quadratic along the piece, so its three Bernstein coefficients decide. With
    ``lift``, a row v, the claim is for the form plus v* v.
    """
    unit, scaling = np.eye(len(x)), Discs.exactly(x)
    t = whitener(hermitian(x))
    if t is None or not is_near_identity(t.adjoint @ scaling @ t):
        return False
    row = Discs.exactly(np.zeros((1, len(x))) if lift is None else lift)
    p, q = (unit - side.mid * ends.mid for side in (lower, upper))
    for pairs in (((0, 0),), ((1, 1),), ((0, 1), (1, 0))):
        t = whitener(
            hermitian(np.sum([adjoint(p[i]) @ x @ q[j] + row.mid.T @ row.mid for i, j in pairs], 0))
        )
        if t is None:
            return False
        z = {i: ends[i] @ t for i, _ in pairs}
        first, *rest = [
            (t - lower * z[i]).adjoint @ (scaling @ (t - upper * z[j])) for i, j in pairs
        ]
        if lift is not None:
            rest += [(row @ t).adjoint @ (row @ t)] * len(pairs)
        if not is_near_identity(sum(rest, first)):
            return False
    return True


def _own_parts(blocks: Sequence[Channels], x: Array) -> list[Array]:
    """Return each block's own scaling matrix."""
    starts = np.cumsum([0, *(block.width for block in blocks[:-1])])
    return [x[k:, k:][: b.order, : b.order] for b, k in zip(blocks, starts, strict=True)]


def has_structure(blocks: Sequence[Channels], x: Array) -> bool:
    """Return True only if X commutes with every Delta exactly, and G is 0 on complex blocks."""
    wanted, start = np.zeros_like(x), 0
    for block, own in zip(blocks, _own_parts(blocks, x), strict=True):
        if block.kind is not Kind.REAL and (own != own.conj().T).any():
            return False
        place, start = slice(start, start + block.width), start + block.width
        wanted[place, place] = own if block.order == block.width else own * np.eye(block.width)
    return bool((x == wanted).all())


class ScalingRule(Rule):
    """Proves the scalings that are proposed for a cell, or else splits the arc or a parameter."""

    condition: LoopCondition

    def __init__(self, condition: LoopCondition) -> None:
        super().__init__(condition)
        self._response = Response(condition.form)
        self._structure = Structure(condition.blocks)
        self._pieces: OrderedDict[tuple[str, str], Discs | None] = OrderedDict()
        self.cost = 5000 + 15 * self._structure.size**2 + self._structure.entries.shape[1] ** 2

    def _piece(self, cell: Cell) -> Discs | None:
        lower, upper = cell.box.lower[ARC], cell.box.upper[ARC]
        key = str(lower), str(upper)
        if key not in self._pieces:
            self._pieces[key] = self._response.over(*self.condition.arc.linearised(lower, upper))
            if len(self._pieces) > _CACHED_PIECES:
                self._pieces.popitem(last=False)
        self._pieces.move_to_end(key)
        return self._pieces[key]

    def examine(self, cells: Sequence[Cell], target: Target) -> Outcome:
        """Exclude the cells for which scalings can be proved, and divide the rest."""
        outcome = Outcome()
        for cell in not_outside(cells, target) if isinstance(target, Ball) else cells:
            ends = self._piece(cell)
            try:
                move = Move(ARC) if ends is None else self._decide(cell, target, ends)
            except np.linalg.LinAlgError:
                move = blind_move(cell, self._widest(cell, target))
            if move is not None:
                self._make(outcome, cell, move)
        return outcome

    def _widest(self, cell: Cell, target: Target) -> list[int]:
        return widest_axes(cell, target, real_axes(self.condition.blocks, cell))

    def _decide(self, cell: Cell, target: Target, ends: Discs) -> Move | None:
        """Exclude the cell and return None, or else return how to go on."""
        if cell.state is not None and self._exclude(cell, ends, cell.state):
            return None
        attempt = Attempt(self._structure, cell, ends)
        if attempt.is_promising and self._exclude(cell, ends, attempt.x):
            return None
        return attempt.move(self._widest(cell, target), isinstance(target, Ball))

    def _make(self, outcome: Outcome, cell: Cell, move: Move) -> None:
        axes = [] if move.axis is None else [move.axis]
        for half in self.divide(outcome, cell, axes, move.ratios, move.place(cell)):
            half.state = move.x
        if move.retreat is not None and outcome.lead and outcome.lead.stuck:
            outcome.lead = replace(outcome.lead, retreat=move.retreat)

    def _exclude(self, cell: Cell, ends: Discs, x: Array) -> bool:
        """Exclude the cell, and return True, only if X is proved on it."""
        lower, upper = self._sides(cell.box.lower), self._sides(cell.box.upper)
        proved = holds(ends, lower, upper, x) and has_structure(self.condition.blocks, x)
        if proved:
            cell.exclude(self._leaf(cell, x))
        return proved

    def _sides(self, end: Point) -> Discs:
        values = [to_float(end[block.axis]) for block in self.condition.blocks]
        widths = [block.width for block in self.condition.blocks]
        return Discs.rounded(np.repeat(values, widths)[:, None])

    def _leaf(self, cell: Cell, x: Array) -> Leaf:
        """A scaling need not suit a part of its box, so a real block's row names its interval."""
        blocks = self.condition.blocks
        parts = [own.copy().view(np.float64).ravel().tolist() for own in _own_parts(blocks, x)]
        integers = iter(clear_denominators(exact(value) for part in parts for value in part))
        rows = []
        for block, part in zip(blocks, parts, strict=True):
            ends = [cell.box.end((block.axis, sign)) for sign in (-1, 1) if block.kind is Kind.REAL]
            rows.append((*(fmpq(next(integers)) for _ in part), *ends))
        return Leaf(Reason.SCALING, tuple(rows))
