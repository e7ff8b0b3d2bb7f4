"""The series at 0 of the waiting time's LST under random order, by two unrelated recursions.

Like those for FCFS they run in any field, and give one term fewer than `service` has.
"""

from __future__ import annotations

from collections.abc import Callable
from math import comb
from typing import Any

from derivations.fcfs.moments import Series, kappa_over_w, power, product, waiting_series

# Multiplies and adds polynomials, given as lists: [(p, q), ...] → Σ p·q.
SumOfProducts = Callable[[list[tuple[Series, Series]]], Series]


def sum_of_products(pairs: list[tuple[Series, Series]]) -> Series:
    total: Series = [0] * max((len(p) + len(q) - 1 for p, q in pairs), default=0)
    for p, q in pairs:
        for i, left in enumerate(p):
            for j, right in enumerate(q):
                total[i + j] += left * right
    return total


def le_gall_series(rate: Any, service: Series, combine: SumOfProducts = sum_of_products) -> Series:
    """From Le Gall's transform, which is (1 − ρ)(1 + y(0)) where y = e·(G(su) + ∂y/∂u).

    Here e = 1 − κ(s(1 + u))/s = ρ − (1 − ρ)u + O(s). The coefficient of sⁿ in y
    is a polynomial in u of degree n + 1, which is found from its top.
    """
    slope = kappa_over_w(rate, service)
    idle = slope[0]
    weight = power(slope, -1)
    weight[0] += 1
    excess = [[-value * comb(n + 1, i) for i in range(n + 2)] for n, value in enumerate(slope)]
    excess[0][0] += 1

    sources: list[Series] = []  # by power of s, G(su) + ∂y/∂u
    result = []
    for n in range(len(slope)):
        own = [0 * idle] * n + [weight[n]]
        known = combine([(excess[0], own), *((excess[k], sources[n - k]) for k in range(1, n + 1))])
        y = [0 * idle] * (n + 3)
        for i in reversed(range(min(len(known), n + 2))):
            y[i] = (known[i] + excess[0][0] * (i + 1) * y[i + 1]) / (1 + i * idle)
        sources.append([own[i] + (i + 1) * y[i + 1] for i in range(n + 1)])
        result.append(idle * (y[0] + int(n == 0)))
    return result


def competitor_series(rate: Any, service: Series) -> Series:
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
