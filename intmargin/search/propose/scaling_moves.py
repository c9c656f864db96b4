"""Which scalings to try on a cell, and how to divide it when none is proved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from flint import fmpq

from intmargin.arithmetic.matrices import Discs
from intmargin.arithmetic.rounding import Floats
from intmargin.model.conditions import Channels, Kind
from intmargin.model.numbers import Point, to_float
from intmargin.proof.tree import ARC
from intmargin.search.cells import Cell, point_in
from intmargin.search.propose.scalings import (
    Array,
    Solution,
    Structure,
    hermitian,
    maximise,
    scaled_bound,
)

# How well the best eigenvalue is found: for a whole piece, and for its middle, which guides splits.
_ACCURACY, _MIDDLE_ACCURACY = 0.5, 0.3
# A piece that loses more than this to its length is split first. Otherwise a parameter is split,
# unless the middle of the piece passes by this share of the loss.
_COARSE_LOSS, _SPARE = 0.15, 0.25
_LEAST_SHARE = 0.25
_SHORT = 2**38
# What a large X costs, for each unit of error in the enclosure of M.
_PRICE = 0.03


@dataclass(frozen=True)
class Move:
    """A split along ``axis``, or none if the cell is to be given up.

    ``ratios`` says where each real parameter is most dangerous, and ``x`` is to be tried first on
    the halves. ``retreat`` is set if the bound fails even with every real parameter fixed.
    """

    axis: int | None
    ratios: dict[int, float] = field(default_factory=dict)
    x: Array | None = None
    retreat: float | None = None

    def place(self, cell: Cell) -> fmpq | None:
        """Split a parameter near the value that the relaxation gives it."""
        if self.axis is None or self.axis not in self.ratios:
            return None
        share = min(max(self.ratios[self.axis], _LEAST_SHARE), 1 - _LEAST_SHARE)
        return cell.at(self.axis, fmpq(round(16 * share), 16))


def real_axes(blocks: Sequence[Channels], cell: Cell) -> list[int]:
    """List the real parameters that have any width in a cell."""
    return [block.axis for block in blocks if block.kind is Kind.REAL and cell.width(block.axis)]


def blind_move(cell: Cell, widest: Sequence[int]) -> Move:
    """Split the arc and the widest parameter by turns, for a cell on which floats have failed."""
    return Move(widest[0] if widest and not cell.depth % 2 else ARC)


class Attempt:
    """The search for one cell's scalings, in a basis in which its box is centred and balanced.

    ``x`` is the best X found, and ``is_promising`` says whether it passes in floating point.
    """

    def __init__(self, structure: Structure, cell: Cell, ends: Discs) -> None:
        self._structure, self._cell, self._middle = structure, cell, ends.mid.mean(axis=0)
        self._real = np.array([block.kind is Kind.REAL for block in structure.blocks])
        lower, upper = self._sides(cell.box.lower), self._sides(cell.box.upper)
        unit = np.eye(structure.size)
        t = np.linalg.inv(unit - (lower + upper) / 2 * self._middle)
        self._scale = scale = structure.balance((upper - lower) / 2 * self._middle @ t)
        self._p, self._q = (
            (unit - side * ends.mid) @ t * scale / scale[:, None] for side in (lower, upper)
        )
        reach = np.maximum(-lower, upper) * ends.radius[0] @ np.abs(t) * scale / scale[:, None]
        self._noise = float(np.sqrt((reach**2).sum()))
        self._whole = maximise(structure, self._p, self._q, _ACCURACY, price=_PRICE * self._noise)
        self.x, self.is_promising = self._scalings(self._whole), self._whole.value > 0

    def move(self, widest: Sequence[int], in_ball: bool) -> Move:
        """Choose what to do if ``x`` is not proved. ``widest`` orders the real parameters."""
        cell, noise = self._cell, self._noise
        # On so short a piece, the error in M is rounding alone. Only a smaller box lessens it.
        short = _SHORT * cell.width(ARC) < cell.box.upper[ARC]
        if short and widest and cell.depth % 4:
            return Move(widest[0], self._relaxed(self._whole, self._p[0], self._q[0])[0])
        if self.is_promising:
            return Move(ARC, x=self.x)
        p, q = (side.mean(axis=0, keepdims=True) for side in (self._p, self._q))
        middle = maximise(self._structure, p, q, _MIDDLE_ACCURACY)
        loss = middle.value - self._whole.value
        ratios, scores = self._relaxed(middle, p[0], q[0])
        coarse = loss > _COARSE_LOSS or noise > 0.3
        narrow = 2**10 * cell.width(ARC) < cell.box.upper[ARC]
        # Real mu can be 0 on both sides of one frequency. No split of the arc then helps.
        if coarse and noise < 0.01 and cell.depth % 2 and narrow:
            return Move([*widest, ARC][0], self._relaxed(self._whole, self._p[0], self._q[0])[0])
        if middle.value > (-loss if coarse else _SPARE * loss):
            return Move(ARC, ratios, self._scalings(middle))
        if not self._real.all():
            if (bound := self._fixed_bound(ratios)) > 1:
                return Move(None if bound > 1 + 8 * noise else ARC, ratios, retreat=1 / bound)
            if scores[self._real].sum() < loss and middle.value > 0:
                return Move(ARC, ratios, self.x)
        blocks = self._structure.blocks
        score = {block.axis: value for block, value in zip(blocks, scores, strict=True)}
        axes = widest if in_ball else sorted(real_axes(blocks, cell), key=lambda k: -score[k])
        return Move([*axes, ARC][0], ratios, self.x)

    def _sides(self, end: Point) -> Floats:
        values = [to_float(end[block.axis]) for block in self._structure.blocks]
        return np.repeat(values, self._structure.counts)[:, None]

    def _scalings(self, solution: Solution) -> Array:
        """Return X for the original basis, in single precision to keep certificates short."""
        x = solution.x / np.abs(solution.x).max()
        short = x.astype(np.complex64) if solution.value > 1e-3 else x
        return self._structure.conformed(short.astype(complex) / np.outer(self._scale, self._scale))

    def _relaxed(self, solution: Solution, p: Array, q: Array) -> tuple[dict[int, float], Floats]:
        """Read from the dual where each real parameter wants to lie, and how undecided it is."""
        w, z, dual = (p + q) / 2, (p - q) / 2, solution.duals[0]
        weighted = hermitian(solution.x) @ z
        zz, wz = (
            self._structure.per_block(((m @ dual) * weighted.conj()).sum(axis=1).real)
            for m in (z, w)
        )
        places = np.nan_to_num(wz / zz).clip(-1, 1)
        pairs = zip(self._structure.blocks, ((places + 1) / 2).tolist(), strict=True)
        ratios = {block.axis: share for block, share in pairs if block.kind is Kind.REAL}
        return ratios, np.nan_to_num(zz * (1.0001 - places**2))

    def _fixed_bound(self, ratios: dict[int, float]) -> float:
        """Return the scaled bound of the complex blocks, with every real parameter fixed."""
        box, m = self._cell.box, self._middle
        real = np.repeat(self._real, self._structure.counts)
        closed = m @ np.linalg.inv(np.eye(len(m)) - self._sides(point_in(box, ratios)) * m)
        blocks = [block for block in self._structure.blocks if block.kind is not Kind.REAL]
        radii = self._sides(box.upper)[~real]
        return scaled_bound(Structure(blocks), radii * closed[~real][:, ~real], 1e-8)[0]
