"""The transform and the moments of the sojourn time, averaged over the law of the size.

E exp(−sV) = ∫ v(s, τ)·f(τ) dτ, by adaptive Gauss-Legendre panels. The integrand is analytic
between the sums of the law's kinks, so the panels end there. It oscillates like exp(−sτ), so the
cost grows with |s|; the subclasses serve whole Bromwich lines for that reason.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial

import sympy as sp
from flint import acb, acb_series, arb

from derivations.ps import size_functions
from derivations.queues.decay.partial import is_pieced
from derivations.symbols import fraction, rational, rho, t, tau
from numerics.compiling.formula import Formula
from numerics.precision import LOG_2, Ball, ball, log_size, working_precision
from numerics.queues.ps.effort import SpareBits, allowed
from numerics.queues.ps.given_size.delay_series import Delays
from numerics.queues.ps.given_size.transform import Sides, SizedTransform, kernels_for
from numerics.queues.ps.kernels.base import Kernel, Table
from numerics.queues.ps.law_values import law_function, law_value
from numerics.queues.ps.quadrature import Panel, SizeIntegral, resolving_cuts
from numerics.queues.ps.traffic import Traffic
from numerics.routes import Decline

_COST = {"root-sum": 1.0, "finite-sum": 1.5, "contour": 3.0, "line": 4.0}


class SizeAverage:
    """`avoid` names kernels to leave out, for a second route."""

    def __init__(self, traffic: Traffic, avoid: Sequence[str] = ()) -> None:
        self.traffic, self._law, self._avoid = traffic, traffic.law, avoid
        self.sides = Sides(traffic, "sojourn")
        self._kernels: dict[Fraction | None, Kernel] = {}
        self._spare = SpareBits(4)
        low, high = self._law.support
        self.low, self.high = fraction(low), math.inf if high == sp.oo else fraction(high)

    @cached_property
    def density(self) -> Callable[[arb], arb]:
        if self._law.atoms or is_pieced(self._law):
            raise Decline("it needs a law with one density, or else the job's size")
        return law_function(self._law.density(t), self._law)

    @cached_property
    def scales(self) -> tuple[Fraction, Fraction]:
        """The shortest and the longest distance from the smallest size at which mass gathers."""
        found = [self.traffic.mean - float(self.low)]
        if parts := self.traffic.below(math.inf):
            found += [-1 / pole.real for pole in parts.poles if pole.real < 0]
        with working_precision(64):
            start = self.density(ball(self.low))
            if start.real > 0 and start.is_finite():
                found.append(min(found[0], float(1 / start.real)))
        return _power_of_two(min(found)), 2 * _power_of_two(max(found))

    def _kinks(self, bits: int) -> list[Fraction]:
        """The sums of the law's kinks, for as long as they are sharp enough to count."""
        kinks = self.traffic.kinks
        if not kinks:
            return []
        limit = min(self.high, kinks[0] * (bits // (5 if self.high == math.inf else 3) + 3))
        return sorted({*kinks, *Delays(kinks, kinks, Fraction(limit)).values})

    def _kernel(self, start: Fraction, kinks: list[Fraction]) -> Kernel:
        """For the sizes from `start` to the next kink."""
        index = bisect.bisect_right(kinks, start)
        cutoff: Fraction | None = Fraction(1)
        if kinks:
            gap = kinks[index] - kinks[index - 1] if 0 < index < len(kinks) else kinks[0]
            cutoff = kinks[index] if index < len(kinks) and gap <= kinks[0] else None
        if cutoff not in self._kernels:
            found = kernels_for(self.traffic, "sojourn", cutoff or kinks[-1])
            names = [name for name in found if name not in self._avoid] if cutoff else ["line"]
            self._kernels[cutoff] = found[names[0]]
        return self._kernels[cutoff]

    @property
    def first_kernel(self) -> str:
        return self._kernel(self.low, self._kinks(0)).name

    def mean_of(self, function: Callable[[arb], arb], bits: int) -> arb:
        """The mean of an analytic function of the size."""

        def rows(_: Kernel, panel: Panel) -> list[list[acb]]:
            return [[function(size) * self.density(size) for size in panel.sizes]]

        return self._integral(rows, bits + 4, 0.0)[0].real

    def _integral(
        self,
        rows: Callable[[Kernel, Panel], list[list[acb]]],
        bits: int,
        fastest: float,
        floor: float = -math.inf,
        steady: Callable[[float], float] | None = None,
        largest: Fraction | None = None,
    ) -> list[acb]:
        if not self._law._has_density:
            return [acb(0)]
        high = largest or self.high
        kinks, (shortest, longest) = self._kinks(bits), self.scales
        shortest = min(shortest, _power_of_two(8 / fastest)) if fastest else shortest
        cuts = {self.low + shortest * 4**k for k in range(int(math.log(longest / shortest, 4)) + 1)}
        if self.low:
            cuts = {cut for cut in cuts if cut > kinks[-1]}
        inside = sorted(cut for cut in {*cuts, *kinks} if self.low < cut < high)
        if steady and largest:
            inside = resolving_cuts([self.low, *inside, largest], steady)[1:-1]
        cost = _COST[self._kernel(self.low, kinks).name] * max(1.0, bits / 150) ** 2
        integral = SizeIntegral(
            lambda panel: rows(self._kernel(panel.start, kinks), panel),
            bits,
            floor,
            frequency=fastest,
            steady=steady,
            most_values=allowed(2e6 if steady else 3e5 / cost),
        )
        return integral.over([self.low, *inside, high], shortest, self.traffic.is_rough)

    def _table(self, kernel: Kernel, at: acb, order: int, panel: Panel, extra: int) -> Table:
        try:
            return kernel.table(at, order, panel.sizes, panel.bits + extra)
        except Decline:
            if kernel.name != "finite-sum":
                raise
            other = kernels_for(self.traffic, "sojourn", kernel.cutoff)["contour"]
            return other.table(at, order, panel.sizes, panel.bits + extra)

    def _conditional(self, kernel: Kernel, at: acb, panel: Panel) -> list[acb]:
        """The LST at each size, with the precision raised until it has the panel's bits."""
        top, level, slope, weight = self.sides.in_w2(at)

        def bottoms(bits: int) -> list[acb]:
            ((row,),) = self._table(kernel, at, 0, panel, bits - panel.bits)
            with working_precision(bits + 40):
                pairs = zip(panel.sizes, row, strict=True)
                return [level + slope * size + weight * value for size, value in pairs]

        found = self._spare(bottoms, lambda row: (row[0], row[-1]), panel.bits - 4, attempts=4)
        with working_precision(panel.bits + self._spare.extra + 40):
            return [top / bottom for bottom in found]

    def lst_at(self, at: acb, bits: int) -> acb:
        return self.lst([at], bits)[0]

    def lst(self, points: Sequence[acb], bits: int, floor: float = -math.inf) -> list[acb]:
        # Taking out exp(−rate·τ), whose mean is known, makes the integrand vanish at τ = 0.
        fastest = max(float(abs(point)) for point in points)
        rate = (
            _power_of_two(max(fastest, 1 / self.traffic.mean))
            if self.traffic.is_rough and not self.low
            else 0
        )

        def rows(kernel: Kernel, panel: Panel) -> list[list[acb]]:
            masses = [self.density(size) for size in panel.sizes]
            known = [(-ball(rate) * size).exp() if rate else 0 for size in panel.sizes]
            return [
                [
                    (v - k) * m
                    for v, k, m in zip(
                        self._conditional(kernel, at, panel), known, masses, strict=True
                    )
                ]
                for at in points
            ]

        with working_precision(bits + 60):
            base = law_value(self._law.lst(rational(rate)), self._law) if rate else 0

            def at_atom(at: acb, given: SizedTransform | None, size: arb) -> acb:
                known = (-ball(rate) * size).exp() if rate else 0
                return (given.lst(at, bits) if given else 1) - known

            spread = zip(points, self._integral(rows, bits, fastest, floor), strict=True)
            return [v + base + self._over_atoms(partial(at_atom, at), bits) for at, v in spread]

    def _over_atoms(self, value: Callable[[SizedTransform | None, arb], Ball], bits: int) -> Ball:
        """The atoms' share of a mean. A job of size 0 has no transform."""
        return arb(0)

    @property
    def _for_moments(self) -> Kernel | None:
        """A kernel that serves every size at s = 0."""
        return None

    def moment(self, order: int, bits: int) -> arb:
        """Less the power of the conditional mean, the integrand has a lighter tail."""

        with working_precision(bits + 60):
            mean = Formula(size_functions.mean("sojourn"), [rho, tau])
            stretch = mean(self.traffic.load(), 1) ** order
            base = law_value(self._law.moment(order), self._law) * stretch

        def rows(kernel: Kernel, panel: Panel) -> list[list[acb]]:
            # The power that is taken out, not what is left, says how many bits a panel needs.
            masses = [self.density(size) for size in panel.sizes]
            pairs = zip(masses, panel.sizes, strict=True)
            share = max(
                log_size(mass * size ** (order + 1) * stretch / base) for mass, size in pairs
            )
            panel = panel._replace(bits=max(panel.bits, bits + 8 + int(max(-bits, share / LOG_2))))
            kernel, row = self._for_moments or kernel, []
            (table,) = self._table(kernel, acb(0), max(0, order - 2), panel, 8 + order)
            with working_precision(panel.bits + 50 + 3 * order, series_terms=order + 1):
                for size, mass, *column in zip(panel.sizes, masses, *table, strict=True):
                    bottom = self.sides(acb_series([0, 1]), 1, size, {2: acb_series(column)})[1]
                    moment = (-1) ** order * arb.fac_ui(order) * (1 / bottom)[order]
                    row.append((moment - bottom[1] ** order) * mass)
            return [row]

        def at_atom(given: SizedTransform | None, size: arb) -> arb:
            return given.moment(order, bits + 8) - stretch * size**order if given else arb(0)

        with working_precision(bits + 60):
            base += self._over_atoms(at_atom, bits)
            return base + self._integral(rows, bits, 0.0, log_size(base) - bits * LOG_2)[0].real


def _power_of_two(value: float) -> Fraction:
    return Fraction(2) ** round(math.log2(value))
