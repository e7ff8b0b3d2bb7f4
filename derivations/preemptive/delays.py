"""FB given the size, as a series in the delay z = exp(−στ), with no root left to find.

Substitute σ for s in the Bromwich integral. Then the cdf and the pdf at x are inverses, in σ and
at that same x, of explicit transforms. A job cut off at τ has the LST β(σ) + z·cut(σ).
"""

from __future__ import annotations

from functools import cache

import sympy as sp

from derivations.laws import Gamma
from derivations.preemptive.transforms import conditional_lst, elapsed
from derivations.queues.preemptive import KENDALL, beta, sigma
from derivations.symbols import s, tau

work_slope = sp.Symbol("beta_slope")  # minus the derivative in σ of the work's LST, `beta`


@cache
def kernel(measure: str) -> sp.Expr:
    """The transform in σ whose inverse at x − τ is FB's `cdf` or `pdf` at x."""
    (point,) = sp.solve(KENDALL - sigma, s)
    jacobian = point.diff(sigma) - point.diff(beta) * work_slope
    lst = sp.powsimp(conditional_lst("fb") * sp.exp(sigma * tau))
    transform = (lst / s if measure == "cdf" else lst).xreplace({s: point})
    return transform * jacobian * sp.exp(elapsed * sp.factor(point - sigma))


def gamma_cut(law: Gamma) -> tuple[sp.Expr, sp.Expr]:
    """cut(σ) and its share of `work_slope`, free of the cancellation at large σ.

    Weighted by exp(−σB), a gamma law is another, whose rate is larger by σ.
    """
    rate = sp.Dummy(positive=True)
    tilted = Gamma(law.shape, rate).tail(tau).xreplace({rate: law.rate + sigma})
    removed = sp.exp(-sigma * tau) * law.tail(tau) - law.lst().xreplace({s: sigma}) * tilted
    return removed * sp.exp(sigma * tau), -removed.diff(sigma) * sp.exp(sigma * tau)
