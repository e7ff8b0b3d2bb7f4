"""PH/G/1: Lindley's equation, where the interarrival LST is a ratio n/d (Smith 1953).

The kernel 1 − a(−s)b(s) has m poles and m − 1 zeros δ right of 0, where m is the degree of d. The
LST of W has neither, which fixes it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp

from derivations.laws import Law
from derivations.queues.giph1 import as_ratio, lindley
from derivations.queues.solution import (
    Scalar,
    Solution,
    indexed,
    j,
    lst_label,
    polynomial,
    probability_label,
    roots_of,
    spelled_out,
    unsettled,
)
from derivations.steps import Step
from derivations.symbols import s, x

Ratio = tuple[sp.Expr, sp.Expr]


def cleared(gaps: Ratio, service: Law) -> sp.Expr:
    """The kernel times −d(−s), which has its zeros and none of its poles."""
    top, bottom = (side.xreplace({s: -s}) for side in gaps)
    return top * service.lst() - bottom


def factorised(
    gaps: Ratio, order: sp.Expr, mean_gap: sp.Expr, service: Law, for_reader: bool
) -> Solution:
    """With the roots by name for a reader, and else with their polynomial's coefficients."""
    if for_reader:
        factor = spelled_out(sp.Product, lambda k: 1 - s / indexed("delta", k), (1, order - 1))
        names = tuple(sp.ordered(factor.free_symbols - {s, *order.free_symbols}))
    else:
        factor, names = polynomial(int(order) - 1)
    transform = (mean_gap - service.mean) * s * factor / cleared(gaps, service)
    reason = (
        "Clear the kernel's poles right of 0. Its zeros δ there must cancel, and by Liouville's "
        "theorem only a constant is left, which the mass fixes."
    )
    return Solution(
        transform,
        unknowns=names,
        conditions=unsettled([service.mean < mean_gap]),
        steps=(lindley(gaps[0] / gaps[1], service.lst()), Step(lst_label("W"), transform, reason)),
        roots=(roots_of(names or [indexed("delta", j)], cleared(gaps, service)),),
    )


def waiting(gaps: Law, service: Law, for_reader: bool) -> Solution:
    ratio = as_ratio(gaps)
    return factorised(ratio, sp.degree(ratio[1], s), gaps.mean, service, for_reader)


def no_delay(slack: Scalar, leading: Scalar, zeros: Sequence[Scalar]) -> Scalar:
    """P(W = 0), the transform's limit, from E A − E B and the leading coefficient of d."""
    return slack / (leading * math.prod(map(abs, zeros)))


def number(gaps: Law, sojourn: sp.Expr) -> dict[str, tuple[Step, ...]]:
    """The steps from the LST of V to the tail of N (Haji and Newell 1971)."""
    since = (1 - gaps.lst()) * gaps.lst() ** x / (s * gaps.mean)
    frequency = sp.Symbol("omega", real=True)
    integrand = (since * (sojourn.xreplace({s: -s}) - 1) / s).xreplace({s: sp.I * frequency})
    reason = (
        "Jobs leave in order, so N > x if the sojourn of the job that came x before the latest "
        "outlasts the time since. Use Parseval's formula; its residues lie at the poles of a."
    )
    tail = sp.Integral(integrand, (frequency, -sp.oo, sp.oo)) / (2 * sp.pi)
    return {"sf": (Step(probability_label("N", ">"), tail, reason),)}
