"""Whether one point of a problem is stable, from the documented meanings, without intmargin."""

import ast
import itertools
import operator
from fractions import Fraction
from functools import reduce

import mpmath
import numpy as np
from sympy import QQ, QQ_I, field
from sympy.polys.sqfreetools import dup_sqf_part

_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}


def determinant(matrix):
    if len(matrix) == 1:
        return matrix[0][0]
    terms = (
        (-1) ** k * entry * determinant([row[:k] + row[k + 1 :] for row in matrix[1:]])
        for k, entry in enumerate(matrix[0])
        if entry
    )
    return sum(terms, 0 * matrix[0][0])


def product(left, right):
    columns = list(zip(*right, strict=True))
    return [[sum(map(operator.mul, row, column)) for column in columns] for row in left]


def depth(region, s, number):
    """Positive exactly inside the region; ``number`` converts its constants."""
    if isinstance(region, str):
        return -s.real if region == "hurwitz" else 1 - abs(s)
    found = []
    for key, value in region.items():
        if key == "union":
            found.append(max(depth(member, s, number) for member in value))
        elif key == "decay":
            found.append(-s.real - number(value))
        elif key == "damping":
            found.append(-s.real - number(value) * abs(s))
        elif key == "delta":
            found.append(1 - abs(1 + number(value) * s))
        elif key == "disc":
            x, y = map(number, value["center"])
            found.append(number(value["radius"]) - abs(s - x - 1j * y))
        else:
            height = s.imag / number(value["omega"])
            found.append(-s.real - number(value["sigma"]) * (1 + height**2) ** 0.5)
    return min(found)


def _rational(value):
    return QQ(value.numerator, value.denominator)


def _precise(value):
    value = Fraction(str(value))
    return mpmath.mpf(value.numerator) / value.denominator


def _complex(value):
    return mpmath.mpc(*map(_precise, (value.x, value.y) if QQ_I.of_type(value) else (value, 0)))


def roots_inside(coefficients, region):
    """Doubles decide the clear cases. With 120 digits, a depth below 1e-80 is taken for 0."""
    simple = dup_sqf_part(coefficients, QQ_I if QQ_I.of_type(coefficients[0]) else QQ)
    with mpmath.workdps(120):
        values = list(map(_complex, simple))
        roots = np.roots(list(map(complex, values)))
        rough = [depth(region, s, lambda x: float(Fraction(x))) / (1 + abs(s)) for s in roots]
        if abs(least := min(rough, default=1)) > 1e-3:
            return least > 0
        start = [mpmath.mpc(s + 1e-13 * (0.4 + 0.9j) ** k) for k, s in enumerate(roots, 1)]
        roots = mpmath.polyroots(values, maxsteps=3000, extraprec=400, roots_init=start)
        return min(depth(region, mpmath.mpc(s), _precise) for s in roots) > 1e-80


class Oracle:
    """A problem's characteristic polynomial and typed divisors, over the field of its symbols.

    Entry (i, j) of a full block D is the symbol D_i_j.
    """

    def __init__(self, problem):
        self.region, self.divisors, self.blocks = problem.get("region", "hurwitz"), [], {}
        for name, table in problem["parameters"].items():
            rows, columns = table.get("size", (1, 1))
            names = [[f"{name}_{i}_{j}" for j in range(columns)] for i in range(rows)]
            self.blocks[name] = names if "size" in table else [[name]]
        self.names = [name for block in self.blocks.values() for row in block for name in row]
        self.field, *symbols = field(["s", *self.names], QQ)
        self.symbols, self.s = dict(zip(["s", *self.names], symbols, strict=True)), symbols[0]
        characteristic, order = self._characteristic(problem["system"])
        self.polynomial = characteristic.numer
        self.degree = max(order, self.polynomial.degree(0))

    def _value(self, node):
        if isinstance(node, ast.Constant):
            return self.field(node.value)
        if isinstance(node, ast.Name):
            return self.symbols[node.id]
        if isinstance(node, ast.UnaryOp):
            return -self._value(node.operand)
        if isinstance(node.op, ast.Pow):
            return self._value(node.left) ** node.right.value
        left, right = self._value(node.left), self._value(node.right)
        if isinstance(node.op, ast.Div):
            self.divisors.append(right.numer)
            return left / right
        return _OPERATORS[type(node.op)](left, right)

    def _matrix(self, rows):
        rows = rows if isinstance(rows, list) else [[rows]]
        return [
            [self._value(ast.parse(str(e).replace("^", "**"), mode="eval").body) for e in row]
            for row in rows
        ]

    def _pencil(self, a, e=None):
        e = self._matrix(e or np.eye(len(a), dtype=int).tolist())
        pairs = zip(self._matrix(a), e, strict=True)
        return [[self.s * y - x for x, y in zip(*pair, strict=True)] for pair in pairs]

    def _block(self, value):
        """Return a block's transfer matrix and the polynomial of its poles."""
        if isinstance(value, dict):
            pencil = self._pencil(value["A"])
            b, c, d = (self._matrix(value[key]) for key in "BCD")
            poles = determinant(pencil)

            def entry(i, j):
                top = [[*row, -inputs[j]] for row, inputs in zip(pencil, b, strict=True)]
                return determinant([*top, [*c[i], d[i][j]]]) / poles

            return [[entry(i, j) for j in range(len(d[0]))] for i in range(len(d))], poles
        matrix = self._matrix(value)
        minors = (
            determinant([[row[j] for j in columns] for row in rows])
            for size in range(1, len(matrix) + 1)
            for rows in itertools.combinations(matrix, size)
            for columns in itertools.combinations(range(len(matrix[0])), size)
        )
        poles = reduce(lambda a, b: a.lcm(b), (minor.denom for minor in minors))
        return matrix, self.field(poles)

    def _diagonal(self, entries):
        blocks = [self.blocks.get(entry, [[entry]]) for entry in entries]
        widths = [len(block[0]) for block in blocks]
        return [
            [0] * sum(widths[:k]) + row + [0] * sum(widths[k + 1 :])
            for k, block in enumerate(blocks)
            for row in block
        ]

    def _characteristic(self, system):
        if "polynomial" in system:
            return self._matrix(system["polynomial"])[0][0], 0
        if "A" in system:
            return determinant(self._pencil(system["A"], system.get("E"))), 0
        if "M" in system:
            first, second, sign = system["M"], system["delta"], -1
            second = second if isinstance(second[0], list) else self._diagonal(second)
        else:
            first, second, sign = system["plant"], system["controller"], 1
        (forward, poles), (backward, more) = self._block(first), self._block(second)
        difference = [
            [int(i == j) + sign * entry for j, entry in enumerate(row)]
            for i, row in enumerate(product(forward, backward))
        ]
        return poles * more * determinant(difference), (poles * more).numer.degree(0)

    def _at(self, polynomial, point):
        """Return the coefficients of s, highest first, without leading zeros."""
        values = [
            QQ_I(*map(_rational, value)) if isinstance(value, tuple) else _rational(value)
            for value in map(point.get, self.names)
        ]
        numbers = QQ_I if any(map(QQ_I.of_type, values)) else QQ
        found = [numbers.zero] * (max(polynomial.degree(0), 0) + 1)
        for (k, *powers), c in polynomial.terms():
            terms = (value**n for value, n in zip(values, powers, strict=True) if n)
            found[-1 - k] += reduce(operator.mul, terms, numbers.one * c)
        return list(itertools.dropwhile(operator.not_, found))

    def is_stable(self, point):
        """``point`` maps each symbol to a Fraction, or to a pair of them for a complex value."""
        if not all(self._at(divisor, point) for divisor in self.divisors):
            return False
        coefficients = self._at(self.polynomial, point)
        return len(coefficients) == self.degree + 1 and roots_inside(coefficients, self.region)
