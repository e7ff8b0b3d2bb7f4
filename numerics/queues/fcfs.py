"""The first-come-first-served queue."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.laws import Law
from derivations.laws.node import law_lst
from derivations.queues import fcfs
from derivations.queues.decay.partial import density_terms
from derivations.steps import Derivation
from derivations.symbols import fraction, s
from numerics.analysis.transform import NumericTransform
from numerics.precision import INFINITY, Extended, Value
from numerics.queues import ballot, counts
from numerics.queues.classical.choice import variable_of
from numerics.queues.classical.station import Station
from numerics.queues.decay.renewal import RenewalDecayRate
from numerics.queues.heavy_traffic import HeavyTraffic
from numerics.queues.renewal import RenewalTime
from numerics.routes import Goal, Route, route
from numerics.transform_variable import TransformVariable
from numerics.variable import RandomVariable

if TYPE_CHECKING:
    from numerics.arrays.spectrum import Spectrum

# Released names of methods, and what does their work now.
_SUCCESSORS = {
    **dict.fromkeys(("matrix-exponential", "erlang"), "residues"),
    **dict.fromkeys(
        ("takacs", "taylor-series", "lagrange", "series-reversion", "closed-form"), "series"
    ),
    **dict.fromkeys(("residue", "branch-point"), "singularity"),
    **dict.fromkeys(("newton", "busy-root"), "closed-form"),
    **dict.fromkeys(("fixed-point", "residual-service", "quadrature"), "mpmath"),
    **dict.fromkeys(("borel", "ballot"), "power-series"),
    **dict.fromkeys(("by-services", "piecewise-series"), "delay-series"),
    "first-atom": "initial-value",
    "busy-period": "bromwich",
    **{
        name: name
        for name in ("bromwich", "fourier-window", "transform-limit", "regular-variation")
    },
    "lattice": "roots-of-unity",
}


class FirstComeFirstServed(Station):
    """Jobs are served in order of arrival.

    `servers` work side by side, and `room` is the most jobs in the system. A server that finds no
    job takes a `vacation`. `batch` has the probabilities that an arrival brings 1, 2, … jobs.
    """

    name = "fcfs"
    variables = ("waiting", "sojourn", "busy-period", "number", "served")

    def waiting(self) -> RandomVariable:
        """W, the time before service, of a job that is admitted."""
        return self._variable("waiting")

    def sojourn(self) -> RandomVariable:
        """V, the waiting time and the service time."""
        return self._variable("sojourn")

    def number(self) -> RandomVariable:
        """N, the number of jobs in the system at a random time."""
        return self._variable("number")

    def served(self) -> RandomVariable:
        """K, the number of jobs that a busy period serves."""
        return self._variable("served")

    def busy_period(self) -> RandomVariable:
        """Z, a busy period's length. It is the same under every discipline that never idles."""
        return self._variable("busy-period")

    def _variable(self, name: str) -> RandomVariable:
        if self._options or not self.is_poisson:
            return variable_of(self, name)
        if name in ("number", "served"):
            return counts.served(self) if name == "served" else counts.without_preemption(self)
        if name != "busy-period":
            return FirstComeDelay(self, name)
        return (UniformBusyPeriod if ballot.is_flat(self.service) else BusyPeriod)(self, name)


class QueueTime(TransformVariable, RenewalDecayRate):
    """An unbounded time in M/G/1. Its decay rate is that of any renewal arrivals."""

    _successors = _SUCCESSORS

    @cached_property
    def _engine(self) -> NumericTransform:
        def rate(bits: int) -> Value:
            return self.enclose("decay-rate", None, Goal("decay-rate", bits))

        return NumericTransform(self._transform, None if self._needs_quadrature else rate)

    def _spectrum(self) -> Spectrum:
        from numerics.arrays.formulas import BusySpectrum, has_table

        queue = self.queue
        if not has_table(queue.service):
            return super()._spectrum()
        return BusySpectrum(self._transform, queue.arrival_rate, queue.service, self.size)

    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        is_long = self.queue.service.lst().has(law_lst) or self.queue.service.lst().count(s) > 60
        return not is_long and super()._has_quick_rival(place, goal)

    @property
    def _needs_quadrature(self) -> bool:
        """The search for any arrivals takes closed forms only."""
        return self.queue.service.lst().has(sp.Integral) and not density_terms(self.queue.service)

    def routes(self, measure: str) -> list[Route]:
        """What is proved for any arrivals goes before the engine's own search."""
        found = super().routes(measure)
        if measure == "tail-constant" and self._has_numbers and self._engine.lattice_step:
            return []  # the tail has a periodic factor
        if measure == "decay-rate" and self._needs_quadrature:
            return [r for r in found if r.name in ("singularity", "tail-ratio")]
        if measure == "decay-rate":
            return [r for r in found if r.name not in ("singularity", "tail-ratio")]
        return sorted(
            found, key=lambda found: found.name not in ("regular-variation", "subexponential")
        )

    @property
    def _least(self) -> sp.Expr:
        return sp.S.Zero if self.name == "waiting" else self.queue.service.support[0]

    @property
    def support(self) -> tuple[Fraction, Extended]:
        return fraction(self._least), INFINITY

    def _is_in_a_gap(self, at: Fraction) -> bool:
        """Whether the density's right limit is 0 at this point, which inversion cannot show."""
        return False

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        if goal.measure == "pdf" and self._is_in_a_gap(at):
            return Fraction(0)
        return super().known_value(at, goal)


class FirstComeDelay(QueueTime, HeavyTraffic):
    @cached_property
    def _transform(self) -> Transform:
        return fcfs.delay_transform(self.queue.arrival_rate, self.queue.service, self.name)

    def _spectrum(self) -> Spectrum:
        from numerics.arrays.formulas import WaitSpectrum, has_table

        rate, service = self.queue.arrival_rate, self.queue.service
        if not has_table(service):
            return super()._spectrum()
        wait = fcfs.delay_transform(rate, service, "waiting")
        return WaitSpectrum(wait, rate, service, self.name == "sojourn")

    def own_derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.fcfs.steps import delay_catalogue

        return delay_catalogue(self.queue.service, self.name)


class BusyPeriod(QueueTime, RenewalTime):
    @cached_property
    def _transform(self) -> Transform:
        return fcfs.busy_transform(self.queue.arrival_rate, self.queue.service)

    def own_derivations(self) -> Mapping[str, Callable[..., Derivation]]:
        from derivations.fcfs.steps import busy_catalogue

        return busy_catalogue(self.queue.service)

    def _is_in_a_gap(self, at: Fraction) -> bool:
        return is_between_services(self.queue.service, at)


class UniformBusyPeriod(BusyPeriod):
    def _has_quick_rival(self, place: Callable[[], Fraction], goal: Goal) -> bool:
        return place() < 12 * fraction(self.queue.service.mean)

    @route("ballot", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_ballot(self, at: Fraction, goal: Goal) -> Value:
        rate = self._engine.edge() or Fraction(0)
        value = ballot.uniform_busy_period(self.queue, rate, at, goal)
        self._note_a_kink(at, goal)
        return value


def is_between_services(service: Law, work: Fraction) -> bool:
    """n services of between a and b last between na and nb, which leaves gaps."""
    low, high = service.support
    if not (low and low.is_Rational and work >= 0) or (work >= low and not high.is_finite):
        return False
    return bool(work < low or work >= math.floor(work / fraction(low)) * fraction(high))
