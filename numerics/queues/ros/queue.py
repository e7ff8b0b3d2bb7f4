"""The queue with random order of service."""

from __future__ import annotations

from numerics.queue import SingleServerQueue
from numerics.queues import counts
from numerics.queues.fcfs import FirstComeFirstServed
from numerics.queues.ros.delay import RandomOrderDelay
from numerics.queues.ros.heavy_tail import RenewalRandomOrder
from numerics.variable import RandomVariable


class RandomOrder(SingleServerQueue):
    """When a service ends, each waiting job is equally likely to be served next."""

    name = "ros"
    variables = ("waiting", "sojourn", "number")

    def waiting(self) -> RandomVariable:
        """W, the time before service. It is 0 with probability 1 − ρ."""
        return (RandomOrderDelay if self.is_poisson else RenewalRandomOrder)(self, "waiting")

    def sojourn(self) -> RandomVariable:
        """V, the waiting time and the service time."""
        return (RandomOrderDelay if self.is_poisson else RenewalRandomOrder)(self, "sojourn")

    def number(self) -> RandomVariable:
        """N, the number of jobs in the system at a random time."""
        return counts.without_preemption(self)

    def _busy_period(self) -> RandomVariable:
        """It is the same under every discipline that never idles."""
        return FirstComeFirstServed(self.arrival_rate, self.service).busy_period()
