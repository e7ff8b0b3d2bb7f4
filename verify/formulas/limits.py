"""The size limits of a formula, and sympy's constructors behind checks of them.

sympy computes 9^(9^9) or (10^9)! as soon as it is written, so each check comes first.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import sympy as sp

from derivations import special
from derivations.errors import InputError

LONGEST_TEXT = 4000
MOST_STATEMENTS = 200
MOST_NODES = 20_000
MOST_STEPS = 5 * MOST_NODES  # of writing out, where terms may merge or cancel
MOST_SECONDS = 10
DEEPEST = 100
MOST_TERMS = 1000
MOST_DIGITS = 4000
LARGEST_ARGUMENT = 10_000  # of an exponent, and of a constant in a function that grows fast
LARGEST_ORDER = 200  # of a function that sympy writes out term by term
HIGHEST_DERIVATIVE = 10
MOST_NESTED_INTEGRALS = 2

_MOST_BITS = MOST_DIGITS * 10 // 3
_GROW_SLOWLY = (sp.Add, sp.Mul, sp.log, sp.Min, sp.Max, sp.Abs, sp.floor, sp.ceiling, sp.Integral)


class NotFinite(InputError):
    """A division by zero, or a function at its pole."""

    def __init__(self) -> None:
        super().__init__("the formula divides by zero or meets a pole; check the values in --let")


def too_large(what: str, remedy: str = "use a smaller formula") -> InputError:
    return InputError(f"the formula is too large: {what}; {remedy}")


def too_many_nodes() -> InputError:
    return too_large(f"written out, it has more than {MOST_NODES} nodes")


def too_deep() -> InputError:
    return too_large(f"written out, it nests more than {DEEPEST} deep")


class Builder:
    """Builds expressions within the limits. A shared subexpression counts each time it is used."""

    def __init__(self) -> None:
        self._measures: dict[sp.Basic, tuple[int, int]] = {}

    def apply(self, function: Callable[..., sp.Expr], arguments: Sequence[sp.Expr]) -> sp.Expr:
        if sum(map(self.size, arguments)) > MOST_NODES:
            raise too_many_nodes()
        _check_arguments(function, arguments)
        try:
            value = function(*arguments)
        except (TypeError, ValueError, ArithmeticError):
            name = getattr(function, "__name__", "a function")
            raise InputError(f"{name} has no value at its arguments here; check them") from None
        if function is sp.uppergamma:  # which becomes sympy's own expint at some orders
            value = value.replace(sp.expint, special.expint)
        self.size(value)
        return value

    def derivative(self, expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        if self._size_of_derivative(expression, variable) > MOST_NODES:
            raise too_many_nodes()
        value = expression.diff(variable)
        if value.has(sp.Derivative):
            raise InputError("a derivative in the formula has no closed form; write it out")
        self.size(value)
        return value

    def limit(self, value: sp.Expr, variable: sp.Symbol, at: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        """`value` after the replacements `at`; by l'Hôpital's rule at a 0/0, as B'(0) may be."""
        found = value.xreplace(at)
        if found.has(sp.nan, sp.zoo) and self.size(value) < MOST_TERMS:
            pair = value.as_numer_denom()
            for _ in range(2 * HIGHEST_DERIVATIVE):
                top, bottom = (_zero_if_vanishing(each.xreplace(at)) for each in pair)
                if top != 0 or bottom != 0:
                    break
                pair = [self.derivative(each, variable) for each in pair]
            found = top / bottom
        self.size(found)
        return found

    def size(self, expression: sp.Basic) -> int:
        return self._measure(expression)[0]

    def _measure(self, expression: sp.Basic) -> tuple[int, int]:
        if expression not in self._measures:
            _check_node(expression)
            inner = [self._measure(argument) for argument in expression.args]
            size = 1 + _bits(expression) // 64 + sum(size for size, _ in inner)
            depth = 1 + max((depth for _, depth in inner), default=0)
            if size > MOST_NODES:
                raise too_many_nodes()
            if depth > DEEPEST:
                raise too_deep()
            self._measures[expression] = size, depth
        return self._measures[expression]

    def _size_of_derivative(self, expression: sp.Basic, variable: sp.Symbol) -> int:
        inner = [self._size_of_derivative(argument, variable) for argument in expression.args]
        copies = 0 if expression.is_Add else sum(map(bool, inner))
        return int(expression == variable) + sum(inner) + copies * self.size(expression)


def _zero_if_vanishing(value: sp.Expr) -> sp.Expr:
    return sp.S.Zero if _terms(value) < MOST_TERMS and sp.expand(value) == 0 else value


def _terms(value: sp.Basic) -> int:
    """A bound on the number of terms that expanding gives, or MOST_TERMS."""
    inner = [_terms(argument) for argument in value.args]
    if value.is_Pow and value.exp.is_Rational:
        return min(inner[0] ** min(int(abs(value.exp)) + 1, 10), MOST_TERMS)
    return min(sum(inner) if value.is_Add else math.prod(inner), MOST_TERMS)


def _bits(number: sp.Basic) -> int:
    return max(abs(number.p), number.q).bit_length() - 1 if number.is_Rational else 0


def _check_node(node: sp.Basic) -> None:
    if node in (sp.nan, sp.zoo) or isinstance(node, sp.AccumBounds):
        raise NotFinite
    if _bits(node) > _MOST_BITS:
        raise _too_many_digits()
    if node.is_Pow and node.exp.is_Rational:
        _check_constant(node.exp, LARGEST_ARGUMENT, "an exponent")


def _too_many_digits() -> InputError:
    return too_large(f"a number in it needs more than {MOST_DIGITS} digits", "use shorter numbers")


def _check_arguments(function: Callable[..., sp.Expr], arguments: Sequence[sp.Expr]) -> None:
    if function is not sp.Integral and any(a in (sp.oo, -sp.oo) for a in arguments):
        if function is not sp.Mul or not all(a.is_Number for a in arguments):
            raise InputError("infinity can only be a limit of an integral; use a finite value")
    elif function is sp.Pow:
        _check_power(*arguments)
    elif function not in _GROW_SLOWLY:
        for argument in arguments:
            _check_constant(argument, LARGEST_ARGUMENT, "a function's argument")
    if function in (sp.uppergamma, sp.lowergamma, sp.polygamma):
        _check_constant(arguments[0], LARGEST_ORDER, "a function's order")
    if function is sp.binomial and arguments[0].is_number and not arguments[0].is_Rational:
        _check_constant(arguments[1], HIGHEST_DERIVATIVE, "a function's order")
    if function is sp.exp or function is sp.Pow:  # exp(n log x) becomes x^n
        for product in arguments[-1].atoms(sp.Mul):
            for logarithm in product.atoms(sp.log):
                _check_power(logarithm.args[0], product.as_coeff_Mul()[0])


def _check_constant(value: sp.Basic, most: int, what: str) -> None:
    if not isinstance(value, sp.Expr) or not value.is_number or value.has(sp.Integral):
        return
    size = abs(value if value.is_Rational else value.evalf(5))
    if size.is_Number and size > most:
        raise too_large(f"{what} is beyond ±{most}", "rescale it")


def _check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    _check_constant(exponent, LARGEST_ARGUMENT, "an exponent")
    if not exponent.is_Rational:
        return
    for factor in sp.Mul.make_args(base):
        number, inner = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
        if not (number.is_Rational and inner.is_Rational):
            continue
        power, bits = inner * exponent, _bits(number)
        if bits * abs(power) > _MOST_BITS or (power.q > 1 and bits > _MOST_BITS // 8):
            raise _too_many_digits()
        # sympy writes 12^(p/q) as a q-th root of 2^a 3^b, with a and b as large as q.
        if bits * power.q > _MOST_BITS and any(
            len(set(sp.factorint(abs(part), limit=2**15).values())) > 1
            for part in (number.p, number.q)
        ):
            raise too_large("an exact root in it is of too high an order", "round the exponent")
