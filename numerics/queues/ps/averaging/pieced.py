"""The average over sizes for a law with atoms or several stretches."""

from __future__ import annotations

import bisect
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

from flint import arb

from derivations.queues.decay.partial import components
from derivations.symbols import fraction
from numerics.precision import Ball, ball, working_precision
from numerics.queues.decay.sizes import sizes_of
from numerics.queues.ps.averaging.gauss import SizeAverage
from numerics.queues.ps.given_size.delay_series import Delays
from numerics.queues.ps.given_size.transform import SizedTransform, kernels_for
from numerics.queues.ps.kernels.base import Kernel
from numerics.queues.ps.law_values import law_value
from numerics.routes import Decline

_MOST_ATOMS = 200


class PiecedAverage(SizeAverage):
    """Each atom is a job of a given size. For moments and the transform only."""

    @cached_property
    def density(self) -> Callable[[arb], arb]:
        return sizes_of(self._law).density

    @cached_property
    def scales(self) -> tuple[Fraction, Fraction]:
        parts = components(self._law)
        spreads = [sizes_of(law).mean - sizes_of(law).low for _, _, law in parts]
        return min(spreads), 2 * max(spreads)

    def _kernel(self, start: Fraction, kinks: list[Fraction]) -> Kernel:
        """A sum over delays serves only if no sum of kinks was left out of the stretch."""
        index, own = bisect.bisect_right(kinks, start), self.traffic.kinks
        if 0 < index < len(kinks):
            sums = Delays(own, own, kinks[index]).values
            if any(start < value < kinks[index] for value in sums):
                return super()._kernel(kinks[-1], kinks)
        return super()._kernel(start, kinks)

    def _over_atoms(self, value: Callable[[SizedTransform | None, arb], Ball], bits: int) -> Ball:
        if len(self._law.atoms) > _MOST_ATOMS:
            raise Decline(f"it takes a law with up to {_MOST_ATOMS} values")
        total = arb(0)
        for place, mass in self._law.atoms.items():
            size, given = fraction(place), None
            if size:
                kernel = next(iter(kernels_for(self.traffic, "sojourn", size).values()))
                given = SizedTransform(kernel, "sojourn")
            with working_precision(bits + 60):
                total += value(given, ball(size)) * law_value(mass, self._law)
        return total
