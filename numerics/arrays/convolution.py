"""Convolution with a law's tail, as a matrix on the nodes of panels (product integration).

∫ P(B > t − u)·y(u) du over (0, t) is E[Y(t) − Y(t − B)], with Y the integral of y, and 0 below 0.
The average is taken piece by piece, between the law's corners and the edges of the panels, so
kinks and atoms cost no accuracy.
"""

from __future__ import annotations

import numpy as np

from numerics.arrays.arithmetic import Array, joined, rough
from numerics.arrays.panels import Panels, rule
from numerics.arrays.table import Table, sums_by
from numerics.budget import budget

_VALUES_AT_ONCE = 2**14


def tail_convolution(table: Table, panels: Panels) -> Array:
    """Row j, times the values of y at all nodes, is the convolution at node j."""
    times, width = panels.nodes.reshape(-1), panels.order + 1
    per_row = len(table.points) + table.has_density * (panels.count + len(table.edges)) * width // 3
    step = max(_VALUES_AT_ONCE // per_row, 8)
    parts = (_moments(table, panels, times[k : k + step]) for k in range(0, len(times), step))
    moments = joined(list(parts)).reshape(len(times), panels.count, width)[:, ::-1]
    reached = moments[..., 0].cumsum(1) + table.tail(times)[:, None]  # P(t − B < the panel's end)
    own = np.arange(len(times)) // width
    column = np.where(
        own[:, None] > np.arange(panels.count), width, np.arange(len(own))[:, None] % width
    )
    column[own[:, None] < np.arange(panels.count)] = 0
    taken = (moments.reshape(-1, width) @ panels.rule.to_integral.T).reshape(*moments.shape)
    matrix = (panels.rule.shares.T[column] * reached[..., None] - taken) * panels.weights
    return matrix.reshape(len(times), -1)


def _moments(table: Table, panels: Panels, times: Array) -> Array:
    """E[T_k(t − B); t − B lies in a panel], for each t, and each panel from the last back."""
    budget.check()
    count, edges = len(times) * panels.count, rough(panels.edges)

    def summed(rows: np.ndarray, middles: Array, places: Array, masses: Array) -> Array:
        panel = np.clip(np.searchsorted(edges[:-2], rough(middles)) - 1, 0, None)
        local = (places - panels.edges[panel]) * (1 / panels.half[panel, 0]) - 1
        group = rows * panels.count + panels.count - 1 - panel
        return sums_by(group, count, local, masses, panels.order + 1)

    rows, atoms = np.nonzero(rough(table.points) <= rough(times)[:, None])
    places = times[rows] - table.points[atoms]
    total = summed(rows, places, places[None], table.masses[None, atoms])
    if not table.has_density:
        return total
    cuts = joined([times[:, None] - panels.edges, table.edges + 0 * times[:, None]], 1)
    cuts = cuts[np.arange(len(times))[:, None], np.argsort(rough(cuts), 1)]
    middles = (rough(cuts)[:, 1:] + rough(cuts)[:, :-1]) / 2
    ends = np.minimum(rough(times), rough(table.edges)[-1])[:, None]
    is_used = (middles > table.start) & (middles < ends) & (rough(cuts[:, 1:] - cuts[:, :-1]) != 0)
    rows, pieces = np.nonzero(is_used)
    starts = cuts[rows, pieces]
    half = (cuts[rows, pieces + 1] - starts) * 0.5
    nodes, weights = (part[1:] for part in rule(table.arithmetic, panels.order * 3 // 4)[:2])
    places = times[rows] - starts - half * (nodes + 1)[:, None]
    masses = table.weighted_density(starts, half, nodes, weights)
    return total + summed(rows, rough(times)[rows] - middles[is_used], places, masses)
