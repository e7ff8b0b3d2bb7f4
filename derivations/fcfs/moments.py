"""Moments as Taylor coefficients of LSTs at 0.

The recursions run in any field: rationals or balls for numbers, rational functions for formulas.
`service` is always the series of the service LST, and must be long enough.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

import sympy as sp
from flint import arb, fmpq
from sympy.core.function import AppliedUndef
from sympy.polys.rings import PolyElement

from derivations.queues import fcfs
from derivations.symbols import lam, rho, s

Element: TypeAlias = fmpq | arb | PolyElement
Series: TypeAlias = list[Element]
_chord = sp.Symbol("chord")  # (β(s) − 1)/s


def lst_series(moments: Sequence[Element]) -> Series:
    """From the moments of order 0, 1, ..."""
    return [value * (-1) ** n / math.factorial(n) for n, value in enumerate(moments)]


def last_moment(series: Series) -> Element:
    order = len(series) - 1
    return series[order] * (-1) ** order * math.factorial(order)


def product(first: Series, second: Series) -> Series:
    return [
        sum((first[k] * second[n - k] for k in range(1, n + 1)), first[0] * second[n])
        for n in range(min(len(first), len(second)))
    ]


def power(series: Series, exponent: int) -> Series:
    """By comparing coefficients in f·(f^exponent)′ = exponent·f′·f^exponent."""
    result = [series[0] ** exponent]
    for n in range(1, len(series)):
        terms = (series[k] * result[n - k] * (exponent * k - n + k) for k in range(1, n + 1))
        result.append(sum(terms) / series[0] / n)
    return result


def _polynomial_series(polynomial: sp.Poly, values: list[Series]) -> Series:
    """`values` are the series of its variables. Its coefficients are integers."""
    zero = 0 * values[0][0]
    total = [zero] * len(values[0])
    for powers, coefficient in polynomial.terms():
        term = [zero + int(coefficient), *[zero] * (len(total) - 1)]
        for value, exponent in zip(values, powers, strict=True):
            for _ in range(exponent):
                term = product(term, value)
        total = [left + right for left, right in zip(total, term, strict=True)]
    return total


@cache
def _quotient(formula: sp.Expr, variables: tuple[sp.Symbol, ...]) -> list[sp.Poly]:
    return [sp.Poly(side, *variables, domain=sp.ZZ) for side in sp.cancel(formula).as_numer_denom()]


def of_formula(formula: sp.Expr, values: dict[sp.Symbol, Series]) -> Series:
    """Of a rational formula, from the series of its symbols."""
    sides = _quotient(formula, tuple(values))
    top, bottom = (_polynomial_series(side, list(values.values())) for side in sides)
    return product(top, power(bottom, -1))


def _of_service(formula: sp.Expr, rate: Element, service: Series) -> Series:
    """Of a formula in λ, ρ, s and the service LST's chord at s. It has one term fewer."""
    zero, terms = 0 * rate, len(service) - 1
    known = {lam: [rate], rho: [-rate * service[1]], s: [zero, zero + 1], _chord: service[1:]}
    return of_formula(formula, {k: [*first, *[zero] * terms][:terms] for k, first in known.items()})


def waiting_series(rate: Element, service: Series) -> Series:
    """Of the solution of the level-crossing equation."""
    lst = fcfs.in_lst_values(fcfs.waiting_lst(fcfs.ANY_LAW))
    return _of_service(lst.xreplace({fcfs.beta: 1 + s * _chord}), rate, service)


def busy_moment(rate: Element, service: Series) -> Element:
    """The highest that `service` allows, by Lagrange's inversion.

    The busy period's equation gives both its LST T and its argument in terms of the point u at
    which it takes the service LST. The coefficient of order n is then that of u^(n−1) in
    T′(u)·(u/argument)ⁿ/n.
    """
    order, argument = len(service) - 1, sp.Dummy()
    equation = fcfs.busy_equation(fcfs.ANY_LAW, fcfs.z).xreplace({s: argument})
    (call,) = equation.atoms(AppliedUndef)
    system = [equation.xreplace({call: 1 + s * _chord}), call.args[0] - s]
    (solution,) = sp.solve(system, [fcfs.z, argument], dict=True)
    rise = _of_service((solution[fcfs.z] - 1) / s, rate, service)
    slope = [value * k for k, value in enumerate(rise, 1)]
    stretch = power(_of_service(solution[argument] / s, rate, service), -order)
    return product(slope, stretch)[order - 1] * (-1) ** order * math.factorial(order - 1)
