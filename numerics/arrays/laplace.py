"""The Laplace-Stieltjes transform of a tabulated law, on arrays of doubles with Re z > 0."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from derivations.laws import Law
from numerics.arrays.arithmetic import DOUBLES, Array, Reals
from numerics.arrays.panels import Panels
from numerics.arrays.table import table_of
from numerics.budget import budget
from numerics.routes import Decline

_AT_ONCE = 2**16  # values, so that they stay in the cache
_DEPTH = 38  # exp(−zu) is dropped below exp(−_DEPTH)
_TAYLOR_TERMS = 24  # a point is within Re z/5 of its cell's centre


class LawTransform:
    """E B^order·exp(−zB), by a Gauss rule that resolves the fastest z of each block."""

    def __init__(self, law: Law) -> None:
        self._table = table_of(law)
        self._rules: dict[int, tuple[Reals, Reals]] = {}

    def __call__(self, rates: Array, order: int = 0) -> Array:
        flat = np.ravel(rates).astype(complex)
        if not (flat.real > 0).all():
            raise Decline("the law's transform is needed where its table does not reach")
        last = flat[-(len(flat) - 8) :]  # a line may start with other points
        if len(flat) > 200 and abs(np.diff(last, 2)).max() < 1e-9 * abs(last[1] - last[0]):
            values = np.r_[self._series(flat[:8], order)[:, 0], self._on_a_line(last, order)]
        else:
            values = self._by_cells(flat, order)
        return values.reshape(np.shape(rates))

    def _by_cells(self, rates: Array, order: int) -> Array:
        """Crowded points share a Taylor series."""
        level = 1.3 ** np.rint(np.log(rates.real) / math.log(1.3))
        centres, cell = np.unique(
            level * (1 + 0.28j * np.rint(rates.imag / level / 0.28)), return_inverse=True
        )
        if 3 * len(centres) > len(rates):
            return self._series(rates, order)[:, 0]
        series = self._series(centres, order, _TAYLOR_TERMS)
        values, step = 0, (centres[cell] - rates) / level
        for column in series.T[::-1]:
            values = values * step + column[cell]
        return np.asarray(values)

    def _series(self, rates: Array, order: int, terms: int = 1) -> Array:
        """At each z, the Taylor coefficients in (z − ζ)/Re z of the value at ζ."""
        found, powers = np.empty((len(rates), terms), complex), np.arange(terms)
        factorials = np.cumprod(np.maximum(powers, 1.0))
        for block in np.array_split(np.argsort(abs(rates)), 1 + len(rates) // 150):
            here = rates[block]
            nodes, masses = self._rule(here if terms == 1 else here.real * 0.8 + 1.2j * abs(here))
            unit = nodes.max(initial=1e-300)
            weights = (masses * nodes**order)[:, None] * (nodes[:, None] / unit) ** powers
            count = 1 + _AT_ONCE // (len(nodes) + 1)
            for first in range(0, len(block), count):
                budget.check()
                part = here[first : first + count, None]
                scales = (part.real * unit) ** powers / factorials
                found[block[first : first + count]] = np.exp(-part * nodes) @ weights * scales
        return found

    def _on_a_line(self, rates: Array, order: int) -> Array:
        """Equal steps make exp(−zu) a product of two short tables, and the sum a matrix product."""
        nodes, masses = self._rule(rates[[0, -1]])
        masses, width = masses * nodes**order, math.isqrt(len(rates))
        steps = np.arange(width) * ((rates[-1] - rates[0]) / (len(rates) - 1))
        total, count = 0, 1 + _AT_ONCE // width
        for first in range(0, len(nodes) + 1, count):
            budget.check()
            part, weights = nodes[first : first + count], masses[first : first + count]
            coarse = np.exp(-rates[::width, None] * part) * weights
            total += coarse @ np.exp(-part[:, None] * steps)
        return np.ravel(total)[: len(rates)]

    def _rule(self, rates: Array) -> tuple[Reals, Reals]:
        table = self._table
        doublings = math.ceil(math.log2(abs(rates).max() * table.mean + 1))
        nodes, masses = budget.kept(self._rules, doublings, lambda: self._atoms(doublings))
        if table.has_density:  # Gauss's rule alone resolves more than a running integral does
            reaches = table.reaches(rates, _DEPTH)
            panels = Panels(table.mesh(rates / DOUBLES.order, reaches, table.corners), DOUBLES)
            nodes, masses = np.r_[nodes, panels.nodes.flat], np.r_[masses, table.on(panels).flat]
        kept = (masses != 0) & (nodes * rates.real.min() < _DEPTH)
        return nodes[kept], masses[kept]

    def _atoms(self, doublings: int) -> tuple[Reals, Reals]:
        """The atoms, or fewer nodes with the same transform while |z|·mean < 2^doublings."""
        table = self._table
        width = 5 * table.mean / 2**doublings
        cells = np.unique(np.floor(table.points / width))
        if 2 * DOUBLES.order * len(cells) >= len(table.points):
            return table.points, table.masses
        panels = Panels(width * np.union1d(cells, cells + 1), DOUBLES)
        weights = table.atoms_on(panels)
        return panels.nodes[weights != 0], weights[weights != 0]


transform_of = lru_cache(maxsize=16)(LawTransform)
