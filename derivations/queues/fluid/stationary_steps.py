"""Derivations that need only the stationary law."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp

from derivations import conditions
from derivations.errors import UnsupportedError
from derivations.queues.fluid import expanded, recursions, unlimited, unlimited_steps
from derivations.queues.fluid.model import Shape, state_rates
from derivations.queues.fluid.notation import LOAD, N, b, d, label, n, r_A, r_I, rate_unit
from derivations.queues.fluid.polynomials import as_expression, in_load, reduced, tidy
from derivations.queues.fluid.recursions import pi
from derivations.queues.fluid.sums import MOST_POLICY, Stationary, Summand
from derivations.queues.fluid.tridiagonal import Number, dot
from derivations.steps import Derivation, Label, Root, Step
from derivations.symbols import c, gamma, mu, rational, rho, s, x

_DRIFT = Label("mean net input", "m_A")
_BLOCKING = Label("P(blocked)", r"\mathrm{P}(\text{blocked})")
_MAX_LOAD = Label("largest stable load", r"\rho_{\max}")


class _Sums:
    """Sums of π_n/π_0 times a summand, in the best form that the shape allows."""

    def __init__(self, shape: Shape, load: sp.Rational | None) -> None:
        self.limit = recursions.limit_of(shape)
        self.shape = shape._replace(limit=N) if self.limit is N else shape
        self.law = Stationary(self.shape, rho, rational)
        if shape.policy > MOST_POLICY and not self.limit.is_Integer:
            raise UnsupportedError(f"for a general N, closed forms go up to m = {MOST_POLICY}")
        assumed = [f"N ≥ {shape.policy}"] * (self.limit is N and shape.policy > 1)
        if self.limit is N and not shape.finite_sources:
            if load == 1:
                raise UnsupportedError("for a general N this is 0/0 at load 1; give --max-flows")
            assumed.append("ρ ≠ 1")
        self.notes = (f"This holds for {' and '.join(assumed)}.",) if assumed else ()
        self.conditions = (self.limit >= shape.policy,) * (self.limit is N)

    def senders(self, state: sp.Expr) -> sp.Expr:
        """The product of the numbers of senders in the states below."""
        if not self.shape.finite_sources:
            return sp.S.One
        return sp.factorial(self.limit) / sp.factorial(self.limit - state)

    def total(self, summand: Summand = lambda n, rates: 1) -> Number:
        if self.limit.is_Integer:
            chain = expanded.chain(self.shape)
            states = enumerate(state_rates(sent, 1, 0, 1, 1) for sent in chain.input)
            return dot(chain.weights, [summand(*state) for state in states])
        if not self.shape.finite_sources:
            return self.law.total(summand, 1)
        # Finite sources give hypergeometric sums, which are left standing.
        first = self.law.regular
        head = sum(sp.ff(N, k) * self.law.term(summand, k) * rho**k for k in range(first))
        term = sp.factor(self.law.term(summand, n)) * rho**n * self.senders(n)
        return head + sp.Sum(term, (n, first, N))

    def ratio(self, top: Number, bottom: Number) -> sp.Expr:
        """The quotient of two totals, in a readable form."""
        if self.limit.is_Integer:
            return as_expression(reduced(top, bottom))
        if self.shape.finite_sources:
            return top / bottom
        power = sp.Symbol("power", positive=True)
        whole = tidy((top / bottom).xreplace({rho ** (N + 1): power * rho}))
        collected = whole.replace(
            lambda part: part.is_Add and part.has(power),
            lambda part: sp.collect(part, power, tidy),
        )
        return sp.powsimp(collected.xreplace({power: rho**N}), deep=True, combine="exp")

    def average(self, summand: Summand) -> sp.Expr:
        return self.ratio(self.total(summand), self.total())

    def empty(self) -> sp.Expr:
        return self.ratio(1, self.total())

    def mean_of(self, term: sp.Expr) -> sp.Expr:
        return sp.Sum(pi(n) * term, (n, 0, self.limit))

    def derivation(self, left: Label, general: sp.Expr, reason: str, value: sp.Expr) -> Derivation:
        steps = (Step(left, general, reason), Step(left, value, "Sum over the states."))
        found = Derivation((*recursions.stationary(self.shape), *steps), LOAD, notes=self.notes)
        return found._given(*self.conditions)


def _pmf(sums: _Sums) -> Derivation:
    shape, limit = sums.shape, sums.limit
    notes: tuple[str, ...]
    if limit.is_Integer and limit <= shape.policy:  # the share is 1/2 in every busy state
        weight, notes = sums.senders(x) * (rho / rational(shape.input_share(1))) ** x, ()
    elif shape.policy > 1:
        weight = sums.senders(x) * sums.law.weight(x)
        notes = (f"This is for x ≥ {shape.policy}; up to there, π(x) = 2π(x − 1)b(x − 1)/(μc).",)
    else:
        weight, notes = sums.senders(x) * sums.law.weight(x), ()
    found = sums.derivation(
        label("pmf", "flows"), pi(x), "The stationary law.", weight * sums.empty()
    )
    least = shape.policy if notes else 0
    found = found._given(conditions.whole(x), x >= least, *[x <= limit] * (limit is not sp.oo))
    return replace(found, notes=(*found.notes, "Here x is a possible number of flows.", *notes))


def _blocking(sums: _Sums) -> Derivation:
    if sums.limit is sp.oo or sums.shape.finite_sources:
        return Derivation((Step(_BLOCKING, sp.S.Zero, "Every flow is admitted.", "§2.1"),))
    if sums.limit is N:
        value = sums.law.weight(N) * sums.empty()
    else:
        value = sums.average(lambda n, rates: int(n == sums.limit))
    return sums.derivation(_BLOCKING, pi(sums.limit), "Poisson arrivals see time averages.", value)


def _drift(sums: _Sums) -> Derivation:
    value = c * sums.average(lambda n, rates: rates.net)
    found = sums.derivation(_DRIFT, sums.mean_of(r_A(n)), "Average the net input.", value)
    note = "The queue is stable exactly when this is negative."
    return replace(found, notes=(*found.notes, note))


def _max_load(sums: _Sums) -> Derivation:
    steps, reason = _drift(sums).steps, "Here the mean net input is 0."
    if sums.limit is sp.oo:
        return Derivation((*steps, Step(_MAX_LOAD, unlimited.max_load(), reason)), LOAD)
    chain = expanded.chain(sums.shape)
    if not chain.rising:
        return Derivation((*steps, Step(_MAX_LOAD, sp.oo, "It is negative at any load.")), LOAD)
    slack = in_load(chain.slack, factored=False).xreplace({rho: gamma})
    root = Root(gamma, _rising_to(1 - slack), shown=slack)
    return Derivation((*steps, Step(_MAX_LOAD, gamma, reason)), LOAD, root)


def _rising_to(gained: sp.Expr) -> sp.Expr:
    """Zero where `gained` is 1, with a slope at 0, from which Newton's method can then start."""
    lowest = min(sp.Poly(gained, gamma).monoms())[0]
    return (gamma * sp.expand(gained / gamma**lowest) ** sp.Rational(1, lowest) - 1).xreplace(
        {gamma: s}
    )


def _mean(variable: str, sums: _Sums) -> Derivation:
    flows, left = sums.mean_of(n), label("mean", variable)
    if variable == "flows":
        return sums.derivation(left, flows, "Average.", sums.average(lambda n, rates: n))
    if variable == "transfer":
        value = sums.ratio(sums.total(lambda n, r: n), sums.total(lambda n, r: r.death)) / (mu * c)
        return sums.derivation(left, flows / sums.mean_of(d(n)), "Little's law.", value)
    if variable == "busy-input":
        general = sp.Sum(pi(n) * r_A(n), (n, 1, sums.limit)) / (pi(0) * b(0))
        reason = "Divide the net input outside state 0 by the rate at which busy periods start."
        starts = rho * (sums.limit if sums.shape.finite_sources else 1)
        if sums.limit.is_Integer:
            starts = expanded.chain(sums.shape).birth[0]
        value = sums.ratio(sums.total(lambda n, rates: rates.net) + 1, starts) / mu
        return sums.derivation(left, general, reason, value)
    general = -2 * sums.mean_of(n * r_A(n)) / (mu * sums.mean_of(r_A(n)))
    reason = "The workload times the number of flows is stationary, so its mean drift is 0."
    if variable == "packet-delay":
        general, reason = general / sums.mean_of(r_I(n)), f"{reason} Then use Little's law."
    value = tidy(sums.law.mean(variable)) / rate_unit(variable)
    return sums.derivation(left, general, reason, value)


def _mean_given_size(sums: _Sums) -> Derivation:
    found = _mean("transfer", sums)
    reason = (
        "On the clock of the flow's own progress the chain starts in its stationary law, so the "
        "mean is linear in the size x, whose own mean is 1/μ."
    )
    left = Label("E(F | size x)", r"\mathrm{E}\,F(x)")
    last = Step(left, mu * x * found.result.right, reason, "§5.3")
    return replace(found, steps=(*found.steps, last))


def catalogue(
    variable: str, shape: Shape, load: sp.Rational | None
) -> dict[str, Callable[..., Derivation]]:
    summed: dict[str, Callable[[_Sums], Derivation]] = {}
    builders: dict[str, Callable[..., Derivation]] = {}
    endless = shape.limit is sp.oo
    if variable in ("flows", "busy-input", "transfer") or (
        endless and variable in ("workload", "packet-delay")
    ):
        summed["mean"] = partial(_mean, variable)
    if variable == "transfer":
        summed["mean-given-size"] = _mean_given_size
    if variable == "flows":
        summed |= {"pmf": _pmf, "blocking": _blocking, "drift": _drift, "stability": _drift}
        if not isinstance(shape.limit, sp.Symbol):
            summed["max-load"] = _max_load
        for band in ("net", "output") if endless else ():
            builders[f"{band}-cumulant"] = partial(unlimited_steps.cumulant, shape, band)
            builders[f"{band}-rate-function"] = partial(unlimited_steps.rate_function, shape, band)
    elif endless:
        builders["decay-rate"] = partial(unlimited_steps.decay_rate, variable, shape, load)
        if variable == "workload":
            builders["tail-constant"] = partial(unlimited_steps.workload_constant, shape, load)

    def with_sums(build: Callable[[_Sums], Derivation]) -> Derivation:
        return build(_Sums(shape, load))

    return {**{name: partial(with_sums, build) for name, build in summed.items()}, **builders}
