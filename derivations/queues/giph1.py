"""GI/PH/1: Lindley's equation, where the service LST is a ratio n/d (Smith 1953).

W has the law of max(0, W + B − A), so W(s)(1 − a(−s)b(s)) has no singularity left of 0. W then
has a pole at each of the m zeros there, where m is the degree of d, and is 0 where d is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp

from derivations.laws import Law
from derivations.queues.solution import (
    MOST_SHOWN,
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
from derivations.steps import Label, Step
from derivations.symbols import s, x

_KERNEL = Label("K(s)", "K(s)")


def is_rational(law: Law) -> bool:
    return bool(law.lst().is_rational_function(s))


def as_ratio(law: Law) -> tuple[sp.Expr, sp.Expr]:
    """n and d of a rational LST, in lowest terms, and both 1 at 0."""
    top, bottom = sp.fraction(sp.factor(law.lst()))

    def scaled(side: sp.Expr) -> sp.Expr:
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(side) if factor.has(s))
        return sp.Mul(*(sp.expand(base / base.xreplace({s: 0})) ** k for base, k in powers))

    return scaled(top), scaled(bottom)


def lindley(gaps: sp.Expr, service: sp.Expr) -> Step:
    """From the LSTs of A and B."""
    reason = (
        "By Lindley's equation W has the law of max(0, W + B − A), so the LST of W times this "
        "kernel is analytic left of 0."
    )
    return Step(_KERNEL, 1 - gaps.xreplace({s: -s}) * service, reason)


def weights(tops: Sequence[Scalar], rates: Sequence[Scalar]) -> list[Scalar]:
    """The w in P(X > x) = Σ w·exp(−rx), for the LST top(s)/Π(1 + s/r). `tops` has each top(−r)."""
    return [
        top / math.prod(1 - rates[k] / other for other in (*rates[:k], *rates[k + 1 :]))
        for k, top in enumerate(tops)
    ]


def outlasts_the_rest(at_rate: Scalar, rate: Scalar, mean_gap: Scalar) -> Scalar:
    """That an exponential time outlasts the rest of an interarrival time, from a(rate)."""
    return (1 - at_rate) / (rate * mean_gap)


def waiting(gaps: Law, service: Law, for_reader: bool) -> Solution:
    """With the roots by name for a reader, and else with their polynomial's coefficients."""
    bottom = as_ratio(service)[1]
    order = int(sp.degree(bottom, s))
    factor, names = polynomial(order)
    if for_reader:
        names = tuple(indexed("r", k + 1) for k in range(order))
        factor = spelled_out(sp.Product, lambda k: 1 + s / indexed("r", k), (1, order))
    reason = (
        "The kernel's poles left of 0 must be cancelled, and its zeros −r there allow poles. By "
        "Liouville's theorem nothing else is left."
    )
    kernel = lindley(gaps.lst(), service.lst())
    root = roots_of(
        names if order <= MOST_SHOWN else [indexed("r", j)], kernel.right.xreplace({s: -s})
    )
    return Solution(
        bottom / factor,
        unknowns=names,
        conditions=unsettled([service.mean < gaps.mean]),
        steps=(kernel, Step(lst_label("W"), bottom / factor, reason)),
        roots=(root,),
    )


def _terms(service: Law, rates: Sequence[sp.Symbol], letter: str) -> list[tuple[sp.Expr, sp.Expr]]:
    """The service LST cancels d in the sojourn time's, and leaves n."""
    top = as_ratio(service)[letter == "W"]
    return list(zip(weights([top.xreplace({s: -r}) for r in rates], rates), rates, strict=True))


def tail(service: Law, rates: Sequence[sp.Symbol], letter: str) -> dict[str, tuple[Step, ...]]:
    """The steps from the transform of W or V to its distribution."""
    terms = [weight * sp.exp(-rate * x) for weight, rate in _terms(service, rates, letter)]
    above = Step(probability_label(letter, ">"), sp.Add(*terms), "Sum the residues.")
    leading = Step(above.left, terms[0], "The first root is real, and leads.", relation="~")
    density = Label("f(x)", "f(x)"), -above.right.diff(x)
    return {
        "sf": (above,),
        "cdf": (above, Step(probability_label(letter, "<="), 1 - above.right, "Take the rest.")),
        "pdf": (above, Step(*density, "Differentiate.")),
        "asymptote": (above, leading),
        "tail-constant": (above, Step(Label("C", "C"), terms[0].xreplace({x: 0}), leading.reason)),
    }


def number(gaps: Law, service: Law, rates: Sequence[sp.Symbol]) -> dict[str, tuple[Step, ...]]:
    """The steps from the transform of V to the tail of N (Haji and Newell 1971)."""
    terms = (
        weight * outlasts_the_rest(gaps.lst(rate), rate, gaps.mean) * gaps.lst(rate) ** x
        for weight, rate in _terms(service, rates, "V")
    )
    reason = (
        "Jobs leave in order, so N > x if the sojourn of the job that came x before the latest "
        "outlasts the time since. V is a sum of exponential terms."
    )
    return {"sf": (Step(probability_label("N", ">"), sp.Add(*terms), reason),)}
