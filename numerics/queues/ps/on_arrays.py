"""The PS sojourn time on arrays: Yashkov's transform as a Volterra equation in the size.

The equation is solved by collocation at Gauss nodes (Brunner, 2004), panel by panel and for all
points s at once, since only its integration term depends on s. Sums of the law's corners are
edges, because the solution has kinks there. The cost grows as the square of the top frequency.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from derivations.laws import Law
from derivations.queues import ps
from derivations.symbols import lam, s
from numerics.arrays.arithmetic import Array, Reals, joined, rough
from numerics.arrays.convolution import tail_convolution
from numerics.arrays.line import Request
from numerics.arrays.panels import Panels, merged
from numerics.arrays.sizes import MULTIPLES, SizedSpectrum, Sizes, order_for
from numerics.arrays.spectrum import Spectrum
from numerics.arrays.table import Table
from numerics.budget import budget
from numerics.routes import Decline

_MOST_KINKS = 60
_MOST_REFINEMENTS = 6
_MOST_NODES = 5000


class SharedSpectrum(SizedSpectrum):
    lumps = 1500
    values_at_once = 4e5

    def __init__(self, rate: sp.Expr, law: Law, size: sp.Expr | None, variable: str) -> None:
        super().__init__(rate, law, size)
        self._operator, self._forcing = ps.renewal_equation(variable)
        if self._operator.total_degree() > 1 or self._operator.coeff_monomial(ps.CONVOLUTION).has(
            s
        ):
            raise Decline("the equation is not of the renewal kind")
        self._variable, self._is_atomic = variable, False
        self._is_dense = len(self.table.points) > _MOST_KINKS

    def multiples(self, sizes: Reals, larger: Reals, busy: Reals, rate: float) -> list[Reals]:
        """No job comes, and each one that is there outlasts the tagged job."""
        quiet, outlasting = np.exp(-rate * sizes), 1 - self.idle - busy
        return [self.idle * quiet * (quiet * outlasting) ** n for n in range(MULTIPLES)]

    @cached_property
    def atomic(self) -> Spectrum | None:
        """The jobs found all outlast the tagged one, and those that come all leave before it.

        Its LST is (1 − ρ)/(W − λ·E(B − τ)⁺), where the scale function W solves the same equation
        with the forcing 1. Only a few digits of it are needed.
        """
        if self.table.has_density or self._variable != "sojourn":
            return None
        twin = copy.copy(self.rougher or self)
        twin._is_atomic = True
        twin._forcing = sp.Poly(ps.INTEGRATION, ps.INTEGRATION, ps.CONVOLUTION)
        return twin

    def of_all_jobs(self, request: Request) -> tuple[Array, Reals]:
        if self._is_atomic:
            request = request._replace(allowed=np.maximum(request.allowed, 1e-8))
        return super().of_all_jobs(request)

    def first_edges(
        self, table: Table, roots: Array, reaches: Reals, marks: Array, order: int
    ) -> Array:
        """The solution grows like exp(στ), and a panel must not span much of that growth."""
        lengths = table.corners if self._is_dense else joined([table.corners, table.points])
        kinks = lengths = merged(lengths, np.empty(0))
        for _ in range(order // 4 * (1 + bool(len(table.points)))):
            sums = merged((kinks[:, None] + lengths).reshape(-1), np.empty(0))
            sums = sums[rough(sums) <= reaches.max()]
            if len(sums) > _MOST_KINKS:
                break
            kinks = sums
        rates = (5 * roots.real + 1.5j * roots.imag) / order
        return table.mesh(rates, reaches, joined([kinks, marks]), gaps_too=True)

    def on_panels(
        self, table: Table, request: Request, roots: Array, reaches: Reals, edges: Array
    ) -> tuple[Array, Reals]:
        if len(edges) * order_for(request) > _MOST_NODES:
            raise Decline("the equation in the size needs too many nodes")
        sizes = Sizes(table, edges, order_for(request), bool(self.sizes), self._is_dense)
        panels, tagged = sizes.panels, sizes.tagged
        is_live = reaches[:, None] >= rough(panels.edges)[:-1] * (1 - 1e-13)
        rises = self._solution(table, panels, request.points, is_live)
        given = is_live[..., None] / (1 + rises)
        terms = given * tagged
        widths = np.maximum(2 * rough(panels.half)[:, 0], 1e-300)
        later = abs(rough(terms)).sum(2)[:, ::-1].cumsum(1)[:, ::-1]
        drift = panels.roughness(rises * panels.weights) * abs(rough(given)).mean(2) * later
        averaging = panels.roughness(given * panels.weights) * abs(rough(tagged))[:, 1:].sum(1)
        errors = drift * (abs(roots)[:, None] + self.rate) + averaging / widths
        return terms.sum(2).sum(1), errors[:, : sizes.count]

    def _solution(self, table: Table, panels: Panels, points: Array, is_live: np.ndarray) -> Array:
        """By point, panel and node. It is 0 where a point no longer `is_live`."""
        arithmetic, width = table.arithmetic, panels.order + 1
        rate, mean = arithmetic.exactly([self.exact_rate, self.law.mean])

        def value(coefficient: sp.Expr) -> Array:
            formula = arithmetic.compiled(coefficient, s, lam, ps.ANY_LAW.mean)
            return formula(points, rate, mean)

        kernel, times = tail_convolution(table, panels), panels.nodes.reshape(-1, 1)
        forcing = 0 * times * points
        for (integrations, convolutions), coefficient in self._forcing.terms():
            shape = times ** (integrations - 1) / math.factorial(integrations - 1)
            for _ in range(convolutions):
                shape = kernel @ shape
            forcing = forcing + shape * value(coefficient)
        pull = value(self._operator.coeff_monomial(ps.CONVOLUTION))
        growth = value(self._operator.coeff_monomial(ps.INTEGRATION)) + 0 * points
        solution, area = 0 * forcing, 0 * points
        for panel in range(panels.count):
            budget.check()
            live = slice(np.flatnonzero(np.r_[True, is_live[1:, panel]])[-1] + 1)
            own = slice(panel * width, (panel + 1) * width)
            known = forcing[own][:, live] - (growth * area)[live]
            if panel:
                known = (
                    known
                    - _real_product(kernel[own, : own.start], solution[: own.start, live]) * pull
                )
            integration = panels.rule.shares.T * panels.weights[panel]
            found = _solved(kernel[own, own] * pull, integration[:-1], growth[live], known)
            found = found * is_live[live, panel]
            solution[own, live] = found
            area[live] = area[live] + integration[-1] @ found
        if self._is_atomic:
            solution = (solution + kernel @ (0 * times + rate) - 1) / self.idle
            solution = solution * np.repeat(is_live.T, width, 0)
        return solution.T.reshape(len(points), panels.count, width)


def _real_product(matrix: Array, values: Array) -> Array:
    if isinstance(values, np.ndarray):  # numpy would make the matrix complex first
        return (matrix @ values.view(float)).view(complex)
    return matrix @ values


def _solved(fixed: Array, varying: Array, factors: Array, known: Array) -> Array:
    """Each column y has (1 + fixed + factor·varying)·y = known, by iterative refinement."""
    roughly = _rough_solver(np.eye(len(fixed)) + rough(fixed), rough(varying), rough(factors))
    found, left, enough = 0 * known, known, 1e-9 if isinstance(known, np.ndarray) else 1e-13
    for _ in range(_MOST_REFINEMENTS):
        found = found + (step := roughly(rough(left)))
        if (abs(step).max(0) <= enough * abs(rough(found)).max(0)).all():
            return found
        left = known - found - fixed @ found - (varying @ found) * factors
    raise Decline("the equation in the size could not be solved")


def _rough_solver(fixed: Reals, varying: Reals, factors: Array) -> Callable[[Array], Array]:
    """One triangular form serves all the factors. It needs eigenvectors, and so a low order."""
    if len(fixed) > 23:
        inverses = np.linalg.inv(fixed + factors[:, None, None] * varying)
        return lambda right: (inverses @ right.T[..., None])[..., 0].T
    inverse = np.linalg.inv(fixed)
    basis, _ = np.linalg.qr(np.linalg.eig(inverse @ varying).eigenvectors)
    into = basis.conj().T @ inverse
    triangle = into @ varying @ basis
    pivots = 1 / (1 + np.diag(triangle)[:, None] * factors)

    def solve(right: Array) -> Array:
        step = into @ right + 0j
        for row in reversed(range(len(step))):
            later = triangle[row, row + 1 :] @ step[row + 1 :]
            step[row] = (step[row] - later * factors) * pivots[row]
        return basis @ step

    return solve
