"""The defining equations and their solution for a general state n, as steps for readers."""

from __future__ import annotations

import sympy as sp

from derivations.queues.fluid import equations
from derivations.queues.fluid.equations import psi, t, u
from derivations.queues.fluid.model import Shape, state_rates
from derivations.queues.fluid.notation import (
    JOINT,
    N,
    b,
    d,
    i,
    j,
    k,
    label,
    n,
    r_A,
    r_I,
    r_O,
    s1,
    s2,
    z,
)
from derivations.queues.fluid.systems import row_of
from derivations.steps import Step
from derivations.symbols import c, lam, mu, s

pi, pi_Z, w, g, delta, phi, chi = map(sp.Function, "pi pi_Z w g delta phi chi".split())


def limit_of(shape: Shape) -> sp.Expr:
    return N if isinstance(shape.limit, sp.Symbol) else sp.sympify(shape.limit)


def rates(shape: Shape) -> list[Step]:
    limit, share = limit_of(shape), shape.regular_share(n)
    if shape.policy > 1:
        share = sp.Max(share, sp.S.Half)
    senders = limit - n if shape.finite_sources else 1
    state = state_rates(share, senders, lam, mu, c)
    arrivals = "With n flows, new ones start at this rate"
    if limit is not sp.oo and not shape.finite_sources:
        arrivals += f"; at n = {limit} it is 0"
    return [
        Step(b(n), state.birth, f"{arrivals}.", "§2.1"),
        Step(
            r_I(n), state.input, "For n ≥ 1 the flows send at this rate; with none it is 0.", "§8"
        ),
        Step(r_O(n), c - r_I(n), "The buffer may drain at the rest of the capacity.", "§2.1"),
        Step(r_A(n), r_I(n) - r_O(n), "The net input is negative in state 0 alone.", "§2.1"),
        Step(d(n), state_rates(r_I(n) / c, 1, lam, mu, c).death, "Flows end at this rate.", "(1)"),
    ]


def stationary(shape: Shape) -> list[Step]:
    balance = pi(0) * sp.Product(b(k - 1) / d(k), (k, 1, n))
    reason = "Balance the flow between neighbouring states; the π(n) sum to 1."
    return [*rates(shape), Step(pi(n), balance, reason, "§2.2")]


def _over_states(term: sp.Expr, shape: Shape, first: int = 0) -> sp.Expr:
    return sp.Sum(term, (n, first, limit_of(shape)))


def _pivot(state: sp.Expr) -> sp.Expr:
    """What is left of a row of the descents once the states above it are eliminated."""
    row = row_of(equations.DESCENT)
    return (row.leaving - row.up * t(n + 1, s)).xreplace({n: state}).xreplace({d(0): 0})


def _descent(shape: Shape) -> list[Step]:
    first = (
        "Let t(n, s) be the LST of the net input until n flows first fall to n − 1, and "
        "condition on the first jump."
    )
    end = "It does not end." if shape.limit is sp.oo else "It ends where b(n) = 0."
    solved = f"Solve for t(n, s), which makes a continued fraction. {end}"
    return [
        Step(t(n, s), equations.DESCENT.rhs, first, "(2)"),
        Step(t(n, s), row_of(equations.DESCENT).down / _pivot(n), solved, "(2), (3)"),
    ]


def busy_input(shape: Shape) -> list[Step]:
    result = Step(
        label("lst", "busy-input"), t(1, s), "A busy period starts with one flow.", "§3.1"
    )
    return [*rates(shape), *_descent(shape), result]


def busy_moment(shape: Shape, order: int) -> list[Step]:
    """Each moment of T_n from those of T_(n+1), by comparing powers of s in (2)."""
    moment = sp.Function("M")

    def series(state: sp.Expr) -> sp.Expr:
        terms = (moment(state, p) * (-s) ** p / sp.factorial(p) for p in range(1, order + 1))
        return 1 + sp.Add(*terms)

    top, bottom = sp.fraction(equations.DESCENT.rhs)
    balance = (t(n, s) * bottom - top).xreplace({t(m, s): series(m) for m in (n, n + 1)})
    steps = [*rates(shape), _descent(shape)[0]]
    for p in range(1, order + 1):
        equation = sp.expand(balance).coeff(s, p)
        solved = -equation.xreplace({moment(n, p): 0}) / equation.diff(moment(n, p))
        reason = f"M(n, {p}) is the moment of order {p}; compare the coefficients of that order."
        steps.append(Step(moment(n, p), sp.together(solved), reason, "§3.1"))
    last = moment(1, order) if order else sp.S.One
    left = label("moment", "busy-input", order)
    return [*steps, Step(left, last, "A busy period starts with one flow.")]


def _content(shape: Shape) -> list[Step]:
    growth = row_of(equations.DESCENT).per_s.xreplace({n: k})
    empty = s * sp.Sum(pi(k) * growth, (k, 0, limit_of(shape))) / (pi(0) * _pivot(sp.S.Zero))
    return [
        *stationary(shape),
        *_descent(shape),
        Step(
            w(0, s),
            empty,
            "Let w(n, s) be the LST of the workload given n flows. With none, it is the waiting "
            "time of an M/G/1 queue whose jobs are the busy periods (Pollaczek-Khinchine).",
            "§3.2",
        ),
        Step(w(n, s), w(n - 1, s) * t(n, s), "Each further flow adds one descent.", "(4)"),
    ]


def workload(shape: Shape) -> list[Step]:
    average = _over_states(pi(n) * w(n, s), shape)
    result = Step(label("lst", "workload"), average, "Average over the flows.", "Theorem 3.1")
    return [*_content(shape), result]


def workload_with_flows(shape: Shape, state: sp.Expr = n) -> list[Step]:
    left, reason = label("with-flows", "workload", state), "Weigh by the chance of the state."
    return [*_content(shape), Step(left, pi(state) * w(state, s), reason, "(4)")]


def _drain(shape: Shape, at: sp.Symbol) -> tuple[list[Step], tuple[sp.Expr, ...]]:
    """The steps for the time to serve an amount, and the range of its modes."""
    modes = (k, 0, limit_of(shape) if shape.policy else 0)
    first_jump = equations.DRAIN.rhs.xreplace({s: at})
    reason = (
        "Take the LST of the time to serve an amount y from state n, times exp(zy), and let "
        "u(n) be its integral over y. Condition on the first jump."
    )
    fractions = "Expand in partial fractions. The δ(k) are the eigenvalues of M(s)."
    if shape.limit is sp.oo:
        fractions += " For N = ∞, read this and the next sums as limits of finite N."
    return [
        Step(u(n), first_jump, reason, "Proposition 4.1"),
        Step(u(n), -sp.Sum(g(k, n) / (z + delta(k)), modes), fractions, "(6)"),
    ], modes


def delay(variable: str, shape: Shape) -> list[Step]:
    steps, modes = _drain(shape, s)
    seen, source = pi(n), "Theorem 4.2"
    if variable == "packet-delay":
        seen, source = pi(n) * r_I(n), "§4.2"
    total = _over_states(seen * sp.Sum(g(k, n) * w(n, -delta(k)), modes), shape)
    if variable == "packet-delay":
        total /= _over_states(seen, shape)
    reason = "Serve the workload found. A sum over all modes is rational in s."
    return [*_content(shape), *steps, Step(label("lst", variable), total, reason, source)]


def _admission(shape: Shape) -> Step:
    law = pi(n - 1) * b(n - 1) / sp.Sum(pi(k) * b(k), (k, 0, limit_of(shape) - 1))
    return Step(pi_Z(n), law, "The law of the number of flows just after an admission.", "(7)")


def transfer_equation(formula: str) -> Step:
    """The first-step equation of φ_nj(s), or of ψ_nj(s, z)."""
    equation = equations.TRANSFER
    reason = "The LST of the transfer time from n flows, on the event that j stay behind"
    if formula == "psi":
        reason += ", jointly with the buffer's growth in z"
    else:
        equation = equation.xreplace({z: 0}).replace(psi, lambda *args: phi(*args[:-1]))
    source = "§5.1" if formula == "phi" else "(11), (12)"
    reason += ". One departure in n is the tagged flow's."
    return Step(equation.lhs, equation.rhs, reason, source)


def transfer(shape: Shape) -> list[Step]:
    total = _over_states(pi_Z(n) * sp.Sum(phi(n, j, s), (j, 0, limit_of(shape) - 1)), shape, 1)
    result = Step(label("lst", "transfer"), total, "Solve, and average.", "(8)")
    return [*stationary(shape), _admission(shape), transfer_equation("phi"), result]


def sojourn(shape: Shape, joint: bool = False) -> list[Step]:
    steps, modes = _drain(shape, s2 if joint else s)
    found = Step(
        chi(n, z),
        pi_Z(n) * w(n - 1, z),
        "The workload at an admission to state n is that of n − 1 flows.",
        "(10), corrected",
    )
    term = g(k, j) * chi(i, -delta(k)) * psi(i, j, s1 if joint else s, -delta(k))
    total = sp.Sum(term, modes, (j, 0, limit_of(shape) - 1), (i, 1, limit_of(shape)))
    result = Step(
        JOINT if joint else label("lst", "sojourn"),
        total,
        "After the transfer, serve the workload found and the growth since.",
        "Remark 6.2" if joint else "Theorem 6.1",
    )
    return [*_content(shape), _admission(shape), found, transfer_equation("psi"), *steps, result]


def lst(variable: str, shape: Shape) -> list[Step]:
    if variable.endswith("delay"):
        return delay(variable, shape)
    build = {"busy-input": busy_input, "workload": workload, "transfer": transfer}
    return build.get(variable, sojourn)(shape)
