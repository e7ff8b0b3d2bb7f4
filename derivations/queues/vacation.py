"""A server that takes vacations, one after another, whenever it finds no job.

The queue is that without vacations, plus what a vacation adds, independently (Fuhrmann and
Cooper 1985).
"""

from __future__ import annotations

import sympy as sp

from derivations.calculus.transform import Transform, z
from derivations.laws import General, Law
from derivations.queues import batch as batches
from derivations.queues.solution import plus
from derivations.symbols import s


class AnyVacation(General):
    """An unspecified law, with the LST v(s) and the moments v₁, v₂, …"""

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return sp.Function("v")(at)

    def moment(self, order: int) -> sp.Expr:
        return sp.Symbol(f"v_{order}") if order else sp.S.One

    @property
    def parameters(self) -> list[sp.Expr]:
        return [sp.Symbol("vacation")]


def _residual(vacation: Law, at: sp.Expr) -> sp.Expr:
    """The LST of what is left of a vacation at a random time in it, and of what has passed."""
    return (1 - vacation.lst(at)) / (at * vacation.mean)


def waiting(without: Transform, vacation: Law) -> Transform:
    reason = "With vacations, the rest of one is added, independently."
    return plus(without, _residual(vacation, s), "W", reason)


def number(without: Transform, rate: sp.Expr, batch: batches.Batch, vacation: Law) -> Transform:
    reason = "With vacations, the jobs that have arrived so far in one are added, independently."
    return plus(without, _residual(vacation, rate * (1 - batches.pgf(batch, z))), "N", reason)


def jobs_on_return(rate: sp.Expr, batch: batches.Batch, vacation: Law) -> sp.Expr:
    """The pgf of the arrivals in a vacation, given that there is one."""
    none = vacation.lst(rate)
    return (batches.arrivals_during(rate, vacation, batch) - none) / (1 - none)
