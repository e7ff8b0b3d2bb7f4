"""A service law's LST and its derivatives on complex balls, fast enough for inner loops."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise

import sympy as sp
from flint import acb, acb_poly, acb_series, arb, ctx

from derivations.laws import Law
from derivations.special import expint, hyp1f1
from derivations.symbols import s, t
from numerics.compiling.balls import exponential_integral
from numerics.compiling.formula import Formula
from numerics.precision import LOG_2, Ball, ball, log_size, midpoint, working_precision

_MOST_TAYLOR_TERMS = 260


def _ladder(order: arb, centre: acb, slope: arb | int, count: int) -> list[acb]:
    """The series in u of E_order(centre + slope·u), without its rounding errors."""
    with working_precision(ctx.prec + 3 * min(float(order), 300) + 20):
        value, decay, factor = exponential_integral(order, centre), (-centre).exp(), arb(1)
        coefficients = []
        for k in range(count):  # E_p′ = −E_(p−1), and (p − 1)E_p = exp(−z) − z·E_(p−1)
            coefficients.append((value * factor).mid())
            value, factor = (decay - (order - k - 1) * value) / centre, -factor * slope / (k + 1)
    return coefficients


def _confluent(a: arb, b: arb, z: acb) -> acb:
    """₁F₁(k + 1; k + 2; z) = (k + 1)∫₀¹ t^k exp(zt) dt, by parts unless that would cancel."""
    if a == 1 and not z.contains(0):
        return z.expm1() / z
    if abs(z) > 1 and b == a + 1 and a.is_integer():
        return a * (z.exp() - _confluent(a - 1, a, z)) / z
    return z.hypgeom_1f1(a, b)


_SPECIAL: dict[type[sp.Function], Callable[..., acb]] = {
    expint: exponential_integral,
    hyp1f1: _confluent,
}


@lru_cache(maxsize=256)
def _split(law: Law, orders: tuple[int, ...]) -> tuple[tuple[sp.Expr, ...], ...]:
    """The derivatives with a symbol for each special function, the symbols and the functions.

    Each derivative lowers the order of an exponential integral by 1; the highest comes first.
    """
    formulas = sp.Tuple(*(law.lst().diff(s, order) for order in orders))
    found = () if law._continued((law.lst(),)) else formulas.atoms(*_SPECIAL)
    calls = tuple(sorted(found, key=lambda call: -call.args[0].as_coeff_Add()[0]))
    names = tuple(sp.Symbol(f"special_{index}") for index in range(len(calls)))
    return tuple(formulas.xreplace(dict(zip(calls, names, strict=True)))), names, calls


def _shape(law: Law) -> tuple[Law, dict[sp.Symbol, sp.Expr]]:
    """The law with symbols for its numbers, so that it is compiled once, and those numbers."""
    names = [name for name in law.parameter_names if name in law._real_parameters]
    if not names:
        return law, {}
    given = dict(zip(law.parameter_names, law.arguments, strict=True))
    symbols = {name: sp.Symbol(f"law_{name}") for name in names}
    return type(law)(**given | symbols), {symbols[name]: given[name] for name in symbols}


class _Derivatives:
    def __init__(self, law: Law, orders: tuple[int, ...]) -> None:
        shape, values = _shape(law)
        formulas, names, calls = _split(shape, orders)
        self._is_ladder = all(
            above.func is expint and below == expint(above.args[0] - 1, above.args[1])
            for above, below in pairwise(calls)
        )
        # Whether the first formula is a constant times E_p(scale·s).
        self.is_power_tail = (
            len(calls) == 1
            and calls[0].func is expint
            and not (formulas[0].has(s) or (calls[0].args[1] / s).has(s))
        )
        self.outer: Callable[..., tuple[acb, ...]] = law._continued(formulas) or Formula(
            formulas, (s, *names), values
        )
        self.specials = [(_SPECIAL[call.func], Formula(call.args, [s], values)) for call in calls]

    def __call__(self, at: acb) -> tuple[acb, ...]:
        values: list[acb] = []
        for function, inner in self.specials:
            *orders, z = inner(at)
            if values and self._is_ladder and abs(z) > 2 * orders[0]:
                values.append(((-z).exp() - orders[0] * values[-1]) / z)  # from the order above
            else:
                values.append(function(*orders, z))
        found: tuple[acb, ...] = self.outer(at, *values)
        return found


class ServiceTransform:
    """E exp(−at·B) at the working precision, for a law whose parameters are numbers."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self._compiled: dict[tuple[int, ...], _Derivatives] = {}

    def _for(self, orders: tuple[int, ...]) -> _Derivatives:
        if orders not in self._compiled:
            self._compiled[orders] = _Derivatives(self.law, orders)
        return self._compiled[orders]

    @property
    def is_continued(self) -> bool:
        return self.law._continued((self.law.lst(),)) is not None

    def __call__(self, at: Ball) -> acb:
        return self._for((0,))(acb(at))[0]

    def derivatives(self, at: Ball, highest: int = 1) -> tuple[acb, ...]:
        """The LST, and its derivatives up to order `highest`."""
        return self._for(tuple(range(highest + 1)))(acb(at))

    def delayed_series(self, at: acb, slope: arb, count: int) -> list[list[acb]]:
        """The LST at `at` + slope·u is Σ exp(−delay·at)·(a series in u).

        They come in the order of their delays, and the nodes `at` may lie left of 0.
        """
        if (whole := self._for((0,))).is_power_tail:
            inner = whole.specials[0][1]
            (order, centre), scale = inner(at), inner(slope)[1]
            factor = whole.outer(at, centre.mid().exp())[0]
            return [[factor * term for term in _ladder(order, centre.mid(), scale, count)]]
        with working_precision(ctx.prec, series_terms=count):
            move = acb_series([0, slope])
            return [part.coeffs() for part in self._delayed(at + move, move)]

    @cached_property
    def _delayed(self) -> Formula:
        shape, values = _shape(self.law)
        parts = (shape.delayed_parts or {}).items()
        return Formula(tuple(part * sp.exp(-delay * t) for delay, part in parts), [s, t], values)

    def along(self, start: acb, end: acb) -> Callable[[acb], acb]:
        """The LST for many points of one segment. Its error is estimated, not enclosed."""
        whole = self._for((0,))
        if not whole.specials:
            outer = whole.outer
            return lambda at: outer(at)[0]
        function, inner = whole.specials[0]
        if function is exponential_integral and len(whole.specials) == 1:
            (order, first), (_, last), (_, offset) = inner(start), inner(end), inner(acb(0))
            scale = inner(acb(1))[1] - offset
            fast = _taylor_polynomial(order, first, last) or _series_at_zero(order, first, last)
            if fast:
                return lambda at: whole.outer(at, fast(scale * at + offset))[0]
        return lambda at: whole(at)[0]


def _series_at_zero(order: arb, first: acb, last: acb) -> Callable[[acb], acb] | None:
    """E_order for small arguments, as a power series and one singular term."""
    reach = math.ceil(max(log_size(first), log_size(last), -40) / LOG_2)
    if reach > 2 or order > 60:
        return None
    nearest = round(float(order))
    if order != nearest and not abs(order - nearest) > 2**-8:  # the two parts would cancel
        return None
    return _series_terms(midpoint(order), reach, ctx.prec)


@lru_cache(maxsize=64)
def _series_terms(exact_order: Fraction, reach: int, bits: int) -> Callable[[acb], acb]:
    """For |z| up to 2^reach."""
    order, count = ball(exact_order), 4
    while count * reach * LOG_2 - math.lgamma(count + 1) > -(bits + 10) * LOG_2:
        count += 1
    # At a whole order the pole of one coefficient and that of Γ(1 − order) leave a logarithm.
    whole = int(exact_order) - 1 if exact_order.denominator == 1 else -1
    series = acb_poly(
        [0 if k == whole else (-1) ** k / (arb.fac_ui(k) * (order - k - 1)) for k in range(count)]
    )
    if whole >= 0:
        factor, digamma = (-1) ** whole / arb.fac_ui(whole), order.digamma()
        return lambda z: series(z) + factor * z**whole * (digamma - z.log())
    factor, power = (1 - order).gamma(), acb(order - 1)
    return lambda z: series(z) + factor * z**power


def _taylor_polynomial(order: arb, first: acb, last: acb) -> Callable[[acb], acb] | None:
    """E_order between two points, if they are near enough for that to beat the series at 0."""
    centre, reach = ((first + last) / 2).mid(), abs(last - first) / 2
    gain = min(log_size(centre) - log_size(reach), 50)
    if not (abs(centre) > 1 and reach < 30 and gain * _MOST_TAYLOR_TERMS > ctx.prec * LOG_2):
        return None
    # The factor exp(−z) needs the terms of an exponential series as well.
    count = max(math.ceil(ctx.prec * LOG_2 / gain) + 2, 8)
    while count * log_size(reach) - math.lgamma(count) > -ctx.prec * LOG_2:
        count += 4
    polynomial = acb_poly(_ladder(order, centre, 1, count))
    return lambda z: polynomial(z - centre)
