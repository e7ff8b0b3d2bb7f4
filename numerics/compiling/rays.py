"""∫ u^k·exp(−z·u)·f(u) du over (0, ∞), by the trapezoidal rule in log u along a turned ray.

On u = r·exp(−iφ), with φ near arg z, the kernel does not oscillate, and the rule converges
geometrically (Trefethen and Weideman 2014). Turning also continues the transform left of 0.
Nodes lie at r = 2^(b + i/m), whatever z is, so the density is evaluated once for all z. Those with
|z|·r below a limit are summed through the kernel's Taylor series, as one polynomial in z.

The error is estimated, from the rule of twice the step. A ray counts only if it gives the same mass
and mean as the real axis, which it does not if it has passed a singularity of f. The method fails
if f has a kink, or a hump so narrow and far off that the mass does not come out.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import accumulate, count
from operator import mul
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq

from numerics.budget import budget
from numerics.precision import LOG_2, log_size, widened, working_precision
from numerics.routes import Decline

Density = Callable[[acb], acb]
_REACH = 3  # the Taylor series serves up to |z|·r = 2^_REACH
_GROWTH = 30  # bits by which the density may grow at the widest angle
_GUARD = 44  # bits that these two may cancel
_MOST_BLOCKS = 30_000
_FINEST = 26  # level; a block has about 2^(level/2) nodes


def _nodes(level: int) -> int:
    return 2 * math.ceil(2 ** (level / 2 - 1))


def _level(bits: int, strip: float) -> int:
    """For an integrand that is analytic within this angle of the ray."""
    return math.ceil(2 * math.log2(max(bits * LOG_2**2 / (math.tau * strip), 4)))


@lru_cache(maxsize=4096)
def _length(log_size: int, bits: int) -> int:
    """The terms of the exponential series that matter at 2^log_size, rounded up to share work."""
    lengths = (math.ceil(1.5**k) for k in count(1))
    return next(j for j in lengths if j * log_size - math.lgamma(j + 1) / LOG_2 < -bits)


@lru_cache(maxsize=32)
def _places(nodes: int, bits: int) -> list[arb]:
    """The nodes in [1/2, 1)."""
    return [arb(2) ** arb(fmpq(i - nodes, nodes)) for i in range(nodes)]


@lru_cache(maxsize=128)
def _kernel_terms(nodes: int, length: int, bits: int) -> list[acb_mat]:
    """(−node)^j/j!, at the even and at the odd nodes."""
    rows = [
        list(accumulate((place / -j for j in range(1, length)), mul, initial=arb(1)))
        for place in _places(nodes, bits)
    ]
    return [acb_mat(rows[::2]), acb_mat(rows[1::2])]


class Sums(NamedTuple):
    """Over the even and the odd nodes, and about how large their terms were."""

    even: acb
    odd: acb
    size: arb

    @property
    def total(self) -> acb:
        return self.even + self.odd

    def error(self, is_geometric: bool) -> arb:
        """If the rule converges geometrically, halving the step about squares its error."""
        change = abs(self.even - self.odd).upper()
        if is_geometric and change > 0:
            return (change * (change / self.size) ** 0.625).upper()
        return change

    def plus(self, even: acb, odd: acb) -> Sums:
        return Sums(self.even + even, self.odd + odd, (self.size + abs(even) + abs(odd)).mid())


_NOTHING = Sums(acb(0), acb(0), arb(0))


class _Rule:
    """One ray and one step. Block b holds the nodes with 2^(b − 1) ≤ r < 2^b."""

    def __init__(self, density: Density, middle: int, angle: float, nodes: int, bits: int) -> None:
        self._density, self._middle, self._nodes = density, middle, nodes
        self._turn, self._small = acb(0, -angle).exp(), arb(2) ** -(bits + 8)
        self._places = _places(nodes, ctx.prec)
        self._blocks: dict[tuple[int, int], list[acb]] = {}
        self._terms: dict[tuple[int, int, int], list[acb_poly]] = {}
        self._series: dict[tuple[int, int], tuple[acb_poly, acb_poly, arb, int]] = {}
        self._moments: dict[int, Sums] = {}

    def _mass(self, at: acb) -> acb:
        return self._density(at) * at

    def _weights(self, block: int, order: int) -> list[acb]:
        if (block, order) not in self._blocks:
            budget.check()
            end = self._turn * arb(2) ** block
            if order:
                pairs = zip(self._weights(block, 0), self._places, strict=True)
                found = [weight * (end * place) ** order for weight, place in pairs]
            else:
                step = arb.const_log2() / self._nodes
                found = [self._mass(end * place) * step for place in self._places]
            self._blocks[block, order] = found
        return self._blocks[block, order]

    @cached_property
    def _first(self) -> int:
        """The block before which there is no mass to speak of."""
        before = arb(0)
        for block in range(self._middle, self._middle - _MOST_BLOCKS, -1):
            size = abs(self._mass(self._turn * arb(2) ** (block - 1))).upper()
            if size < self._small / 256 and size <= before:
                return block
            before = size
        raise Decline("the density has too much mass next to 0")

    def _up_to(self, order: int, last: int) -> tuple[Sums, int]:
        """The weights' sums, and the last block in them: `last`, unless they die out before it."""
        sums = _NOTHING
        for block in range(self._first, min(last, self._middle + _MOST_BLOCKS) + 1):
            weights = self._weights(block, order)
            even, odd = sum(weights[::2]), sum(weights[1::2])
            sums = sums.plus(even, odd)
            is_spent = not abs(even) + abs(odd) > sums.size * self._small / 256
            if block == last or (block > self._middle and is_spent):
                return sums, block
        raise Decline("the density's tail is too long")

    def moment(self, order: int) -> Sums:
        if order not in self._moments:
            self._moments[order] = self._up_to(order, self._middle + 2 * _MOST_BLOCKS)[0]
        return self._moments[order]

    def _block_series(self, block: int, order: int, length: int) -> list[acb_poly]:
        """In z, for the even and the odd nodes of one block."""
        if (block, order, length) not in self._terms:
            weights = self._weights(block, order)
            scales = list(accumulate([arb(2) ** block] * (length - 1), mul, initial=arb(1)))
            self._terms[block, order, length] = [
                acb_poly(list(map(mul, (acb_mat([weights[k::2]]) * terms).entries(), scales)))
                for k, terms in enumerate(_kernel_terms(self._nodes, length, ctx.prec))
            ]
        return self._terms[block, order, length]

    def _by_series(self, order: int, z: acb, last: int) -> tuple[Sums, int]:
        """As `_up_to`, with the kernel."""
        if (order, last) not in self._series:
            sums, end = self._up_to(order, last)
            even = odd = acb_poly()
            for block in range(self._first, end + 1):
                length = _length(_REACH + block - last, ctx.prec - _GUARD + 24)
                halves = self._block_series(block, order, length)
                even, odd = even + halves[0], odd + halves[1]
            self._series[order, last] = even, odd, sums.size, end
        even, odd, size, end = self._series[order, last]
        return Sums(even(z), odd(z), size), end

    def __call__(self, order: int, z: acb, log_z: float) -> tuple[Sums, arb]:
        """The sums, and a bound on what was cut off. `log_z` is log₂|z|."""
        z, last = z * self._turn, math.floor(_REACH - log_z)
        cut_off = self._small * arb(2) ** (order * self._first)
        if last < self._first - 24 and z.real > 0:  # the kernel is gone before the mass begins
            edge = arb(2) ** ((last + self._first) // 2)
            bound = abs(self._mass(self._turn * edge)) * edge**order * 1024 + (-z.real * edge).exp()
            return _NOTHING, bound.min(cut_off)
        sums = _NOTHING
        if last >= self._first:
            sums, end = self._by_series(order, z, last)
            if end < last:
                return sums, cut_off + sums.size * self._small * 2**16
        start = max(last + 1, self._first)
        rate = -z * arb(2) ** start
        kernel = [(rate * place).exp() for place in self._places]
        for block in range(start, max(start, self._middle) + 60):
            terms = [w * e for w, e in zip(self._weights(block, order), kernel, strict=True)]
            sums = sums.plus(sum(terms[::2]), sum(terms[1::2]))
            rest = abs(terms[-1]) * self._nodes
            is_falling = block > self._middle and abs(terms[-1]).mid() <= abs(terms[-2]).mid()
            has_faded = is_falling or abs(kernel[-1]) < self._small**2
            if has_faded and rest < (sums.size + cut_off) * self._small:
                return sums, cut_off + rest
            kernel = [e * e for e in kernel]
        return sums, arb.pos_inf()


class Rays:
    """`mean` is that of the density, roughly."""

    def __init__(self, density: Density, mean: arb) -> None:
        self._density, self._mean = density, mean.mid()
        self._middle = math.ceil(log_size(mean) / LOG_2)
        self._rules: dict[tuple[float, int, int], _Rule] = {}
        self._levels: dict[tuple[float, int], int | None] = {}
        self._widest = self._angle_of_growth()

    def _angle_of_growth(self) -> float:
        """About the widest angle at which the density is not much larger than on the axis."""
        with working_precision(256):
            points = [self._mean * arb(2) ** k for k in (*range(-30, 30, 2), *range(30, 150, 12))]
            angle = 3 / 1.35**36
            while angle < 2.9:
                turn = acb(0, -1.35 * angle).exp()
                if not all(abs(self._density(turn * r) * r) < 2**_GROWTH for r in points):
                    break
                angle *= 1.35
        return angle

    def _rule(self, angle: float, level: int, bits: int) -> _Rule:
        def make() -> _Rule:
            return _Rule(self._density, self._middle, angle, _nodes(level), bits)

        return budget.kept(self._rules, (angle, level, bits), make)

    def _least_level(self, angle: float, bits: int) -> int | None:
        """The level that resolves the density on this ray, or None if the ray is of no use."""
        if (angle, bits) not in self._levels:
            first = _level(bits, min(self._widest - angle, 1.4))
            levels = range(first, first + 5 if angle else _FINEST)
            found = (level for level in levels if self._resolves(angle, level, bits))
            self._levels[angle, bits] = next(found, None)
        return self._levels[angle, bits]

    def _resolves(self, angle: float, level: int, bits: int) -> bool:
        rule, small = self._rule(angle, level, bits), arb(2) ** -bits
        if not angle:
            has_mass = abs(rule.moment(0).total - 1) < 1e-12
            sums = map(rule.moment, (0, 1))
            return has_mass and all(part.error(True) < part.size * small for part in sums)
        axis = self._rule(0.0, self._ray(0.0, bits)[1], bits)
        pairs = ((rule.moment(k).total, axis.moment(k).total) for k in (0, 1))
        return all(abs(one - other) < 4 * abs(other) * small for one, other in pairs)

    def _ray(self, argument: float, bits: int) -> tuple[float, int]:
        """The angle that leaves most room both to the density and to the kernel, and its level."""
        while True:
            wanted = min(max((self._widest + argument - math.pi / 2) / 2, 0), argument)
            angle = min(round(4 * wanted / self._widest), 3) * self._widest / 4
            if argument - angle > math.pi / 2 or self._widest < 1e-5:  # turning cannot damp it
                angle = 0.0
            if (level := self._least_level(angle, bits)) is not None:
                return angle, level
            if not angle:
                raise Decline("the density has features too narrow for the quadrature")
            self._widest = angle

    def __call__(self, order: int, z: acb) -> acb:
        """At an exact z. At 0 the moment must be finite."""
        if z.imag < 0:
            return self(order, z.conjugate(exact=True)).conjugate(exact=True)
        at_hand = (bits for _, bits in self._levels if ctx.prec < bits <= 2 * ctx.prec + 64)
        bits = min(at_hand, default=64 * (ctx.prec // 64 + 1))
        with working_precision(bits + _GUARD):
            argument, log_z = float(z.arg()), log_size(z) / LOG_2
            angle, least = self._ray(argument, bits)
            strip = math.pi / 2 - abs(argument - angle)
            is_damped = strip > min(self._widest, 1) / 8
            least += 2 * max(0, math.ceil((_level(bits, strip) - least) / 2)) if is_damped else 2
            for level in range(least, least + 9, 2):
                rule = self._rule(angle, level, bits)
                sums, error = (rule.moment(order), arb(0)) if z.is_zero() else rule(order, z, log_z)
                change = sums.error(is_damped)
                if not error.is_finite() or change <= error + sums.size * arb(2) ** -bits:
                    break
            error += change + sums.size * arb(2) ** -bits
            return widened(sums.total, error)
