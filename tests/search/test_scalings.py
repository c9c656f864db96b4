"""The matrix inequality stays within bounds however often a parameter repeats."""

import numpy as np
import pytest

import intmargin as im
from intmargin.model.conditions import Channels, Kind
from intmargin.search.propose import scalings
from tests.support import certified, polynomial


def structure(*widths):
    return scalings.Structure([Channels(k, Kind.REAL, width) for k, width in enumerate(widths)])


def test_scalings_are_full_until_they_would_have_too_many_unknowns():
    assert structure(22, 3).entries.shape[1] == 2 * (22**2 + 3**2)
    assert 500 < structure(50, 50).entries.shape[1] <= 1000


@pytest.mark.parametrize("most", [1, 12])
def test_grouped_scalings_still_prove(most, monkeypatch):
    monkeypatch.setattr(scalings, "_MOST_UNKNOWNS", most)
    problem = polynomial("s^2 + (8 - k^3)*s + 1", k=(0, 1, 2))
    assert problem._model.mdelta.labels == (0, 0, 0)
    assert structure(3).entries.shape[1] < 18
    result = certified(im.margin(problem, method="scaling", tol=1e-3))
    assert result.status is im.Status.CONVERGED
    assert 0.999 <= result.lower < 1 <= result.upper


def test_the_sparse_map_gives_the_same_optimum(monkeypatch):
    m = np.random.default_rng(0).standard_normal((2, 6, 6)) / 6 + 0j
    problem = structure(3, 2, 1), np.eye(6) + m, np.eye(6) - m, 1e-6
    dense = scalings.maximise(*problem).value
    monkeypatch.setattr(scalings, "_SPARSE_UNKNOWNS", 0)
    assert scalings.maximise(*problem).value == pytest.approx(dense, rel=1e-5)
