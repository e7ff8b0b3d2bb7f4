"""Limits and series of a derived formula in one symbol, as for heavy or light traffic.

sympy expands it in the distance ε from the point. Its series can be wrong where terms cancel, so
the remainder is held against the formula at two small ε.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef, PoleError

from derivations.algebra.domain import Domain
from derivations.algebra.factoring import factored
from derivations.algebra.simplify import Simplifier, length, terms_of
from derivations.algebra.substitution import with_symbol
from derivations.errors import InputError, UnsupportedError
from derivations.printing.latex_math import tex
from derivations.printing.text import condition_text, plain
from derivations.printing.unicode import pretty
from derivations.records import Derived, Label, Record, Step
from derivations.symbols import s

_small, _BIG_O = sp.Dummy("epsilon", positive=True), sp.Function("O")
_TRIED = (sp.Rational(1, 10**4), sp.Rational(1, 10**8))
_SPARE_TERMS, _MOST_LEADING, _LONGEST_SLOPE = 1, 8, 3000
_FAILURES = (PoleError, NotImplementedError, ValueError, TypeError, ZeroDivisionError)


class _Approach:
    """The formula as a function of ε, from the side on which its conditions hold."""

    def __init__(self, derivation: Record, symbol: sp.Symbol, point: sp.Expr) -> None:
        self.symbol, self.point = symbol, point
        derivation._plain()  # which refuses a recursion
        formula, root = derivation.expression, derivation.root
        formula = formula.xreplace({root.variable: root.symbol} if root else {})
        if not isinstance(derivation.result.left, Label):
            raise UnsupportedError("an equation has no limit or series; derive a formula")
        if any(function.has(symbol) for _, _, function in derivation._roots()):
            raise UnsupportedError(
                f"this formula rests on a root that moves with {symbol}, so it has no series here; "
                "use eval, or a heavy-traffic formula that `sojourn list` names"
            )
        self.place, self.domain = self._side(derivation._open_conditions())
        self._back: dict[sp.Expr, sp.Expr] = {}
        self._pending: dict[sp.Expr, sp.Expr] = {}  # the sums and integrals in the coefficients
        self.exact = self._hidden(formula.xreplace({symbol: self.place}))
        if any(call.has(_small) for call in self.exact.atoms(AppliedUndef)) or any(
            integral.atoms(AppliedUndef) for integral in self.exact.atoms(sp.Integral)
        ):
            raise UnsupportedError(f"this needs the law's formula to vary {symbol}; give --service")

    def _side(self, conditions: list[sp.Basic]) -> tuple[sp.Expr, Domain]:
        places = [1 / _small] if self.point is sp.oo else [self.point + _small, self.point - _small]
        for place in places:
            near = {self.symbol: place.xreplace({_small: _TRIED[0] / 1000})}
            if (domain := Domain(conditions, sample=near)).points:
                return place, domain
        needs = " and ".join(condition_text(c) for c in conditions if c.has(self.symbol))
        raise InputError(f"{self.symbol} cannot come near {self.point}: the formula needs {needs}")

    def _hidden(self, formula: sp.Expr) -> sp.Expr:
        """With positive symbols where that is known, and a symbol for each opaque constant."""
        opaque = formula.atoms(sp.Integral, sp.Sum, sp.Derivative, sp.Subs, AppliedUndef)
        inner = {call for node in opaque if node.has(_small) for call in node.atoms(AppliedUndef)}
        names = {node: sp.Dummy() for node in opaque - inner if not node.has(_small)}
        positive = sp.ordered(formula.free_symbols & {*self.domain.positive, s})
        names |= {symbol: sp.Dummy(symbol.name, positive=True) for symbol in positive}
        self._back |= {name: node for node, name in names.items()}
        return formula.xreplace(names)

    def shown(self, formula: sp.Expr) -> sp.Expr:
        return formula.xreplace(self._pending).xreplace(self._back)

    def terms(self, order: int) -> sp.Expr:
        """Those below ε^order."""
        formula = self._without_small_exponentials(self._under_the_signs(self.exact, order))
        return _expansion(formula, order)

    def _under_the_signs(self, formula: sp.Expr, order: int) -> sp.Expr:
        """With each sum and integral expanded term by term."""

        def expanded(node: sp.Expr) -> sp.Expr:
            body, (u, low, high) = node.function, node.limits[-1]
            if sp.Tuple(low, high).has(_small) and node.func is sp.Integral:
                body, low, high = (high - low) * body.xreplace({u: low + (high - low) * u}), 0, 1
            if len(node.limits) > 1 or sp.Tuple(low, high).has(_small):
                raise NotImplementedError
            series = _expansion(body, max(order, 0) + _SPARE_TERMS)
            total = sp.S.Zero
            for power, weight in _by_power(series).items():
                whole = node.func(weight, (u, low, high))
                if node.func is sp.Integral and _is_easy(weight, u):
                    total += power * sp.expand(whole).doit(conds="none")
                else:
                    self._pending[name := sp.Dummy()] = whole
                    total += power * name
            return total

        return formula.replace(
            lambda node: isinstance(node, sp.Integral | sp.Sum) and node.has(_small), expanded
        )

    def _without_small_exponentials(self, formula: sp.Expr) -> sp.Expr:
        """exp(−c/ε) is below every power of ε."""
        steep = {}
        for call in formula.atoms(sp.exp):
            weight, power = factored(call.args[0]).leadterm(_small)
            if power.is_negative:
                sign = self.domain.sign(self.shown(weight))
                steep[call] = sp.Dummy() ** -sign if sign else sp.nan
        marks = sp.Tuple(*steep.values()).free_symbols
        return factored(formula.xreplace(steep)).xreplace(dict.fromkeys(marks, sp.S.Zero))

    def leading(self) -> sp.Expr:
        """The largest term, or 0 if it is below every power of ε."""
        if not any(p.base.has(_small) and p.exp.free_symbols for p in self.exact.atoms(sp.Pow)):
            for order in range(1, _MOST_LEADING, 2):
                if terms := _by_power(self.terms(order)):
                    power = min(terms, key=_size)
                    return terms[power] * power
            return sp.S.Zero
        return self.exact.as_leading_term(_small)

    def falls_like(self, remainder: sp.Expr, bound: sp.Expr, slack: float) -> bool:
        """Whether remainder/bound grows by no more than `slack` from one small ε to the next."""
        ratio = (remainder / bound).xreplace(self._pending)
        for point in self.domain.points[: 1 if ratio.has(sp.Integral) else 2]:
            symbols = sp.ordered(ratio.free_symbols)
            values = {v: sp.Rational(float(abs(point(self.shown(v))))) for v in symbols}
            sizes = [abs(ratio.xreplace(values | {_small: e}).evalf(3, maxn=500)) for e in _TRIED]
            if not all(size.is_Number and size.is_finite for size in sizes):
                return False
            if sizes[1] > slack * sizes[0] + 1e-40:
                return False
        return True

    def distance(self, derivation: Record) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
        """What ε is in the result: the symbol, its reciprocal, or a new part."""
        if self.point in (0, sp.oo):
            return self.place.xreplace({_small: self.symbol}), {}
        name = derivation._fresh("epsilon")
        return name, {name: (self.symbol - self.point) * self.place.diff(_small)}


def _expansion(formula: sp.Expr, order: int) -> sp.Expr:
    """By Taylor's formula where that is finite, which is far quicker than sympy's series."""
    total, slope = sp.S.Zero, formula
    for k in range(max(order, 1)):
        value = slope.xreplace({_small: sp.S.Zero})
        has_pole = any(
            p.exp.is_negative and factored(p.base.xreplace({_small: sp.S.Zero})) == 0
            for p in slope.atoms(sp.Pow)
        )
        if has_pole or value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or length(slope) > _LONGEST_SLOPE:
            return factored(formula).series(_small, 0, order).removeO()
        total += value * _small**k / sp.factorial(k)
        if k + 1 < order:
            slope = min(slope.diff(_small), factored(slope.diff(_small)), key=length)
    return total


def _is_easy(integrand: sp.Expr, u: sp.Symbol) -> bool:
    """A polynomial in u and its exponentials."""
    waves = {
        call: sp.Dummy() for call in integrand.atoms(sp.exp) if not call.args[0].diff(u).has(u)
    }
    return bool(integrand.xreplace(waves).is_polynomial(u, *waves.values()))


def _by_power(series: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each product of powers of ε and log ε, without those that cancel."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in terms_of(sp.expand_log(series), lambda total: total.has(_small), 10_000):
        weight, power = term.as_independent(_small, as_Add=False)
        found[power] = found.get(power, 0) + weight
    return {power: weight for power, total in found.items() if (weight := factored(total)) != 0}


def _size(power: sp.Expr) -> float:
    """The larger a power of ε is near 0, the smaller this."""
    return -float(sp.log(abs(power.xreplace({_small: sp.Float("1e-100")}))))


def _at_distance(power: sp.Expr, small: sp.Expr) -> sp.Expr:
    """With τ^a and −log τ, where ε is 1/τ."""
    if not small.is_Pow:
        return power.xreplace({_small: small})
    large = sp.Dummy(positive=True)
    return sp.expand_log(power.xreplace({_small: 1 / large})).xreplace({large: small.base})


def _failure(symbol: sp.Symbol, point: sp.Expr) -> UnsupportedError:
    return UnsupportedError(
        f"no expansion in powers was found as {symbol} -> {point}; use eval near that point"
    )


def _extended(derivation: Derived, *steps: Step) -> Derived:
    """The result is no longer a measure of the variable, so code must stand alone."""
    found = derivation._plain()
    origin = found._origin and replace(found._origin, measure=None, exponents=())
    return replace(
        found, steps=(*found.steps, *steps), computable=None, _origin=origin, _guard=None
    )


def series(derivation: Derived, name: str, point: sp.Expr, order: int) -> Derived:
    derivation, symbol = with_symbol(derivation, name)
    near = _Approach(derivation, symbol, point)
    try:
        terms = _by_power(near.terms(order))
        terms = {p: terms[p] for p in sorted(terms, key=_size) if _size(p / _small**order) < -50}
        total = sp.Add(*(power * weight for power, weight in terms.items()))
        is_right = near.falls_like(near.exact - total, _small**order, 30)
    except _FAILURES:
        is_right = False
    if not is_right:
        raise _failure(symbol, point)
    simplify, (small, parts) = Simplifier(near.domain), near.distance(derivation)
    shown = [simplify(near.shown(c)) * _at_distance(p, small) for p, c in terms.items()]
    reason = f"Expand in powers of {pretty(parts.get(small, small))}."
    last = Step(
        derivation.result.left, sp.Add(*shown), reason, _terms=(*shown, _BIG_O(small**order))
    )
    last = replace(last, relation=derivation.result.relation)
    return replace(_extended(derivation, last), parts={**derivation.parts, **parts})


def limit(derivation: Derived, name: str, point: sp.Expr) -> Derived:
    """If the limit is 0 or ∞, the leading term is shown with it."""
    derivation, symbol = with_symbol(derivation, name)
    near, left = _Approach(derivation, symbol, point), derivation.result.left
    try:
        leading = near.leading()
        is_right = near.falls_like(near.exact - leading, leading or _small**_MOST_LEADING, 0.6)
        weight, power = sp.powsimp(sp.expand_power_base(leading)).as_independent(
            _small, as_Add=False
        )
        power = power or sp.S.One
        growth = 0 if power == 1 else near.domain.sign(near.shown(_exponent(power)))
    except _FAILURES:
        is_right = False
    if not is_right or (power != 1 and not growth):
        raise _failure(symbol, point)
    simplify, (small, parts) = Simplifier(near.domain), near.distance(derivation)
    value, steps = simplify(near.shown(weight)), []
    if growth:
        term = value * _at_distance(near.shown(power), parts.get(small, small))
        steps.append(Step(left, term, "Keep the leading term.", relation="~"))
        sign = near.domain.sign(value * near.shown(power).xreplace({_small: _TRIED[0]}))
        value = sp.S.Zero if growth > 0 else sp.oo * (sign or sp.sign(value))
    arrow = rf"\lim_{{{tex(symbol)} \to {tex(point)}}} "
    label = Label(f"lim({plain(symbol)} -> {plain(point)}) {left.text}", arrow + left.latex)
    steps.append(Step(label, value, "Take the limit.", relation=derivation.result.relation))
    conditions = tuple(_at(derivation._open_conditions(), symbol, point))
    return replace(_extended(derivation, *steps), _conditions=conditions, _shown=len(steps))


def _exponent(power: sp.Expr) -> sp.Expr:
    """Of ε, where a logarithm counts as a slightly negative one."""
    return (
        (_small * power.diff(_small) / power).expand().xreplace({sp.log(_small): -(sp.S(10) ** 9)})
    )


def _at(conditions: list[sp.Basic], symbol: sp.Symbol, point: sp.Expr) -> Iterator[sp.Basic]:
    """What they still ask of the other symbols at the point."""
    for condition in conditions:
        with suppress(TypeError):
            if (there := condition.xreplace({symbol: point})).free_symbols and not there.has(sp.oo):
                yield there
