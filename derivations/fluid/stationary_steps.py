"""Derivations that need only the stationary law, or for N = ∞ its geometric eigenvectors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.fluid import expanded, recursions, unlimited
from derivations.fluid.model import Shape, state_rates
from derivations.fluid.notation import LOAD, N, label, n, rate_unit
from derivations.fluid.recursions import b, d, pi, r_A, r_I
from derivations.fluid.sums import Stationary, Summand
from derivations.fluid.tridiagonal import dot
from derivations.fluid.unlimited import theta, y
from derivations.steps import Derivation, Label, Root, Step
from derivations.symbols import c, gamma, mu, rational, rho, s, x

MOST_POLICY = 8
_DRIFT = Label("mean net input", "m_A")
_BLOCKING = Label("P(blocked)", r"\mathrm{P}(\text{blocked})")
_MAX_LOAD = Label("largest stable load", r"\rho_{\max}")


class _Sums:
    """Sums of π_n/π_0 times a summand, in the best form that the shape allows."""

    def __init__(self, shape: Shape, load: sp.Rational | None) -> None:
        self.limit = recursions.limit_of(shape)
        self.shape = shape._replace(limit=self.limit) if self.limit is N else shape
        self.notes: tuple[str, ...] = ()
        if self.limit.is_Integer:
            return
        if shape.policy > MOST_POLICY:
            raise UnsupportedError(f"for a general N, closed forms go up to m = {MOST_POLICY}")
        self.law = Stationary(self.shape, rho, rational)
        conditions = [f"N ≥ {shape.policy}"] * (self.limit is N and shape.policy > 1)
        if self.limit is N and not shape.finite_sources:
            if load == 1:
                raise UnsupportedError("for a general N this is 0/0 at load 1; give --max-flows")
            conditions.append("ρ ≠ 1")
        if conditions:
            self.notes = (f"This holds for {' and '.join(conditions)}.",)

    def weight(self, state: sp.Expr) -> sp.Expr:
        senders = sp.factorial(N) / sp.factorial(N - state) if self.shape.finite_sources else 1
        return self.law.weight(state) * senders

    def quotient(self, top: Summand, bottom: Summand = lambda n, rates: 1) -> sp.Expr:
        if self.limit.is_Integer:
            chain = expanded.chain(self.shape)
            states = [state_rates(sent, 1, 0, 1, 1) for sent in chain.input]
            sums = (dot(chain.weights, list(map(f, range(201), states))) for f in (top, bottom))
            return expanded.as_expression(expanded.reduced(*sums))
        if self.shape.finite_sources:
            return self._standing(top) / self._standing(bottom)
        power = sp.Symbol("power", positive=True)
        ratio = self.law.total(top, 1) / self.law.total(bottom, 1)
        ratio = expanded.tidy(ratio.xreplace({rho ** (N + 1): power}))
        return ratio.replace(
            lambda part: part.is_Add and part.has(power),
            lambda part: sp.collect(part, power, expanded.tidy),
        ).xreplace({power: rho ** (N + 1)})

    def _standing(self, summand: Summand) -> sp.Expr:
        """Finite sources give hypergeometric sums, which are left as they are."""
        first = self.law.regular
        head = sum(sp.ff(N, k) * self.law.term(summand, k) * rho**k for k in range(first))
        term = sp.factor(self.law.term(summand, n)) * rho**n * sp.factorial(N) / sp.factorial(N - n)
        return head + sp.Sum(term, (n, first, N))

    def mean_of(self, term: sp.Expr) -> sp.Expr:
        return sp.Sum(pi(n) * term, (n, 0, self.limit))

    def derivation(self, left: Label, general: sp.Expr, reason: str, value: sp.Expr) -> Derivation:
        steps = (Step(left, general, reason), Step(left, value, "Sum over the states."))
        return Derivation((*recursions.stationary(self.shape), *steps), LOAD, notes=self.notes)


def _pmf(sums: _Sums) -> Derivation:
    shape = sums.shape
    empty = sums.quotient(lambda n, rates: int(n == 0)) if sums.limit.is_Integer else None
    law = Stationary(shape, rho, rational)
    if empty is None:
        total = sums._standing(lambda n, rates: 1) if shape.finite_sources else None
        empty = 1 / total if total is not None else _empty(sums)
    senders = sp.factorial(sums.limit) / sp.factorial(sums.limit - x) if shape.finite_sources else 1
    found = sums.derivation(
        label("pmf", "flows"), pi(x), "The stationary law.", law.weight(x) * senders * empty
    )
    least = "" if shape.policy < 2 else f" For x ≤ {shape.policy}, π(x)/π(x − 1) is 2b(x − 1)/(μc)."
    span = f"Here x is a whole number from {shape.policy * (shape.policy > 1)} to {sums.limit}."
    return Derivation(found.steps, LOAD, notes=(*found.notes, span.replace("oo", "∞") + least))


def _empty(sums: _Sums) -> sp.Expr:
    power = sp.Symbol("power", positive=True)
    total = sums.law.total().xreplace({rho ** (N + 1): power})
    top, bottom = sp.fraction(expanded.tidy(1 / total))
    return top / sp.collect(bottom, power, expanded.tidy).xreplace({power: rho ** (N + 1)})


def _blocking(sums: _Sums) -> Derivation:
    if sums.limit is sp.oo or sums.shape.finite_sources:
        return Derivation((Step(_BLOCKING, sp.S.Zero, "Every flow is admitted.", "§2.1"),))
    if sums.limit is N:
        value = sums.weight(N) * _empty(sums)
    else:
        value = sums.quotient(lambda n, rates: int(n == sums.limit))
    return sums.derivation(_BLOCKING, pi(sums.limit), "Poisson arrivals see time averages.", value)


def _drift(sums: _Sums) -> Derivation:
    value = c * sums.quotient(lambda n, rates: rates.net)
    found = sums.derivation(_DRIFT, sums.mean_of(r_A(n)), "Average the net input.", value)
    note = "The queue is stable exactly when this is negative."
    return Derivation(found.steps, LOAD, notes=(*found.notes, note))


def _max_load(sums: _Sums) -> Derivation:
    steps, reason = _drift(sums).steps, "Here the mean net input is 0."
    if sums.limit is sp.oo:
        return Derivation((*steps, Step(_MAX_LOAD, unlimited.max_load(), reason)), LOAD)
    chain = expanded.chain(sums.shape)
    if not chain.rising:
        return Derivation((*steps, Step(_MAX_LOAD, sp.oo, "It is negative at any load.")), LOAD)
    # In 1/ρ the drift has one change of sign, so this form falls and is convex up to its zero.
    slack = chain.slack.primitive()[1].as_expr().xreplace({rho: gamma})
    gained = slack.xreplace({gamma: 0}) - slack
    root = Root(gamma, _rising_to(gained / slack.xreplace({gamma: 0})), shown=slack)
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
        return sums.derivation(left, flows, "Average.", sums.quotient(lambda n, rates: n))
    if variable == "transfer":
        value = sums.quotient(lambda n, rates: n, lambda n, rates: rates.death) / (mu * c)
        return sums.derivation(left, flows / sums.mean_of(d(n)), "Little's law.", value)
    if variable == "busy-input":
        general = sp.Sum(pi(n) * r_A(n), (n, 1, sums.limit)) / (pi(0) * b(0))
        reason = "Divide the net input outside state 0 by the rate at which busy periods start."
        return sums.derivation(left, general, reason, _mean_busy_input(sums) / mu)
    general = -2 * sums.mean_of(n * r_A(n)) / (mu * sums.mean_of(r_A(n)))
    reason = "The workload times the number of flows is stationary, so its mean drift is 0."
    if variable == "packet-delay":
        general, reason = general / sums.mean_of(r_I(n)), f"{reason} Then use Little's law."
    value = expanded.tidy(sums.law.mean(variable)) / rate_unit(variable)
    return sums.derivation(left, general, reason, value)


def _mean_busy_input(sums: _Sums) -> sp.Expr:
    if sums.limit.is_Integer:
        chain = expanded.chain(sums.shape)
        return expanded.as_expression(expanded.reduced(1 - chain.slack, chain.birth[0]))
    if sums.shape.finite_sources:
        return (sums._standing(lambda n, rates: rates.net) + 1) / (N * rho)
    power = sp.Symbol("power", positive=True)
    top, bottom = sp.fraction(
        expanded.tidy(sums.law.mean_busy_input().xreplace({rho ** (N + 1): power * rho}))
    )
    return sp.collect(top, power, expanded.tidy).xreplace({power: rho**N}) / bottom


def _mean_given_size(sums: _Sums) -> Derivation:
    found = _mean("transfer", sums)
    reason = (
        "On the clock of the flow's own progress the chain starts in its stationary law, so the "
        "mean is linear in the size x, whose own mean is 1/μ."
    )
    left = Label("E(F | size x)", r"\mathrm{E}\,F(x)")
    last = Step(left, mu * x * found.result.right, reason, "§5.3")
    return Derivation((*found.steps, last), LOAD, notes=found.notes)


# Without admission control.


def _eigenvector(shape: Shape, band: str) -> list[Step]:
    name = "A" if band == "net" else "O"
    reason = (
        f"With μ = c = 1, try the eigenvector yⁿ for Q + θR_{name}, where u is the flows' share."
    )
    return [
        *recursions.rates(shape),
        Step(Label("Lambda", r"\Lambda"), unlimited.row(band), reason),
        Step(
            Label("y", "y"),
            unlimited.cumulant(band).ratio,
            "Then u drops out. Beyond y = 1/√ρ the continuous spectrum takes over.",
        ),
    ]


def _capped(steps: list[Step], last: Step, parts: dict[sp.Symbol, sp.Expr]) -> Derivation:
    """Generated code has abs but no min, so `computable` is written with it."""
    whole = last.right
    for _ in parts:
        whole = whole.xreplace(parts)
    return Derivation(
        (*steps, last), parts | LOAD, notes=(_UNPROVED,), computable=whole.rewrite(sp.Abs)
    )


_UNPROVED = unlimited.UNPROVED[0].upper() + unlimited.UNPROVED[1:] + "."
_CAP = sp.Symbol("v", positive=True)


def _cumulant(shape: Shape, band: str) -> Derivation:
    scaled = {theta: sp.Symbol("theta", real=True) / mu}
    inverse = sp.Max((1 / unlimited.cumulant(band).ratio).xreplace(scaled), sp.sqrt(rho))
    value = unlimited.row(band).xreplace({unlimited.share: 1, y: 1 / _CAP}).xreplace(scaled)
    name = "A" if band == "net" else "O"
    left = Label(f"Lambda_{name}(theta)", rf"\Lambda_{name}(\theta)")
    last = Step(left, mu * c * value, "Restore the units; v is 1/y.", "§7")
    return _capped(_eigenvector(shape, band), last, {_CAP: inverse})


def _rate_function(shape: Shape, band: str) -> Derivation:
    value, share = (part.xreplace({x: x / c}) for part in unlimited.rate_function(band))
    name = "A" if band == "net" else "O"
    last = Step(Label(f"I_{name}(x)", f"I_{name}(x)"), mu * c * value, "The Legendre transform.")
    span = f"It is finite for x from {'−c' if share.xreplace({x: 0}) != 1 else '0'} to c."
    return Derivation((*_eigenvector(shape, band), last), LOAD, notes=(span, _UNPROVED))


def _decay_rate(variable: str, shape: Shape, load: sp.Rational | None) -> Derivation:
    steps, left, unit = (
        _eigenvector(shape, "net"),
        label("decay-rate", variable),
        rate_unit(variable),
    )
    if load is not None:
        rate = unlimited.regime(variable, shape.policy, load).rate
        if rate is None:
            raise UnsupportedError("at this load the decay rate has no closed form; use eval")
        last = Step(left, unit * rate, "Take the regime of this load.", "§7")
        return Derivation((*steps, last), LOAD, notes=(_UNPROVED,))
    if (variable, bool(shape.policy)) == ("busy-input", True) or (
        variable in ("transfer", "sojourn") and shape.policy > 1
    ):
        raise UnsupportedError("this has a closed form at some loads only; give the three rates")
    edge = -unlimited.row("net").xreplace({unlimited.share: 1, y: 1 / _CAP, theta: 0})
    if variable in ("busy-input", "transfer"):
        inverse = 1 / unlimited.transfer_ratio() if shape.policy else 0
        parts = {_CAP: sp.Max(inverse, sp.sqrt(rho))}
        return _capped(steps, Step(left, unit * edge, "Take the top eigenvalue; v is 1/y."), parts)
    inverse = (1 / unlimited.cumulant("net").ratio).xreplace({theta: unlimited.workload_pole()})
    parts = {_CAP: sp.Max(inverse, sp.sqrt(rho))}
    if variable == "workload":
        return _capped(steps, Step(left, unit * edge, "Solve Λ = 0; v is 1/y.", "§7.1"), parts)
    tilt = sp.Symbol("eta", positive=True)
    parts[tilt] = sp.Min(edge, unlimited.transfer_tilt()) if variable == "sojourn" else edge
    reason = "Take −Λ_O(−η), where η is the decay rate of the workload to be served; v is 1/y."
    last = Step(left, unit * unlimited.delay_rate().xreplace({theta: tilt}), reason, "§7.2, §7.4")
    return _capped(steps, last, parts)


def _workload_constant(shape: Shape, load: sp.Rational | None) -> Derivation:
    if shape.policy > MOST_POLICY or (load is not None and load <= unlimited.threshold()):
        raise UnsupportedError(
            f"this needs a load above {unlimited.threshold()} and m at most {MOST_POLICY}; use eval"
        )
    reason = "Project on the eigenvector at θ*; they are orthogonal for the weights π(n)·r_A(n)."
    value = expanded.tidy(unlimited.workload_constant(shape.policy))
    last = Step(label("tail-constant", "workload"), value, reason, "(15)")
    notes = (f"This holds for ρ > {unlimited.threshold()}.", _UNPROVED)
    return Derivation((*_eigenvector(shape, "net"), last), LOAD, notes=notes)


def catalogue(
    variable: str, shape: Shape, load: sp.Rational | None
) -> dict[str, Callable[..., Derivation]]:
    summed: dict[str, Callable[[_Sums], Derivation]] = {}
    endless, builders = shape.limit is sp.oo, {}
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
            builders[f"{band}-cumulant"] = partial(_cumulant, shape, band)
            builders[f"{band}-rate-function"] = partial(_rate_function, shape, band)
    elif endless:
        builders["decay-rate"] = partial(_decay_rate, variable, shape, load)
        if variable == "workload":
            builders["tail-constant"] = partial(_workload_constant, shape, load)

    def with_sums(build: Callable[[_Sums], Derivation]) -> Derivation:
        return build(_Sums(shape, load))

    return {name: partial(with_sums, build) for name, build in summed.items()} | builders
