"""Seeded small problems whose numbers are so few that degenerate cases are common."""

import math
import random
from fractions import Fraction

from tests.soundness.oracle import Oracle

ANALYSES = ("check", "margin", "box", "radius", "intervals", "intervals", "mu")


class Draw(random.Random):
    """The source of one problem. It reuses the factors that it has drawn, so that they cancel."""

    def __init__(self, seed):
        super().__init__(seed)
        self.names, self.factors = [], []

    def one(self, *choices):
        return self.choice(choices)

    def number(self):
        return self.one("0", "1", "1", "2", "2", "3", "4", "(-1)", "(-2)", "(1/2)")

    def coefficient(self, varying=0.5):
        if self.random() > varying:
            return self.number()
        p, q, n = self.choice(self.names), self.choice(self.names), self.number()
        plain = self.one(p, p, f"(-{p})", f"({p} + {n})", f"({n} - {p})", f"({p} - {q} + 1)")
        curved = self.one(f"({p}*{q})", f"({p}^2 + {n})", f"(({p} - {n})^2)", f"({p}*{q} + {n})")
        divided = self.one(
            f"(1/({p} + {n}))", f"({p}/{q})", f"(({p}^2 - 1)/({p} - 1))", f"(1/(1 + 1/({p} + {n})))"
        )
        return self.one(plain, plain, plain, plain, curved, divided)

    def factor(self):
        if not self.factors or self.random() < 0.65:
            a, b, c = (self.coefficient() for _ in range(3))
            x = self.one("s", "s", "s", "(s + 1)", "(s + 2)", "(2*s)")
            linear = self.one(f"({x} + {a})", f"({x} + {a})", f"({a}*{x} + {b})")
            square = self.one(f"({x}^2 + {a}*{x} + {b})", f"({a}*{x}^2 + {b}*{x} + {c})")
            even = self.one(f"({x}^2 + {a})", f"({x}^2 + {a}*{x} + {a}^2)", f"({x}^3 + {a})")
            self.factors.append(self.one(linear, linear, linear, square, even))
            return self.factors[-1]
        return self.choice(self.factors)

    def polynomial(self):
        f, g, h, a, b = *(self.factor() for _ in range(3)), self.coefficient(1), self.coefficient()
        x = self.one("s", "(s + 1)", "(s + 2)")
        mirrored = self.one(
            f"{x}^4 + {a}*{x}^2 + {b}",
            f"s^4 + {a}*s^3 + {b}*s^2 + {a}*s + 1",
            f"{x}^6 + {a}*{x}^3 + {b}",
        )
        return self.one(f, f"{f}*{g}", f"{f}*{g} + {a}", f"{f}*{g} + {a}*{h}", f"{f}/{a}", mirrored)

    def transfer(self):
        f, g, h, a, b = *(self.factor() for _ in range(3)), self.coefficient(), self.coefficient()
        nested = self.one(f"1/(1 + {a}/{f})", f"{a}/{f} + {b}/{g}", f"1/({f} + {b}/{g})")
        return self.one(a, f"{a}/{f}", f"{a}/{f}", f"{f}/{g}", f"{f}/({g}*{h})", nested)

    def matrix(self, rows, columns, varying=0.25, zeros=0.3):
        return [
            ["0" if self.random() < zeros else self.coefficient(varying) for _ in range(columns)]
            for _ in range(rows)
        ]

    def state_matrix(self, size):
        a = self.matrix(size, size, zeros=0.3 if size < 4 else 0.85)
        for k in range(size):
            a[k][k] = self.one(f"-{self.coefficient(0.3)}", f"{a[k][k]} - 3", "-1/2")
        return a

    def block(self, rows, columns):
        kind = self.random()
        if kind < 0.3:
            n = self.one(1, 1, 2, 2, 3)
            b, c, d = self.matrix(n, columns), self.matrix(rows, n), self.matrix(rows, columns)
            return {"A": self.state_matrix(n), "B": b, "C": c, "D": d}
        if kind < 0.5:
            shared = self.transfer()
            return [[f"{e}*({shared})" for e in row] for row in self.matrix(rows, columns)]
        if kind < 0.65:
            return self.matrix(rows, columns, 0.5)
        few = rows * columns < 3
        return [
            [self.transfer() if few or self.random() < 0.5 else "0" for _ in range(columns)]
            for _ in range(rows)
        ]

    def system(self):
        form = self.one("polynomial", "A", "plant", "plant", "M")
        rows, columns = self.one((1, 1), (1, 1), (1, 1), (1, 2), (2, 1), (2, 2))
        if form == "polynomial":
            return {"polynomial": self.polynomial()}
        if form == "A":
            n = self.one(1, 2, 2, 3, 6)
            e = self.matrix(n, n, zeros=0.6 if n < 4 else 0.95)
            for k in range(n):
                e[k][k] = self.one("1", "1", "1", e[k][k], self.coefficient(), "1/10^9")
            return {"A": self.state_matrix(n)} | self.one({}, {"E": e})
        if form == "plant":
            return {"plant": self.block(rows, columns), "controller": self.block(columns, rows)}
        if self.random() < 0.5:
            return {"M": self.block(rows, columns), "delta": self.matrix(columns, rows, 0.9, 0.1)}
        delta = [self.one(*self.names, self.coefficient(1)) for _ in range(rows)]
        return {"M": self.block(rows, rows), "delta": delta}

    def domain(self):
        centre = [self.one(0, 0, -1, -1, -2, 1), self.one(0, 0, 0, 1, -1)]
        return self.one(
            {"decay": self.one(0, 0, 1, -1, "1/2", 2)},
            {"damping": self.one("1/2", "1/2", "3/5", "1/10")},
            {"disc": {"center": centre, "radius": self.one(1, 1, 2, 3, 5)}},
            {"disc": {"center": centre, "radius": self.one(1, 2)}},
            {"hyperbola": {"sigma": self.one(1, "1/2"), "omega": self.one(1, 2)}},
            {"delta": self.one(1, "1/2", "1/4")},
        )

    def region(self):
        members = [
            self.domain() | self.one({}, {}, self.domain()) for _ in range(self.one(2, 3, 4))
        ]
        union = {"union": members} | self.one({}, {}, {}, self.domain())
        return self.one("hurwitz", "hurwitz", "schur", self.domain(), members[0], union, union)

    def real(self):
        nominal = self.one(0, 0, 1, 1, 2, 3, -1, "1/2")
        sides = self.one([-1, 1], [-1, 1], ["-1/2", "1/2"], [-2, 1], [0, 1], [-1, 0], ["-1/4", 2])
        return {"nominal": nominal, "plusminus": [0, 0] if self.random() < 0.03 else sides}

    def full_block(self, dynamic):
        """Return the parameters and the system of an M that is closed by a full block."""
        rows, columns = self.one((2, 2), (2, 2), (1, 2), (2, 1))
        if dynamic:
            self.names = ["a"]
            parameters = {"a": self.real(), "D": {"dynamic": "1/2", "size": [rows, columns]}}
            delta = self.one(["D"], ["a", "D"], ["D", "a"])
            extra = len(delta) - 1
            return parameters, {"M": self.block(columns + extra, rows + extra), "delta": delta}
        self.names = ["1", "2"]
        delta = [[f"d{i}{j}" for j in range(columns)] for i in range(rows)]
        table = {"nominal": 0, "plusminus": ["-1/2", "1/2"]}
        parameters = {name: table | {"nominal": self.one(0, 0, 0, 1)} for r in delta for name in r}
        return parameters, {"M": self.block(columns, rows), "delta": delta}

    def interval_polynomial(self):
        """Each parameter has one coefficient to itself, as the method directional needs."""
        n = self.one(1, 2, 3, 3, 4, 5)
        names = {k: f"p{k}" for k in self.sample(range(n + 1), self.randint(1, min(n + 1, 4)))}
        terms = (
            f"({math.comb(n, k)} + {self.one(1, -1, '1/2')}*{names.get(k, 0)})*s^{k}"
            for k in range(n + 1)
        )
        disc = {"disc": {"center": [self.one(-2, -3), 0], "radius": 2}}
        return {
            "region": self.one("hurwitz", "hurwitz", {"decay": "1/2"}, {"delta": "1/4"}, disc),
            "parameters": {name: self.real() for name in names.values()},
            "system": {"polynomial": " + ".join(terms)},
        }

    def problem(self, analysis, norm, dynamic):
        self.factors = []
        if norm == "spectral" or (dynamic and self.random() < 0.2):
            parameters, system = self.full_block(dynamic)
        else:
            self.names = ["a", "b", "c"][: self.one(1, 1, 2, 2, 3)]
            parameters, system = {name: self.real() for name in self.names}, self.system()
            for name in self.names[: self.one(1, 1, 1, 2) * dynamic]:
                parameters[name] = {"dynamic": self.one(1, "1/2", 2)}
        region = self.one("hurwitz", "hurwitz", "schur") if dynamic else self.region()
        problem = {"region": region, "parameters": parameters, "system": system}
        if analysis == "radius" and norm != "spectral":
            n = len(parameters)
            rows = [[self.one(0, 1, -1, 2) for _ in range(n)] for _ in range(n + self.one(1, 2))]
            weights = [[*rows[k][:k], self.one(1, 2, -1)] + [0] * (n - k - 1) for k in range(n)]
            problem["radius"] = self.one({}, {"weights": weights})
            problem["radius"] |= self.one({}, {"directions": rows[n:]})
        return problem


def nominal(problem, oracle):
    tables = problem["parameters"]
    return {name: Fraction(tables.get(name, {}).get("nominal", 0)) for name in oracle.names}


def generate(seed):
    """Return a problem, its oracle, an analysis and its options. Most nominals are stable."""
    draw = Draw(seed)
    analysis, options = draw.choice(ANALYSES), {}
    dynamic = analysis in ("check", "margin", "mu") and draw.random() < 0.35
    if analysis == "radius":
        options["norm"] = draw.one(1, 2, 2, 3, "inf", "spectral")
    elif analysis == "intervals":
        options["parameter"] = "a"
    elif not dynamic and draw.random() < 0.4:
        methods = ["scaling", "newton"] + ["directional"] * 3 * (analysis == "check")
        options |= {"method": draw.choice(methods), "tol": "1/100"}
    while True:
        if options.get("method") == "directional":
            problem = draw.interval_polynomial()
        else:
            problem = draw.problem(analysis, options.get("norm"), dynamic)
        try:
            oracle = Oracle(problem)
        except ZeroDivisionError:
            continue
        varies = oracle.degree > 0 and any(oracle.polynomial.degrees()[1:])
        if not varies and draw.random() < 0.95:
            continue
        for _ in range(1 if dynamic or options.get("method") == "directional" else 4):
            anyway = draw.random() < (0.1 if analysis == "intervals" else 0.005)
            if anyway or oracle.is_stable(nominal(problem, oracle)):
                return problem, oracle, analysis, options
            problem["region"] = oracle.region = draw.region()
