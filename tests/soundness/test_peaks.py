"""A slice of the soak's planted peaks: true bounds, with certificates that verify."""

from dataclasses import replace

import pytest
from flint import fmpq

import intmargin as im
from tests.soundness.peaks import FIRST_PEAK, SHAPES, attempt, fault

# Every shape twice, in continuous and in discrete time.
SEEDS = range(FIRST_PEAK, FIRST_PEAK + 4 * len(SHAPES))
# At the nominal point another peak is higher, and the dynamic block does not move that one.
HIDDEN = [FIRST_PEAK + offset for offset in (161, 194, 238, 293)]
# Only the very top of the planted resonance shows above the second singular value.
HIDDEN += [FIRST_PEAK + offset for offset in (714, 881, 2574)]


@pytest.mark.parametrize("seed", [*SEEDS, *HIDDEN])
def test_the_bounds_close_on_a_planted_peak(seed):
    case, result, found = attempt(seed, time_limit=60)
    assert (result.status, found) == (im.Status.CONVERGED, None), case.label


@pytest.mark.parametrize(("factor", "side"), [(fmpq(99, 100), "lower"), (fmpq(101, 100), "upper")])
def test_a_bound_on_the_wrong_side_is_a_fault(factor, side):
    case, result, _ = attempt(FIRST_PEAK + 2)
    moved = replace(case, truth=tuple(factor * end for end in case.truth))
    assert f"the {side} bound" in fault(moved, result)
