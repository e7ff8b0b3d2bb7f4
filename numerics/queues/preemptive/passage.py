"""σ, the exponent of the time to clear a backlog, and the sojourn time's LST in terms of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property

from flint import acb, arb, arb_series, ctx

from derivations.preemptive import transforms
from derivations.queues.preemptive import KENDALL, beta, busy, larger, residence, same, sigma
from derivations.symbols import lam, s, tau
from numerics.compiling.formula import Formula
from numerics.precision import Ball, ball, widened
from numerics.queues.busy_root import BusyRoot
from numerics.queues.decay.sizes import Transform

_QUICK_STEPS = 14
_CONVERGING = 2.0**-20


class OffCourse(Exception):
    """At this complex size, σ may have left the branch that it follows for real sizes."""


class Passage:
    """`twist(bits)` is a lower bound on ν*: for Re s ≥ −γ, σ is the only root right of −ν*."""

    def __init__(self, discipline: str, rate: Fraction, twist: Callable[[int], Fraction]) -> None:
        self.rate, self._twist = rate, twist
        self._kendall = Formula(KENDALL, [s, beta], {lam: rate})
        arguments = [s, sigma, tau, busy, larger, same, residence]
        self.lst = Formula(transforms.conditional_lst(discipline), arguments, {lam: rate})

    @cached_property
    def _rough_floor(self) -> Fraction:
        return -self._twist(40)

    def enclosed(self, work: Transform, at: Ball) -> acb:
        def with_derivative(point: acb) -> tuple[acb, acb]:
            value, slope = work(point)
            return acb(value), acb(-slope)

        floor = -self._twist(ctx.prec) if at.real < 0 else Fraction(0)
        return at + BusyRoot(with_derivative, self.rate, floor)(at)

    def follower(
        self, at: Ball, start: Ball = None, *, is_bent: bool = False
    ) -> Callable[[Transform], Ball]:
        """σ for one work after another, each found from the last. Its error is estimated.

        This is Newton's method without the enclosing step of the engine's solver, with which
        integrals over sizes take up to 3 times as long.
        `is_bent` says that the works are cut at complex sizes.
        """
        rate, kendall = ball(self.rate), self._kendall
        floor = ball(self._rough_floor) if at.real < 0 else arb(0)
        tolerance = arb(2) ** (4 - ctx.prec)
        last = at if start is None else start

        def newton(work: Transform, root: Ball) -> tuple[Ball, Ball] | None:
            previous = None
            for _ in range(_QUICK_STEPS):
                value, slope = work(root)
                step = (kendall(at, value) - root) / (1 - rate * slope)
                root, size = root + step, abs(step.mid())
                if step.contains(0):
                    return root, slope
                if previous is not None and size < previous * _CONVERGING:
                    # Convergence is quadratic, with a constant that the last two steps show.
                    error = 16 * size * (size / previous) ** 2
                    if error < tolerance * abs(root):
                        return widened(root, error), slope
                if not (is_bent or root.real > floor):
                    break
                root, previous = root.mid(), size
            return None

        def solve(work: Transform) -> Ball:
            nonlocal last
            found = newton(work, last.mid()) if last.is_finite() else None
            if is_bent:
                if not (found and abs(rate * found[1]) < 1):
                    raise OffCourse
                last = found[0]
                if not (last.real > 0 or last.imag * at.imag > 0):  # across the cut of E_p
                    raise OffCourse
            elif found and found[0].real > floor:
                last = found[0]
            else:
                last = self.enclosed(work, at)
                last = last if last.is_finite() else self._by_descent(work, at)
                last = last.real if isinstance(at, arb) else last
            return last

        return solve

    def _by_descent(self, work: Transform, at: Ball) -> Ball:
        """Next to the branch point, where Newton's method only halves the error at each step."""
        root, step = (at + ball(self.rate)).mid(), arb.nan()
        for _ in range(ctx.prec):
            value, slope = work(root)
            step = (self._kendall(at, value) - root) / (1 - ball(self.rate) * slope)
            if step.contains(0) or not step.is_finite():
                break
            root = (root + step).mid()
        return widened(root, 4 * abs(step))

    def series(self, moments: Sequence[Ball]) -> arb_series:
        """σ as a power series in s, from the moments of order 1, 2, ... of the work."""
        terms = [moment * (-1) ** k / arb.fac_ui(k) for k, moment in enumerate(moments, 1)]
        lst = arb_series([1, *terms], prec=len(terms) + 1)
        inverse = arb_series([0, 1]) - self._kendall(arb(0), lst)
        if not inverse[1] > 0:
            return arb_series([0, *[arb.nan()] * len(terms)], prec=len(terms) + 1)
        return arb_series([0, *inverse.coeffs()[1:]], prec=len(terms) + 1).reversion()
