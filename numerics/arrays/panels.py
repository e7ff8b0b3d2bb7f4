"""Gauss-Legendre panels, with running integrals and an estimate of their error.

Each panel has its left edge as a node of weight 0, which is where a measure puts an atom. Values
have the panels and their nodes on the last two axes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from numerics.arrays.arithmetic import Arithmetic, Array, Reals, joined, rough
from numerics.arrays.double_double import BITS
from numerics.budget import budget
from numerics.precision import ball, working_precision
from numerics.routes import Decline

_MOST_REFINEMENTS = 12
_MOST_PANELS = 40_000


def chebyshev(points: Array, weights: Array, count: int) -> Iterator[Array]:
    """The weights times T₀ to T_(count−1)."""
    twice, last, this = points + points, points * weights, weights
    for _ in range(count):
        yield this
        last, this = this, twice * this - last


def series_at(coefficients: Array, points: Array) -> Array:
    """Each column's Chebyshev series at that column's points, by Clenshaw's recurrence."""
    twice, later, this = points + points, 0, coefficients[-1]
    for k in range(len(coefficients) - 2, 0, -1):
        later, this = this, twice * this - later + coefficients[k]
    return points * this - later + coefficients[0]


class Rule(NamedTuple):
    """On [−1, 1]. The matrices multiply rows of weighted values from the right."""

    nodes: Array
    weights: Array
    to_series: Array  # gives the integrand's Chebyshev coefficients
    to_integral: Array  # gives those of its integral from −1
    shares: Array  # gives the integral up to each node, and then over the whole panel


@cache
def rule(arithmetic: Arithmetic, order: int) -> Rule:
    def as_array(rows: list[list[arb]]) -> Array:
        return arithmetic.exactly(value for row in rows for value in row).reshape(len(rows), -1)

    with working_precision(BITS):
        nodes, weights = zip(*gauss_legendre(order, BITS), strict=True)
        ends = [arb(-1), *nodes, arb(1)]
        values = [[node.chebyshev_t(k) for node in ends] for k in range(order + 1)]
        weighted = [[v * w for v, w in zip(row[1:-1], weights, strict=True)] for row in values[:-1]]
        to_series = arb_mat(weighted).inv()
        rises = np.polynomial.chebyshev.chebint(np.eye(order, dtype=object) * Fraction(1), lbnd=-1)
        to_integral = to_series * arb_mat([list(map(ball, row)) for row in rises.T])
        shares = (to_integral * arb_mat(values)).tolist()
    return Rule(
        arithmetic.exactly(ends[:-1]),
        arithmetic.exactly([0, *weights]),
        as_array([[0] * order, *to_series.tolist()]),
        as_array([[0] * (order + 1), *to_integral.tolist()]),
        as_array([[0] + [1] * (order + 1), *shares]),
    )


@cache
def gauss_legendre(order: int, bits: int) -> list[tuple[arb, arb]]:
    with working_precision(bits):
        return [arb.legendre_p_root(order, k, weight=True) for k in reversed(range(order))]


class Panels:
    def __init__(self, edges: Array, arithmetic: Arithmetic, order: int | None = None) -> None:
        self.edges, self.arithmetic, self.order = edges, arithmetic, order or arithmetic.order
        self.rule, self.count = rule(arithmetic, self.order), len(edges) - 1
        self.half = (edges[1:] - edges[:-1])[:, None] * 0.5
        self.nodes = edges[:-1][:, None] + self.half * (self.rule.nodes + 1)
        self.weights = self.half * self.rule.weights

    def running(self, weighted: Array) -> Array:
        """The sum of what lies strictly before each node."""
        inside = (weighted.reshape(-1, self.order + 1) @ self.rule.shares).reshape(
            *weighted.shape[:-1], -1
        )
        totals = inside[..., -1:]
        return inside[..., :-1] + (totals.cumsum(-2) - totals)

    def roughness(self, weighted: Array) -> Reals:
        """Each panel's error, from its last Chebyshev coefficients and the rate at which they fall.

        Gauss's rule has twice the order of those coefficients, and so have nested integrals.
        """
        values = rough(weighted)
        if self.order < 6:
            return np.zeros(values.shape[:-1])
        last = self.rule.to_series[:, [-6, -5, -2, -1]]
        sizes = abs(rough(weighted.reshape(-1, self.order + 1) @ last))
        sizes = sizes.reshape(*values.shape[:-1], 4)
        earlier, later = sizes[..., 0] + sizes[..., 1], sizes[..., 2] + sizes[..., 3]
        noise = 4 * self.order * self.arithmetic.rounding * abs(values).sum(-1)
        later = np.maximum(later - noise, 0)
        return later * np.clip((later / (earlier + 1e-300)) ** 2, 1e-4, 1) / 10


def merged(exact: Array, others: Reals) -> Array:
    """Both sets of points in order, without those that nearly repeat an exact one."""
    known = rough(exact)
    order = np.argsort(known, kind="stable")
    exact, known = exact[order], known[order]
    exact = exact[np.r_[True, np.diff(known) > 1e-14 * known[1:]]]
    known, others = rough(exact), np.unique(others)
    place = np.searchsorted(known, others)
    nearest = np.minimum(
        *(abs(others - known[np.clip(place + k, 0, len(known) - 1)]) for k in (-1, 0))
    )
    others = others[(nearest > 1e-14 * others) & (others > known[0]) & (others < known[-1])]
    points = joined([exact, others])
    return points[np.argsort(rough(points), kind="stable")]


def adaptively(
    evaluate: Callable[[Array], tuple[Array, Reals]], edges: Array, allowed: Reals
) -> tuple[Array, Reals, Array]:
    """Values, their errors, and the edges, after cutting the panels that err the most.

    `evaluate(edges)` gives a value for each of `allowed`, and its error on each panel.
    """
    excesses = [np.inf, np.inf]
    for _ in range(_MOST_REFINEMENTS):
        budget.check()
        values, errors = evaluate(edges)
        total = errors.sum(1)
        if not np.isfinite(total).all() or len(edges) > _MOST_PANELS:
            raise Decline("an integral did not settle")
        excesses.append((total / allowed).max())
        if not 1 < excesses[-1] < excesses[-3] / 3:  # done, or down to the rounding
            break
        shares = (errors / allowed[:, None])[total > allowed].max(0)
        order = np.argsort(shares)
        worst = order[np.cumsum(shares[order]) > 0.3]
        ends = rough(edges)
        cuts = [ends[worst] + (ends[worst + 1] - ends[worst]) / 2]
        far = worst[shares[worst] > 1e4]  # as beside a singular end
        cuts += [ends[far] + (ends[far + 1] - ends[far]) * share for share in (1 / 8, 7 / 8)]
        edges = merged(edges, np.concatenate(cuts))
    return values, total, edges
