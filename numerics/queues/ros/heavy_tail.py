"""Random order with a power tail, under any renewal arrivals: h, and Theorem 3.2 at finite x."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import pairwise

import sympy as sp
from flint import arb

from derivations.fcfs.tails import nu
from derivations.ros import tails
from derivations.ros.tails import r, u, y
from derivations.steps import Derivation
from derivations.symbols import c, fraction, rho, x
from numerics.compiling.formula import Formula
from numerics.precision import Value, ball, working_precision
from numerics.quadrature import tanh_sinh
from numerics.queues.renewal import RenewalTime, positive
from numerics.routes import Goal, Measure, route

MEASURES = (
    Measure("h", "the limit of P(X > x) over the same under FCFS, for a power tail"),
    Measure("four-term-asymptote", "Theorem 3.2 of Boxma et al. for a power tail", "x"),
)
_REST = sp.Symbol("rest")  # 1 − u, which the quadrature supplies without cancellation


class RenewalRandomOrder(RenewalTime):
    """The sojourn time has the waiting time's asymptotes, as one service time's tail is lighter."""

    extra_measures = (*RenewalTime.extra_measures, *MEASURES)

    def offers(self, method: str, measure: str) -> bool:
        if any(measure == known.name for known in MEASURES):
            return self.is_heavy
        return super().offers(method, measure)

    def why_unsupported(self, measure: str) -> str:
        if any(measure == known.name for known in MEASURES):
            return f"{measure} is for service times with a power tail; give pareto or lomax"
        return super().why_unsupported(measure)

    def own_derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.ros.tail_steps import heavy_tail_catalogue

        return heavy_tail_catalogue(self.queue.service, self.name)

    def heavy_factor(self, goal: Goal) -> Value:
        return ball(self.enclose("h", None, goal))

    @property
    def _h_values(self) -> dict[sp.Symbol, sp.Expr]:
        return {r: tails.ODDS.xreplace({rho: self.queue.load}), nu: self.queue.service.index}

    @route("hypergeometric", "h", assurance="enclosed")
    def _closed_h(self, at: None, goal: Goal) -> Value:
        return Formula(tails.h_closed(), (), self._h_values)()

    @route("quadrature", "h", assurance="estimated")
    def _integrated_h(self, at: None, goal: Goal) -> Value:
        integrand = Formula(
            tails.h_integrand().xreplace({1 - u: _REST}), [u, _REST], self._h_values
        )
        return tanh_sinh(integrand, goal.bits)

    @route("quadrature", "four-term-asymptote", assurance="estimated")
    def _four_terms(self, at: Fraction, goal: Goal) -> Value:
        law, terms = self.queue.service, tails.four_terms()
        shape, start = type(law)(nu, c), fraction(law.support[0])
        values = {**self.heavy_values, x: positive(at)}
        # Below its support the tail is 1, and its integral is the mean less y.
        pieces = {
            True: (shape.tail(y), tails.integrated_tail(shape)),
            False: (sp.S.One, shape.mean - y),
        }

        def number(formula: sp.Expr, point: Fraction) -> Fraction:
            return fraction(formula.xreplace({**self.heavy_values, x: sp.S(at), u: sp.S(point)}))

        def on_piece(formula: sp.Expr, point: Fraction) -> Formula:
            known = {}
            for call in formula.atoms(tails.tail, tails.excess_work):
                piece = pieces[number(call.args[0], point) >= start][call.func != tails.tail]
                known[call] = piece.xreplace({y: call.args[0]})
            return Formula(formula.xreplace(known).xreplace({1 - u: _REST}), [u, _REST], values)

        def integral(low: Fraction, high: Fraction) -> arb:
            integrand = on_piece(terms.integrand, (low + high) / 2)
            width, first, last = ball(high - low), ball(low), ball(1 - high)
            return width * tanh_sinh(
                lambda v, rest: integrand(first + width * v, last + width * rest), goal.bits
            )

        cuts = {Fraction(0), Fraction(1)}
        for end in (terms.low, terms.high) if start else ():
            (crossing,) = sp.solve(end - c, u)
            cuts.add(min(max(number(crossing, at), Fraction(0)), Fraction(1)))
        with working_precision(2 * goal.bits):
            first = on_piece(terms.in_service, at)(0, 1)
            return first + sum(integral(*ends) for ends in pairwise(sorted(cuts)))
