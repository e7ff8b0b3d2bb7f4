"""The last-come-first-served queue without preemption."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Any

from derivations.errors import UnsupportedError
from derivations.queues import lcfs_np
from derivations.queues.priority import JobClass
from derivations.symbols import fraction
from numerics.precision import Value
from numerics.queue import SingleServerQueue
from numerics.queues import counts
from numerics.queues.overtaken import OvertakenTime
from numerics.routes import AT_A_JUMP, Goal
from numerics.variable import RandomVariable

if TYPE_CHECKING:
    from numerics.arrays.spectrum import Spectrum


class _Time(OvertakenTime):
    def _spectrum(self) -> Spectrum:
        from numerics.arrays.formulas import WaitSpectrum, has_table

        rate, service = self.queue._traffic()
        if not has_table(service):
            return super()._spectrum()
        waiting = lcfs_np.transform(rate, service, "waiting")
        return WaitSpectrum(waiting, rate, service, self.name == "sojourn")

    def known_value(self, at: Any, goal: Goal) -> Value | None:
        """With constant service the density restarts from 0 at each multiple of it."""
        low, high = self.queue.service.support
        if (
            goal.measure == "pdf"
            and low == high
            and at > self.support[0]
            and not at % fraction(low)
        ):
            goal.notes.append(AT_A_JUMP)
            return Fraction(0)
        return super().known_value(at, goal)


class NonPreemptiveLastCome(SingleServerQueue):
    """When a service ends, the latest arrival is served next."""

    name = "lcfs-np"
    variables = ("waiting", "sojourn", "number")
    _needs_only_the_lst = True

    def waiting(self) -> RandomVariable:
        """W, the time before service. It is 0 with probability 1 − ρ."""
        return self._time("waiting")

    def sojourn(self) -> RandomVariable:
        """V, the waiting time and the service time."""
        return self._time("sojourn")

    def number(self) -> RandomVariable:
        """N, the number of jobs in the system at a random time."""
        return counts.without_preemption(self)

    def _time(self, name: str) -> RandomVariable:
        return _Time(
            self,
            name,
            lambda: lcfs_np.transform(*self._traffic(), name),
            lambda: lcfs_np.overtaking(*self._traffic()),
        )

    def _traffic(self) -> JobClass:
        if not self.is_poisson:
            raise UnsupportedError("lcfs-np is solved for Poisson arrivals only; use simulate")
        return JobClass(self.arrival_rate, self.service)
