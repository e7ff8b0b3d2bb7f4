"""Moments as Taylor coefficients of LSTs at 0.

The recursions run in any field: rationals or balls for numbers, rational functions for formulas.
`service` is always the series of the service LST, and must be long enough.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

Series = list[Any]


def lst_series(moments: Sequence[Any]) -> Series:
    """From the moments of order 0, 1, ..."""
    return [value * (-1) ** n / math.factorial(n) for n, value in enumerate(moments)]


def last_moment(series: Series) -> Any:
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


def kappa_over_w(rate: Any, service: Series) -> Series:
    """κ(w)/w = 1 − λ(1 − b(w))/w, which starts with 1 − ρ."""
    return [1 + rate * service[1], *(rate * value for value in service[2:])]


def waiting_series(rate: Any, service: Series) -> Series:
    """Of (1 − ρ)w/κ(w), with one term fewer than `service`."""
    slope = kappa_over_w(rate, service)
    return [slope[0] * value for value in power(slope, -1)]


def busy_moment(rate: Any, service: Series) -> Any:
    """The highest that `service` allows: Lagrange's inversion of κ(s + λ − λμ(s)) = s."""
    order = len(service) - 1
    coefficient = power(kappa_over_w(rate, service), -order)[order - 1] / order
    return (int(order == 1) - coefficient) / rate * (-1) ** order * math.factorial(order)
