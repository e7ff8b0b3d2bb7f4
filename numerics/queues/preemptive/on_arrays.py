"""The sojourn time under SRPT or FB on arrays, for any law.

Each size τ has its own root σ of Kendall's equation, with the law cut off at τ. It lies within
about P(B > τ) of the whole law's root σ₀, so (σ − σ₀)·τ is bounded, by Markov's inequality.
A short Taylor series about σ₀ therefore gives the cut-off transform. Its coefficients are running
integrals over the sizes, which all sizes share.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp

from derivations.laws import Law
from derivations.preemptive.transforms import (
    MODELS,
    atom,
    backlog,
    count,
    elapsed,
    mass,
    undisturbed,
)
from derivations.queues import preemptive
from derivations.queues.decay.work import RULES, beyond
from derivations.queues.preemptive import busy, larger, residence, same, sigma
from derivations.symbols import lam, s, tau
from numerics.arrays.arithmetic import DOUBLES, Array, Reals, expm1, joined, rough
from numerics.arrays.line import Request
from numerics.arrays.sizes import MULTIPLES, SizedSpectrum, Sizes, order_for
from numerics.arrays.spectrum import Spectrum
from numerics.arrays.table import Table
from numerics.routes import Decline

_LOST = sp.Dummy("c")  # 1 − β, which keeps its digits where β is near 1
_BACKLOG = tau, busy, lam
_MOST_TERMS, _MOST_STEPS = 60, 40


class PreemptiveSpectrum(SizedSpectrum):
    lumps = 4000
    values_at_once = 16_000

    def __init__(self, rate: sp.Expr, law: Law, size: sp.Expr | None, discipline: str) -> None:
        super().__init__(rate, law, size)
        self._formula = MODELS[discipline].sojourn_lst()
        self._kendall = sp.expand(preemptive.KENDALL.xreplace({preemptive.beta: 1 - _LOST}))
        self._counts_larger = beyond(RULES[discipline], tau) != 0

    def multiples(self, sizes: Reals, larger: Reals, busy: Reals, rate: float) -> list[Reals]:
        """The job finds no work ahead, and only larger jobs come."""
        if not self._counts_larger:
            return [(1 - busy) * DOUBLES.compiled(undisturbed(), *_BACKLOG)(sizes, busy, rate)]
        chances = (
            DOUBLES.compiled(
                atom().subs({count: n, backlog: tau, elapsed: (n + 1) * tau}), *_BACKLOG, mass
            )
            for n in range(MULTIPLES)
        )
        return [(1 - busy) * chance(sizes, busy, rate, larger / rate) for chance in chances]

    @cached_property
    def atomic(self) -> Spectrum | None:
        """The jobs that find no work ahead: the LST as s grows, with its exponentials held."""
        if self.table.has_density:
            return None
        waves = {wave: sp.Dummy() for wave in self._formula.atoms(sp.exp)}
        top, bottom = sp.fraction(sp.together(self._formula.xreplace(waves).xreplace({sigma: s})))
        twin = copy.copy(self.rougher or self)
        limit = sp.Poly(top, s).LC() / sp.Poly(bottom, s).LC()
        twin._formula = limit.xreplace({held: wave for wave, held in waves.items()})
        return twin

    def first_edges(
        self, table: Table, roots: Array, reaches: Reals, marks: Array, order: int
    ) -> Array:
        edges = table.mesh(roots / (0.75 * order), reaches, joined([table.points, marks]))
        return edges[1:] if len(edges) > 2 and rough(edges)[1] <= table.start else edges

    def on_panels(
        self, table: Table, request: Request, roots: Array, reaches: Reals, edges: Array
    ) -> tuple[Array, Reals]:
        arithmetic = table.arithmetic
        sizes = Sizes(
            table, edges, order_for(request) if table.has_density else 1, bool(self.sizes)
        )
        panels, tagged = sizes.panels, sizes.tagged
        points, centres = request.points[:, None, None], roots[:, None, None]
        times, (rate,) = panels.nodes, arithmetic.exactly([self.exact_rate])
        later = abs(rough(tagged)).sum(1)[::-1].cumsum()[::-1]
        # What an error in σ on each panel does to the result.
        weight = later * np.exp(1 - roots.real[:, None] * rough(panels.edges)[:-1])
        leverage = weight * (rough(panels.edges)[1:] + 1 / abs(rough(request.points))[:, None])
        allowed = (request.allowed[:, None] * self.idle / (8 * leverage + 1e-300))[..., None]
        shifts, weighted = self._shifts(sizes, points, centres, rate, allowed)
        found = shifts + centres
        overtaken = (found - points) * panels.weights
        total = panels.running(overtaken) + points * times if self._formula.has(residence) else 0
        held = (sizes.below(sizes.masses * times) + times * (sizes.larger + sizes.same)) * rate
        formula = arithmetic.compiled(
            self._formula, s, sigma, lam, tau, busy, larger, same, residence
        )
        terms = formula(points, found, rate, times, held, sizes.larger, sizes.same, total) * tagged
        errors = panels.roughness(terms) + leverage * self.rate * panels.roughness(weighted)
        if self._formula.has(residence):
            errors += panels.roughness(overtaken) * weight
        return terms.sum(2).sum(1), errors[:, : sizes.count]

    def _shifts(
        self, sizes: Sizes, points: Array, centres: Array, rate: Array, allowed: Reals
    ) -> tuple[Array, Array]:
        """σ − σ₀ by Newton's method in doubles, and a last step in the table's own arithmetic."""
        arithmetic = sizes.table.arithmetic
        plain = sizes if arithmetic.is_double else sizes.in_doubles()
        series = _Series(plain, centres, self._counts_larger)
        kendall = DOUBLES.compiled(self._kendall, s, lam, _LOST)
        gain = DOUBLES.compiled(self._kendall.diff(_LOST), lam)(self.rate)
        times, shifts = plain.panels.nodes, 0 * series.weighted
        for _ in range(_MOST_STEPS):
            lost, slope = series.at(shifts)
            image = kendall(rough(points), self.rate, lost) - centres
            slack = 1 - gain * slope
            step = (image - shifts) / slack
            shifts = np.where((centres + shifts + step).real > 0, shifts + step, image)
            error = abs(step) ** 2 * times / abs(slack)
            is_settled = (error < np.maximum(allowed, 1e-17 * abs(centres))).all()
            loosely = np.maximum(allowed, 0 if is_settled else error / 10) / self.rate
            if not series.grown(abs(shifts), loosely) and is_settled:
                break
        else:
            raise Decline("Kendall's equation did not settle")
        if arithmetic.is_double:
            return shifts, series.weighted
        precise = _Series(sizes, centres, self._counts_larger)
        precise.grown(abs(shifts), allowed / self.rate / (100 * DOUBLES.rounding))
        precise.terms += series.terms[len(precise.terms) :]
        lost, _ = precise.at(arithmetic.of(shifts), with_slope=False)
        image = arithmetic.compiled(self._kendall, s, lam, _LOST)(points, rate, lost) - centres
        slack = 1 - gain * series.at(shifts)[1]
        return arithmetic.of(shifts) + rough(image - shifts) / slack, precise.weighted


class _Series:
    """1 − β(σ₀ + δ) for the work that goes ahead of each size, as a series in δ."""

    def __init__(self, sizes: Sizes, centres: Array, counts_larger: bool) -> None:
        self._sizes = sizes
        self._capped = sizes.larger + sizes.same if counts_larger else None
        changes = expm1(-centres * sizes.panels.nodes)
        self.weighted = (changes + 1) * sizes.masses
        self._later = self._coefficients(-1 - changes)
        self.terms = [self._mean_of(-changes), next(self._later)]

    def _mean_of(self, values: Array) -> Array:
        below = self._sizes.below(values * self._sizes.masses)
        return below if self._capped is None else below + values * self._capped

    def _coefficients(self, values: Array) -> Iterator[Array]:
        for order in range(1, _MOST_TERMS):
            values = values * (self._sizes.panels.nodes / -order)
            yield self._mean_of(values)
        raise Decline("the series for the cut-off law did not settle")

    def grown(self, radii: Reals, allowed: Reals) -> bool:
        """Add terms until the next one is within what is allowed. True if any were added."""
        before = len(self.terms)
        bound = radii**before * rough(self._sizes.panels.nodes) / allowed
        while (abs(rough(self.terms[-1])) * bound).max() > len(self.terms):
            self.terms.append(next(self._later))
            bound *= radii
        return len(self.terms) > before

    def at(self, shifts: Array, with_slope: bool = True) -> tuple[Array, Array]:
        lost, slope = self.terms[-1], 0 * rough(shifts)
        for term in self.terms[-2::-1]:
            if with_slope:
                slope = slope * shifts + lost
            is_plain = isinstance(term, np.ndarray)
            lost = lost * (rough(shifts) if is_plain else shifts) + term
        return lost, slope
