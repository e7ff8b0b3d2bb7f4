"""The work of one inversion, counted in transform values and so alike on any machine.

Its unit is about a second, and what may be spent is a share of the budget's time limit.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from numerics.budget import budget
from numerics.queues.preemptive.given_size import GivenSize, Sojourn

TOO_COSTLY = "it needs too many values of the transform"


def consolation() -> float:
    """What is spent on showing how many digits a refused request has."""
    return 0.08 * budget.seconds


def price(sojourn: Sojourn, bits: float) -> float:
    """Of one transform value at this precision."""
    size = min(bits, 1e9) / 150
    if sojourn.integrates:
        each = 0.025 * size**1.5 if sojourn.is_closed else 0.05 * size**2.5
        return (0.004 + each) * (1 if isinstance(sojourn, GivenSize) else 1.5)
    work = sojourn.work
    is_plain = work is None or work.law.atoms or sojourn.is_closed
    return (1 + size**1.5) * (1.5e-4 if is_plain else 1e-3)


@dataclass
class Effort:
    """What is left for one point or quantile."""

    left: float = field(default_factory=lambda: 0.9 * budget.seconds)

    def affords(self, cost: float) -> bool:
        return cost <= max(self.left, 0)
