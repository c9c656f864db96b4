"""The objects of scipy, numpy and sympy mean here what they mean there."""

import numpy as np
import pytest
import sympy
import sympy.physics.control as sc
from numpy.polynomial import Chebyshev, Polynomial
from scipy import signal

import intmargin as im

k = im.Parameter("k", 1, percent=10)
K, P, S, X, Z = sympy.symbols("k p s x z")
POINT = 0.3 + 0.7j


def gains(model):
    [found] = im.intervals(im.Problem(model, parameters=[k])).intervals
    return pytest.approx(found.inner, abs=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        sympy.Poly((X + 1) ** 3 + K, X),
        sympy.Poly((S + 1) ** 3 + K),
        sympy.Poly((S + 1) ** 3 + K, K),
        sympy.Matrix([[-1, 1, 0], [0, -1, 1], [-K, 0, -1]]).charpoly(),
        sympy.Eq(K / (S + 1) ** 3, -1),
        sympy.Eq(sympy.Matrix([[(S + 1) ** 3, K], [-1, 1]]), sympy.zeros(2), evaluate=False),
        im.feedback(sc.TransferFunction(K, (P + 1) ** 3, P)),
        sc.Feedback(sc.TransferFunction(1, (S + 1) ** 3, S), sc.TransferFunction(K, 1, S)),
        sc.Feedback(sc.TransferFunction(1, (S + 1) ** 3, S), sc.TransferFunction(-K, 1, S), 1),
        np.poly1d([1, 3, 3, 1 + k]),
        k + np.poly1d([-1, -1, -1], r=True),
        np.poly1d([1, 3, 3, 0]) + (1 + k),
        Polynomial([1 + k, 3, 3, 1]),
        im.feedback(k * signal.lti([], [-1, -1, -1], 1)),
        im.feedback(signal.lti([1], [1, 3, 3, 1]).to_ss() * k),
        im.feedback(im.tf(k, np.array([1, 3, 3, 1], dtype=complex))),
    ],
    ids=lambda model: type(model).__name__,
)
def test_each_spelling_of_one_loop_has_its_stable_gains(model):
    assert gains(model) == (-1, 8)


@pytest.mark.parametrize("form", ["to_tf", "to_zpk", "to_ss"])
@pytest.mark.parametrize("dt", [None, True, 0.25])
def test_a_scipy_system_keeps_its_response_and_time_base(form, dt):
    top, bottom = [2, 1, 3], [1, 0.5, 0.75, 0.25]
    theirs = signal.dlti(top, bottom, dt=dt) if dt else signal.lti(top, bottom)
    ours = im.series(getattr(theirs, form)()).at()
    assert ours(POINT) == pytest.approx(np.polyval(top, POINT) / np.polyval(bottom, POINT))
    assert ours.dt == (dt or 0) and (ours.dt is True) == (dt is True)


def test_a_scipy_numerator_with_two_rows_has_two_outputs():
    ours = im.series(signal.lti([[1, 2], [3, 4]], [1, 1, 1])).at()
    assert ours(1).ravel() == pytest.approx([1, 7 / 3]) and ours.nstates == 2


def test_numpy_polynomials_keep_their_order_domain_and_letter():
    for theirs in (np.poly1d([1, 2, 5]), Polynomial([1, 2, 5]), Polynomial([1, 2, 5], [0, 4])):
        assert im.tf(1, theirs).at()(POINT) == pytest.approx(1 / theirs(POINT))
    assert im.tf(np.poly1d([1]), np.poly1d([1, 2]), 0.1).at().dt == 0.1
    assert im.tf(1, np.poly1d([1, 2], variable="z")).at().dt is True


def test_sympy_connections_have_sympy_s_response():
    g, h = sc.TransferFunction(1, S + 1, S), sc.TransferFunction(S, S + 2, S)
    left = sc.TransferFunctionMatrix([[g, h], [-h, g * h]])
    right = sc.TransferFunctionMatrix([[h, g], [g + h, -g]])
    for theirs in (left, left * right, left + right, sc.MIMOFeedback(left, right)):
        rows = theirs.doit().args[0]
        wanted = [[complex(e.doit().to_expr().subs(S, POINT)) for e in row] for row in rows]
        assert np.allclose(im.series(theirs).at()(POINT), wanted)
    assert im.series(sc.TransferFunction(1, Z, Z)).at().dt is True


@pytest.mark.skipif(not hasattr(sc, "StateSpace"), reason="this sympy has no StateSpace")
def test_a_sympy_state_space_has_its_response():
    table = sc.StateSpace(*(sympy.Matrix([[x]]) for x in (-1, 2, 3, 4)))
    assert im.series(table).at()(1) == pytest.approx(7)


def test_a_sympy_series_keeps_a_hidden_mode():
    chain = sc.Series(sc.TransferFunction(K, S - 1, S), sc.TransferFunction(S - 1, S + 2, S))
    assert im.check(im.Problem(im.feedback(chain), parameters=[k])).verdict == "unstable"


def test_a_complex_array_with_no_imaginary_part_is_real():
    a = np.array([[-1, 2], [-2, -1]])
    found = [im.matrix_radius(x, [1, 0], [[1, 0]], tol=1e-3).lower for x in (a, a + 0j)]
    assert found[0] == found[1] > 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: k * np.array([1 + 1e-30j]), "real number"),
        (lambda: k * signal.lti([], [-1 + 1j], 1), "poles: .* no exact conjugate"),
        (lambda: k * Chebyshev([1, 2]), "convert"),
        (lambda: im.series(np.poly1d([1, 2]) * (k / im.s)), r"im.tf\(p\) \* G"),
        (lambda: im.z * signal.lti([1], [1, 1]), "cannot combine"),
        (lambda: im.Problem(sympy.Poly(K + 1, K), parameters=[k]), "also the variable"),
        (
            lambda: im.Problem(im.series(sympy.Poly(X + K)) / im.s, parameters=[k]),
            r"Poly\(expression, x\)",
        ),
        (lambda: k * sc.TransferFunction(S, P + 1, P), "the variable is p"),
    ],
)
def test_what_has_no_clear_meaning_is_refused(build, message):
    with pytest.raises(im.InputError, match=message):
        build()
