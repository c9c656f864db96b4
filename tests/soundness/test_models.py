"""A slice of the soak's models: built as claimed, with no wrong bound and verified certificates."""

import itertools

import pytest
from flint import fmpq

import intmargin as im
from intmargin.model.exact import Sample
from tests.soundness.models import MODELS
from tests.soundness.problems import FIRST_MODEL, attempt, generate

# Every kind, under the default method and then under scaling.
SEEDS = range(FIRST_MODEL, FIRST_MODEL + 2 * len(MODELS))


def is_stable(case, model, offsets, gain):
    """Test a point, where any dynamic block is real and at ``gain`` times its bound."""
    values = [n + unit * x for (n, unit), x in zip(case.units.values(), offsets, strict=True)]
    if block := case.document["parameters"].get("D"):
        values.append(fmpq(block["dynamic"]) * gain)
    return model.is_stable(Sample(tuple(values)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_loses_stability_at_its_margin(seed):
    case = generate(seed)
    real = {key: {"nominal": 0, "plusminus": 1} for key in case.document["parameters"]}
    model, gauge = im.Problem(case.document | {"parameters": real})._model, case.gauge
    worst = (1, -gauge.forms[1][0]) if gauge.name == "island" else (1,) * gauge.count
    assert not is_stable(case, model, [gauge.margin * x for x in worst], gauge.margin)
    inside = gauge.margin * (1 - fmpq(1, 10**9))
    for point in (worst, *itertools.islice(itertools.product((-1, 1), repeat=gauge.count), 2)):
        assert is_stable(case, model, [inside * x for x in point], inside)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_gets_true_bounds_wherever_it_is_stopped(seed):
    case, _, fault = attempt(seed, time_limit=0.5)
    assert fault is None, case.label


@pytest.mark.parametrize("seed", SEEDS[: len(MODELS) - 1])
def test_a_model_converges_by_the_default_method(seed):
    _, result, fault = attempt(seed)
    assert (result.status, fault) == (im.Status.CONVERGED, None)


@pytest.mark.parametrize("offset", [6, 18, 19, 25, 31])
def test_a_loop_whose_terms_cancel_converges_on_its_m_delta_form(offset):
    """Each is a product of resonances, whose triangular form cancels by 1e9 or more."""
    case, result, fault = attempt(FIRST_MODEL + offset, time_limit=60)
    assert (result.status, fault) == (im.Status.CONVERGED, None), case.label


def test_a_witness_is_found_where_only_one_phase_of_a_held_block_is_unstable():
    case, result, fault = attempt(FIRST_MODEL + 235, time_limit=60)
    assert (result.status, fault) == (im.Status.CONVERGED, None), case.label
