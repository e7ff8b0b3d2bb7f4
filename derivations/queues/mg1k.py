"""M/G/1/K at any load: the chain of the numbers that departures leave (Takagi 1993).

Below K it moves as without a limit, so its law π is that of M/G/1, cut off and scaled. Admitted
jobs find the same law.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derivations.calculus.transform import z
from derivations.implicit import Condition
from derivations.laws import Law
from derivations.queues.counts import arrivals_during, solved
from derivations.queues.solution import (
    BLOCKING,
    MOST_SHOWN,
    ZERO,
    Scalar,
    Solution,
    indexed,
    j,
    lst_label,
    probability_label,
    spelled_out,
    sums_over_levels,
)
from derivations.steps import Label, Parts, Step
from derivations.symbols import s, x

ARRIVALS = sp.Symbol("A")  # their pgf, during one service
_P = sp.Function("P")(z)
_BALANCE = (_P + z - 1) * ARRIVALS - z * _P
LEFT_BEHIND = solved(_BALANCE, _P)  # its coefficient of z^n is π(n)/π(0), for n < K


def admitted_share(empty: Scalar, load: Scalar) -> Scalar:
    """From π(0). The server works for a share ρ of that, and is idle for a share π(0) of it."""
    return 1 / (empty + load)


def _pi(level: sp.Expr, room: sp.Expr, for_reader: bool = True) -> sp.Expr:
    """Each has a name of its own, unless a reader would get too many."""
    is_named = not for_reader or (room.is_Integer and room <= MOST_SHOWN)
    return indexed("pi", level) if is_named else sp.Function("pi")(level)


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
    b, shift, empty = service.lst(), 1 - s / rate, _pi(0, room, for_reader)

    def term(n: sp.Expr) -> sp.Expr:
        at_the_limit = _pi(n, room, for_reader) * b ** (room - 1) * shift ** (n - room)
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
    if transform.has(sp.Sum):
        words = (
            f"the coefficient of z to the power j, scaled so that those for j below {room} sum to "
            "1, in the solution P of"
        )
        return Solution(
            transform, steps=steps, roots=(Condition(_pi(j, room), words, steps[0].right),)
        )
    names = tuple(indexed("pi", n) for n in range(room))
    meanings = _first_levels(rate, service, names) if for_reader else {}
    return Solution(transform, unknowns=names, steps=steps, meanings=meanings)


def _first_levels(rate: sp.Expr, service: Law, names: Sequence[sp.Symbol]) -> Parts:
    """Each power of z in the balance gives the next weight w, from the masses a of A."""
    masses = [indexed("a", n) for n in range(len(names) - 1)]
    weights = [sp.S.One, *(indexed("w", n) for n in range(1, len(names)))]
    series = (sp.Add(*(term * z**n for n, term in enumerate(terms))) for terms in (masses, weights))
    balance = sp.expand(_BALANCE.xreplace(dict(zip((ARRIVALS, _P), series, strict=True))))
    found = {name: weight / sp.Add(*weights) for name, weight in zip(names, weights, strict=True)}
    for n, mass in enumerate(masses):
        found[weights[n + 1]] = solved(balance.coeff(z, n + 1), weights[n + 1])
        found[mass] = (-rate) ** n * service.lst().diff(s, n).subs(s, rate) / sp.factorial(n)
    return found


def number(rate: sp.Expr, service: Law, room: sp.Expr) -> dict[str, tuple[Step, ...]]:
    """The steps to each measure, in the constants of `waiting`."""
    share = admitted_share(_pi(0, room), rate * service.mean)
    reason = "The server is idle, or at work on an admitted job; that gives their share."
    steps = (*_chain(rate, service), Step(BLOCKING, 1 - share, reason))
    below = [(_pi(x, room), x < room)]
    if _pi(0, room).is_Symbol:
        below = [(_pi(n, room), sp.Eq(x, n)) for n in range(room)]
    mass = sp.Piecewise(*((share * pi, where) for pi, where in below), (1 - share, True))
    last = Step(probability_label("N", "="), mass, "Poisson arrivals find the time average.")
    return sums_over_levels((*steps, last), room) | {"blocking": steps}
