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
from intmargin.arithmetic.rounding import Floats
from intmargin.model.numbers import exact, to_float
from intmargin.model.sets import SpectralBall, Target
from intmargin.proof.tree import ARC, Leaf, Reason
from intmargin.search.cells import Cell
from intmargin.search.propose.scaling_moves import Move
from intmargin.search.rules.scaling import ScalingRule, holds


def _scaled(matrices: Floats, gamma: Floats) -> Floats:
    weights = np.repeat(
        np.stack([np.ones_like(gamma), gamma], axis=-1), matrices.shape[-1] // 2, axis=-1
    )
    return weights[..., :, None] * matrices / weights[..., None, :]


def _best_gamma(matrices: Floats) -> tuple[float, float]:
    """Minimise the largest second singular value over gamma, in which it has one valley."""
    lower, upper = -20.0, 0.0
    for _ in range(12):
        logs = np.linspace(lower, upper, 9)
        values = np.linalg.svd(_scaled(matrices[:, None], 2**logs), compute_uv=False)[..., 1].max(
            axis=0
        )
        k = 8 - int(values[::-1].argmin())
        lower, upper = logs[max(k - 1, 0)], logs[min(k + 1, 8)]
    return float(np.float32(2 ** logs[k])), float(values[k])


class SpectralRule(ScalingRule):
    """Chooses gamma and v for a piece of arc, proves them, and otherwise halves the piece."""

    def _decide(self, cell: Cell, target: Target, ends: Discs) -> Move | None:
        assert isinstance(target, SpectralBall)
        ends, radius = ends.realified(), to_float(target.radius)
        middle, half = ends.mid.mean(axis=0), len(ends.mid[0]) // 2
        best, second = _best_gamma(ends.mid)
        # On a long piece, a gamma nearer 1 loses less to the turning of the first singular vector.
        for gamma in (best, best**0.75, best**0.5, 1.0) if radius * second < 1 else ():
            weights = np.repeat([1.0, gamma], half)
            _, values, right = np.linalg.svd(_scaled(middle, np.array(gamma)))
            lift = 8 * max(radius * values[0], 1.0) * right[:1] * weights
            side = np.full((2 * half, 1), radius)
            if holds(ends, Discs.rounded(-side), Discs.rounded(side), np.diag(weights**2), lift):
                cell.exclude(
                    Leaf(Reason.SPECTRAL, ((exact(weights[-1] ** 2),), tuple(map(exact, lift[0]))))
                )
                return None
        left, values, right = np.linalg.svd(_scaled(middle, np.array(_best_gamma(middle[None])[0])))
        delta = right[1].reshape(2, -1).T @ np.linalg.pinv(left[:, 1].reshape(2, -1).T, rcond=1e-6)
        shares = np.nan_to_num((delta / np.linalg.norm(delta, 2) + 1) / 2)
        places = target.shape.places
        return Move(
            ARC, {axis: shares[i, j] for i, row in enumerate(places) for j, axis in enumerate(row)}
        )
