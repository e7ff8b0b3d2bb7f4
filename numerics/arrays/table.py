"""A law as arrays: its atoms, and its density on panels. Queues integrate over sizes with it."""

from __future__ import annotations

import copy
import math
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from flint import arb

from derivations.laws import Law
from numerics.arrays import density
from numerics.arrays.arithmetic import DOUBLES, Arithmetic, Array, Reals, balls_of, joined, rough
from numerics.arrays.double_double import BITS
from numerics.arrays.panels import Panels, chebyshev, merged, series_at
from numerics.budget import budget
from numerics.precision import working_precision
from numerics.routes import Decline

_MOST_NODES = 2_000_000


class Table:
    """`points` are the atoms in order, and `masses` theirs.

    An atom may stand for several sizes. `ties` is then the chance that two of its jobs are equal.
    """

    def __init__(self, law: Law, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic
        self.mean = float(density.exact_place(law.mean))
        self.points, self.masses = _atoms_of(law, arithmetic)
        self.ties = np.ones(len(self.points))
        self.has_density = bool(density.stretches_of(law))
        self._error, self._slivers = 0.0, list[tuple[float, float, float]]()
        self.edges = self.corners = arithmetic.of([0.0])  # corners: where a formula ends
        self.start = float(density.exact_place(law.support[0]))
        if self.has_density:
            self._add_density(law)
        self._atom_tails = _tails_of(self.masses)
        self._lumps: dict[tuple[int, float], Table] = {}

    def _add_density(self, law: Law) -> None:
        arithmetic = self.arithmetic
        with working_precision(BITS):
            left = 1 - balls_of(self.masses.sum(0))[0] if len(self.points) else arb(1)
        fit = density.fitted(law, left, arithmetic, 1e-13 if arithmetic.is_double else 1e-23)
        self._error = fit.error
        self._slivers = [(float(at), float(width), float(mass)) for at, width, mass in fit.slivers]
        self.edges = arithmetic.exactly([*(piece.start for piece in fit.pieces), fit.end])
        ends = (
            end for stretch in density.stretches_of(law) for end in stretch[:2] if end.is_finite
        )
        self.corners = merged(arithmetic.exactly([Fraction(0), *ends]), np.empty(0))
        panels = Panels(self.edges, arithmetic)
        values = arithmetic.exactly(v for piece in fit.pieces for v in (0, *piece.values))
        weighted = values.reshape(panels.count, -1) * panels.rule.weights
        self._half, self._series = panels.half[:, 0], (weighted @ panels.rule.to_series).T
        self._integrals = (weighted @ panels.rule.to_integral * panels.half).T
        self._beyond = (weighted * panels.half).sum(1)[::-1].cumsum(0)[::-1]
        if fit.slivers:
            points = joined([self.points, arithmetic.exactly(one.place for one in fit.slivers)])
            masses = joined([self.masses, arithmetic.exactly(one.mass for one in fit.slivers)])
            ties = np.r_[self.ties, np.zeros(len(fit.slivers))]
            order = np.argsort(rough(points), kind="stable")
            self.points, self.masses, self.ties = points[order], masses[order], ties[order]

    def lumped(self, count: int, size: float = 0) -> Table:
        """With about so many atoms: neighbours join at their mean, and heavy ones stay alone.

        No group reaches across `size`, where a discipline tells the jobs apart.
        """
        if len(self.points) <= count:
            return self
        return budget.kept(self._lumps, (count, size), lambda: self._lumped(count, size))

    def _lumped(self, count: int, size: float) -> Table:
        points, masses = rough(self.points), rough(self.masses)
        spread = np.log1p(points / self.mean)
        after = np.floor(count / 2 * (masses.cumsum() + spread / spread[-1]))
        after += np.sign(points - size)
        is_heavy = masses > 2 / count
        firsts = np.flatnonzero(np.r_[True, (np.diff(after) > 0) | is_heavy[1:] | is_heavy[:-1]])
        lumps = copy.copy(self)
        lumps.masses = np.add.reduceat(masses, firsts)
        lumps.points = np.add.reduceat(masses * points, firsts) / lumps.masses
        lumps.ties = np.add.reduceat(masses**2 * self.ties, firsts) / lumps.masses**2
        lumps._atom_tails = _tails_of(lumps.masses)
        return lumps

    @cached_property
    def end(self) -> float:
        """No mass that counts lies beyond it."""
        return float(max([rough(self.edges)[-1], *rough(self.points)[-1:]]))

    def error(self, time: float, is_density: bool) -> float:
        """What the table adds to the error of a tail or a density at this time."""
        if not self.has_density:
            return 0.0
        error = self._error + sum(
            mass * min(1, 4 * width / max(abs(time - place), width))
            for place, width, mass in self._slivers
        )
        half = float(rough(self._half)[self._piece(np.array([time]))[0]])
        return error * (10 / min(half, time) if is_density else 1)

    # Values.

    def _piece(self, places: Reals) -> np.ndarray:
        found = np.searchsorted(rough(self.edges), places, "right") - 1
        return np.clip(found, 0, len(self.edges) - 2)

    def weighted_density(self, starts: Array, half: Array, nodes: Array, weights: Array) -> Array:
        """A column for each interval, which lies within one of `edges`; the rule is on [−1, 1]."""
        if not self.has_density:
            return half * weights[:, None] * 0
        middles = rough(starts) + rough(half)
        piece, half = self._piece(middles), half * (middles < rough(self.edges)[-1])
        scale = (rough(half) > 0) / self._half[piece]
        local = ((starts - self.edges[piece]) * scale - 1) + half * scale * (nodes + 1)[:, None]
        return series_at(self._series[:, piece], local) * half * weights[:, None]

    def density_at(self, places: Reals) -> Reals:
        """Its right limit."""
        half = 1e-15 * places
        return self.weighted_density(places, half, np.zeros(1), np.ones(1))[0] / half

    def density_beyond(self, places: Array) -> Array:
        """The mass of the density beyond each of a row of places."""
        if not self.has_density:
            return places * 0
        piece, is_inside = self._piece(rough(places)), rough(places) < rough(self.edges)[-1]
        local = ((places - self.edges[piece]) / self._half[piece] - 1) * is_inside
        return (self._beyond[piece] - series_at(self._integrals[:, piece], local)) * is_inside

    def atoms_from(self, first: np.ndarray) -> Array:
        """The mass of the atoms from each of these indices on."""
        return self._atom_tails[first]

    def tail(self, places: Array) -> Array:
        first = np.searchsorted(rough(self.points), rough(places), "right")
        return self.density_beyond(places) + self.atoms_from(first)

    # Meshes.

    @cached_property
    def _log_tails(self) -> tuple[Reals, Reals]:
        places = np.r_[0, self.mean * 2.0 ** np.arange(-2, math.log2(self.end / self.mean), 0.5)]
        tails = rough(self.tail(self.arithmetic.of(places)))
        return places, np.log(np.maximum(tails, 1e-300))

    def reaches(self, rates: Array, depth: float) -> Reals:
        """For each z, the size beyond which P(B > u)·exp(−zu) is below exp(−depth)."""
        places, logs = self._log_tails
        decay = np.maximum(rates.real, 1e-300)[:, None]
        return np.minimum(np.maximum(places, (depth + logs) / decay).min(1), self.end)

    def mesh(self, rates: Array, reaches: Reals, marks: Array, gaps_too: bool = False) -> Array:
        """Edges that resolve the density, with |z|·width at most 1 as far as each z reaches.

        They hold the `marks` and go on to the last reach. Where there is no density, the widths
        are bounded only if `gaps_too`.
        """
        order = np.argsort(-reaches)
        fastest = np.maximum.accumulate(abs(rates[order]))[::-1]
        places = np.r_[0, reaches[order][::-1]]
        turns = np.r_[0, np.cumsum(fastest * np.diff(places))]
        known = joined([self.edges, marks])
        known = joined([known[rough(known) <= places[-1]], self.arithmetic.of(places[-1:])])
        known = merged(known, np.empty(0))
        turned = np.interp(rough(known), places, turns)
        counts = np.maximum(np.ceil(np.diff(turned)), 1).astype(int)
        if not gaps_too:
            counts[np.diff(rough(self.density_beyond(known))) == 0] = 1
        if counts.sum() * self.arithmetic.order > _MOST_NODES:
            raise Decline("the integral over sizes needs too many nodes")
        panel = np.repeat(np.arange(len(counts)), counts - 1)
        index = 1 + np.arange(len(panel)) - np.searchsorted(panel, panel)
        wanted = turned[panel] + np.diff(turned)[panel] * index / counts[panel]
        return merged(known, np.interp(wanted, turns, places))

    def on(self, panels: Panels) -> Array:
        """The density's share of each node."""
        return self.weighted_density(panels.edges[:-1], panels.half[:, 0], *panels.rule[:2]).T

    def atoms_on(self, panels: Panels) -> Array:
        """Weights for a polynomial on each panel that sum it over the atoms there."""
        edges = rough(panels.edges)
        count = np.searchsorted(rough(self.points), edges[-1], "right")
        panel = np.searchsorted(edges[:-1], rough(self.points)[:count], "right") - 1
        local = (self.points[:count] - panels.edges[panel]) / panels.half[panel][:, 0] - 1
        moments = sums_by(panel, panels.count, local[None], self.masses[None, :count], panels.order)
        return moments @ panels.rule.to_series.T * panels.rule.weights


def sums_by(group: np.ndarray, count: int, local: Array, masses: Array, terms: int) -> Array:
    """Σ mass·T_k(local) over the columns of each group, for k < `terms`. Groups are in order."""
    firsts = np.searchsorted(group, np.arange(count + 1))
    rows = [values.sum(0)[None] for values in chebyshev(local, masses, terms)]
    sums = joined([np.zeros((terms, 1)), joined(rows), np.zeros((terms, 1))], 1)
    if isinstance(sums, np.ndarray):  # differences of a running sum would lose digits
        return (np.add.reduceat(sums, firsts + 1, 1)[:, :-1] * (np.diff(firsts) > 0)).T
    running = sums.cumsum(1)
    return (running[:, firsts[1:]] - running[:, firsts[:-1]]).T


def _tails_of(masses: Array) -> Array:
    return joined([masses, np.zeros(1)])[::-1].cumsum(0)[::-1]


def _atoms_of(law: Law, arithmetic: Arithmetic) -> tuple[Array, Array]:
    if arithmetic.is_double:
        points, masses = (np.asarray(column, float) for column in law._atom_table())
        return points, masses
    places = sorted(law.atoms, key=float)
    return arithmetic.exactly(places), arithmetic.exactly(law.atoms[place] for place in places)


_kept_table = lru_cache(maxsize=16)(Table)


def table_of(law: Law, arithmetic: Arithmetic = DOUBLES) -> Table:
    return _kept_table(law, arithmetic)
