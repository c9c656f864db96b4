"""The rule for a full real block, after Qiu et al. (1995).

A real Delta acts on real and imaginary parts alike. So where I - M Delta is singular, the real
matrix R = [[Re M, -Im M], [Im M, Re M]] has a plane of w with w' X w <= r^2 (R w)' X (R w), for
X = diag(I, gamma^2 I). That plane holds a w with v . w = 0, so there is none if
X - r^2 R' X R + v v' is positive definite. Some v achieves this exactly when r times the second
singular value of the gamma-scaled R is below 1.
"""

from __future__ import annotations

import numpy as np

from intmargin.arithmetic.matrices import Discs
from intmargin.model.numbers import exact, to_float
from intmargin.model.sets import SpectralBall, Target
from intmargin.proof.tree import ARC, Leaf, Reason
from intmargin.search.cells import Cell
from intmargin.search.propose.gammas import trials, worst_shares
from intmargin.search.propose.scaling_moves import Move
from intmargin.search.rules.scaling import ScalingRule, holds


class SpectralRule(ScalingRule):
    """Chooses gamma and v for a piece of arc, proves them, and otherwise halves the piece."""

    def _decide(self, cell: Cell, target: Target, ends: Discs) -> Move | None:
        assert isinstance(target, SpectralBall)
        ends, radius = ends.realified(), to_float(target.radius)
        half = len(ends.mid[0]) // 2
        side = np.full((2 * half, 1), radius)
        for square, lift in trials(ends.mid, radius):
            x = np.diag(np.repeat([1.0, square], half))
            if holds(ends, Discs.rounded(-side), Discs.rounded(side), x, lift):
                cell.exclude(Leaf(Reason.SPECTRAL, ((exact(square),), tuple(map(exact, lift[0])))))
                return None
        shares, places = worst_shares(ends.mid.mean(axis=0)), target.shape.places
        return Move(
            ARC, {axis: shares[i, j] for i, row in enumerate(places) for j, axis in enumerate(row)}
        )
