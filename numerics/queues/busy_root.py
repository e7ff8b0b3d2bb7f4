"""Kendall's equation at complex s, for a work whose LST is an evaluator and not a formula.

The solver is the engine's. This adds what is known of the equation: right of the point where
λb′ = −1 its map contracts, so it has one root there, and iterating the map approaches it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import acb, arb, ctx

from derivations.queues.fcfs import ANY_LAW, beta, beta_slope, busy_excess, in_lst_values, w
from derivations.symbols import lam
from numerics.compiling.formula import compile_formula
from numerics.compiling.solvers import NAN, solve
from numerics.precision import ball

_CONTRACTIONS = (0, 1, 4, 16, 64, 256, 1024)  # before each try of Newton's method


class BusyRoot:
    """w* = λ(1 − μ(s)), where μ is the busy period's LST: the root of w = λ(1 − b(s + w)).

    `transform(z)` gives b(z) and b′(z). Call this inside `working_precision`, with Re s above
    minus the busy period's decay rate. For Re s < 0, `floor` must be at or just left of the point
    where λb′ = −1, and inside the domain of b. The root is enclosed, or else not finite.
    """

    def __init__(
        self,
        transform: Callable[[acb], Sequence[acb]],
        arrival_rate: Fraction,
        floor: Fraction = Fraction(0),
    ) -> None:
        self._transform, self._rate, self._floor = transform, arrival_rate, floor
        excess = busy_excess(ANY_LAW)
        mapping = in_lst_values(w + excess), in_lst_values(-excess.diff(w))
        self._mapping = compile_formula(mapping, (w, beta, beta_slope, lam))
        self._last: tuple[acb, acb] | None = None

    def __call__(self, at: acb | arb) -> acb:
        s, floor = acb(at), ball(self._floor)

        def mapping(root: acb) -> tuple[acb, acb]:
            if (s + root).real < floor:  # there b may diverge, and other roots lie
                return NAN, NAN
            found: tuple[acb, acb]
            found = self._mapping(root, *self._transform(s + root), ball(self._rate))
            return found

        start = acb(ball(self._rate))
        if self._last and 2 * abs(s - self._last[0]) < abs(s) and (s + self._last[1]).real > floor:
            start = self._last[1]
        for steps in _CONTRACTIONS:
            for _ in range(steps):
                start = mapping(start)[0].mid()
            root: acb = solve(mapping, start, most_steps=ctx.prec + 40)
            if root.is_finite() and (s + root).real > floor:
                self._last = s.mid(), root.mid()
                return root
        return NAN
