"""The jobs' sizes on panels, for disciplines that treat a job by its size."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from numerics.arrays.arithmetic import DOUBLE_DOUBLES, DOUBLES, Array, Reals, joined, rough
from numerics.arrays.line import Request
from numerics.arrays.panels import Panels, adaptively
from numerics.arrays.spectrum import InterruptedSpectrum
from numerics.arrays.table import Table

MULTIPLES = 8  # of a size, at which the atoms of measured values are counted one by one
_SLACK = 3  # V(τ) has an LST below exp(_SLACK − τ·Re σ), for the σ of the whole law


class Sizes:
    """A last panel without width gives a node to an atom at the end, or to a `given` size there.

    Every atom is an edge, unless `is_dense`: the nodes then carry the atoms' moments.
    """

    def __init__(
        self, table: Table, edges: Array, order: int, is_given: bool, is_dense: bool = False
    ) -> None:
        self.count, is_closed = len(edges) - 1, is_given or len(table.points) > 0
        closed = joined([edges, edges[-1:]]) if is_closed else edges
        self.table, self.panels = table, Panels(closed, table.arithmetic, order)
        self._is_edge = np.arange(self.panels.order + 1) == 0
        places = np.r_[rough(edges) * (1 - 1e-13), rough(edges)[-1] * (1 + 1e-13)][: len(closed)]
        self._firsts = np.searchsorted(rough(table.points), places)
        self._atom_tails = table.atoms_from(self._firsts)[:, None]
        self.atoms = (self._atom_tails[:-1] - self._atom_tails[1:]) * self._is_edge
        if is_dense:
            inside = table.atoms_on(Panels(edges, table.arithmetic, order))
            self.atoms = joined([inside, inside[-1:] * 0])
        self.masses = self.tagged = table.on(self.panels) + self.atoms
        if is_given:
            is_last = np.arange(self.panels.count)[:, None] == self.count
            self.tagged = table.arithmetic.of(1.0 * is_last * self._is_edge)

    def in_doubles(self) -> Sizes:
        rounded = copy.copy(self)
        rounded.panels = Panels(rough(self.panels.edges), DOUBLES, self.panels.order)
        for name in ("masses", "same", "larger"):
            setattr(rounded, name, rough(getattr(self, name)))
        return rounded

    @cached_property
    def _own_share(self) -> Reals:
        """Of an atom that stands for several sizes: the share that is below one of its jobs."""
        ties = np.r_[self.table.ties, 1][self._firsts[:-1]]
        return (1 - ties)[:, None] / 2 * self._is_edge

    def below(self, weighted: Array) -> Array:
        """The sum over the smaller sizes."""
        running = self.panels.running(weighted)
        return running + weighted * self._own_share if self._own_share.any() else running

    @cached_property
    def same(self) -> Array:
        return self.atoms * (1 - 2 * self._own_share)

    @cached_property
    def larger(self) -> Array:
        nodes = self.panels.nodes
        density = self.table.density_beyond(nodes.reshape(-1)).reshape(*nodes.shape)
        return density + self._atom_tails[1:] + self.atoms * self._own_share


def order_for(request: Request) -> int:
    """Of the Gauss rule: about 5 nodes for 4 digits."""
    return 2 * min(max(round(1 - 0.63 * math.log10(request.allowed.min())), 5), 15)


class SizedSpectrum(InterruptedSpectrum):
    """The average over sizes of the LST given the size. Subclasses give `on_panels`.

    Sizes above the horizon count as staying forever, which leaves the tail before it as it is.
    """

    arithmetics = (DOUBLES, DOUBLE_DOUBLES)
    values_at_once = math.inf  # points times nodes

    def first_edges(
        self, table: Table, roots: Array, reaches: Reals, marks: Array, order: int
    ) -> Array:
        raise NotImplementedError

    def on_panels(
        self, table: Table, request: Request, roots: Array, reaches: Reals, edges: Array
    ) -> tuple[Array, Reals]:
        """The LST at each point, and its error on each panel. `roots` are the whole law's σ."""
        raise NotImplementedError

    def of_all_jobs(self, request: Request) -> tuple[Array, Reals]:
        arithmetic = request.arithmetic
        table, roots = self.lumped(arithmetic), self.kendall_root(request.points, 1e-5)
        depth = _SLACK + 2 - math.log(request.allowed.min() * self.idle)
        marks = arithmetic.exactly([self.size] * len(self.sizes))
        if self.sizes:
            reaches = self.sizes[0] * (roots.real * self.sizes[0] < depth)
        else:
            reaches = np.minimum(self.table.reaches(roots, depth), request.horizon)
        values, errors = arithmetic.of(0 * roots), request.allowed / 8
        haste = 1.0  # the integrand has harmonics, which the earlier blocks reveal
        for block in self._blocks(np.flatnonzero(reaches > 0)):
            part = request._replace(points=request.points[block], allowed=request.allowed[block])
            given = table, part, roots[block], reaches[block]
            first = self.first_edges(
                table, roots[block] * haste, reaches[block], marks, order_for(part)
            )
            values[block], found, edges = adaptively(
                partial(self.on_panels, *given),
                first,
                part.allowed,
            )
            errors[block] += found
            haste *= 1.25 if len(edges) > 1.25 * len(first) and haste < 3 else 1
            self._nodes = len(edges) * (order_for(part) if table.has_density else 2)
        return values, errors

    def _blocks(self, indices: np.ndarray) -> Iterator[np.ndarray]:
        self._nodes = max(400, 2 * min(len(self.table.points), self.lumps))
        while len(indices):
            count = int(min(max(self.values_at_once / self._nodes, 8), len(indices)))
            yield indices[:count]
            indices = indices[count:]
