"""Quadrature to a relative accuracy, with an estimated error."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from flint import arb, ctx

from numerics.precision import LOG_2, ball, widened, working_precision
from numerics.routes import Decline


@lru_cache(maxsize=64)
def gauss_legendre(order: int, bits: int) -> tuple[tuple[arb, arb], ...]:
    """Nodes and weights on [0, 1]."""
    with working_precision(bits):
        roots = (arb.legendre_p_root(order, k, weight=True) for k in range(order))
        return tuple(((1 - node) / 2, weight / 2) for node, weight in roots)


def gauss_panels(function: Callable[[arb], Any], low: Any, high: Any, bits: int) -> Any:
    """∫ of a function analytic on [low, high], halving each panel until two rules agree.

    The error is relative to ∫|function|. Split the interval at every kink first.
    """
    rule = gauss_legendre(8 * (bits // 32 + 1), 64 * (ctx.prec // 64 + 1))

    def panel(start: arb, width: arb) -> Any:
        return width * sum(weight * function(start + width * node) for node, weight in rule)

    start, width = ball(low), ball(high) - ball(low)
    waiting, done, size = [(start, width, panel(start, width))], arb(0), arb(0)
    for _ in range(2000):
        if not waiting:
            return done
        start, width, whole = waiting.pop()
        halves = [(at, width / 2, panel(at, width / 2)) for at in (start, start + width / 2)]
        refined = halves[0][2] + halves[1][2]
        if not refined.is_finite():
            return refined
        change, weight = abs(refined.mid() - whole.mid()), abs(halves[0][2]) + abs(halves[1][2])
        if change <= (size + weight).upper() * arb(2) ** -bits or refined.overlaps(whole):
            done, size = done + widened(refined, change), size + weight
        else:  # the larger half first, so that negligible panels are soon recognised
            waiting += sorted(halves, key=lambda half: abs(half[2]).mid())
    raise Decline("the integral did not settle")


class Rule(NamedTuple):
    nodes: list[arb]
    rests: list[arb]  # 1 − u
    weights: list[arb]


@lru_cache(maxsize=32)
def tanh_sinh_rule(density: int, bits: int) -> Rule:
    """For a bounded integrand: `density` nodes per unit of t, where u = 1/(1 + exp(−π·sinh t))."""
    half = math.ceil(density * math.asinh(bits * LOG_2 / math.pi))
    with working_precision(2 * bits):
        times = [arb(k) / density for k in range(-half, half + 1)]
        nodes = [(1 / (1 + (-arb.pi() * t.sinh()).exp())).mid() for t in times]
    with working_precision(bits):
        rests, step = nodes[::-1], arb.pi() / density
        weights = [(step * t.cosh() * u * v).mid() for t, u, v in zip(times, nodes, rests)]  # noqa: B905
    return Rule(nodes, rests, weights)


def tanh_sinh(function: Callable[[arb, arb], Any], bits: int, most_levels: int = 10) -> Any:
    """∫₀¹ function(u, 1 − u) du, where only the two ends may be singular.

    1 − u is passed separately, so that nothing cancels next to 1.
    """
    tolerance = arb(2) ** -(bits + 4)

    def term(position: arb) -> Any:
        growth = (arb.pi() * position.sinh()).exp()
        rest = 1 / (1 + growth)
        return function(growth * rest, rest) * growth * rest * rest * arb.pi() * position.cosh()

    reach = math.asinh(bits * LOG_2 / math.pi)  # enough for a bounded integrand
    total, previous = term(arb(0)), None
    for level in range(1, most_levels + 1):
        step = 2.0**-level
        for sign in (1, -1):
            for index in range(1, int((reach + 6) / step), 1 if level == 1 else 2):
                value = term(arb(sign * index * step))
                total += value
                if index * step > reach and not abs(value).mid() > (abs(total) * tolerance).mid():
                    break
            else:
                raise Decline("the integrand is too singular at an end")
        estimate = total * step
        if not estimate.is_finite():
            return estimate
        if previous is not None and level > 2:
            change = abs(estimate.mid() - previous.mid())
            if change <= abs(estimate).upper() * 16 * tolerance or estimate.overlaps(previous):
                return widened(estimate, change + abs(estimate) * tolerance)
        previous = estimate
    raise Decline("the integral did not settle")
