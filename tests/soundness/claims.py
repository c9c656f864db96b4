"""Hold the JSON of a result against the oracle, at points of the sets that it speaks of."""

import itertools
import random
from fractions import Fraction

import numpy as np

from tests.soundness.coincidences import nominal

SMALL = sorted({Fraction(k, n) for n in (1, 2, 3, 4) for k in range(-4 * n, 4 * n + 1)})
PHASES = [(1, 0), (-1, 0), (0, 1), (0, -1)] + [
    (Fraction(x, 5), Fraction(y, 5)) for x, y in ((3, 4), (-3, 4), (4, -3), (-4, -3), (-4, 3))
]
SLACK = 1e-12  # Sizes are measured in doubles here.


def witness_point(witness):
    point = {}
    for name, value in witness["point"].items():
        if isinstance(value, str):
            point[name] = Fraction(value)
        elif isinstance(value[0], str):
            point[name] = tuple(map(Fraction, value))
        else:
            for i, row in enumerate(value):
                point |= {f"{name}_{i}_{j}": tuple(map(Fraction, v)) for j, v in enumerate(row)}
    return point


class Claims:
    """Each method yields a text for every fault that it finds."""

    def __init__(self, problem, oracle, samples):
        self.problem, self.oracle, self.samples = problem, oracle, samples
        self.tables, self.nominal = problem["parameters"], nominal(problem, oracle)
        self.draw = random.Random(0)

    def room(self, name, upward):
        return abs(Fraction(self.tables[name]["plusminus"][upward]))

    def size(self, point, norm):
        offsets = []
        for name, table in self.tables.items():
            if "dynamic" in table:
                block = [[complex(*point[e]) for e in row] for row in self.oracle.blocks[name]]
                offsets.append(np.linalg.norm(block, 2) / Fraction(table["dynamic"]))
                continue
            step = point[name] - self.nominal[name]
            if step and not self.room(name, step > 0):
                return np.inf
            offsets.append(float(step and step / self.room(name, step > 0)))
        if norm == "spectral":
            return np.linalg.norm(np.reshape(offsets, np.shape(self.problem["system"]["delta"])), 2)
        shape = self.problem.get("radius", {})
        for row in shape.get("directions", []):
            if sum(d * (point[n] - self.nominal[n]) for d, n in zip(row, point, strict=True)) > 0:
                return np.inf
        weights = shape.get("weights", np.eye(len(offsets)))
        return np.linalg.norm(np.dot(weights, offsets), float(norm))

    def between(self, lower, upper):
        """Draw an end, a small rational or any other value."""
        small = [x for x in SMALL if lower <= x <= upper] or [lower]
        whole = [x for x in small if x.denominator == 1] or [upper]
        inner = lower + (upper - lower) * Fraction(self.draw.randrange(1, 97), 97)
        return self.draw.choice([lower, upper, inner, *map(self.draw.choice, (small, whole))])

    def in_box(self, size):
        point = {}
        for name, table in self.tables.items():
            if "dynamic" not in table:
                below, above = (size * self.room(name, side) for side in (0, 1))
                point[name] = self.between(self.nominal[name] - below, self.nominal[name] + above)
                continue
            for entry in itertools.chain(*self.oracle.blocks[name]):
                most = size * Fraction(table["dynamic"])
                gain = self.between(0, most) or most
                point[entry] = tuple(gain * part for part in self.draw.choice(PHASES))
        return point

    def scaled(self, point, factor):
        return {
            name: tuple(factor * part for part in value)
            if isinstance(value, tuple)
            else self.nominal[name] + factor * (value - self.nominal[name])
            for name, value in point.items()
        }

    def ball(self, lower, norm, witness):
        """Yield points in a ball and on its rim, where one lies towards the witness."""
        drawn = [self.in_box(lower) for _ in range(self.samples)]
        is_box = norm == "inf" and not self.problem.get("radius")
        is_box &= not any("size" in table for table in self.tables.values())
        for point in drawn + ([witness_point(witness)] if witness else []):
            size = self.size(point, norm)
            if size <= lower * (1 - SLACK) or (is_box and point in drawn):
                yield point
            if 0 < size < np.inf:
                yield self.scaled(point, lower * Fraction((1 - SLACK) / size))

    def stable(self, points):
        for point in points:
            if not self.oracle.is_stable(point):
                yield f"claimed stable: {point}"

    def not_stable(self, witness):
        if witness and self.oracle.is_stable(witness_point(witness)):
            yield f"a stable witness: {witness}"

    def bounds(self, lower, upper, witness, norm="inf"):
        if lower:
            yield from self.stable(self.ball(Fraction(lower), norm, witness))
        if upper is not None and self.size(witness_point(witness), norm) > upper * (1 + SLACK):
            yield f"a witness beyond {upper}: {witness}"

    def box(self, sides):
        ends = {
            n: [Fraction(s[key]["value"]) for key in ("lower", "upper")] for n, s in sides.items()
        }
        yield from self.stable(
            {name: self.between(*pair) for name, pair in ends.items()} for _ in range(self.samples)
        )
        for pair in sides.values():
            for side in pair.values():
                yield from self.not_stable(side["witness"])

    def intervals(self, name, rows, complete):
        ends = [
            [row[key] and list(map(Fraction, row[key])) for key in ("lower", "upper")]
            for row in rows
        ]
        enclosures = [end for pair in ends for end in pair if end]
        values = {*SMALL, *(Fraction(sign * x, 7) for sign in (1, -1) for x in (1, 40, 71, 10**4))}
        for a, b in enclosures:
            values |= {a - (1 + abs(a)) / 10**9, a, b, b + (1 + abs(b)) / 10**9}
        for x in sorted(values):
            if any(a < x < b for a, b in enclosures):
                continue
            inside = any((not a or a[0] < x) and (not b or x < b[1]) for a, b in ends)
            if (inside or complete) and inside != self.oracle.is_stable(self.nominal | {name: x}):
                yield f"{name} = {x} is {'in an' if inside else 'in no'} interval"

    def faults(self, answer):
        analysis, witness = answer["analysis"], answer.get("witness")
        yield from self.not_stable(witness)
        if analysis == "intervals":
            complete = answer["status"] == "converged"
            yield from self.intervals(answer["parameter"], answer["intervals"], complete)
        elif answer["status"] == "nominal_unstable":
            if self.oracle.is_stable(self.nominal):
                yield "the nominal point is stable"
        elif analysis == "check":
            upper = 1 if answer["verdict"] == "unstable" else None
            yield from self.bounds(int(answer["verdict"] == "stable"), upper, witness)
        elif analysis == "box":
            yield from self.box(answer["sides"])
        elif analysis == "mu":
            lower, upper = (answer[key] and 1 / Fraction(answer[key]) for key in ("upper", "lower"))
            yield from self.bounds(lower, upper or None, witness)
        else:
            yield from self.bounds(
                answer["lower"], answer["upper"], witness, answer.get("norm", "inf")
            )
