"""From a first-step equation to the general row of a tridiagonal system, and to that system."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import sympy as sp

from derivations.queues.fluid.model import Rates
from derivations.queues.fluid.notation import b, d, n, r_A, r_O, z
from derivations.queues.fluid.tridiagonal import Number, Tridiagonal
from derivations.symbols import s


class Row(NamedTuple):
    """(diagonal + per_s·s + per_z·z)·v(n) − down·v(n − 1) − up·v(n + 1) = right."""

    down: sp.Expr
    diagonal: sp.Expr
    up: sp.Expr
    per_s: sp.Expr
    per_z: sp.Expr
    right: sp.Expr

    @property
    def leaving(self) -> sp.Expr:
        return self.diagonal + self.per_s * s + self.per_z * z

    def in_state(self, state: sp.Expr, rates: Rates) -> Row:
        values = {b(n): rates.birth, d(n): rates.death, r_A(n): rates.net, r_O(n): rates.output}
        return Row(*(entry.xreplace(values | {n: state}) for entry in self))


@cache
def row_of(equation: sp.Eq) -> Row:
    """A Riccati equation in t(n) becomes linear in v(n), where t(n) = v(n)/v(n − 1).

    The right side leaves out the indicator of the state in which a transfer ends.
    """
    unknown, (top, bottom) = equation.lhs, sp.fraction(equation.rhs)
    neighbours = [unknown.xreplace({n: n + step}) for step in (-1, 0, 1)]
    below, here, above = v = sp.symbols("v:3", cls=sp.Dummy)
    balance = (unknown * bottom - top).replace(sp.KroneckerDelta, lambda *_: 1)
    if top.has(unknown):
        balance = below * balance.xreplace({unknown: here / below, neighbours[2]: above / here})
    else:
        balance = balance.xreplace(dict(zip(neighbours, v, strict=True)))
    terms = sp.collect(sp.expand(balance), v, evaluate=False)
    down, leaving, up, right = (terms.pop(key, sp.S.Zero) for key in (*v, sp.S.One))
    diagonal = leaving.xreplace({s: 0, z: 0})
    row = Row(sp.factor(-down), diagonal, -up, leaving.diff(s), leaving.diff(z), -right)
    if terms or sp.Tuple(*row).has(s, z, *v):
        raise ValueError(f"{equation} gives no tridiagonal system that is linear in s and z")
    return row


@cache
def _entries(row: Row) -> Callable[..., list[tuple[Number, Number]]]:
    """As numerators and denominators, so that no float arises and any ring will do."""
    names = sp.symbols("birth death net output")
    named = dict(zip((b(n), d(n), r_A(n), r_O(n)), names, strict=True))
    sides = [entry.xreplace(named).as_numer_denom() for entry in row]
    found: Callable[..., list[tuple[Number, Number]]] = sp.lambdify((n, *names), sides, [{}])
    return found


@dataclass(frozen=True)
class System:
    """The rows for a range of states. `base` is the matrix at s = z = 0."""

    base: Tridiagonal
    per_s: Sequence[Number]
    per_z: Sequence[Number]
    right: Sequence[Number]

    @classmethod
    def of(cls, equation: sp.Eq, states: Iterable[tuple[int, Sequence[Number]]]) -> System:
        """Each state comes with its b, d, r_A and r_O. Of balls, r_I − r_O would not give 0."""
        entries, rows = _entries(row_of(equation)), []
        for state, rates in states:
            sides = entries(state, *rates)
            rows.append([top if by == 1 else rates[0] ** 0 * top / by for top, by in sides])
        down, diagonal, up, per_s, per_z, right = zip(*rows, strict=True)
        return cls(Tridiagonal(down, diagonal, up), per_s, per_z, right)

    def at(self, s: Number, z: Number | None = None) -> Tridiagonal:
        return (self.base if z is None else self.base.plus(z, self.per_z)).plus(s, self.per_s)

    @cached_property
    def weights(self) -> list[Number]:
        """The weights of the states for which the matrix is self-adjoint."""
        weights = [self.base.diagonal[0] ** 0]
        for up, down in zip(self.base.up, self.base.down[1:], strict=False):
            weights.append(weights[-1] * up / down)
        return weights
