"""One loop, written in many ways, has one margin."""

import pytest

import intmargin as im
from tests.support import certified

M, C, K = (
    {"nominal": n, "percent": p} for n, p in (("2", "30"), ("0.8", "50"), ("3", ["-10", "40"]))
)
PARAMETERS = {"m": M, "c": C, "k": K}
PLANT = {"A": "[0 1; -k/m -c/m]", "B": "[0; 1/m]", "C": "[1 0]"}
WAYS = {
    "transfer functions": (PARAMETERS, {"plant": "1/(m*s^2 + c*s + k)", "controller": "0.5/s"}),
    "coefficients": (PARAMETERS, {"polynomial": ["m", "c", "k", "0.5"]}),
    "state space": (PARAMETERS, {"plant": PLANT, "controller": {"A": 0, "B": 1, "C": "0.5"}}),
    "state matrix": (PARAMETERS, {"A": "[0 1 0; 0 0 1; -0.5/m -k/m -c/m]"}),
    "descriptor": (PARAMETERS, {"A": "[0 1 0; 0 0 1; -0.5 -k -c]", "E": "[1 0 0; 0 1 0; 0 0 m]"}),
    "similar": (PARAMETERS, {"A": "[0 1 1; 0 0 1; -0.5/m 0.5/m-k/m -c/m]"}),
    "M and delta": (
        PARAMETERS,
        {
            "M": [[f"-s^{power}/(2*s^3 + 0.8*s^2 + 3*s + 0.5)"] * 3 for power in (3, 2, 1)],
            "delta": ["m - 2", "c - 0.8", "k - 3"],
        },
    ),
    "renamed": ({"μ": M, "x_1": C, "Kp": K}, {"polynomial": "μ*s^3 + x_1*s^2 + Kp*s + 0.5"}),
    "reordered": ({"k": K, "m": M, "c": C}, {"polynomial": "0.5 + s*(k + s*(c + s*m))"}),
    "other units": (
        PARAMETERS | {"m": {"nominal": "2e9", "percent": "30"}},
        {"polynomial": "1e-9*m*s^3 + c*s^2 + k*s + 0.5"},
    ),
    "faster": (PARAMETERS, {"polynomial": "m*(s/1e40)^3 + c*(s/1e40)^2 + k*s/1e40 + 0.5"}),
    "slower": (PARAMETERS, {"polynomial": "m*(s*1e40)^3 + c*(s*1e40)^2 + k*s*1e40 + 0.5"}),
}


@pytest.mark.parametrize("method", ["auto", "scaling"])
@pytest.mark.parametrize("way", WAYS)
def test_the_margin_does_not_depend_on_how_the_loop_is_written(way, method):
    parameters, system = WAYS[way]
    tol = 1e-6 if method == "auto" else 1e-2
    result = certified(
        im.margin({"parameters": parameters, "system": system}, method=method, tol=tol)
    )
    # Routh: c k = m / 2 at the corner, so 0.12 r^2 - 1.74 r + 1.4 = 0.
    truth = (1.74 - (1.74**2 - 4 * 0.12 * 1.4) ** 0.5) / 0.24
    assert result.status is im.Status.CONVERGED
    assert truth * (1 - tol) < result.lower < truth < result.upper * (1 + 1e-14)


@pytest.mark.parametrize(
    "system",
    [
        {"plant": "(s - 1)/(s + k)^2", "controller": "1/(s - 1)"},
        {"plant": {"A": "[1 0; 0 -k]", "B": "[0; 1]", "C": "[1 1]"}},
        {"M": {"A": "[1 0; 0 -3]", "B": "[1; 1]", "C": "[0 1]"}, "delta": ["k"]},
    ],
)
def test_a_hidden_unstable_mode_makes_the_nominal_unstable(system):
    result = certified(im.margin({"parameters": {"k": K}, "system": system}))
    assert result.status is im.Status.NOMINAL_UNSTABLE
    assert result.unstable_poles[0] == pytest.approx(1)
