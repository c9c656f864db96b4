"""The level of an unstable piece of a range is chosen so that the piece is long."""

import numpy as np
from flint import fmpq

from intmargin.search.nonrational.levels import levels


def proposed(sizes, speeds):
    return levels(np.array(sizes), np.array(speeds), 10.0, zero_first=False)


def test_with_no_pole_outside_the_boundary_stays():
    assert proposed([-1.0], [1.0]) == [0]


def test_poles_at_rest_get_the_middle_of_their_widest_gap():
    assert proposed([1.0, 5.0, -2.0], [0.0, 0.0, 0.0]) == [3, 0]


def test_a_gap_that_is_closing_is_passed_over():
    assert proposed([1.0, 5.0], [1.0, -1.0])[0] == 0


def test_a_level_lies_above_a_pole_that_is_about_to_cross():
    first = levels(np.array([-0.01, 4.0]), np.array([1.0, 0.0]), 10.0, zero_first=True)[0]
    assert fmpq(2) <= first < 4
