"""A basis for the states in which M can be enclosed on long pieces of the boundary.

The enclosure works entry by entry, so a piece can be no longer than 1 / rho(|R|) for the resolvent
R. For a triangular matrix that is the distance to the nearest pole. For the companion matrix of a
fast-sampled or high-order transfer function it is smaller by many decades. Even in a
triangular basis, its M may be a small sum of large terms, which doubles cannot hold.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np
from flint import fmpq

from intmargin.arithmetic.response import rounded
from intmargin.arithmetic.rounding import Floats
from intmargin.choices.balancing import balancing_shifts, binary_sizes
from intmargin.heuristics import trying
from intmargin.model.language import limits
from intmargin.model.language.numbers import exact
from intmargin.model.polynomial.family import Exact
from intmargin.model.realisation.lft import NotRealisableError, identity
from intmargin.model.realisation.mdelta import MDelta, fits_basis
from intmargin.model.regions.region import Region
from intmargin.search.propose.points.boundary import Complexes, excess

_PROBES, _ROUNDS = 4, 4
# Terms that are this many times larger than their sum leave too few digits for a tight proof.
_CANCELS = 1e6


def _probes(a: Floats, region: Region) -> tuple[Complexes, Complexes]:
    """Return the poles; and the points of the boundary beside them, the nearest first."""
    poles = np.linalg.eigvals(a).astype(complex)
    values, normals = excess(region, poles)
    points = poles + np.abs(values) * normals / np.abs(normals) ** 2
    upper = np.flatnonzero(poles.imag >= 0)
    return poles, points[upper[np.abs(values[upper]).argsort()]]


def _radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0))


def _waste(a: Floats, region: Region) -> float:
    """Return rho(|R|) / rho(R) at its worst, beside the poles that are nearest to the boundary."""
    (poles, points), worst = _probes(a, region), 1.0
    for s in points[:_PROBES]:
        try:
            sizes = np.abs(np.linalg.inv(s * np.eye(len(a)) - a))
        except np.linalg.LinAlgError:
            return np.inf
        worst = max(worst, _radius(sizes) * np.abs(s - poles).min())
    return float(worst)


def _cancellation(form: MDelta, region: Region) -> float:
    """Return how many times larger the terms of M are than M, beside the same poles."""
    a, b, c, d = (rounded(m) for m in (form.a, form.b, form.c, form.d))
    resolvents = np.linalg.inv(_probes(a, region)[1][:_PROBES, None, None] * np.eye(len(a)) - a)
    terms = np.abs(c) @ np.abs(resolvents) @ np.abs(b)
    return _radius(terms.max(axis=0)) / _radius(np.abs(d + c @ resolvents @ b).max(axis=0))


def _whitening(form: MDelta, region: Region) -> Exact:
    """Return a triangular basis in which the states' responses are orthonormal along the boundary.

    A sum of such responses cannot be much smaller than its terms.
    """
    a, b = rounded(form.a), rounded(form.b)
    poles, points = _probes(a, region)
    reaches = np.abs(points[:, None] - poles).min(axis=1)
    # A pole's point is sampled once more a little farther out, in case the pole is repeated.
    outside = points + 2 * reaches * excess(region, points)[1]
    b = b / np.abs(b).max(axis=0).clip(1e-300)
    samples = np.hstack(
        [
            np.linalg.solve(s * np.eye(len(a)) - a, b) * reach**0.5
            for s, reach in zip(np.append(points, outside), np.tile(reaches, 2), strict=True)
        ]
    )
    sizes = np.abs(samples).max(axis=1)
    floor = np.diag(1e-12 * np.where(sizes > 0, sizes, sizes.max()))
    flipped = np.hstack([samples.real, samples.imag, floor])[::-1]
    upper = np.linalg.qr(flipped.T)[1].T[::-1, ::-1]
    return np.array([[*map(exact, row)] for row in upper.tolist()], dtype=object)


def _schur_basis(a: Exact) -> Exact:
    """Return the Schur vectors of the balanced matrix, in its own units, as short numbers."""
    from scipy import linalg

    shifts = balancing_shifts(binary_sizes(a), len(a))
    scales = np.array([fmpq(2) ** (shift - shifts[0]) for shift in shifts], dtype=object)
    vectors = linalg.schur(rounded(a * scales / scales[:, None]))[1]
    rows = np.rint(vectors * 2.0**52).astype(np.int64).tolist()
    return np.array([[fmpq(x, 2**52) for x in row] for row in rows], dtype=object) * scales[:, None]


def _evened(form: MDelta, region: Region) -> MDelta:
    """Scale the states so that they are of one size where M is largest."""
    count, logs = len(form.a), binary_sizes(form.whole)
    distances = np.abs(excess(region, np.linalg.eigvals(rounded(form.a)).astype(complex))[0])
    logs[:count] -= np.median(np.frexp(distances)[1])
    shifts = balancing_shifts(logs, count)[:count]
    return form.rebased(identity(count) * [fmpq(2) ** shift for shift in shifts])


def _triangular(form: MDelta, region: Region) -> MDelta:
    return _evened(form.rebased(_schur_basis(form.a)), region)


def _improved(
    form: MDelta, fault: Callable[[MDelta], float], enough: float, step: Callable[[MDelta], MDelta]
) -> MDelta:
    """Take some steps if a fault is too large, and return the form that has least of it.

    Doubles misplace crowded poles, so each step starts from the exact result of the last.
    """
    best = trial = form
    # If floating point fails, the best so far stands: any basis is a true one.
    with np.errstate(all="ignore"), trying, contextlib.suppress(NotRealisableError):
        least = fault(form)
        for _ in range(_ROUNDS if least > enough else 0):
            size = fault(trial := step(trial))
            if 2 * size < least and trial.basis is not None and fits_basis(trial.basis):
                best, least = trial, size
            if size < enough / 4:
                break
    return best


def suited(form: MDelta, region: Region) -> MDelta:
    """Return the form, in another basis if that is much better. M is exactly the same."""
    if not 1 < len(form.a) <= limits.BASIS_SIDE:
        return form
    form = _improved(
        form,
        lambda form: _waste(rounded(form.a), region),
        max(len(form.a), 16),
        lambda form: _triangular(form, region),
    )
    return _improved(
        form,
        lambda form: _cancellation(form, region),
        _CANCELS,
        lambda form: _triangular(form.rebased(_whitening(form, region)), region),
    )
