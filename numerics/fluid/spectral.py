"""Variables whose tail is known as a sum of exponentials, with every pole enclosed."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from flint import arb

from numerics.fluid.arithmetic import sharpened
from numerics.fluid.exponentials import Expansion
from numerics.fluid.finite import FiniteVariable
from numerics.precision import Value, accuracy_bits, ball, working_precision
from numerics.result import Result
from numerics.routes import Decline, Goal, route


def _stride(bits: int) -> int:
    """Quantile searches ask for a few more bits each time, so take them in strides."""
    return bits + 8 + -bits % 32


class SpectralVariable(FiniteVariable):
    @property
    def _expansion(self) -> Expansion:
        raise NotImplementedError

    @property
    def _leading(self) -> Expansion:
        """A sum with the same first term."""
        return self._expansion

    @route("spectral", "sf", "cdf", "pdf", assurance="enclosed")
    def _by_poles(self, at: Fraction, goal: Goal) -> Value:
        if at == 0 and goal.measure != "pdf":
            return self.atom if goal.measure == "cdf" else 1 - self.atom
        if at == 0 and (self.name, self.queue.policy_m) == ("packet-delay", 0):
            return Fraction(0)  # particles enter only while nothing drains
        expansion, atom = self._expansion, self.atom if goal.measure == "cdf" else 0

        def attempt(effort: int) -> tuple[arb, int]:
            value = expansion.to(_stride(effort)).measure(goal.measure, at)
            return value + ball(atom), expansion.bits

        return sharpened(attempt, goal.bits)

    @route("spectral", "tail-constant", assurance="enclosed")
    def _first_weight(self, at: None, goal: Goal) -> Value:
        return self._leading.to(_stride(goal.bits)).weights[0]

    def _whole_curve(self, goal: Goal, digits: int) -> list[Any]:
        """Tails and densities in one pass too: a point costs less than the driver's visit."""
        wanted = goal.measure in ("sf", "pdf") and goal.method in (None, "spectral")
        if not wanted or len(goal.points) < 2:
            return super()._whole_curve(goal, digits)
        with working_precision(goal.bits + 30):
            try:
                found = self._expansion.to(_stride(goal.bits))
            except Decline:
                return []
            values = [found.measure(goal.measure, x) if x > 0 else arb.nan() for x in goal.points]
        return [
            Result(value, digits, "enclosed", "spectral", at)
            if accuracy_bits(value) >= goal.bits
            else None
            for at, value in zip(goal.points, values, strict=True)
        ]
