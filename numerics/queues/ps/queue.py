"""The processor-sharing queue."""

from __future__ import annotations

from derivations.errors import InputError
from derivations.exact import NumberLike
from derivations.symbols import positive_parameter
from numerics.queue import SingleServerQueue
from numerics.queues import counts
from numerics.queues.ps.exponential.given_size import ExponentialDelay
from numerics.queues.ps.given_size.heavy_traffic import WithHeavyTraffic
from numerics.variable import RandomVariable


class SizedExponentialSojourn(WithHeavyTraffic, ExponentialDelay):
    """V(τ) in M/M/1."""


class ProcessorSharing(SingleServerQueue):
    """Egalitarian processor sharing: each of n jobs is served at rate 1/n."""

    name = "ps"
    variables = ("sojourn", "own-delay", "other-delay", "number")

    def sojourn(self, size: NumberLike | None = None) -> RandomVariable:
        """V(τ), the time in the system of a job of size τ; without a size, of any job."""
        if not self.is_poisson:
            from numerics.queues.decay.renewal import RenewalDecayRate

            return RenewalDecayRate(self, "sojourn", size)
        if size is not None:
            return self._given_size("sojourn", size)
        if self.service.exponential_rate is not None:
            from numerics.queues.ps.exponential.any_size import ExponentialSojourn

            return ExponentialSojourn(self, "sojourn")
        from numerics.queues.ps.any_size.mixture import SizeMixture, has_few_sizes
        from numerics.queues.ps.any_size.variable import AnySizeSojourn, FixedSizeSojourn

        smallest, largest = self.service.support
        if smallest == largest:
            return FixedSizeSojourn(self, "sojourn", largest)
        if has_few_sizes(self.service):
            return SizeMixture(self, "sojourn")
        return AnySizeSojourn(self, "sojourn")

    def own_delay(self, size: NumberLike | None = None) -> RandomVariable:
        """V₀(τ), the sojourn time of a job of size τ that finds the queue empty; its LST is δ."""
        return self._given_size("own-delay", size)

    def other_delay(self, size: NumberLike | None = None) -> RandomVariable:
        """C(τ), the delay that each job found adds to a job of size τ; its LST is φ."""
        return self._given_size("other-delay", size)

    def number(self) -> RandomVariable:
        """N, the number of jobs in the system at a random time."""
        return counts.symmetric(self)

    def _given_size(self, variable: str, size: NumberLike | None) -> RandomVariable:
        self.require_poisson()
        if size is None:
            raise InputError(f"ps {variable} needs the job's size; give it with --size")
        size = positive_parameter(size, "the size")
        kinds: tuple[type[RandomVariable], ...] = ExponentialDelay, SizedExponentialSojourn
        if self.service.exponential_rate is None:
            from numerics.queues.ps.given_size import unhindered
            from numerics.queues.ps.given_size.variable import GeneralDelay, GeneralSojourn

            kinds = GeneralDelay, GeneralSojourn
            if unhindered.is_unhindered(self.service, size):
                kinds = unhindered.UnhinderedDelay, unhindered.UnhinderedSojourn
        return kinds[variable == "sojourn"](self, variable, size)
