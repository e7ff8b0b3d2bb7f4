"""What the fluid queue's variables share: units, input checks, formulas and extra measures."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import sympy as sp

from derivations.errors import InputError, UnsupportedError, quoted
from derivations.exact import Exact, NumberLike, as_text, exact_integer, exact_number, exact_real
from derivations.names import lookup
from derivations.queues.fluid.model import AMOUNTS
from derivations.steps import Derivation
from derivations.symbols import c, fraction, lam, mu
from numerics.precision import DEFAULT_DIGITS, Value
from numerics.routes import Goal, Measure
from numerics.variable import RandomVariable

_PRINTABLE_BITS = 12_000


@dataclass(frozen=True)
class Pair:
    """The two arguments of a joint transform."""

    first: Exact
    second: Exact

    def __str__(self) -> str:
        return f"{as_text(self.first)},{as_text(self.second)}"


def _pair(value: object, what: str) -> Pair:
    if isinstance(value, Pair):
        return value
    parts = value.split(",") if isinstance(value, str) else ()
    if len(parts) != 2:
        raise InputError(f"give {what} with a comma between, as in 0.5,2, not {quoted(value)}")
    return Pair(*(exact_number(part, f"each of {what}") for part in parts))


def _argument_and_state(value: object, what: str) -> Pair:
    pair = _pair(value, what)
    exact_integer(pair.second, "the number of flows", 0, 10**9)
    return pair


def _size(value: object, what: str) -> Fraction:
    size = exact_real(value, what)
    if size < 0:
        raise InputError(f"{what} must be zero or more, not {as_text(size)}")
    return size


_EXTRA = {
    "workload": Measure("joint-lst", "E(exp(-sW); n flows)", "s and n", _argument_and_state),
    "transfer": Measure("mean-given-size", "E(F | the flow's size is x)", "the size", _size),
    "sojourn": Measure("joint-lst", "E exp(-s1 F - s2 (S - F))", "s1 and s2", _pair),
}


class FluidVariable(RandomVariable):
    """A variable of the fluid queue. By itself it has formulas only, as for a symbolic N."""

    stands_in = False  # for a larger queue, so that its errors need only be estimated

    def __init__(self, queue: Any, name: str) -> None:
        super().__init__(queue, name)
        if name in _EXTRA:
            self.extra_measures = (_EXTRA[name],)

    def joint_lst(
        self,
        first: NumberLike,
        second: NumberLike,
        digits: int = DEFAULT_DIGITS,
        method: str | None = None,
    ) -> Any:
        """Of the workload: E(exp(−sW); n flows). Of the sojourn time: E exp(−s₁F − s₂(S − F))."""
        pair = Pair(exact_number(first, "s"), exact_number(second, "the second argument"))
        return self.evaluate("joint-lst", pair, digits=digits, method=method)

    def mean_given_size(
        self,
        size: NumberLike | Iterable[NumberLike],
        digits: int = DEFAULT_DIGITS,
        method: str | None = None,
    ) -> Any:
        """Of the transfer time: its mean for an accepted flow of that size."""
        return self.evaluate("mean-given-size", size, digits=digits, method=method)

    def check_numeric(self) -> None:
        self.queue.require_numbers()

    @property
    def unit(self) -> Fraction:
        """The variable is this unit times one that depends on the load and the shape alone."""
        size = 1 / fraction(self.queue.flow_rate)
        return size if self.name in AMOUNTS else size / fraction(self.queue.capacity)

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if goal.measure == "pmf" and at != 0 and self.name != "flows":
            return Fraction(0)
        if goal.measure == "joint-lst" and self.name == "workload":
            if at.second > self.queue.max_flows:
                return Fraction(0)
            return self._beyond_convergence(-at.first, goal)
        if goal.measure == "joint-lst":
            lowest = min(at.first.real, at.second.real)
            if lowest < 0 and self._diverges(-lowest, goal):
                raise InputError("keep the real parts of s1 and s2 above minus the decay-rate")
            return Fraction(1) if at.first == at.second == 0 else None
        return super().known_value(at, goal)

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.queues.fluid.catalogue import catalogue

        load = self.queue.load
        builders = catalogue(self.name, self.queue.shape, load if load.is_Rational else None)
        return {name: partial(self._printable, build) for name, build in builders.items()}

    def _printable(self, build: Callable[..., Derivation], *arguments: int) -> Derivation:
        """Long parameters at high powers give numbers that Python refuses to print."""
        found = build(*arguments)
        formulas = [found.result.right, found.computable, found.root and found.root.function]
        powers = sp.Tuple(*(formula for formula in formulas if formula is not None)).atoms(sp.Pow)
        highest = max((abs(power.exp) for power in powers if power.exp.is_Integer), default=1)
        numbers = sp.Tuple(*self.queue.parameters[:3]).atoms(sp.Rational)
        if highest * sum(int(max(abs(v.p), v.q)).bit_length() for v in numbers) > _PRINTABLE_BITS:
            raise UnsupportedError(
                "the numbers in this formula would be too long; give shorter rates, or names"
            )
        return found

    def derivation_values(self) -> Mapping[sp.Symbol, sp.Expr]:
        from derivations.queues.fluid.notation import N

        queue = self.queue
        limit = {N: queue.max_flows} if isinstance(queue.max_flows, sp.Symbol) else {}
        return {lam: queue.arrival_rate, mu: queue.flow_rate, c: queue.capacity, **limit}

    def _conditions(self) -> tuple[sp.Basic, ...]:
        from derivations.queues.fluid.loops import conditions

        return conditions(self.name, self.queue.shape, self.queue.parameters[:3])

    def _rebuilt(self, code: Callable[[sp.Expr], str]) -> str:
        queue = self.queue
        rates = ", ".join(map(code, queue.parameters[:3]))
        limit = "'inf'" if queue.max_flows is sp.oo else code(queue.parameters[3])
        kind = "sources" if queue.finite_sources else "max_flows"
        arguments = f"{rates}, {kind}={limit}, policy_m={queue.policy_m}"
        return f"sojourn.FluidQueue({arguments}).variable({self.name!r})"

    def _derived(self, name: str, at: object) -> Derivation:
        """As for any variable. `at` is also the state n of `joint-lst`, or "n,m" of φ and ψ."""
        from derivations.queues.fluid.catalogue import INDEXED

        builders = self.derivations()
        if at is not None:
            name = lookup("formula", name, [*builders, *self.measures()])
        if at is None or (self.name, name) not in INDEXED:
            return super()._derived(name, at)
        states = at.split(",") if isinstance(at, str) else at if isinstance(at, tuple) else [at]
        if len(states) != INDEXED[self.name, name]:
            form = "n,m" if INDEXED[self.name, name] == 2 else "n"
            raise InputError(f"{name} takes the numbers of flows {form}, not {quoted(at)}")
        numbers = [exact_integer(state, "a number of flows", 0, 10**9) for state in states]
        return self._placed(builders[name](*numbers), name, numbers[0])
