"""Every analysis of small degenerate problems, against an oracle that shares no code with it."""

from fractions import Fraction

import pytest

import intmargin as im
from tests.soundness.claims import Claims
from tests.soundness.coincidences import generate
from tests.soundness.oracle import Oracle
from tests.support import certified


@pytest.mark.parametrize("seed", range(40))
def test_the_oracle_finds_no_fault_wherever_an_analysis_stops(seed):
    problem, oracle, analysis, options = generate(seed)
    result = certified(getattr(im, analysis)(problem, time_limit=0.25, threads=1, **options))
    assert not list(Claims(problem, oracle, samples=8).faults(result.to_json())), problem


# Stable for -1 < a < 3, except at a = 2, where a denominator that cancels vanishes.
PUNCTURED = {
    "parameters": {"a": {"nominal": 0, "plusminus": [-1, 2]}},
    "system": {"plant": "(a - 2)/((a - 2)*(s^2 + (3 - a)*s + a))", "controller": "1"},
}


def test_the_oracle_gives_known_answers():
    oracle = Oracle(PUNCTURED)
    assert [a for a in range(-2, 5) if oracle.is_stable({"a": Fraction(a)})] == [0, 1]
    assert oracle.is_stable({"a": 3 - Fraction(1, 10**30)})


@pytest.mark.parametrize(
    "answer",
    [
        {"analysis": "check", "verdict": "stable"},
        {"analysis": "check", "verdict": "unstable", "witness": {"point": {"a": "1"}}},
        {"analysis": "check", "verdict": "unstable", "witness": {"point": {"a": "3"}}},
        {"analysis": "margin", "status": "nominal_unstable"},
        {"analysis": "radius", "norm": "2", "lower": 1.01, "upper": None},
        {"analysis": "mu", "lower": 0, "upper": 0.99},
        {"analysis": "intervals", "parameter": "a", "intervals": []},
        {
            "analysis": "intervals",
            "parameter": "a",
            "intervals": [{"lower": [-1, -1], "upper": [3, 3]}],
        },
    ],
    ids=str,
)
def test_a_wrong_answer_is_noticed(answer):
    claims = Claims(PUNCTURED, Oracle(PUNCTURED), samples=8)
    assert list(claims.faults({"status": "converged"} | answer))
