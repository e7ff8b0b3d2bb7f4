"""The busy period's root at complex s, enclosed, for any service LST."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb, ctx

from derivations.queues.fcfs import ANY_LAW, beta, beta_slope, busy_excess, in_lst_values, w
from derivations.symbols import lam
from numerics.compiling.formula import compile_formula
from numerics.precision import ball, widened
from numerics.routes import Decline

_MOST_STEPS = 3000


class BusyRoot:
    """w* = λ(1 − μ(s)), where μ is the busy period's LST: the root of w = λ(1 − b(s + w)).

    `transform(z)` gives b(z) and b′(z), as `ServiceTransform(law).derivatives` does; the
    service time may have atoms, at 0 too. Call this inside `working_precision`, with Re s above
    minus the busy period's decay rate. For Re s < 0, `floor` must be at or just left of the point
    where λb′ = −1, and inside the domain of b: the search stays to the right of it.
    """

    def __init__(
        self, transform: Callable[[acb], Sequence[acb]], arrival_rate: Any, floor: Any = 0
    ) -> None:
        self._transform, self._rate, self._floor = transform, arrival_rate, floor
        excess = busy_excess(ANY_LAW)
        self._excess = compile_formula(
            (in_lst_values(excess), in_lst_values(excess.diff(w))), (w, beta, beta_slope, lam)
        )
        self._last: tuple[acb, acb] | None = None

    def __call__(self, s: Any) -> acb:
        s = acb(ball(s))
        root = self._approach(s.mid())
        self._last = s.mid(), root
        return self._enclosed(s, root)

    def lst(self, s: Any) -> acb:
        """μ(s), with a relative accuracy that 1 − w*/λ would lose for large s."""
        return self._transform(ball(s) + self(s))[0]

    def _at(self, s: acb, root: acb) -> tuple[acb, acb]:
        found: tuple[acb, acb] = self._excess(root, *self._transform(s + root), ball(self._rate))
        return found

    def _approach(self, s: acb) -> acb:
        """Newton's method; where a step fails, one of the contraction w → w + E(w) instead."""
        floor = ball(self._floor if s.real < 0 else Fraction(0))
        root = acb(ball(self._rate)).mid()
        if self._last and 2 * abs(s - self._last[0]) < abs(s) and (s + self._last[1]).real > floor:
            root = self._last[1]
        excess, slope = self._at(s, root)
        for _ in range(_MOST_STEPS):
            step = -excess / slope
            if abs(excess.mid()) <= 2 * excess.rad() or not step.is_finite():
                return root
            if abs(step / slope / root) < arb(2) ** -(
                ctx.prec // 2 + 8
            ):  # convergence is quadratic
                return (root + step).mid()
            for move in (step, step / 2, excess):
                trial = (root + move).mid()
                if move is excess or (s + trial).real >= floor:
                    there = self._at(s, trial)
                    if move is excess or abs(there[0]).mid() < abs(excess).mid():
                        break
            root, (excess, slope) = trial, there
        raise Decline("the busy period's root did not settle")

    def _enclosed(self, s: acb, root: acb) -> acb:
        """Banach's theorem: right of a real point, w + E(w) contracts at least as it does there."""
        excess = abs(self._at(s, root)[0]).upper()
        leftmost = (s + root).real.lower()
        for share in (8, 30, ctx.prec // 2):
            margin = (abs(leftmost) * arb(2) ** -share).upper()
            slack = -self._at(acb(0), acb((leftmost - margin).lower()))[1].real
            if leftmost > ball(self._floor) and slack > 0 and excess / slack < margin:
                return widened(root, excess / slack)
        return acb(arb.nan(), arb.nan())
