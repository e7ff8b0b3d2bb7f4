"""Far along a law whose kinks never fade: residues in s, and roots of unity in the delay.

Let the transform be F(s, q), rational in s, with coefficients that depend on q = exp(−hs) in any
way, as when a busy period of constant services stretches a wait. Its inverse f has, for 0 ≤ u < h,

    Σₙ f(nh + u)·qⁿ = Σ Res F(s, q)·exp(su)/(1 − q·exp(sh)),

with the residues taken at the poles of F(·, q). For F = N/Q that sum is an entry of a function of
Q's companion matrix, so multiple poles need no care. A discrete Fourier sum over a circle of q
picks coefficient n (Abate and Whitt 1992), and Chernoff's bound encloses what it aliases. The work
is linear in n, where taking the formula apart at its delays is cubic or worse.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial

import sympy as sp
from flint import acb, acb_mat, acb_poly, arb, fmpq

from derivations.calculus.delays import q
from derivations.calculus.forms import variables_in
from derivations.symbols import rational, s
from numerics.analysis.transform import NumericTransform
from numerics.budget import budget
from numerics.compiling.continuation import Continuation
from numerics.compiling.formula import compile_formula
from numerics.precision import LOG_2, accurately, ball, widened, working_precision
from numerics.routes import Decline

_HIGHEST_DEGREE = 24
_MOST_STEPS = 50_000
Parts = dict[sp.Expr, sp.Symbol]


def _in_s_alone(node: sp.Expr, parts: Parts) -> sp.Expr | None:
    """With a symbol for each part that does not hold s; None unless it is rational in s."""
    if node.is_Rational or node == s:
        return node
    if s not in variables_in(node):
        return parts.setdefault(node, sp.Symbol(f"part{len(parts)}"))
    if not (node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)):
        return None
    inner = [_in_s_alone(argument, parts) for argument in node.args]
    return None if None in inner else node.func(*inner)


class Periods:
    """Time counts from the start of the support."""

    def __init__(
        self, transform: NumericTransform, step: Fraction, ratio: sp.Expr, parts: Parts
    ) -> None:
        self._transform, self._step, self._ratio, self._named = transform, step, ratio, parts

    @cached_property
    def _parts(self) -> Continuation:
        delay = {q: sp.exp(-rational(self._step) * s)}
        return self._transform.lst.continued(tuple(part.xreplace(delay) for part in self._named))

    @cached_property
    def _sides(self) -> Callable[..., tuple[acb_poly, acb_poly]]:
        sides = sp.together(self._ratio).as_numer_denom()
        return compile_formula(sides, (s, *self._named.values()))

    @classmethod
    def of(cls, transform: NumericTransform) -> Periods | None:
        delayed, parts = transform.delayed, Parts()
        if not (delayed and delayed.step) or delayed.is_lattice or transform.has_integrals:
            return None
        ratio = _in_s_alone(delayed.formula, parts)
        if ratio is None or any(abs(power.exp) > _HIGHEST_DEGREE for power in ratio.atoms(sp.Pow)):
            return None
        return cls(transform, delayed.step, ratio, parts)

    def cost(self, at: Fraction) -> float:
        """In evaluations of the transform, roughly."""
        count = at // self._step
        return math.inf if count > _MOST_STEPS else 6.0 * (count + 4)

    def _generating(self, measure: str, point: acb, since: arb) -> acb:
        """The sum of residues, at q = exp(−step·point)."""
        step, variable = ball(self._step), acb_poly([0, 1])
        top, bottom = (acb_poly([1]) * side for side in self._sides(variable, *self._parts(point)))
        if measure != "pdf":
            top, bottom = bottom - top, bottom * variable
        *lower, leading = bottom.coeffs()
        degree = len(lower)
        if degree > 2 * _HIGHEST_DEGREE:
            raise Decline("the formula's degree in s is too high")
        if not degree or leading.contains(0):
            return acb(arb.nan() if degree else 0)
        # The matrix multiplies by s modulo Q, and the residues add up to the top coefficient.
        times_s, identity = acb_mat(degree, degree), acb_mat(degree, degree, 1)
        for row in range(degree):
            times_s[row, degree - 1] = -lower[row] / leading
            if row:
                times_s[row, row - 1] = 1
        rest = top % bottom
        column = (times_s * since).exp() * acb_mat([[rest[k]] for k in range(degree)])
        periods = identity - (times_s * step).exp() * (-point * step).exp()
        return periods.solve(column, nonstop=True)[degree - 1, 0] / leading

    def _coefficient(self, measure: str, at: Fraction, base: Fraction, count: int) -> arb:
        """From `count` points of the upper half of the circle of radius exp(−step·base)."""
        index, since = divmod(at, self._step)
        total = arb(0)
        for k in range(count):
            budget.check()
            turn = fmpq(2 * k + 1, 2 * count)
            point = acb(ball(base), arb.pi() * turn / ball(self._step))
            wave = acb(turn * index).exp_pi_i()
            total += (self._generating(measure, point, ball(since)) * wave).real
        return total / count * ball(base * index * self._step).exp()

    def _chernoff(self, measure: str, at: Fraction) -> tuple[Fraction, arb]:
        """θ and M, such that the tail is below M·exp(−θx). For a density, that is an estimate."""
        transform = self._transform
        tilt = max((transform.edge() or 0) - 1 / max(at, self._step), Fraction(0))
        with working_precision(64):
            bound = transform.lst.at_real(-tilt, 10) if tilt else arb(1)
            bound *= ball(-tilt * transform.start).exp()
            if measure == "pdf":
                bound *= 100 * ball(max(transform.lst.fastest_rate, 1 / self._step))
            return tilt, bound.upper()

    def __call__(self, measure: str, at: Fraction, bits: int) -> arb:
        if self.cost(at) == math.inf:
            raise Decline("there are too many kinks up to x")
        count, depth = at // self._step + 4, bits * LOG_2 + 12
        tilt, bound = self._chernoff(measure, at)
        for _ in range(4):
            damping = Fraction(math.ceil(depth)) / (2 * count * self._step)
            summed = partial(self._coefficient, measure, at, damping - tilt, count)
            value = accurately(summed, bits + 4, depth / LOG_2 / 2 + 30, attempts=3)[0]
            with working_precision(bits + 60 + depth / LOG_2):
                aliased = 2 * bound * (ball(-tilt * at) - depth).exp()
                value = widened(value, aliased)
                value = 1 - value if measure == "cdf" else value
            if (reached := value.rel_accuracy_bits() if value.is_finite() else 0) >= bits:
                break
            depth += (bits - reached) * LOG_2 + 6 if reached > 1 else depth
        return value
