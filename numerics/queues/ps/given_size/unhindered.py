"""A job that no other job is shorter than, as in M/D/1-PS. Its LST is elementary."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.laws import Law
from derivations.ps import size_functions
from derivations.ps.inverses import Unhindered
from derivations.ps.size_functions import W1, W2, one
from derivations.symbols import lam, rho, s, tau
from numerics.queues.ps.engine import engine_routes
from numerics.queues.ps.given_size.heavy_traffic import WithHeavyTraffic
from numerics.queues.ps.given_size.variable import GeneralDelay
from numerics.queues.ps.traffic import load_of
from numerics.routes import Goal, Route
from numerics.transform_variable import TransformVariable

# Delays up to x. Past a few the first pole is faster, and past the most the residues are slow.
_FEW, _MOST = 60, 200


def is_unhindered(service: Law, size: sp.Expr) -> bool:
    return bool((service.support[0] - size).is_nonnegative) and not service.mean.has(sp.Integral)


class UnhinderedDelay(GeneralDelay, TransformVariable):
    """The LST is rational in s and exp(−sτ), so the engine's residues enclose the distribution.

    On M/D/1 they are also 4 times as fast as `delay-contour` for a curve, and 10 times for a
    quantile. The routes for any law take over far out, where `first-pole` is 4 times as fast.
    """

    @cached_property
    def _transform(self) -> Transform:
        inverses = Unhindered(self.queue.service, self.size)
        values = {one: sp.S.One, W1: inverses.inverse(1, 1, s), W2: inverses.inverse(2, 1, s)}
        top, bottom = (side.xreplace(values) for side in size_functions.sides(self.name))
        parts = {lam: self.queue.arrival_rate, tau: self.size, rho: load_of(self.queue)}
        return Transform(top / bottom, parts=parts, is_law=True)

    def _applicable(self, measure: str) -> list[Route]:
        return engine_routes(self, measure)

    def _ordered(self, routes: list[Route], at: Fraction, goal: Goal) -> Iterable[Route]:
        others = [r for r in routes if r.name != "residues"]
        if not goal.method and others != routes and self.support[0] < at < _MOST * self._size:
            far = at > _FEW * self._size and others[0].name == "first-pole"
            yield from others[:far] + [r for r in routes if r.name == "residues"]
            routes = others[far:]
        yield from super()._ordered(routes, at, goal)

    def mgf_is_finite_at_decay_rate(self) -> bool:
        return False


class UnhinderedSojourn(WithHeavyTraffic, UnhinderedDelay):
    """V(τ)."""
