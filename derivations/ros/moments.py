"""The series at 0 of the waiting time's LST under random order, by two unrelated recursions.

Like those for FCFS they run in any field, and give one term fewer than `service` has.
"""

from __future__ import annotations

from collections.abc import Callable
from math import comb

import sympy as sp

from derivations.fcfs.moments import Element, Series, of_formula, product, waiting_series
from derivations.queues import ros
from derivations.queues.fcfs import w
from derivations.symbols import lam, rho, s

_chord, _y = sp.symbols("chord y")  # (b(w) − 1)/w, and Le Gall's integral over s

# Multiplies and adds polynomials, given as lists: [(p, q), ...] → Σ p·q.
SumOfProducts = Callable[[list[tuple[Series, Series]]], Series]


def sum_of_products(pairs: list[tuple[Series, Series]]) -> Series:
    total: Series = [0] * max((len(p) + len(q) - 1 for p, q in pairs), default=0)
    for p, q in pairs:
        for i, left in enumerate(p):
            for j, right in enumerate(q):
                total[i + j] += left * right
    return total


def le_gall_series(
    rate: Element, service: Series, combine: SumOfProducts = sum_of_products
) -> Series:
    """From Le Gall's transform, whose weight G follows from Φ and whose E from the busy period.

    Y(w) = ∫_w^w* ΨG/Ψ(w) is the solution of Y = E·(G + Y′) that is analytic at w*. With w = su
    and Y = s·y that is y = e·(G(su) + ∂y/∂u), where e = E/s is linear in u at s = 0. So the
    coefficient of sⁿ in y is a polynomial in u of degree n + 1, which is found from its top.
    """
    terms, zero = len(service) - 1, 0 * rate

    def padded(*first: Element) -> Series:
        return [*first, *[zero] * terms][:terms]

    constants = {lam: padded(rate), rho: padded(-rate * service[1])}
    variable = padded(zero, zero + 1)
    weight = ros.weight().xreplace({ros.unshifted: 1 + w * _chord})
    weight = of_formula(weight, constants | {w: variable, _chord: service[1:]})
    # E is linear in w and in b(s + w) − 1, whose term of order n + 1 has (s + su)^(n + 1).
    by_w, by_lst = (of_formula(ros.excess().diff(part), constants)[0] for part in (w, ros.shifted))
    excess = [
        [by_lst * value * comb(n + 1, i) for i in range(n + 2)]
        for n, value in enumerate(service[1:])
    ]
    excess[0][1] += by_w
    level, slope = excess[0]

    sources: list[Series] = []  # by power of s, G(su) + ∂y/∂u
    at_zero = []
    for n in range(terms):
        own = [zero] * n + [weight[n]]
        known = combine([(excess[0], own), *((excess[k], sources[n - k]) for k in range(1, n + 1))])
        y = [zero] * (n + 3)
        for i in reversed(range(min(len(known), n + 2))):
            y[i] = (known[i] + level * (i + 1) * y[i + 1]) / (1 - i * slope)
        sources.append([own[i] + (i + 1) * y[i + 1] for i in range(n + 1)])
        at_zero.append(y[0])
    waiting = ros.waiting_from_integral().xreplace({ros.integral: s * _y})
    return of_formula(waiting, constants | {s: variable, _y: at_zero})


def competitor_series(rate: Element, service: Series) -> Series:
    """Takács' route, which does not use Le Gall's transform.

    With N competitors at a draw the LST of the wait is Σ_k c_k(s)·C(N, k), where c_k = O(s^k).
    A draw is won with probability 1/(N + 1), and otherwise a service and its arrivals follow.
    """
    terms, zero = len(service) - 1, 0 * rate
    # arrivals[i][m] is the coefficient of s^m in E[exp(−sB)·C(arrivals during B, i)].
    arrivals = [
        [(-rate) ** i * comb(i + m, i) * service[i + m] for m in range(terms + 1 - i)]
        for i in range(terms + 1)
    ]
    c = [[zero] * terms for _ in range(terms + 1)]
    c[0][0] += 1
    for n in range(1, terms):
        for j in reversed(range(n)):
            # The coefficient of C(N, j + 1): (j + 2)c_(j+1)/(j + 1) + c_j = Σ_k c_k·arrivals_(k−j).
            known = sum(
                c[k][n - m] * arrivals[k - j][m]
                for k in range(j, n + 1)
                for m in range(n - k + 1)
                if m or k > j + 1
            )
            c[j + 1][n] = known * (j + 1) / (j + 2 - (j + 1) * arrivals[1][0])

    # The first draw ends the service that the customer finds. At that service's start, those
    # left waiting had arrived during a FCFS wait.
    left = [(-rate) ** i * value for i, value in enumerate(waiting_series(rate, service))]
    total = [1 + rate * service[1], *[zero] * (terms - 1)]
    for k in range(terms):
        first = [
            -rate * sum(left[k - i] * arrivals[i][m + 1] for i in range(k + 1))
            for m in range(terms - k)
        ]
        for n, value in enumerate(product(c[k][k:], first), k):
            total[n] += value
    return total
