"""M/G/1/K at any load: the chain of the numbers that departures leave (Takagi 1993).

Below K it moves as without a limit, so its law π is that of M/G/1, cut off and scaled. Admitted
jobs find the same law.
"""

from __future__ import annotations

import sympy as sp

from derivations.calculus.transform import z
from derivations.laws import Law
from derivations.queues.counts import arrivals_during, solved
from derivations.queues.solution import (
    BLOCKING,
    ZERO,
    Scalar,
    Solution,
    indexed,
    lst_label,
    probability_label,
    spelled_out,
    sums_over_levels,
)
from derivations.steps import Label, Step
from derivations.symbols import s, x

ARRIVALS = sp.Symbol("A")  # their pgf, during one service
_P = sp.Function("P")(z)
_BALANCE = (_P + z - 1) * ARRIVALS - z * _P
LEFT_BEHIND = solved(_BALANCE, _P)  # its coefficient of z^n is π(n)/π(0), for n < K


def admitted_share(empty: Scalar, load: Scalar) -> Scalar:
    """From π(0). The server works for a share ρ of that, and is idle for a share π(0) of it."""
    return 1 / (empty + load)


def _chain(rate: sp.Expr, service: Law) -> tuple[Step, Step]:
    values = {ARRIVALS: arrivals_during(rate, service)}
    reason = (
        "From one departure to the next, the number left becomes max(N − 1, 0) plus the arrivals "
        "during a service. Below K the limit plays no part. P generates these weights."
    )
    return (
        Step(ZERO, _BALANCE.xreplace(values), reason),
        Step(Label("P(z)", "P(z)"), LEFT_BEHIND.xreplace(values), "Solve for P."),
    )


def waiting(rate: sp.Expr, service: Law, room: sp.Expr, for_reader: bool) -> Solution:
    """With fₙ the LST of the rest of the service that an admitted job finds, with n jobs there,

    (1 − s/λ)fₙ = fₙ₋₁ + b·π(n) − π(n − 1) and f₀ = b·π(0). The sum π(0) + Σ fₙbⁿ⁻¹ telescopes.
    """
    b, shift, empty = service.lst(), 1 - s / rate, indexed("pi", 0)

    def term(n: sp.Expr) -> sp.Expr:
        at_the_limit = indexed("pi", n) * b ** (room - 1) * shift ** (n - room)
        return at_the_limit - empty * s / rate * b**n * shift ** (-n - 1)

    if for_reader:
        transform = spelled_out(sp.Sum, term, (0, room - 1))
    else:
        transform = sp.Add(*map(term, sp.Range(room)))
    reason = (
        "An admitted job that finds n others waits for the rest of a service and n − 1 whole "
        "ones. Balance that rest between the levels, and sum over n."
    )
    steps = (*_chain(rate, service), Step(lst_label("W"), transform, reason))
    names = [indexed("pi", n) for n in range(room if transform.has(indexed("pi", 1)) else 1)]
    from derivations.printing.text import plain

    note = (
        f"Here pi at n is the coefficient of z**n in {plain(steps[1].right)}, scaled so that "
        f"those below n = {room} sum to 1."
    )
    return Solution(transform, unknowns=tuple(names), steps=steps, notes=(note,) * for_reader)


def number(rate: sp.Expr, service: Law, room: sp.Expr) -> dict[str, tuple[Step, ...]]:
    """The steps to each measure, in the constants of `waiting`."""
    share = admitted_share(indexed("pi", 0), rate * service.mean)
    reason = "The server is idle, or at work on an admitted job; that gives their share."
    steps = (*_chain(rate, service), Step(BLOCKING, 1 - share, reason))
    mass = sp.Piecewise((share * indexed("pi", x), x < room), (1 - share, True))
    last = Step(probability_label("N", "="), mass, "Poisson arrivals find the time average.")
    return sums_over_levels((*steps, last), room) | {"blocking": steps}
