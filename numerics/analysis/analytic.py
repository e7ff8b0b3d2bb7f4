"""A formula in s with numbers for its parameters: its values, and its series at any point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from derivations.calculus.delays import HiddenDelays
from derivations.calculus.expansion import Expander, Site, expand
from derivations.calculus.forms import Critical, critical_nodes, nodes_of, quadratures, variables_in
from derivations.calculus.puiseux import Coefficient, Exponent, Field, NoExpansion, Series
from derivations.errors import InputError
from derivations.laws.node import law_lst
from derivations.nodes import fixed_point
from derivations.symbols import rational, s
from numerics.analysis.polynomials import Root, zeros_of
from numerics.compiling.continuation import Continuation, Place
from numerics.compiling.field import Number, Numbers, simple_rational
from numerics.compiling.formula import Outputs
from numerics.precision import accurately, ball, log_size, working_precision

Constants = Callable[[], Sequence[Number]]  # the unknowns' values, at the working precision


def power_of_two(log: float) -> Fraction:
    """About exp(log), whatever the range of floats."""
    return Fraction(2) ** round(log / math.log(2))


class Analytic:
    """`formula` is in standard form. It may be linear in `unknowns`, which `constants` gives."""

    def __init__(
        self, formula: sp.Expr, unknowns: tuple[sp.Symbol, ...] = (), constants: Constants = tuple
    ) -> None:
        self.formula, self.unknowns, self.constants = formula, unknowns, constants
        sizes = [abs(n.p).bit_length() + n.q.bit_length() for n in formula.atoms(sp.Rational)]
        # Distinct quantities made from these numbers are taken to differ within so many bits.
        self.certain_bits = min(200 + 3 * sum(sizes), 400 + 12 * max(sizes, default=0))
        self.anchor = arb(2) ** -(8 + max(sizes, default=0))

    @cached_property
    def search_bits(self) -> int:
        """For deciding which terms are 0. Quadrature is too slow for all the certain bits."""
        has_integrals = self.formula.has(sp.Integral) or quadratures(self.formula)
        return 120 if has_integrals else self.certain_bits

    def like(self, formula: sp.Expr) -> Analytic:
        return Analytic(formula, self.unknowns, self.constants)

    def continued(
        self, outputs: Outputs, watched: Sequence[sp.Expr] = (), **more: Any
    ) -> Continuation:
        used = sp.Tuple(outputs).has(*self.unknowns)
        unknowns, anchor = self.unknowns * used, more.pop("anchor", self.anchor)

        def given() -> list[acb]:
            return list(map(acb, self.constants())) if used else []

        return Continuation(outputs, anchor, unknowns, given, watched, **more)

    def following(self, outputs: Outputs, *first: sp.Expr, **more: Any) -> Continuation:
        """It tracks `first` and every radicand, so that a ball may lie across a branch cut."""
        nodes = critical_nodes(sp.Tuple(*outputs) if isinstance(outputs, tuple) else outputs)
        return self.continued(
            outputs, [*first, *(c.node for c in nodes if c.kind != "pole")], **more
        )

    @cached_property
    def value(self) -> Continuation:
        """Call it on a complex ball."""
        return self.continued(self.formula)

    def at_real(self, point: Fraction, bits: int = 30) -> arb:
        """On the real axis inside the domain, to a relative accuracy of `bits`."""
        with working_precision(point.numerator.bit_length() + point.denominator.bit_length() + 60):
            exact = acb(ball(point)).mid()
        value, extra = accurately(lambda: self.value(exact), bits, exact.bits() // 2, attempts=4)
        if not value.is_finite():  # a 0/0
            with working_precision(2 * (bits + extra) + 60):
                value = self.value((exact * acb(1, arb(2) ** -(bits + 10))).mid())
        return value.real

    # The critical nodes.

    @property
    def critical(self) -> tuple[Critical, ...]:
        return critical_nodes(self.formula)

    @cached_property
    def polynomial_zeros(self) -> dict[Critical, list[Root]]:
        found = {critical: zeros_of(critical.node) for critical in self.critical}
        return {critical: roots for critical, roots in found.items() if roots is not None}

    @cached_property
    def transcendental(self) -> list[Critical]:
        """Those whose zeros must be searched for."""
        return [critical for critical in self.critical if critical not in self.polynomial_zeros]

    @cached_property
    def outermost(self) -> tuple[sp.Expr, ...]:
        """Expressions in s alone whose evaluation passes through every critical node."""
        nodes = (c.node if variables_in(c.node) == {s} else None for c in self.critical)
        implicit = (n for n in nodes_of(self.formula) if n.func is fixed_point)
        return (*filter(None, nodes), *(n for n in implicit if variables_in(n) == {s}))

    @cached_property
    def watcher(self) -> Continuation:
        """It follows the critical nodes without the formula, so it needs no unknowns."""
        return self.following(self.outermost, *(critical.node for critical in self.transcendental))

    # Local series.

    def site(
        self,
        point: Coefficient,
        place: Place,
        field: Field | None = None,
        folds: Sequence[sp.Expr] = (),
    ) -> Site:
        """`place` is the watcher's, just right of the point. Set the precision first."""
        arguments = {n: log.imag for n, log in zip(self.watcher.tracked, place.logs, strict=True)}
        roots = {
            n.unknown: complex(v) for n, v in zip(self.watcher.solved, place.roots, strict=True)
        }
        return Site(field or self.numbers(), point, arguments, roots, frozenset(folds))

    def numbers(self) -> Numbers:
        return Numbers(lambda: dict(zip(self.unknowns, self.constants(), strict=True)))

    def origin(self, field: Field | None = None) -> Site:
        if any(root is None for root in self.watcher.start.roots):
            raise InputError(
                "an implicit definition has no attracting solution; check it, and its constants"
            )
        site = self.site(fmpq(0), self.watcher.start, field)
        return site if field is None else Site(**vars(site) | {"point": field.of_exponent(0)})

    def series_at_origin(self, order: Exponent) -> Series:
        """Past u^order, or as far as its first singular term. Set the precision first."""
        return expand(self.formula, self.origin(), order)(self.formula)

    def calm_radius(self, site: Site) -> Fraction | None:
        """A distance within which each part of each critical node is near its leading term."""
        for order in (3, 5, 8, 14):
            expander = Expander(site, order)
            try:
                for node in self.outermost:
                    expander(node)
            except NoExpansion:
                continue
            nodes = [expander.seen[c.node] for c in self.critical if c.node in expander.seen]
            if all(len(node.terms) > 3 or node.order >= node.valuation + 2 for node in nodes):
                logs = [log for node in expander.seen.values() for log in _log_radii(node)]
                return power_of_two(min(logs)) if logs else None
        raise NoExpansion("a point where the denominators have no series")

    @cached_property
    def fastest_rate(self) -> Fraction:
        """The largest |s| at which the formula's numbers suggest that something happens."""
        logs = []
        for node in nodes_of(self.formula):
            is_exponent = node.func is not fixed_point and node.is_Function
            part = node.args[-1] if is_exponent else node
            if node.func is law_lst:
                part = sp.expand_mul(part * sp.Rational(node.law.mean.evalf(3)), deep=False)
            if part.is_Add or is_exponent:
                terms = [t for t in sp.Add.make_args(part) if variables_in(t) <= {s}]
                logs += _balances(
                    [t for t in terms if t.is_polynomial(s)] + [sp.S.One] * is_exponent
                )
        return power_of_two(max(logs, default=0.0))


def _log_radii(series: Series) -> Iterator[float]:
    """For each later term, how far out it stays below a fifth of the leading one."""
    leading = next(iter(series.terms.values()), 1)
    for (exponent, _), value in series.terms.items():
        if (gap := float(exponent - series.valuation)) > 0:
            yield (log_size(acb(leading) / acb(value)) - math.log(5)) / max(gap, 0.02)


def _balances(terms: list[sp.Expr]) -> list[float]:
    """The log of each |s| at which a term in s is as large as a constant one."""
    level, *_ = [abs(term) for term in terms if term.is_Rational] or [None]
    found = []
    for term in terms:
        weight, power = term.as_coeff_exponent(s)
        if level and power.is_positive and weight.is_Rational:
            found.append(log_size(Fraction(level.p * weight.q, level.q * weight.p)) / float(power))
        elif term.is_Mul or term.is_Pow:
            found += [log_size(root.near) for root in zeros_of(term) or () if root.near != 0]
    return found


def slope_at_infinity(formula: sp.Expr) -> sp.Expr:
    """The limit of formula/s, if that is 0 or a rational."""
    if formula.has(sp.Integral, law_lst):
        return sp.S.Zero
    function = Analytic(formula)
    bits = 4 * function.certain_bits
    with working_precision(4 * bits):
        near, far = (function.value.principal(acb(2) ** k) / arb(2) ** k for k in (bits, 2 * bits))
        if far.is_zero() or abs(far) < abs(near) * 2.0**-8 or abs(far) < arb(2) ** -bits:
            return sp.S.Zero
        found = simple_rational(far.real + arb(0, abs(far - near).upper()), 2 ** (bits // 16))
        if found is None or not far.imag.contains(0):
            raise HiddenDelays
    return rational(found)
