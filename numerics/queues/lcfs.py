"""The preemptive last-come-first-served queue."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.exact import NumberLike
from derivations.queues import lcfs
from derivations.steps import Derivation
from derivations.symbols import fraction
from numerics.queue import SingleServerQueue
from numerics.queues import counts
from numerics.queues.ballot import is_flat
from numerics.queues.decay.renewal import RenewalDecayRate
from numerics.queues.fcfs import BusyPeriod, QueueTime, UniformBusyPeriod, is_between_services
from numerics.variable import RandomVariable


class LastComeFirstServed(SingleServerQueue):
    """The latest arrival is served; a job that it interrupts resumes where it stopped."""

    name = "lcfs"
    variables = ("sojourn", "number")
    _needs_only_the_lst = True

    def sojourn(self, size: NumberLike | None = None) -> RandomVariable:
        """V(τ), the time in the system of a job of size τ; without a size, of any job.

        Under renewal arrivals only its decay rate is known.
        """
        if not self.is_poisson:
            return RenewalDecayRate(self, "sojourn", size)
        if size is not None:
            return GivenSize(self, "sojourn", size)
        return (UniformAnySize if is_flat(self.service) else AnySize)(self, "sojourn")

    def number(self) -> RandomVariable:
        """N, the number of jobs in the system at a random time."""
        return counts.symmetric(self)


class _Formulas(RenewalDecayRate):
    def derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.preemptive.steps import catalogue

        own = catalogue("lcfs", self.queue.arrival_rate, self.queue.service, self.size)
        return own | dict(RenewalDecayRate.derivations(self))


class AnySize(_Formulas, BusyPeriod):
    pass


class UniformAnySize(_Formulas, UniformBusyPeriod):
    pass


class GivenSize(_Formulas, QueueTime):
    @cached_property
    def _transform(self) -> Transform:
        return lcfs.sojourn_transform(self.queue.arrival_rate, self.queue.service, self.size)

    @property
    def _least(self) -> sp.Expr:
        return self.size

    def _is_in_a_gap(self, at: Fraction) -> bool:
        return is_between_services(self.queue.service, at - fraction(self.size))
