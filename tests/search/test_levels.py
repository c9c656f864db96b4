"""The level of an unstable piece of a range is chosen so that the piece is long."""

import tomllib

import numpy as np
from flint import fmpq

import intmargin as im
from intmargin.search.nonrational.levels import levels
from tests.support import EXAMPLES, certificate_of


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


def test_a_long_delay_whose_poles_keep_arriving_is_not_cut_into_slivers():
    document = tomllib.loads((EXAMPLES / "delay_pockets.toml").read_text())
    document["parameters"]["tau"]["range"] = [0, 10]
    result = im.intervals(document)
    assert result.status is im.Status.CONVERGED
    assert len(result.intervals) == 2
    assert len(certificate_of(result)["proof"]["pieces"]) <= 28
