"""The processor-sharing queue."""

from __future__ import annotations

from typing import Any

from derivations.errors import InputError, UnsupportedError
from derivations.laws import General
from derivations.symbols import positive_parameter
from numerics.ps.exponential import ExponentialDelay
from numerics.queue import SingleServerQueue
from numerics.variable import RandomVariable


class ProcessorSharing(SingleServerQueue):
    """Egalitarian processor sharing: each of n jobs is served at rate 1/n."""

    name = "ps"
    variables = ("sojourn", "own-delay", "other-delay")

    def sojourn(self, size: Any = None) -> RandomVariable:
        """V(τ), the time in the system of a job of size τ."""
        return self._given_size("sojourn", size)

    def own_delay(self, size: Any = None) -> RandomVariable:
        """V₀(τ), the sojourn time of a job of size τ that finds the queue empty; its LST is δ."""
        return self._given_size("own-delay", size)

    def other_delay(self, size: Any = None) -> RandomVariable:
        """C(τ), the delay that each job found adds to a job of size τ; its LST is φ."""
        return self._given_size("other-delay", size)

    def _given_size(self, variable: str, size: Any) -> RandomVariable:
        self.require_poisson()
        if size is None:
            raise InputError(f"ps {variable} needs the job's size; give it with --size")
        if self.service.exponential_rate is None and not isinstance(self.service, General):
            raise UnsupportedError("ps needs exponential service; give exp(rate)")
        return ExponentialDelay(self, variable, positive_parameter(size, "the size"))
