"""What is known of FCFS and the busy period under any renewal arrivals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy as sp
from flint import arb

from derivations.errors import InputError
from derivations.fcfs import tails
from derivations.laws.heavy import PowerTailed
from derivations.queues import subexponential
from derivations.steps import Derivation
from derivations.symbols import c, lam, rational, rho, x
from numerics.compiling.formula import Formula
from numerics.precision import Value
from numerics.queue import SingleServerQueue
from numerics.queues.decay.renewal import RenewalDecayRate
from numerics.routes import Goal, Route, route


class RenewalTime(RenewalDecayRate):
    """The decay rate, and the asymptote if the service time has a subexponential tail."""

    @property
    def is_heavy(self) -> bool:
        return isinstance(self.queue.service, PowerTailed)

    @property
    def _kind(self) -> str:
        """The variable of FCFS that has this one's tail."""
        return "busy-period" if self.queue.name == "lcfs" else self.name

    def offers(self, method: str, measure: str) -> bool:
        """Whether a route applies to this queue's laws. Subclasses add their own."""
        if method == "regular-variation":
            # The busy period's constant needs the mean number served, known for Poisson arrivals.
            return self.is_heavy and (self.queue.is_poisson or self._kind != "busy-period")
        if method == "subexponential":
            law = self.queue.service
            if self.is_heavy or self.queue.name not in ("fcfs", "lcfs"):
                return False
            is_busy = self._kind == "busy-period"
            return (
                self.queue.is_poisson and subexponential.is_insensitive(law)
                if is_busy
                else law._is_subexponential
            )
        return method != "exponential"

    def routes(self, measure: str) -> list[Route]:
        return [found for found in super().routes(measure) if self.offers(found.name, measure)]

    def own_derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.fcfs.steps import heavy_tail_catalogue, subexponential_catalogue

        if self.offers("subexponential", "asymptote"):
            return subexponential_catalogue(self.queue.service, self.name)
        applies = self.offers("regular-variation", "asymptote")
        return heavy_tail_catalogue(self.queue.service, self.name) if applies else {}

    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        def bound(build: Callable[..., Derivation]) -> Callable[..., Derivation]:
            return lambda *order: build(*order)._with_values({lam: self.queue.arrival_rate})

        own = {name: bound(build) for name, build in self.own_derivations().items()}
        return {**own, **{k: v for k, v in super().derivations().items() if k not in own}}

    @property
    def heavy_values(self) -> dict[sp.Symbol, sp.Expr]:
        queue = self.queue
        law = {tails.nu: queue.service.index, c: queue.service.scale}
        return {lam: queue.arrival_rate, rho: queue.load, **law}

    def heavy_factor(self, goal: Goal) -> Value:
        """The tail's ratio to that of FCFS."""
        return arb(1)

    @route("regular-variation", "asymptote", "tail-constant", assurance="enclosed")
    def _power_tail(self, at: Fraction | None, goal: Goal) -> Value:
        formula = Formula(tails.heavy_asymptote(self._kind), [x], self.heavy_values)
        return formula(Fraction(1) if at is None else positive(at)) * self.heavy_factor(goal)

    @route("subexponential", "asymptote", assurance="enclosed")
    def _one_large_job(self, at: Fraction, goal: Goal) -> Value:
        is_busy = self._kind == "busy-period"
        asymptote = subexponential.long_busy_period if is_busy else subexponential.long_wait
        return by_one_large_job(asymptote(self.queue.service), self.queue, at, is_busy)


def by_one_large_job(
    asymptote: sp.Expr, queue: SingleServerQueue, at: Fraction, is_slowed: bool
) -> Value:
    """`is_slowed` says that the job has the size (1 − ρ)x, and not x."""
    least = subexponential.start(queue.service) / (1 - (queue.load if is_slowed else 0))
    if not rational(at) > least:
        raise InputError(f"this asymptote is for large x; give an x above {float(least):.6g}")
    return Formula(asymptote, [x], {lam: queue.arrival_rate, rho: queue.load})(at)


def positive(at: Fraction) -> Fraction:
    if at <= 0:
        raise InputError("this asymptote has a power of x; give an x above 0")
    return at
