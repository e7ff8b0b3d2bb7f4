"""The first-come-first-served queue."""

from __future__ import annotations

from derivations.laws import Deterministic, Uniform
from numerics.fcfs.busy import BusyPeriod, ConstantBusyPeriod, UniformBusyPeriod
from numerics.fcfs.delay import FirstComeDelay
from numerics.fcfs.renewal import RenewalTime
from numerics.queue import SingleServerQueue
from numerics.variable import RandomVariable


class FirstComeFirstServed(SingleServerQueue):
    """Jobs are served one at a time, in order of arrival."""

    name = "fcfs"
    variables = ("waiting", "sojourn", "busy-period")

    def waiting(self) -> RandomVariable:
        """W, the time before service. It is 0 with probability 1 − ρ."""
        return (FirstComeDelay if self.is_poisson else RenewalTime)(self, "waiting")

    def sojourn(self) -> RandomVariable:
        """V, the waiting time and the service time."""
        return (FirstComeDelay if self.is_poisson else RenewalTime)(self, "sojourn")

    def busy_period(self) -> RandomVariable:
        """Z, a busy period's length. It is the same under every discipline that never idles."""
        if not self.is_poisson:
            return RenewalTime(self, "busy-period")
        if isinstance(self.service, Uniform):
            return UniformBusyPeriod(self, "busy-period")
        constant = isinstance(self.service, Deterministic)
        return (ConstantBusyPeriod if constant else BusyPeriod)(self, "busy-period")
