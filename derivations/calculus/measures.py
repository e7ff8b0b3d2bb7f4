"""Moments from a transform's series at 0, and the tail from its series at the singularity.

For a pgf the series are in s = 1 − z, where it is the LST of a Poisson rate that gives the count.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from derivations.calculus.puiseux import Coefficient, Series
from derivations.special import rgamma
from derivations.symbols import x

_power, _radius = sp.symbols("#power #radius")


def moment(series: Series, order: int, is_pgf: bool) -> Coefficient | None:
    """None if it is infinite: a term s^a, with a fractional or with a logarithm, ends them at a."""
    if (singular := series.singular_term()) and singular[0] <= order:
        return None

    def falling(k: int) -> Coefficient:
        return series.coefficient(k) * ((-1) ** k * math.factorial(k))

    if not (is_pgf and order):
        return falling(order)
    return sum((falling(k) * int(stirling(order, k)) for k in range(2, order + 1)), falling(1))


class TailLaw(NamedTuple):
    """P(X > x) ~ constant·x^power·(log x)^logs·exp(−γx)."""

    constant: Coefficient
    power: Coefficient
    logs: int

    @staticmethod
    def shape(power: sp.Expr, logs: int) -> sp.Expr:
        return x**power * sp.log(x) ** logs


def tail_law(series: Series, point: Coefficient, is_pgf: bool) -> TailLaw:
    """Transfer the leading singular term of the tail's transform (1 − F)/s.

    u^e stands for x^(−e−1)/Γ(−e), and log u for a derivative in e (Flajolet and Odlyzko 1990).
    """
    field, term = series.field, series.singular_term()
    assert term
    (exponent, logs), weight = term, -series.terms[term]
    if field.total([point]) is None:
        exponent -= 1
    else:
        weight = weight / point
    values = {_power: field.of_exponent(exponent), _radius: 1 - point}
    if exponent.denominator == 1 and exponent >= 0:  # Γ has a pole, which takes one logarithm
        weight, logs = (
            weight * (logs * (-1) ** (exponent + 1) * math.factorial(int(exponent))),
            logs - 1,
        )
    else:
        weight = weight * field.evaluate(rgamma(-_power), values)
    if is_pgf:  # u is the radius less z, and the coefficients of (1 − z/radius)^e are wanted
        weight = weight * field.evaluate(_radius**_power, values)
    return TailLaw(weight * (-1) ** logs, -values[_power] - 1, logs)


def staircase(rate: sp.Expr, step: sp.Expr, since: sp.Expr) -> sp.Expr:
    """How much more a tail exp(−rate·x) is if its mass sits on a lattice, `since` past a point."""
    return rate * step * sp.exp(rate * since) / (sp.exp(rate * step) - 1)


STAIRCASE_SYMBOLS = sp.symbols("rate step since")
STAIRCASE = staircase(*STAIRCASE_SYMBOLS)
