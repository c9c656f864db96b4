"""The critical values of one parameter leave out no change of stability."""

import pytest

import intmargin as im
from tests.support import certified, polynomial


def test_a_pole_may_cross_a_curve_in_which_it_always_mirrors_another():
    """The poles are the roots of z^2 + k z + 1, each turned both ways by the cone's half angle.

    So the resultant on the cone is zero throughout. One pair enters the cone at k = 2 cos(2 phi),
    where cos(phi) = 0.8, and meets no other pole there. The discs hold the outer pair.
    """
    discs = [{"disc": {"center": ["0.35", y], "radius": "0.3"}} for y in ("0.94", "-0.94")]
    problem = polynomial(
        "s^4 + 1.6*k*s^3 + (k^2 + 0.56)*s^2 + 1.6*k*s + 1",
        {"union": [{"damping": "0.8"}, *discs]},
        k=(0, "0.6", 1),
    )
    (interval,) = certified(im.intervals(problem)).intervals
    assert interval.inner == pytest.approx((0.56, 1.1089369), rel=1e-6)
