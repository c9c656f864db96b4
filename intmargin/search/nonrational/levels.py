"""How far to move the boundary out, so that a pole stays beyond it for a long piece of a range."""

from __future__ import annotations

import itertools
import math

import numpy as np
from flint import fmpq

from intmargin.arithmetic.rounding import Floats
from intmargin.model.language.numbers import ZERO, decimal_nearest, exact, to_float

# A level is put before the usual ones only if it promises a piece that is this much longer.
_LONGER = 1.5


def _between(low: float, high: float, share: float) -> fmpq:
    digits = 3 + int(math.log10(high / (high - low)))
    return decimal_nearest(exact(low + share * (high - low)), digits)


def _life(level: fmpq, sizes: Floats, speeds: Floats, reach: float) -> float:
    """Return how far the parameter goes until a pole meets a level, if each keeps its speed."""
    with np.errstate(all="ignore"):
        times = (to_float(level) - sizes) / speeds
    return float(times[times > 0].min(initial=reach))


def levels(sizes: Floats, speeds: Floats, reach: float, *, zero_first: bool) -> list[fmpq]:
    """Propose levels, the best first, given how far outside each pole is and how fast it moves.

    The widest gap among the poles gives the quickest proof. But where one pole falls as another
    rises, such pieces would close in on their meeting in ever shorter steps.
    """
    ends = np.unique(np.append(sizes.clip(0), 0.0)).tolist()
    if len(ends) < 2:
        return [ZERO]
    k = int(np.diff(ends)[len(ends) > 6 :].argmax()) + (len(ends) > 6)
    widest, is_single = _between(ends[k], ends[k + 1], 0.5), len(np.unique(np.float32(ends))) == 2
    usual = [ZERO, widest] if is_single and zero_first else [widest, ZERO]
    gaps = [(a, b) for a, b in itertools.pairwise(ends) if b - a > 1e-3 * ends[-1]]
    others = [ZERO, *(_between(a, b, share) for share in (0.5, 0.25, 0.75) for a, b in gaps)]
    best = max(others, key=lambda level: _life(level, sizes, speeds, reach))
    if _life(best, sizes, speeds, reach) > _LONGER * _life(usual[0], sizes, speeds, reach):
        return [best, *(level for level in usual if level != best)]
    return usual
