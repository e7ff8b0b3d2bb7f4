"""The shortest of a few rewritings of a formula, each bounded and checked at random points.

sympy's `simplify` has no bound on its time, and writes 1/(μ − λ) as −1/(λ − μ).
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import sympy as sp

from derivations.algebra.domain import Domain
from derivations.algebra.factoring import factored
from derivations.nodes import SumOverRoots
from derivations.special import elementary_kummer, hyp1f1

LONGEST = 700  # a formula beyond this is for a machine, and stays as it is
_MOST_GROUPINGS, _MOST_TERMS, _SHORT = 5, 60, 20
_CALLS = (sp.log, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erfc, sp.besseli, sp.uppergamma)


@lru_cache(maxsize=20_000)
def length(formula: sp.Basic) -> float:
    """About the number of letters and signs that a reader sees."""
    if formula.is_Rational:
        digits = (math.log10(abs(n)) for n in (formula.p, formula.q) if abs(n) > 1)
        return sum(0.7 + count / 2 for count in digits) or 1
    if formula.is_Mul:
        return sum(map(_as_factor, formula.args))
    if formula.is_Pow and formula.exp.is_Rational:
        return length(formula.base) + (0.2 if formula.exp == -1 else 0.6)
    if formula.is_Add:
        terms = (-term if term.as_coeff_Mul()[0] == -1 else term for term in formula.args)
        return sum(map(length, terms)) + len(formula.args) - 1
    return 1 + sum(map(length, formula.args))


def _as_factor(factor: sp.Basic) -> float:
    """A long bracket, or a fraction in one, is harder to read than its letters say."""
    base = factor.base if factor.is_Pow else factor
    if not base.is_Add:
        return 0.5 if factor == -1 else length(factor)
    inner = (part for term in base.args for part in sp.Mul.make_args(term))
    fractions = sum(bool(part.is_Pow and part.exp.is_negative) for part in inner)
    return length(factor) + fractions / 2 + max(0, length(base) - 25) / 2


def elementary(formula: sp.Expr) -> sp.Expr:
    """With exponentials for each ₁F₁ that is elementary, as in the uniform law's transform."""

    def is_elementary(node: sp.Basic) -> bool:
        return node.func is hyp1f1 and elementary_kummer(*node.args).func is not hyp1f1

    def rewritten(product: sp.Expr) -> sp.Expr:
        factors = sp.Mul.make_args(product)
        call = next(filter(is_elementary, factors))
        decay = sp.Mul(*(factor for factor in factors if factor.func is sp.exp))
        own, wave, (a, b, z) = sp.Dummy(), sp.Dummy(), call.args
        plain = sp.together(elementary_kummer(a, b, own).xreplace({sp.exp(own): wave}))
        top, bottom = (side.xreplace({own: z, wave: sp.exp(z)}) for side in plain.as_numer_denom())
        terms = (_merged(term * decay, sp.expand) for term in sp.Add.make_args(top))
        rest = sp.Mul(*(f for f in factors if f is not call and f.func is not sp.exp))
        scale, bottom = bottom.as_coeff_Mul()
        return rest / bottom * sp.Add(*(term / scale for term in terms))

    def walk(node: sp.Basic) -> sp.Basic:
        if not node.has(hyp1f1):
            return node
        if isinstance(node, sp.Expr) and any(map(is_elementary, sp.Mul.make_args(node))):
            return walk(rewritten(node))
        return node.func(*map(walk, node.args))

    return walk(formula)


def _merged(term: sp.Expr, tidy: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """A product with one exponential for all that it has, and one power of each base."""
    if any(factor.is_Pow and not factor.exp.is_Rational for factor in sp.Mul.make_args(term)):
        term = sp.powsimp(term, combine="exp")
    waves, rest = sp.sift(sp.Mul.make_args(term), lambda f: f.func is sp.exp, binary=True)
    if len(waves) < 2:
        return term
    return sp.Mul(*rest, sp.exp(tidy(sp.Add(*(wave.args[0] for wave in waves)))))


def _grouped(total: sp.Expr, is_key: Callable[[sp.Expr], bool]) -> sp.Expr:
    """Terms with the same key factors are added up, and their coefficient is factored."""
    groups: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for term in sp.Add.make_args(total):
        keys, rest = sp.sift(sp.Mul.make_args(term), is_key, binary=True)
        groups[sp.Mul(*keys)].append(sp.Mul(*rest))
    sums = {key: sp.Add(*terms) for key, terms in groups.items()}
    return sp.Add(*(_times(key, min(factored(c), c, key=length)) for key, c in sums.items()))


def _times(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return sp.Mul(*sp.Mul.make_args(first), *sp.Mul.make_args(second))


def _is_transcendental(factor: sp.Expr) -> bool:
    base, power = factor.as_base_exp()
    return not (power.is_Integer and (base.is_Atom or base.is_Add)) or base.has(sp.Function)


def _is_power_of(symbol: sp.Symbol, factor: sp.Expr) -> bool:
    """Or a function, which is no coefficient either."""
    return factor.as_base_exp()[0] == symbol or _is_transcendental(factor)


def _groupings(total: sp.Expr) -> Iterator[sp.Expr]:
    """By the functions that its terms hold, and by the powers of each symbol."""
    yield _grouped(total, _is_transcendental)
    for symbol in list(sp.ordered(total.free_symbols))[:_MOST_GROUPINGS]:
        yield _grouped(total, partial(_is_power_of, symbol))


def _split(ratio: sp.Expr) -> Iterator[sp.Expr]:
    """As a sum over the powers of a symbol that only its numerator has: λβ₂/(2(1 − ρ)) + v/2."""
    top, bottom = sp.fraction(ratio)
    total = sp.Add(*(term / bottom for term in terms_of(top, lambda _: True)))
    for symbol in list(sp.ordered(top.free_symbols - bottom.free_symbols))[-_MOST_GROUPINGS:]:
        yield _grouped(total, partial(_is_power_of, symbol))


class Simplifier:
    """Rewrites formulas that are meant for the `domain`."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._known: dict[sp.Expr, sp.Expr] = {}
        self._seen: set[sp.Expr] = set()  # the sums of the formulas as they came

    def __call__(self, formula: sp.Expr) -> sp.Expr:
        if formula.is_Atom or not formula.is_commutative or length(formula) > LONGEST:
            return formula
        if formula not in self._known:
            self._seen |= formula.atoms(sp.Add)
            self._known[formula] = self._shortest(self._inside(formula))
        return self._known[formula]

    def result(self, formula: sp.Expr) -> sp.Expr:
        """As a call, but a sum with no known sign takes a leading minus sign into itself."""
        found = self(formula)
        if found.as_coeff_Mul()[0] > 0:
            return found
        for factor in sorted(sp.Mul.make_args(found), key=_rank, reverse=True):
            base, power = factor.as_base_exp()
            is_long = base.is_Add and len(base.free_symbols) > 1
            if is_long and power.is_odd and not self._domain.sign(base):
                return _times(-found / factor, (-base) ** power)
        return found

    def equation(self, function: sp.Expr) -> sp.Expr:
        """A function with the same zeros, and no more minus signs than it needs."""
        found = self(function)
        is_negative = all(term.could_extract_minus_sign() for term in sp.Add.make_args(found))
        return -found if is_negative else found

    def _inside(self, node: sp.Expr) -> sp.Expr:
        """With the arguments of functions, roots, sums and integrals simplified."""
        if node.is_Add or node.is_Mul:
            parts = [self._inside(part) for part in node.args]
        elif node.is_Pow:
            parts = [(self._inside if node.exp.is_Integer else self)(node.base), node.exp]
        elif node.func is sp.exp:
            own = self(node.args[0])
            logs = [factor for factor in sp.Mul.make_args(own) if factor.func is sp.log]
            if len(logs) == 1:
                return logs[0].args[0] ** (own / logs[0])
            as_product = self.oriented(factored(own)) if length(own) < _SHORT else own
            parts = [as_product if length(as_product) <= length(own) + 1 else own]
        elif node.func in _CALLS:
            parts = [self(part) for part in node.args]
        elif isinstance(node, sp.Sum | sp.Integral):
            parts = [self(node.function), *node.limits]
        elif isinstance(node, SumOverRoots):
            parts = [self.oriented(node.args[0]), self(node.args[1]), node.args[2]]
        elif isinstance(node, sp.Piecewise):
            return sp.Piecewise(*((self(value), case) for value, case in node.args))
        else:
            return node
        return node if tuple(parts) == node.args else node.func(*parts)

    def _shortest(self, formula: sp.Expr) -> sp.Expr:
        own = self._customary(formula)
        others = sorted(set(map(self._customary, self._forms(formula))), key=_rank)
        # A long form that a model chose has structure, and gives way only to a clearly shorter one.
        margin = 0.9 + max(0, length(own) - _SHORT / 2) / 5
        shorter = [form for form in others if length(form) < length(own) - margin]
        return next(
            (form for form in [*shorter, own] if self._domain.agree(formula, form)), formula
        )

    def _customary(self, formula: sp.Expr) -> sp.Expr:
        return self.oriented(self._joined_roots(_merged(formula, self)))

    def _forms(self, formula: sp.Expr) -> Iterator[sp.Expr]:
        whole = factored(formula)
        yield self._by_factors(formula)
        yield self._by_factors(whole)
        if formula.is_Add:
            yield sp.Add(*(self._by_factors(factored(term)) for term in formula.args))
        if length(whole) < LONGEST / 4:
            yield from _split(whole)
            spread = terms_of(formula, lambda total: total.has(sp.Function))
            yield _grouped(sp.Add(*(_merged(t, self) for t in spread)), _is_transcendental)
        if formula.has(sp.sinh, sp.cosh) and length(formula) < LONGEST / 10:
            waves = formula.replace(sp.sinh, lambda a: (sp.exp(a) - sp.exp(-a)) / 2)
            yield self._by_factors(
                factored(waves.replace(sp.cosh, lambda a: (sp.exp(a) + sp.exp(-a)) / 2))
            )
        if any(power.exp.is_Rational and power.exp.q > 1 for power in formula.atoms(sp.Pow)):
            yield from self._in_roots(formula)

    def _by_factors(self, product: sp.Expr) -> sp.Expr:
        """With each sum among its factors in its shortest grouping."""
        factors = []
        for factor in sp.Mul.make_args(_merged(product, self)):
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_Integer and len(base.args) > 2 and length(base) < LONGEST:
                factor = min(base, *_groupings(base), key=length) ** power
            factors.append(factor)
        return sp.Mul(*factors)

    def _in_roots(self, formula: sp.Expr) -> Iterator[sp.Expr]:
        """Positive symbols as squares, which finds (√μ − √λ)² and lets their roots combine."""
        if formula.has(sp.Sum, sp.Integral, sp.Lambda):
            return
        symbols = sp.ordered(formula.free_symbols & self._domain.positive)
        roots = {symbol: sp.Dummy(positive=True) for symbol in symbols}
        squared = formula.xreplace({symbol: root**2 for symbol, root in roots.items()})
        back = {root: sp.sqrt(symbol) for symbol, root in roots.items()}
        yield from (form.xreplace(back) for form in (squared, factored(squared)))

    def _joined_roots(self, product: sp.Expr) -> sp.Expr:
        """√(μ/λ) for √(λμ)/λ, and √(λμ) for √λ·√μ."""
        inside: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        rest = []
        for factor in sp.Mul.make_args(product):
            base, power = factor.as_base_exp()
            powers = [part.as_base_exp() for part in sp.Mul.make_args(base)]
            if abs(power) == sp.S.Half and all(v in self._domain.positive for v, _ in powers):
                for symbol, order in powers:
                    inside[symbol] += 2 * power * order
            else:
                rest.append(factor)
        for symbol, order in inside.items():
            if abs(order) == 1 and symbol**-order in rest:
                rest.remove(symbol**-order)
                inside[symbol] = -order
        if not any(order > 0 for order in inside.values()) or len(inside) < 2:
            return product
        return sp.Mul(*rest, sp.sqrt(sp.Mul(*(v**order for v, order in inside.items()))))

    def oriented(self, node: sp.Expr) -> sp.Expr:
        """With 1 − ρ for −(ρ − 1): each sum in a product is positive, where it has a sign."""
        if node.is_Add:
            return sp.Add(*map(self.oriented, node.args))
        if not (node.is_Mul or node.is_Pow):
            return node
        factors = []
        for factor in sp.Mul.make_args(node):
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_Integer:
                scale, base = self.oriented(base).primitive()
                sign = self._domain.sign(base) or self._customary_sign(base)
                factors += [(sign * scale) ** power, (sign * base) ** power]
            else:
                factors.append(factor)
        return sp.Mul(*factors)

    def _customary_sign(self, total: sp.Expr) -> int:
        """−1 if its negative reads better."""
        signs = {term.could_extract_minus_sign() for term in total.args}
        if len(signs) == 1:
            return -1 if signs.pop() else 1
        for time in (term for term in total.args if str(term).lstrip("-") in ("x", "t")):
            return -1 if time.could_extract_minus_sign() else 1
        if len(total.free_symbols) > 1 and (total in self._seen) != (-total in self._seen):
            return 1 if total in self._seen else -1
        return -1 if total.as_coeff_Add()[0] < 0 else 1


def terms_of(
    formula: sp.Expr, opens: Callable[[sp.Expr], bool], most: int = _MOST_TERMS
) -> list[sp.Expr]:
    """Its terms, once the sums that it `opens` are multiplied out."""
    if formula.is_Add and opens(formula):
        return [part for term in formula.args for part in terms_of(term, opens, most)]
    terms = [sp.S.One]
    for factor in sp.Mul.make_args(formula):
        parts = terms_of(factor, opens, most) if factor.is_Add and opens(factor) else [factor]
        parts = parts if len(terms) * len(parts) <= most else [factor]
        terms = [_times(a, b) for a in terms for b in parts]
    return terms


def _rank(formula: sp.Expr) -> tuple[float, object]:
    return length(formula), sp.default_sort_key(formula)
