"""The unconditional distribution, by a Bromwich sum over the averaged transform."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import acb, arb, fmpz_poly

from derivations.laws import Gamma
from derivations.symbols import fraction
from numerics.precision import LOG_2, accuracy_bits, ball, log_size, widened, working_precision
from numerics.ps.atoms import Atoms
from numerics.ps.contours import WindowedLine
from numerics.ps.delay_series import Delays
from numerics.ps.size_average import SizeAverage
from numerics.ps.tails import Tails
from numerics.ps.transform import SizedTransform, kernels_for
from numerics.routes import Decline

_MOST_TERMS = 700


class AverageTails:
    """`rate` is the decay rate, or anything below it."""

    def __init__(self, average: SizeAverage, rate: float) -> None:
        self._average, self._traffic, self._rate = average, average.traffic, rate
        self._levels: dict[tuple[str, Fraction], float] = {}

    @cached_property
    def _head(self) -> int:
        """A law close to a constant ripples the tail; these many terms reach the ripples."""
        law = self._traffic.law
        if isinstance(law, Gamma):
            sharpness = float(fraction(law.shape))
        elif law.phase_type is not None:
            sharpness = law.phase_type[1].rows
        else:
            sharpness = 4 + self._traffic.mean / float(self._average.scales[0])
        return int(3 * math.sqrt(sharpness))

    def value(self, measure: str, at: Fraction, bits: int) -> arb:
        twist = self._rate if measure != "cdf" and self._rate * at > 6 else 0.0
        invert = self._windowed if self._traffic.kinks else self._accelerated
        if (measure, at) not in self._levels:
            # A rough pass finds how small the twisted value is, and so the depth needed.
            for depth in (10 * 1.6**k for k in range(9)):
                rough = invert(measure, at, twist, depth)
                if accuracy_bits(rough) >= 1:
                    break
            else:
                raise Decline("the value is too small for this route")
            scale = math.log(at) if measure == "pdf" else 0.0
            self._levels[measure, at] = min(0.0, log_size(rough) + twist * float(at) + scale)
        return invert(measure, at, twist, bits * LOG_2 + 2 - self._levels[measure, at])

    def _terms(self, measure: str, at: Fraction, points: list[acb], log_error: float) -> list[acb]:
        """The transform to invert, times exp(s·x)."""
        values = self._average.lst(points, int(-log_error / LOG_2) + 6, log_error - 3)
        time, terms = ball(at), []
        for point, value in zip(points, values, strict=True):
            if measure != "pdf":
                value = (value if measure == "cdf" else 1 - value) / point
            terms.append(value * (point * time).exp())
        return terms

    def _accelerated(self, measure: str, at: Fraction, twist: float, depth: float) -> arb:
        """The alternating sum, accelerated as Cohen, Rodriguez Villegas and Zagier (2000) do."""
        lift = depth + 3 + math.log(1 + twist * float(at))
        if abs(lift / 2 - twist * float(at)) < 1:  # keeps the line off s = 0
            lift += 4
        terms: list[arb] = []
        with working_precision(1.5 * lift / LOG_2 + 60):
            level, step = arb(lift) / ball(2 * at) - twist, arb.pi() / ball(at)
            length, head = math.ceil(0.86 * lift) + 1, self._head
            error = (-twist * ball(at) - depth).exp() / (ball(at) if measure == "pdf" else 1)
            while head + length <= _MOST_TERMS:
                points = [acb(level, step * k).mid() for k in range(len(terms), head + length + 6)]
                terms += [term.real for term in self._terms(measure, at, points, -1.5 * lift + 2)]
                fine, *coarse = (
                    _alternating(terms, head + k, length) / ball(at) for k in (6, 3, 0)
                )
                change = max(abs(fine.mid() - other.mid()) for other in coarse)
                if not change > error + fine.rad():
                    return widened(fine, error + change)
                head += 6 + head
        raise Decline("the inversion did not settle")

    @cached_property
    def _at_kinks(self) -> list[Tails]:
        found = []
        for size in self._traffic.kinks:
            kernel = next(iter(kernels_for(self._traffic, "sojourn", size).values()))
            found.append(
                Tails(SizedTransform(kernel, "sojourn"), Atoms(self._traffic, "sojourn", size))
            )
        return found

    def _windowed(self, measure: str, at: Fraction, twist: float, depth: float) -> arb:
        """The law's ends put kinks on a lattice. They must have faded, or lie outside the window."""
        time = float(at)
        wanted = -depth - twist * time
        depth += math.log(1 + twist * time)
        flat, reach = 4 * self._head / time, time / 2
        if not all(tails.has_faded(measure, at, wanted, flat) for tails in self._at_kinks):
            flat += 2 / self._traffic.mean
            reach = float(self._clearance(at))
        line = WindowedLine(-twist, flat, max(reach, time / 1000), time, depth, period=3.0)
        if line.count() > _MOST_TERMS:
            raise Decline("the kinks have not faded by x")
        with working_precision(line.bits + 40):
            nodes = line.nodes(0, line.count())
            terms = self._terms(
                measure, at, [node.point.mid() for node in nodes], -4 / 3 * depth - 4
            )
            sums: list[Any] = [
                sum(node[k] * term for node, term in zip(nodes, terms, strict=True)) for k in (1, 2)
            ]
            error = arb(wanted).exp() / (ball(at) if measure == "pdf" else 1)
            return widened(2 * sums[0].real, error + 16 * abs(sums[0].mid() - sums[1].mid()))

    def _clearance(self, at: Fraction) -> Fraction:
        kinks = self._traffic.kinks
        return min(abs(at - place) for place in Delays([Fraction(0)], kinks, at + kinks[0]).values)


def _alternating(terms: list[arb], head: int, length: int) -> arb:
    """Σ terms, the first halved. After `head`, term k weighs the share of the coefficients of
    T_length(1 + 2z) that lie beyond z^k."""
    coefficients = fmpz_poly.chebyshev_t(length)(fmpz_poly([1, 2])).coeffs()
    whole = beyond = sum(coefficients)
    total = (sum(terms[:head], arb(0)) - terms[0] / 2) * whole
    for k in range(length):
        beyond -= coefficients[k]
        total += beyond * terms[head + k]
    return total / whole
