"""W₂ for many s and many sizes at once, as one matrix product for each band of sizes.

The principal root's pole is taken out of 1/(κ − s) and inverted in closed form. The contour in q
then need not enclose that root, so one contour and one set of values of κ serve every s.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat, ctx

from derivations.laws import Law
from numerics.budget import budget
from numerics.inversion.contours import BentContour, Node, rounded_up
from numerics.laws.profile import damped_power, lone_term, plain_power
from numerics.precision import ball, working_precision
from numerics.queues.ps.traffic import Traffic
from numerics.routes import Decline

_MOST_NODES = 2500


def has_bounded_roots(law: Law) -> bool:
    """Whether `SizeBands.height` knows how high the roots of κ(q) = s can lie."""
    term = lone_term(law)
    is_shifted_power = term and not term.rate and not law.support[0]
    return bool(damped_power(law) or plain_power(law) or is_shifted_power)


class Pole(NamedTuple):
    """A point s, the principal root of κ(q) = s, and the residue of 1/(κ − s) there."""

    at: acb
    root: acb
    residue: acb


class Band(NamedTuple):
    """Sizes from `low` to `high`. If `delays` is not 0, it counts the steps before them."""

    low: float
    high: float
    delays: int = 0


class Product(NamedTuple):
    """The left factor of a band's product: a row for each s, and two columns for each node."""

    rule: BentContour
    nodes: list[Node]
    rows: acb_mat
    bits: int

    def times(self, sizes: Sequence[arb]) -> tuple[list[list[acb]], list[arb]]:
        """For each s, the contour's share of W₂ at each size, and a bound on its error."""
        rule, count = self.rule, len(sizes)
        with working_precision(self.bits):
            columns = []
            for point, fine, coarse in self.nodes:
                row = [(point * size).exp() for size in sizes]
                sign = 1 if coarse.is_zero() else -1  # of the fine rule less the coarse one
                row = [fine * wave for wave in (*row, sign * row[0], sign * row[-1])]
                columns += [[value.real for value in row], [value.imag for value in row]]
            sums = (self.rows * acb_mat(arb_mat(columns))).tolist()
            floor = arb(-rule.depth).exp() * rule.longest**2
            errors = [floor + rule.gain * (abs(row[-1].mid()) + abs(row[-2].mid())) for row in sums]
            return [row[:count] for row in sums], errors

    def interpolated(self, band: Band) -> Product | Interpolant:
        """The contour's share does not oscillate with s, so a short series fits an octave."""
        count = int(self.rule.depth / 1.7) + 3
        with working_precision(self.bits):
            centre, radius = (arb(band.high) + band.low) / 2, (arb(band.high) - band.low) / 2
            places = [(arb(2 * k + 1) / (2 * count)).cos_pi() for k in range(count)]
            values, errors = self.times([centre + radius * place for place in places])
            basis = acb_mat(_chebyshev(places, count)).transpose()
            series = acb_mat(values) * basis * (arb(2) / count)
            lasts = [abs(row[-1].mid()) + abs(row[-2].mid()) for row in series.tolist()]
            if any(last > 4 * error for last, error in zip(lasts, errors, strict=True)):
                return self
            errors = [3 * error + last for error, last in zip(errors, lasts, strict=True)]
            return Interpolant(centre, radius, series, errors, self.bits)


class Interpolant(NamedTuple):
    """A band's product as a Chebyshev series in the size, with the first term doubled."""

    centre: arb
    radius: arb
    series: acb_mat
    errors: list[arb]
    bits: int

    def times(self, sizes: Sequence[arb]) -> tuple[list[list[acb]], list[arb]]:
        with working_precision(self.bits):
            places = [(size - self.centre) / self.radius for size in sizes]
            basis = _chebyshev(places, self.series.ncols())
            basis[0] = [value / 2 for value in basis[0]]
            return (self.series * acb_mat(basis)).tolist(), self.errors


class SizeBands:
    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._law, self._parts = traffic, traffic.law, traffic.unsplit
        self._rate, self._damped = float(traffic.rate), damped_power(traffic.law)
        self._store: dict[tuple[BentContour, int], tuple[list[Node], list[acb]]] = {}

    def poles(self, points: Sequence[acb]) -> list[Pole]:
        """From the last point down, since the root is easiest to find high up."""
        found: list[Pole] = []
        for at in reversed(points):
            guess = found[-1].root + (at - found[-1].at) * found[-1].residue if found else None
            root = self._parts.principal_root(at, guess)
            if not self._is_principal(root):
                root = self._parts.principal_root(at)
                if not self._is_principal(root):
                    raise Decline("the principal root was not found")
            found.append(Pole(at, root, 1 / self._slope(root)))
        return found[::-1]

    def _slope(self, at: acb) -> acb:
        with working_precision(ctx.prec, series_terms=2):
            return self._parts.around(at, 1)[0]

    def _is_principal(self, root: acb) -> bool:
        """It is the only root right of the minimum of κ on the real axis."""
        if root.real > 0 or not self._damped:
            return bool(root.real > 0)
        inside = root.real > -ball(self._damped.rate)
        return bool(inside and self._slope(acb(root.real)).real > 0)

    def height(self, left: float, top: float) -> float:
        """Of the other roots that lie less than `left` left of the axis, for Im s up to `top`.

        Such a root needs λ·|β(q)| = |s + λ − q|, which is at least λ + |Re q|.
        """
        rate = self._rate
        if self._damped:  # |β| > 1 in a disc only
            radius = float(self._damped.rate)
            return math.sqrt(left * (2 * radius - left)) if left < radius else radius
        if not (term := plain_power(self._law)):  # a mixture of exponentials, so |β| ≤ |q|/Im q
            return min(left, rate * math.sqrt(left / (2 * rate + left)))
        scale, index = float(term.reach), float(-1 - term.power)
        height = top + math.sqrt(rate * index * math.exp(left * scale) / scale)
        with working_precision(80 + max(0, math.log2(rate / left))):
            while height > left:
                point = acb(-left, height / 1.2)
                distance = abs(
                    acb(arb(left) + ball(self._traffic.rate), max(0, height / 1.2 - top))
                )
                if not abs(self._delayed_term(point)) < distance:
                    break
                height /= 1.2
        return height

    def _delayed_term(self, at: acb) -> acb:
        """−λ·β for a law that starts after a delay."""
        parts = self._traffic.below(math.inf)
        assert parts
        (delay,) = parts.delayed
        return parts.delayed_terms(at)[0] * (-at * ball(delay)).exp()

    def _rule(self, band: Band, poles: Sequence[Pole], depth: float) -> tuple[BentContour, int]:
        top = max(abs(float(pole.at.imag)) for pole in poles)
        depth = 8.0 * math.ceil(depth / 8)
        height, width = self.height(depth / band.low, top), depth / 6 / band.high
        rule = BentContour(0.0, rounded_up(height, width / 4, 1.2), width, band.high, depth)
        if (count := rule.count(band.low)) > _MOST_NODES:
            raise Decline("the contour in the size would need too many nodes")
        return rule, count

    def product(self, band: Band, poles: Sequence[Pole], depth: float) -> Product:
        """To about exp(−depth) times the square of the size."""
        rule, count = self._rule(band, poles, depth)
        # κ cancels at small q, by the factor 1/(q·E B·(1 − ρ)).
        spare = math.log2(1 + band.high / self._traffic.mean / float(1 - self._traffic.load()))
        bits = rule.bits + 10 + int(spare)

        def build() -> tuple[list[Node], list[acb]]:
            nodes = rule.nodes(0, count)
            values = [self._parts.exponent(node.point) for node in nodes]
            return [Node(q, fine / q**2, coarse) for q, fine, coarse in nodes], values

        with working_precision(bits):
            nodes, values = budget.kept(self._store, (rule, count), build, 200)
            return Product(rule, nodes, acb_mat(self._rows(poles, nodes, values)), bits)

    @staticmethod
    def _rows(poles: Sequence[Pole], nodes: list[Node], exponents: list[acb]) -> list[list[acb]]:
        upper = [(node.point, value) for node, value in zip(nodes, exponents, strict=True)]
        lower = [(point.conjugate(), value.conjugate()) for point, value in upper]
        one = acb(1)
        return [
            _paired(
                *(
                    [one / (k - at) - residue / (q - root) for q, k in side]
                    for side in (upper, lower)
                )
            )
            for at, root, residue in poles
        ]


def _paired(upper: list[acb], lower: list[acb]) -> list[acb]:
    """The factors of Re E and Im E in upper·E + lower·Ē, which halves the product's work."""
    unit = acb(0, 1)
    return [v for a, b in zip(upper, lower, strict=True) for v in (a + b, (a - b) * unit)]


def _chebyshev(places: list[arb], count: int) -> list[list[arb]]:
    """By degree. The recurrence is stable, but balls would grow along it."""
    twice = [2 * place.mid() for place in places]
    rows = [[arb(1)] * len(places), [place.mid() for place in places]]
    while len(rows) < count:
        rows.append([(y * b - a).mid() for y, a, b in zip(twice, *rows[-2:], strict=True)])
    return rows
