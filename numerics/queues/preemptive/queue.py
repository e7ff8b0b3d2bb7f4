"""The preemptive queues that favour short or young jobs."""

from __future__ import annotations

from derivations.exact import NumberLike
from numerics.queue import SingleServerQueue
from numerics.queues.decay.renewal import RenewalDecayRate
from numerics.queues.preemptive.variable import PreemptiveSojourn
from numerics.variable import RandomVariable


class PreemptiveQueue(SingleServerQueue):
    variables = ("sojourn",)

    def sojourn(self, size: NumberLike | None = None) -> RandomVariable:
        """V(τ), the time in the system of a job of size τ; without a size, of any job.

        Under renewal arrivals only its decay rate is known.
        """
        if not self.is_poisson:
            return RenewalDecayRate(self, "sojourn", size)
        return PreemptiveSojourn(self, "sojourn", size)


class ShortestRemainingTime(PreemptiveQueue):
    """SRPT: the job with the least work left is served, and ties go to the earlier arrival."""

    name = "srpt"


class ForegroundBackground(PreemptiveQueue):
    """FB, or least attained service: the jobs that have had the least service share the server."""

    name = "fb"
