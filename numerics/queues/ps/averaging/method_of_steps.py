"""Bellman's method of steps: W₂ for many s, for a law that starts at a > 0 and is analytic on.

In the size, (κ − s)·W̃₂ = 1/q² reads W₂′ = p·W₂ − λ·(f ∗ W₂) + τ, with p = s + λ. The convolution
looks back by a at least, so on each span of length a it is known from the spans before. Its
matrices do not depend on s. A function is held by its values at a span's Gauss nodes.
It declines where exp(pτ) turns too often on one span for 180 nodes to resolve it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat, arb_poly

from derivations.symbols import fraction
from numerics.precision import LOG_2, ball, working_precision
from numerics.quadrature import gauss_legendre
from numerics.queues.ps.averaging.bands import Pole
from numerics.queues.ps.effort import allowed
from numerics.queues.ps.traffic import Traffic
from numerics.routes import Decline

_MOST_WORK = 4e8  # products of two balls


class _Grid:
    """Gauss nodes on [0, 1], with barycentric interpolation."""

    def __init__(self, order: int, bits: int) -> None:
        rule = gauss_legendre(order, bits)
        self.nodes, self.weights = [t.mid() for t, _ in rule], [w for _, w in rule]
        self._signed = [(-1) ** k * (t * (1 - t) * w).sqrt() for k, (t, w) in enumerate(rule)]
        # In powers of t, a convolution cancels by up to (3 + √8)² a degree.
        self._bits = bits + 6 * order
        with working_precision(self._bits):
            self._factorials = [arb.fac_ui(k) for k in range(2 * order + 1)]
            self._transforms = [self._laplace(self._lagrange(t)) for t in self.nodes]
            self._powers = arb_mat(
                [[t**k / self._factorials[k] for t in self.nodes] for k in range(1, 2 * order)]
            )
        lasts = [
            [w * 2 * order * (2 * t - 1).legendre_p(order - k) for k in (1, 2)] for t, w in rule
        ]
        self.lasts = acb_mat(lasts)
        running = self.up_to_each(lambda _: 1)
        self.running = acb_mat([[*row, w] for row, w in zip(running, self.weights, strict=True)])

    def basis(self, places: Sequence[arb]) -> arb_mat:
        """A row of Lagrange polynomials for each place."""
        rows = []
        for place in places:
            if (middle := place.mid()) in self.nodes:
                rows.append([arb(int(middle == t)) for t in self.nodes])
                continue
            row = [b / (middle - t) for b, t in zip(self._signed, self.nodes, strict=True)]
            over = 1 / sum(row)
            rows.append([value * over for value in row])
        return arb_mat(rows)

    def _lagrange(self, node: arb) -> arb_poly:
        others = arb_poly.from_roots([t for t in self.nodes if t is not node])
        return others * (1 / others(node))

    def _laplace(self, polynomial: arb_poly) -> arb_poly:
        """s times the transform, as a polynomial in 1/s."""
        return arb_poly([c * self._factorials[k] for k, c in enumerate(polynomial.coeffs())])

    def up_to_each(self, kernel: Callable[[arb], arb]) -> list[list[arb]]:
        """Column i gives ∫ kernel(tᵢ − y)·function(y) dy from 0 to the node tᵢ."""
        values, length = [arb(kernel(t)).mid() for t in self.nodes], self._powers.nrows()
        with working_precision(self._bits):
            fitted = sum(f * value for f, value in zip(self._transforms, values, strict=True))
            products = (fitted * f for f in self._transforms)
            sums = arb_mat([[f[k] for k in range(length)] for f in products]) * self._powers
        return [[+value for value in row] for row in sums.mid().tolist()]


@lru_cache(maxsize=4)
def _grid(order: int, bits: int) -> _Grid:
    with working_precision(bits):
        return _Grid(order, bits)


def _resolving(turns: float, depth: float) -> int:
    """The degree at which the Chebyshev series of exp(turns·t) on [0, 1] reaches exp(−depth)."""
    return next(n for n in count(1) if math.lgamma(n + 1) - n * math.log(turns / 4) > depth - 14)


class Step(NamedTuple):
    """W₂ on one span: a row for each s, with an estimate of its error."""

    grid: _Grid
    start: arb
    width: arb
    values: acb_mat
    errors: list[arb]
    bits: int

    def times(self, sizes: Sequence[arb]) -> tuple[list[list[acb]], list[arb]]:
        with working_precision(self.bits):
            basis = self.grid.basis([(size - self.start) / self.width for size in sizes])
            return (self.values * acb_mat(basis.transpose())).tolist(), self.errors


class MethodOfSteps:
    """To about exp(−depth) of W₂'s own size.

    If `chained`, row n is the nth Taylor coefficient in s, and has the row before in place of τ.
    """

    @classmethod
    def at_zero(
        cls, traffic: Traffic, density: Callable[[arb], arb], order: int, depth: float
    ) -> MethodOfSteps:
        origin = Pole(acb(0), acb(0), acb(0))
        return cls(traffic, density, [origin] * (order + 1), depth + order, chained=True)

    def __init__(
        self,
        traffic: Traffic,
        density: Callable[[arb], arb],
        poles: list[Pole],
        depth: float,
        chained: bool = False,
    ) -> None:
        self._chained = chained
        self._traffic, self._density, self._poles = traffic, density, poles
        least = fraction(traffic.law.support[0])
        fastest = (max(float(abs(pole.at)) for pole in poles) + float(traffic.rate)) * least
        # The density's singularity is a span away, and a large index makes it steep.
        steep = float(density(ball(least)).real) * least
        order = max(depth / 1.76 + 2 * math.sqrt(steep), _resolving(fastest, depth)) + 4
        self._order, self._bits = 4 * math.ceil(order / 4), 32 * int(depth / LOG_2 / 32 + 2)
        if self._order > 180:
            raise Decline("the steps in the size would need too many nodes")
        self._grid = _grid(self._order, self._bits)
        self._steps: list[Step] = []
        self._convolutions: list[acb_mat] = []
        with working_precision(self._bits):
            self._width = ball(least)
            self._starts, self._errors = [acb(0)] * len(poles), [arb(0)] * len(poles)
            times = [self._width * t for t in (*self._grid.nodes, 1)]
            self._waves = [[(traffic.pole(pole.at) * t).exp() for t in times] for pole in poles]
            self._fades = [[self._width / wave for wave in row[:-1]] for row in self._waves]

    def __getitem__(self, index: int) -> Step:
        if len(self._poles) * (index * self._order) ** 2 / 2 > allowed(_MOST_WORK):
            raise Decline("the size spans too many of the law's kinks for this route")
        while len(self._steps) <= index:
            with working_precision(self._bits):
                self._steps.append(self._next())
        return self._steps[index]

    def _convolution(self, back: int) -> acb_mat:
        """What the span that lies so many before adds to −λ·(f ∗ W₂)."""
        grid, factor = self._grid, -ball(self._traffic.rate) * self._width

        def kernel(distance: arb) -> arb:
            return factor * self._density(self._width * (back + distance)).real

        if back == 1:
            return acb_mat(grid.up_to_each(kernel))
        pairs = zip(grid.nodes, grid.weights, strict=True)
        return acb_mat([[w * kernel(end - t) for end in grid.nodes] for t, w in pairs])

    def _next(self) -> Step:
        grid, index = self._grid, len(self._steps)
        if index:
            self._convolutions.append(self._convolution(index))
        forcing = acb_mat(len(self._poles), self._order)
        for step, matrix in zip(reversed(self._steps), self._convolutions, strict=True):
            forcing += step.values * matrix
        source = [self._width * (index + t) for t in grid.nodes]
        pasts, rows, gradients = forcing.tolist(), [], []
        batch = 1 if self._chained else len(pasts)  # a chained row must wait for the one before
        for some in (slice(k, k + batch) for k in range(0, len(pasts), batch)):
            gradients += [
                [(a + b) * c for a, b, c in zip(past, source, fades, strict=True)]
                for past, fades in zip(pasts[some], self._fades[some], strict=True)
            ]
            rises = (acb_mat(gradients[some]) * grid.running).tolist()
            # Balls would grow faster than errors do, so those are followed apart.
            rows += [
                [((start + a) * b).mid() for a, b in zip(rise, waves, strict=True)]
                for rise, waves, start in zip(
                    rises, self._waves[some], self._starts[some], strict=True
                )
            ]
            source = rows[-1][:-1]
        slopes = acb_mat(gradients)
        self._starts, values = [row[-1] for row in rows], acb_mat([row[:-1] for row in rows])
        lasts = zip((slopes * grid.lasts).tolist(), (values * grid.lasts).tolist(), strict=True)
        self._errors = [
            error * (pole.root.real * self._width).exp()
            + sum(abs(value) for value in of_slopes) * abs(waves[-1])
            + sum(abs(value) for value in of_values)
            for error, pole, waves, (of_slopes, of_values) in zip(
                self._errors, self._poles, self._waves, lasts, strict=True
            )
        ]
        errors = [error * (index + 1) for error in self._errors]
        return Step(grid, self._width * index, self._width, values, errors, self._bits)
