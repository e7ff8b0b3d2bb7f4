"""Variables whose tail is known as a sum of exponentials, with every pole enclosed."""

from __future__ import annotations

from fractions import Fraction

from flint import arb, ctx

from numerics.precision import Value, accuracy_bits, ball
from numerics.queues.fluid.arithmetic import StrictHeadroom
from numerics.queues.fluid.exponentials import Expansion
from numerics.queues.fluid.finite import FiniteVariable
from numerics.routes import Goal, route


def _stride(bits: int) -> int:
    """Quantile searches ask for a few more bits each time, so take them in strides."""
    return bits + 8 + -bits % 32


class SpectralVariable(FiniteVariable):
    """The spectral expansion of Anick, Mitra and Sondhi (1982).

    It knows that the poles are real and simple, and never builds a sympy expression. That makes
    it 50 times as fast as the engine's residues on the benchmark's rows for N = 20.
    """

    @property
    def _expansion(self) -> Expansion:
        raise NotImplementedError

    @property
    def _leading(self) -> Expansion:
        """A sum with the same first term."""
        return self._expansion

    @route("spectral", "sf", "cdf", "pdf", assurance="enclosed", quick=True)
    def _by_poles(self, at: Fraction, goal: Goal) -> Value:
        if at == 0 and goal.measure != "pdf":
            return self.atom if goal.measure == "cdf" else 1 - self.atom
        if at == 0 and (self.name, self.queue.policy_m) == ("packet-delay", 0):
            return Fraction(0)  # particles enter only while nothing drains
        expansion, atom = self._expansion, self.atom if goal.measure == "cdf" else 0
        if not atom:
            value = expansion.to(_stride(goal.bits)).measure(goal.measure, at)
            if accuracy_bits(value) >= goal.bits:
                return value

        def value_with_atom() -> arb:
            return expansion.to(_stride(ctx.prec)).measure(goal.measure, at) + ball(atom)

        return StrictHeadroom().run(value_with_atom, goal.bits)

    @route("spectral", "tail-constant", assurance="enclosed")
    def _first_weight(self, at: None, goal: Goal) -> Value:
        return self._leading.to(_stride(goal.bits)).weights[0]
