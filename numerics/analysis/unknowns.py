"""The zeros of a transform's denominators where a law's transform can have no pole.

Those are Re s > 0, or |z| < 1. The numerator must cancel each of them, which fixes the boundary
constants of a queue, or shows that a formula is no transform. They are counted by the argument
principle, and found by Newton's method with deflation.
"""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, ctx, fmpq

from derivations.calculus.expansion import Site, expand
from derivations.calculus.forms import standard, variables_in
from derivations.calculus.puiseux import Key
from derivations.errors import InputError
from derivations.symbols import s
from numerics.analysis.analytic import Analytic
from numerics.analysis.newton import node_series, zero_of_node
from numerics.analysis.polynomials import zeros_of
from numerics.compiling.field import Number, Numbers
from numerics.precision import accuracy_bits, accurately, ball, working_precision
from numerics.routes import Decline

_MOST_ZEROS = 300
_LONGEST_PERIOD = 24


class InnerZero(NamedTuple):
    node: sp.Expr
    locate: Callable[[], Number]  # at the working precision
    near: acb


def on_lattice(formula: sp.Expr) -> sp.Expr:
    """The LST of a count, from its pgf written in s = 1 − z."""
    return standard(formula.xreplace({s: 1 - sp.exp(-s)}))


class InnerZeros:
    """For a pgf the function is written in s = 1 − z. Only zeros with Im s ≥ 0 are kept."""

    def __init__(self, function: Analytic, is_pgf: bool) -> None:
        self.function, self.is_pgf = function, is_pgf
        self._reach = ball(32 * function.fastest_rate)

    def _is_inside(self, point: acb) -> bool:
        return not (abs(1 - point) > 1 if self.is_pgf else point.real < 0)

    @cached_property
    def found(self) -> list[InnerZero]:
        zeros: list[InnerZero] = []
        with working_precision(self.function.certain_bits):
            for critical in self.function.critical:
                if critical.kind == "pole" and variables_in(critical.node) == {s}:
                    for zero in self._of(critical.node):
                        is_new = not any(zero.near.overlaps(other.near) for other in zeros)
                        zeros += [zero] * (is_new and not zero.near.contains(0))
        return zeros

    def _of(self, node: sp.Expr) -> Iterator[InnerZero]:
        if (roots := zeros_of(node)) is not None:
            yield from (
                InnerZero(node, root.locate, root.near)
                for root in roots
                if self._is_inside(root.near)
            )
            return
        cleared = node.as_numer_denom()[0]
        if not variables_in(cleared):
            return
        count = self._count(cleared)
        if count > _MOST_ZEROS:
            raise Decline(f"a denominator has over {_MOST_ZEROS} zeros")
        search = _Search(self.function.like(cleared), self._is_inside)
        if self.is_pgf and self.function.unknowns:
            yield from search.on_the_circle()
        yield from search.inside(count, self._starts(count))

    def _count(self, node: sp.Expr) -> int:
        """By symmetry, the turn of the argument along the upper half of the boundary, over π."""
        if self.is_pgf:
            node, gap = on_lattice(node), self.function.anchor / 2**10
            corners = [acb(gap, arb.pi() * k / 32).mid() for k in range(33)]
        else:
            far, gap = self._reach, self.function.anchor / 2**10
            corners = [acb(gap), acb(gap, far), acb(far, far), acb(far)]
        walker = self.function.continued(node, [node])
        first = place = walker.place(corners[0])
        for corner in corners[1:]:
            place = walker.walk(place, corner.mid(), stride=0.5, most_steps=4000)
        return round((first.logs[0].imag - place.logs[0].imag) / math.pi)

    def _starts(self, count: int) -> Iterator[acb]:
        chance = random.Random(count)
        for _ in range(40 + 30 * count):
            if self.is_pgf:
                yield acb(1 - cmath.rect(chance.random() ** 0.3, -math.pi * chance.random()))
            else:
                yield (
                    acb(cmath.rect(2 ** -chance.uniform(0, 12), 1.5 * chance.random()))
                    * self._reach
                )

    def site(self, zero: InnerZero, field: Numbers) -> Site:
        beside = (zero.near + abs(zero.near) / 2**30).mid()
        return self.function.site(zero.locate(), self.function.watcher.place(beside), field)


class _Search:
    def __init__(self, function: Analytic, is_inside: Callable[[acb], bool]) -> None:
        self._function, self._is_inside = function, is_inside
        self._node = function.formula
        self._walker = function.following(self._node, self._node)
        self._known: list[tuple[complex, int]] = [(0j, 1)]

    def _isolated(self, near: acb, order: int) -> InnerZero:
        isolate = partial(zero_of_node, self._walker, self._walker.place(near), order=order)
        zero = isolate(near)
        if zero.imag.contains(0):
            return InnerZero(self._node, lambda: acb(isolate(zero).real), zero)
        return InnerZero(self._node, partial(isolate, zero), zero)

    def on_the_circle(self) -> Iterator[InnerZero]:
        """Arrivals and services in multiples of p put zeros at the roots of unity of order p."""
        turns = {
            Fraction(k, p) for p in range(2, _LONGEST_PERIOD + 1) for k in range(1, p // 2 + 1)
        }
        value = self._function.value
        for turn in sorted(turns):
            locate = partial(_root_of_unity, turn)
            if value(locate()).contains(0):
                yield InnerZero(self._node, locate, locate())

    def inside(self, count: int, starts: Iterator[acb]) -> Iterator[InnerZero]:
        while count > 0:
            if (start := next(starts, None)) is None:
                raise Decline("not all zeros of a denominator were found")
            try:
                near, order = self._converged(start.mid())
                zero = self._isolated(near, order)
            except Decline:
                continue
            point = complex(zero.near)
            if any(abs(point - other) <= 1e-13 * abs(point) for other, _ in self._known):
                continue
            copies = [point] if zero.near.imag.contains(0) else [point, point.conjugate()]
            self._known += [(copy, order) for copy in copies]
            if not zero.near.contains(0) and self._is_inside(zero.near + zero.near / 2**60):
                on_edge = abs(1 - zero.near).contains(1) or zero.near.real.contains(0)
                count -= order * len(copies) * (not on_edge)
                yield zero
        if count:
            raise Decline("the zeros of a denominator could not be counted")

    def _converged(self, point: acb) -> tuple[acb, int]:
        """Newton's method on the node over its known zeros, and the multiplicity at its end."""
        for _ in range(150):
            if point.imag < 0:
                point = point.conjugate()
            series = node_series(self._walker, self._walker.place(point), point, 3)[0]
            slope = series[1] / series[0]
            step = 1 / (slope - sum(order / (point - acb(zero)) for zero, order in self._known))
            if not step.is_finite():
                break
            if abs(step) < abs(point) / 2**14:
                return point, max(
                    1, round(complex(1 / (1 - 2 * series[2] / (series[1] * slope))).real)
                )
            for _ in range(6):
                if self._is_inside(point - step):
                    break
                step /= 3
            else:
                break
            point = acb(complex(point - step))
        raise Decline("Newton's method left the region")


def _root_of_unity(turn: Fraction) -> acb:
    return 1 - acb(ball(-2 * turn)).exp_pi_i()


def _is_unbounded(key: Key) -> bool:
    return key[0] < 0 or (key[0] == 0 and key[1] > 0)


class Unknowns:
    """The constants for which the formula is 1 at 0, and has no pole at an inner zero."""

    def __init__(self, zeros: InnerZeros) -> None:
        self._zeros, function = zeros, zeros.function
        self.names = function.unknowns
        self.parts = [function.formula.diff(name) for name in self.names]
        for name, part in zip(self.names, self.parts, strict=True):
            if part == 0 or part.has(*self.names):
                cause = "is not in the formula" if part == 0 else "does not enter linearly"
                raise InputError(f"the unknown {name} {cause}; define it with --let, or drop it")
        self.parts.append(function.formula.xreplace(dict.fromkeys(self.names, sp.S.Zero)))
        self._solved: tuple[float, list[Number]] = (0, [])

    def __call__(self) -> list[Number]:
        if self._solved[0] < ctx.prec:
            bits = 64 * (max(ctx.prec, self._zeros.function.certain_bits) // 64 + 1)
            values: list[Number] = []

            def solve() -> Number:
                values[:] = self._solve()
                return min(values, key=accuracy_bits)

            accurately(solve, bits, 30 + 2 * len(self.names))
            self._solved = bits, values
        return self._solved[1]

    def _rows(self, site: Site, mass: int | None) -> Iterator[list[Number]]:
        """Each row, times the unknowns and then 1, must give 0."""
        expander = expand(sp.Add(*self.parts, evaluate=False), site, 0 if mass else Fraction(-1, 2))
        series = [expander(part).terms for part in self.parts]
        for key in {key for terms in series for key in terms if _is_unbounded(key)}:
            row = [terms.get(key, fmpq(0)) for terms in series]
            yield [value if type(value) is fmpq else acb(value.real) for value in row]
            yield [fmpq(0) if type(value) is fmpq else acb(value.imag) for value in row]
        if mass:
            *row, level = (terms.get((0, 0), fmpq(0)) for terms in series)
            yield [*row, level - mass]

    def _solve(self) -> list[Number]:
        """Gauss-Jordan elimination, which also finds how many conditions are independent."""
        field, count = Numbers(), len(self.names)

        def cleaned(row: list[Number]) -> list[Number]:
            noise = max(abs(acb(value)).mid() for value in row) * arb(2) ** -(ctx.prec // 3)
            return [fmpq(0) if acb(v).contains(0) and acb(v).rad() < noise else v for v in row]

        rows = list(self._rows(self._zeros.function.origin(field), 1))
        for zero in self._zeros.found:
            rows += self._rows(self._zeros.site(zero, field), None)
        rows = [cleaned(row) for row in rows]
        rows = [row for row in rows if any(value != 0 for value in row)]
        solved: list[list[Number]] = []
        for column in range(count):
            usable = [row for row in rows if not (type(row[column]) is fmpq and row[column] == 0)]
            if not usable:
                continue
            pivot = max(usable, key=lambda row: accuracy_bits(row[column]))
            rows = [row for row in rows if row is not pivot]
            pivot = [value / pivot[column] for value in pivot]
            for row in (*rows, *solved):
                factor = row[column]
                pairs = zip(row, pivot, strict=True)
                row[:] = [field.total([a, -factor * b]) or fmpq(0) for a, b in pairs]
            solved.append(pivot)
        if len(solved) < count:
            raise InputError(
                f"too many unknowns: the mass and the denominator's zeros fix {len(solved)} of "
                f"{count}; give the others with --let, or check that the queue is stable"
            )
        if any(not acb(row[-1]).contains(0) for row in rows):
            raise InputError(
                "too few unknowns: no values of them give mass 1 and cancel every zero of the "
                "denominator; check the formula, and that the queue is stable"
            )
        return [-row[-1] for row in solved]
