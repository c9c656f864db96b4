"""A slice of the soak: no wrong bound, and every certificate verified."""

import pytest

import intmargin as im
from tests.soundness.problems import attempt, generate


def is_slow(case):
    """The kinds that docs/limits.md names; the soak measures how often they converge."""
    flat = (case.gauge.name, case.options.get("norm")) == ("tie", 1)
    return flat or case.options.get("method") == "scaling"


# Islands far below the cap, degree 60, curved boundaries in a ball, and extreme time scales.
HARD = [291, 917, 1004, 1687, 355, 370, 395, 338, 671, 863, 145, 437, 698, 1545, 1569]
SLOW = [seed for seed in range(120) if is_slow(generate(seed))]


@pytest.mark.parametrize("seed", [seed for seed in range(120) if seed not in SLOW] + HARD)
def test_a_constructed_problem_gets_its_known_answer(seed):
    case, result, fault = attempt(seed, time_limit=60)
    assert fault is None, case.label
    assert result.status is im.Status.CONVERGED or case.gauge.undecidable, case.label


@pytest.mark.parametrize("seed", SLOW)
def test_a_slow_problem_gets_true_bounds_wherever_it_is_stopped(seed):
    case, _, fault = attempt(seed, time_limit=1)
    assert fault is None, case.label


def test_a_touch_at_an_irrational_point_is_unfinished_with_a_close_bound():
    problem = {
        "parameters": {"q": {"nominal": 0, "plusminus": 1}},
        "system": {"polynomial": "s^2 + (q^2 - 2)^2*s + 1"},
    }
    result = im.margin(problem)
    assert (result.status, result.upper) == (im.Status.UNFINISHED, None)
    assert 2 * (1 - 1e-4) < result.lower**2 < 2
