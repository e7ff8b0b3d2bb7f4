"""Quadrature to a relative accuracy, with an estimated error."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from flint import acb, arb

from numerics.budget import budget
from numerics.precision import (
    LOG_2,
    Ball,
    ball,
    log_size,
    shared_precision,
    widened,
    working_precision,
)
from numerics.routes import Decline


@lru_cache(maxsize=64)
def gauss_legendre(order: int, bits: int) -> tuple[tuple[arb, arb], ...]:
    """Nodes and weights on [0, 1]."""
    with working_precision(bits):
        roots = (arb.legendre_p_root(order, k, weight=True) for k in range(order))
        return tuple(((1 - node) / 2, weight / 2) for node, weight in roots)


def gauss_panels(
    function: Callable[[arb], Ball],
    low: Ball | int,
    high: Ball | int,
    bits: int,
    deepest: int = 10**6,
    floor: arb | int = 0,
) -> Ball:
    """∫ of a function analytic on [low, high], halving each panel until two rules agree.

    The error is relative to `floor` + ∫|function|. Split the interval at every kink first. It
    declines if a panel needs halving more than `deepest` times. For one function it is about 3
    times as fast as `numerics.panels`, whose matrices pay off for several.
    """
    rule = gauss_legendre(8 * (bits // 32 + 1), shared_precision())

    def panel(start: arb, width: arb) -> Ball:
        return width * sum(weight * function(start + width * node) for node, weight in rule)

    start, width = ball(low), ball(high) - ball(low)
    waiting, done, size = [(start, width, panel(start, width))], arb(0), arb(floor)
    narrowest = abs(width) * arb(2) ** -deepest
    for _ in range(2000):
        if not waiting:
            return done
        start, width, whole = waiting.pop()
        if abs(width) < narrowest:
            break
        budget.tick()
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


def tanh_sinh(function: Callable[[arb, arb], Ball], bits: int, most_levels: int = 10) -> Ball:
    """∫₀¹ function(u, 1 − u) du, where only the two ends may be singular.

    This is the rule of Takahasi and Mori (1974): u = 1/(1 + exp(−π·sinh t)), and trapezoids in t
    whose step is halved until two sums agree. 1 − u is passed separately, so that nothing cancels
    next to 1. It declines on a kink or a narrow peak inside, where the sums do not settle.
    """
    tolerance = arb(2) ** -(bits + 4)

    def term(position: arb) -> Ball:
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


@lru_cache(maxsize=200_000)
def _decaying_node(place: float, bits: int) -> tuple[arb, arb]:
    """exp(v − exp(−v)) and its derivative: a rule for ∫ from 0 of a decaying function."""
    with working_precision(bits):
        fall = arb(-place).exp()
        size = (place - fall).exp()
        return size, size * (1 + fall)


def decaying_integral(
    function: Callable[[arb], acb], unit: float, log_error: float, degree: int = 0
) -> acb:
    """∫ from 0 of a function that falls like u^degree·exp(−u), with no scale below `unit`."""
    scale, bits = arb(unit), shared_precision()
    size = max(log_size(function(arb(u))) for u in (unit, max(4 * unit, degree)))
    reach = max(8.0, size - log_error) + 10
    reach += degree * (1.5 + math.log(1 + reach / max(degree, 1)))
    first, last = -math.log(reach), math.log(1.1 * reach / unit + 2)

    def total(step: float, indices: range) -> acb:
        nodes = (_decaying_node(index * step, bits) for index in indices)
        return sum((function(scale * u) * slope for u, slope in nodes), acb(0)) * scale * step

    step = 2.0 ** math.floor(math.log2(20 / reach))
    coarse = total(step, range(math.floor(first / step), math.ceil(last / step) + 1))
    for _ in range(5):
        step /= 2
        odd = range(2 * math.floor(first / step / 2) + 1, math.ceil(last / step) + 1, 2)
        fine = coarse / 2 + total(step, odd)
        # Halving the step about squares the relative error.
        change = log_size(fine.mid() - coarse.mid())
        if not change + 0.6 * min(0.0, change - log_size(fine)) > log_error or fine.overlaps(
            coarse
        ):
            return widened(fine, arb(log_error).exp())
        coarse = fine
    raise Decline("the integral did not settle")
