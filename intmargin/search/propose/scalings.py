"""D and G scalings from a small interior-point method.

With X = D + jG and Delta between the diagonal matrices a and b, the mu inequality is
Herm[(I - a M)* X (I - b M)] > 0. The method maximises the least eigenvalue of that form over one
or more matrices M, with trace D fixed, along Helmberg, Kojima and Monteiro's direction.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intmargin.arithmetic.rounding import Floats
from intmargin.clock import tick
from intmargin.model.conditions import Channels, Kind

Array = NDArray[Any]

# A step costs the cube of the unknowns, and their square in memory. Past the second figure, the
# map from them to X is worth holding as a sparse matrix.
_MOST_UNKNOWNS, _SPARSE_UNKNOWNS = 1000, 300


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transposes."""
    return matrices.conj().swapaxes(-1, -2)


def hermitian(matrices: Array) -> Array:
    """Return the Hermitian parts."""
    return (matrices + adjoint(matrices)) / 2


def _largest_group(blocks: Sequence[Channels]) -> int:
    """Return how many repetitions of a parameter may share one full scaling matrix.

    A block-diagonal X is as sound as a full one. It is only looser, so more boxes are needed.
    """
    sizes = range(max((block.order for block in blocks), default=1), 1, -1)
    return next(
        (k for k in sizes if sum(2 * b.order * min(b.order, k) for b in blocks) <= _MOST_UNKNOWNS),
        1,
    )


def _generators(block: Channels, use_g: bool, group: int) -> list[dict[tuple[int, int], complex]]:
    found: list[dict[tuple[int, int], complex]] = []
    for i in range(block.order):
        found.append({(i, i): 1})
        for j in range(i - i % group, i):
            found += [{(i, j): 1, (j, i): 1}, {(i, j): 1j, (j, i): -1j}]
    skew = [{place: 1j * value for place, value in g.items()} for g in found]
    return found + skew if block.kind is Kind.REAL and use_g else found


class Structure:
    """The scalings that commute with Delta, as a linear image of a real vector."""

    def __init__(self, blocks: Sequence[Channels], use_g: bool = True) -> None:
        self.blocks = blocks
        self.counts = [block.width for block in blocks]
        self.starts = np.cumsum([0, *self.counts])[:-1]
        self.size = sum(self.counts)
        places: dict[tuple[int, int], int] = {}
        columns, group = [], _largest_group(blocks)
        for block, start in zip(blocks, self.starts, strict=True):
            copies = block.width // block.order
            for generator in _generators(block, use_g, group):
                spots = {
                    (start + i * copies + k, start + j * copies + k): value
                    for (i, j), value in generator.items()
                    for k in range(copies)
                }
                columns.append(
                    {places.setdefault(spot, len(places)): v for spot, v in spots.items()}
                )
        self.rows, self.columns = np.array(list(places)).T
        self.entries = np.zeros((len(places), len(columns)), dtype=complex)
        for k, column in enumerate(columns):
            self.entries[list(column), k] = list(column.values())
        self.trace = self.entries[self.rows == self.columns].sum(axis=0).real

    def matrix(self, x: Floats) -> Array:
        """Return X."""
        result = np.zeros((self.size, self.size), dtype=complex)
        result[self.rows, self.columns] = self.entries @ x
        return result

    def conformed(self, x: Array) -> Array:
        """Return the X nearby that has the structure exactly, as the proof requires of it."""
        result = np.zeros((self.size, self.size), dtype=complex)
        for block, start in zip(self.blocks, self.starts, strict=True):
            own, place = (
                x[start : start + block.order, start : start + block.order],
                slice(start, start + block.width),
            )
            own = own if block.kind is Kind.REAL else hermitian(own)
            result[place, place] = np.kron(own, np.eye(block.width // block.order))
        return result

    def per_block(self, values: Floats) -> Floats:
        """Sum a value for each channel over each block."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def balance(self, m: Array) -> Floats:
        """Return Osborne's scale d for each channel, which makes M d / d' small.

        A repeated scalar commutes with any scale. Only a full block's channels must share one.
        """
        counts = [b.width // b.order for b in self.blocks for _ in range(b.order)]
        starts = np.cumsum([0, *counts[:-1]])
        weights = np.add.reduceat(np.add.reduceat(np.abs(m) ** 2, starts), starts, axis=1)
        np.fill_diagonal(weights, 0.0)
        squares = np.ones(len(weights))
        for _ in range(24):
            scaled = weights * squares / squares[:, None]
            floor = 1e-4 * scaled.sum() / len(weights) ** 2 + 1e-6
            change = ((scaled.sum(axis=1) + floor) / (scaled.sum(axis=0) + floor)) ** 0.3
            squares *= np.nan_to_num(change, nan=1.0)
            if np.abs(np.log(change)).max() < 0.1:
                break
        return np.repeat(np.ldexp(1.0, np.frexp(squares)[1] // 2), counts)


@dataclass(frozen=True)
class Solution:
    """Scalings, the least eigenvalue that they reach, and the dual matrix of each inequality."""

    x: Array
    value: float
    duals: Array


def _step(matrices: Array, change: Array) -> float:
    """Return a step of at most 1 that keeps the matrices well inside the cone."""
    length = 1 / 0.9
    for _ in range(30):
        try:
            np.linalg.cholesky(matrices + length * change)
        except np.linalg.LinAlgError:
            length *= 0.7
        else:
            return 0.9 * length
    return 0.0


def maximise(
    structure: Structure,
    p: Array,
    q: Array,
    accuracy: float,
    floor: float = 1e-9,
    price: float = 0.0,
) -> Solution:
    """Maximise the least eigenvalue of Herm[p_k* X q_k] over k, with D > 0 and trace D fixed.

    It stops once the value is known to within ``accuracy`` of its own size, or within ``floor``.
    ``price`` is the cost of the squared size of X, since a large X magnifies any error in p and q.
    """
    n, unit = structure.size, np.eye(structure.size)
    # The last inequality, with p = q = I and no eigenvalue term, is D > 0.
    p, q = np.concatenate([p, unit[None]]), np.concatenate([q, unit[None]])
    shift = np.append(np.ones(len(p) - 1), 0.0)[:, None, None] * unit
    both = np.concatenate([p, q], axis=1)
    p_star, both_star = adjoint(p), adjoint(both)
    rows, columns = structure.rows, structure.columns
    left, right = np.append(rows, columns + n), np.append(columns + n, rows)
    entries = np.vstack([structure.entries, structure.entries.conj()]) / 2
    count = entries.shape[1]
    if count > _SPARSE_UNKNOWNS:
        from scipy.sparse import csc_array

        entries = csc_array(entries)

    def slack(v: Floats) -> Array:
        return hermitian(p_star @ structure.matrix(v[:-1]) @ q) - v[-1] * shift

    def pulled_back(matrices: Array) -> Floats:
        pairs = (q @ matrices @ p_star).sum(axis=0)[columns, rows]
        return np.append(
            (pairs @ structure.entries).real, -np.trace(matrices[:-1].sum(axis=0)).real
        )

    v = np.append(structure.trace > 0, 0.0)
    values = np.linalg.eigvalsh(slack(v)[:-1])
    v[-1] = values.min() - max(0.3 * abs(values.min()), 0.05)
    s = slack(v)
    z = np.linalg.inv(s)
    z /= np.trace(z[:-1].sum(axis=0)).real
    system, centring, residual = np.zeros((count + 2, count + 2)), 0.3, 1.0
    system[:count, -1] = system[-1, :count] = structure.trace
    for _ in range(60):
        tick()
        gap = np.vdot(z, s).real
        if gap < max(accuracy * abs(v[-1]), floor) and (v[-1] > 0 or residual < 0.05):
            break
        inverse = np.linalg.inv(s)
        pick = (slice(None), right[:, None], left)
        kernel = (
            (both @ inverse @ both_star)[pick] * (both @ z @ both_star)[pick].swapaxes(1, 2)
        ).sum(axis=0)
        hessian = (entries.T @ kernel @ entries).real
        system[:count, :count] = hessian + np.diag(hessian.diagonal() * 1e-13 + gap * 1e-12 + price)
        system[count, :-1] = system[:-1, count] = -pulled_back(hermitian(inverse @ shift @ z))
        target = centring * gap / (len(p) * n) * inverse
        forces = np.append(pulled_back(target), 0.0)
        forces[:count] -= price * v[:-1]
        forces[count] += 1.0
        dv = np.linalg.solve(system, forces)[:-1]
        ds = slack(dv)
        dz = target - z - hermitian(inverse @ ds @ z)
        forward, backward = _step(s, ds), _step(z, dz)
        if not forward + backward > 1e-3:
            break
        v, s, z = v + forward * dv, s + forward * ds, z + backward * dz
        residual *= 1 - backward
        centring = (
            0.1 if min(forward, backward) > 0.7 else 0.3 if min(forward, backward) > 0.3 else 0.6
        )
    return Solution(structure.matrix(v[:-1]), float(v[-1]), z[:-1])


def scaled_bound(
    structure: Structure, m: Array, accuracy: float = 1e-6, enough: float = 0.0
) -> tuple[float, Array]:
    """Return the least beta found with M* D M + j(G M - M* G) <= beta^2 D, and its X = D + jG.

    Each round is a step of Dinkelbach's iteration, in the basis in which the last D is I. The
    search ends early once beta is below ``enough``.
    """
    unit = np.eye(len(m))
    scale = structure.balance(m / (np.abs(m).max() or 1.0))
    basis = np.diag(1 / scale).astype(complex)
    best = float(np.linalg.norm(basis @ m * scale, 2))
    found, smallest = adjoint(basis) @ basis, max(1e-9 * best, enough)
    for _ in range(40):
        if not best > smallest:
            break
        try:
            scaled = basis @ m @ np.linalg.inv(basis) / best
            x = maximise(
                structure, (unit + scaled)[None], (unit - scaled)[None], 0.02, accuracy / 100
            ).x
            root = adjoint(np.linalg.cholesky(hermitian(x)))
            back = np.linalg.inv(root)
            form = hermitian(adjoint(unit + scaled) @ x @ (unit - scaled))
            saved = min(float(np.linalg.eigvalsh(adjoint(back) @ form @ back).min()), 1 - 1e-4)
        except np.linalg.LinAlgError:
            break
        if saved > 0:
            # G multiplies M / beta, so it grows as beta falls.
            ratio = np.sqrt(1 - saved)
            found = adjoint(basis) @ (hermitian(x) + (x - hermitian(x)) / ratio) @ basis
            best, basis = best * ratio, root @ basis
        if not saved > accuracy:
            break
    return best, found
