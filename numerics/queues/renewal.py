"""What is known of FCFS and the busy period under any renewal arrivals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy as sp
from flint import arb

from derivations.errors import InputError
from derivations.fcfs import tails
from derivations.laws.heavy import PowerTailed
from derivations.steps import Derivation
from derivations.symbols import c, lam, rho, x
from numerics.compiling.formula import Formula
from numerics.precision import Value
from numerics.queues.decay.renewal import RenewalDecayRate
from numerics.routes import Goal, Route, route


class RenewalTime(RenewalDecayRate):
    """The decay rate, and the asymptote if the service time has a power tail."""

    @property
    def is_heavy(self) -> bool:
        return isinstance(self.queue.service, PowerTailed)

    def offers(self, method: str, measure: str) -> bool:
        """Whether a route applies to this queue's laws. Subclasses add their own."""
        if method == "regular-variation":
            # The busy period's constant needs the mean number served, known for Poisson arrivals.
            return self.is_heavy and (self.queue.is_poisson or self.name != "busy-period")
        return method != "exponential"

    def routes(self, measure: str) -> list[Route]:
        return [found for found in super().routes(measure) if self.offers(found.name, measure)]

    def own_derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.fcfs.steps import heavy_tail_catalogue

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
        formula = Formula(tails.heavy_asymptote(self.name), [x], self.heavy_values)
        return formula(Fraction(1) if at is None else positive(at)) * self.heavy_factor(goal)


def positive(at: Fraction) -> Fraction:
    if at <= 0:
        raise InputError("this asymptote has a power of x; give an x above 0")
    return at
