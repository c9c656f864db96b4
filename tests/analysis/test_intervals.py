"""Every stable interval of one parameter (Matsuda, Kawanishi and Narikiyo)."""

import math
from fractions import Fraction

import numpy as np
import pytest

import intmargin as im
from tests.analysis.oracles import abscissa
from tests.support import certified, example, polynomial

INF = math.inf


def intervals(text, region="hurwitz"):
    return certified(im.intervals(polynomial(text, region, r=(-1, 0, 1)))).intervals


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param("s + 1 + r^2", [(-INF, INF)], id="no crossing, stable"),
        pytest.param("s - 1 - r^2", [], id="no crossing, unstable"),
        pytest.param("s^2 + 1 + r^2", [], id="always on the boundary"),
        pytest.param("(s^2 + 1)*(s + r)", [], id="a fixed pair on the boundary"),
        pytest.param("s*(s + r)", [], id="a fixed pole at 0"),
        pytest.param("(s^2 - r)*(s + 1)", [], id="mirrored poles"),
        pytest.param("s + (r - 1)^2", [(-INF, 1), (1, INF)], id="a pole touches"),
        pytest.param("s^2 + r^2*s + 1", [(-INF, 0), (0, INF)], id="a pair touches"),
        pytest.param("s - r^2", [], id="a pole touches from outside"),
        pytest.param("r*s^2 + s + 1", [(0, INF)], id="degree drop"),
        pytest.param("r^2*s + 1", [(-INF, 0), (0, INF)], id="degree drop that returns"),
        pytest.param("r*s + r - 1", [(-INF, 0), (1, INF)], id="both signs"),
        pytest.param("s + 1/(r - 2)^2", [(-INF, 2), (2, INF)], id="denominator"),
        pytest.param("(s + r)^3", [(0, INF)], id="a triple pole"),
        pytest.param("s + r*(r - 1)*(r - 2)", [(0, 1), (2, INF)], id="two intervals"),
    ],
)
def test_awkward_families(text, expected):
    assert [interval.inner for interval in intervals(text)] == expected


def test_a_touch_at_an_irrational_value_splits_the_interval():
    _, middle, last = intervals("s^2 + (r^2 - 2)^2*s + 4")
    low, high = map(Fraction, middle.upper.enclosure)
    assert low**2 < 2 < high**2
    assert middle.upper == last.lower
    assert (middle.upper.touches, middle.upper.root) == (True, pytest.approx(2j))


def test_each_end_says_what_happens_there():
    (only,) = intervals("(3 - r)*s^2 + (r + 1)*s + 16")
    assert (only.lower.cause, only.lower.frequency) == (im.Cause.POLE, pytest.approx(2))
    assert (only.upper.cause, only.upper.root) == (im.Cause.DEGREE_DROP, None)
    assert not only.lower.touches


@pytest.mark.parametrize(
    ("center", "expected"),
    [(-2, [(0, 3)]), (-3, [(0, 2), (2, 4)]), (-4, [(0, 2), (3, 5)])],
    ids=["overlapping", "tangent", "apart"],
)
def test_a_pole_passes_between_discs_only_where_they_overlap(center, expected):
    region = {"union": [{"disc": {"center": c, "radius": 1}} for c in (-1, center)]}
    assert [interval.inner for interval in intervals("s + r", region)] == expected


def test_a_pole_that_rests_on_a_hidden_boundary_is_stable():
    region = {"union": [{"decay": 1}, {"disc": {"center": -1, "radius": "0.5"}}]}
    assert [i.inner for i in intervals("(s + 1)*(s + r)", region)] == [(0.5, INF)]


@pytest.mark.parametrize("seed", range(6))
def test_numpy_agrees_along_a_line_of_matrices(seed):
    base, slope = np.random.default_rng(seed).integers(-4, 5, (2, 4, 4))
    base -= 4 * np.eye(4, dtype=int)
    rows = [[f"{base[i, j]} + ({slope[i, j]})*r" for j in range(4)] for i in range(4)]
    problem = {"parameters": {"r": {"range": [-1, 1]}}, "system": {"A": rows}}
    found = [interval.inner for interval in certified(im.intervals(problem)).intervals]
    for r in np.tan(np.linspace(-1.55, 1.55, 200)):
        assert any(a < r < b for a, b in found) == (abscissa(base + r * slope) < 0)


def test_the_other_parameters_stay_nominal():
    problem = polynomial("s^3 + a*s^2 + b*s + c", a=(1, 2, 3), b=(1, 3, 4), c=(0, 1, 2))
    assert [i.inner for i in certified(im.intervals(problem, "c")).intervals] == [(0, 6)]
    with pytest.raises(im.InputError, match="--parameter: a, b, c"):
        im.intervals(problem)


def test_a_loop_gain_gives_both_gain_margins():
    text = str(certified(im.intervals(example("sampled_gain"))))
    assert "between 0.0257933 (-31.76 dB) and 50.6023 (34.08 dB)" in text


@pytest.mark.parametrize(
    ("text", "nominal", "words"),
    [
        ("s + k - 1", 2, "between 0.5 (-6.02 dB) and inf."),
        ("s + 20 - k", 2, "between -inf and 10 (20 dB)."),
        ("s - k - 1", -2, "between 0.5 (-6.02 dB) and inf."),
        ("s + 1 + k^2", 2, "between -inf and inf."),
        ("s + k - 2", 2, "The nominal value 2 is not in a stable interval."),
    ],
)
def test_gain_margins_may_be_infinite_or_absent(text, nominal, words):
    problem = polynomial(text, k=(nominal - 1, nominal, nominal + 1))
    assert words in str(certified(im.intervals(problem)))


def test_a_stable_nominal_beside_an_end_is_not_called_unstable():
    result = certified(im.intervals(polynomial("s + k - 1 + 1e-40", k=(0, 1, 2))))
    assert "not in a stable interval" not in str(result)


@pytest.mark.parametrize(
    ("text", "region", "pole"),
    [
        ("(s + 2 - r^2)*(s + 3)", "hurwitz", 0),
        ("s^2 + (2 - r^2)*s + 2 - r^2", "hurwitz", 0),
        ("(s + 3 - r^2)*(s + 4)", {"decay": 1}, -1),
    ],
)
def test_a_real_pole_at_an_irrational_end_is_exact(text, region, pole):
    end = intervals(text, region)[-1].upper
    assert (end.root, end.frequency) == (pole, 0)
