"""A variable's LST for one job size, with its moments and its first pole, from one kernel."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import NamedTuple

from flint import acb, acb_series, arb

from derivations.exact import Exact
from derivations.ps.size_functions import W1, W2, one, sides
from derivations.symbols import rho, s, tau
from numerics.compiling.formula import Formula
from numerics.precision import BallOrSeries, accuracy_bits, ball, midpoint, working_precision
from numerics.queues.ps.effort import SpareBits
from numerics.queues.ps.kernels.base import Kernel, Split
from numerics.queues.ps.kernels.contour import ContourKernel
from numerics.queues.ps.kernels.finite_sum import SumKernel
from numerics.queues.ps.kernels.line import LineKernel
from numerics.queues.ps.kernels.root_sum import RootKernel
from numerics.queues.ps.traffic import Traffic
from numerics.roots import bracketed_root
from numerics.routes import Decline

KERNELS = (RootKernel.name, SumKernel.name, ContourKernel.name, LineKernel.name)
_ATTEMPTS = 9  # each about doubles the precision


def kernels_for(traffic: Traffic, variable: str, size: Fraction) -> dict[str, Kernel]:
    """The kernels that suit the law below this size, the fastest first."""
    powers = [m for m, name in ((1, W1), (2, W2)) if any(f.has(name) for f in sides(variable))]
    found: list[Kernel] = []
    if parts := traffic.below(size):
        found += [
            kind(parts, size, powers) for kind in (RootKernel, SumKernel) if kind.applies(parts)
        ]
        found.append(ContourKernel(parts, size, powers))
    found.append(LineKernel(traffic.unsplit, size, powers))
    return {kernel.name: kernel for kernel in found}


class LinearForm(NamedTuple):
    """The LST is top/(level + slope·τ + weight·W₂)."""

    top: acb
    level: acb
    slope: acb
    weight: acb


class Sides:
    """The numerator and the denominator of the LST, from the kernel's functions."""

    def __init__(self, traffic: Traffic, variable: str) -> None:
        self._traffic = traffic
        top, bottom = sides(variable)
        self._formula = Formula((top, bottom), [s, rho, one, tau, W1, W2])
        self._is_in_w2 = not (top.has(tau, W1, W2) or bottom.has(W1))

    def __call__(
        self, at: BallOrSeries, constant: int, size: Fraction | int, values: dict[int, BallOrSeries]
    ) -> tuple[BallOrSeries, BallOrSeries]:
        load = self._traffic.load()
        return self._formula(at, load, constant, size, values.get(1, 0), values.get(2, 0))

    def in_w2(self, at: acb) -> LinearForm:
        """The coefficients at s, for the routes that find W₂ alone."""
        if not self._is_in_w2:
            raise Decline("this route needs an LST that is 1 over a linear form in τ and W₂")
        top, level = self(at, 1, 0, {})
        return LinearForm(top, level, self(at, 0, 1, {})[1], self(at, 0, 0, {2: arb(1)})[1])


class SizedTransform:
    def __init__(self, kernel: Kernel, variable: str) -> None:
        self.kernel, self.variable, self.size = kernel, variable, kernel.cutoff
        self.traffic = kernel.parts.traffic
        self._sides = Sides(self.traffic, variable)
        self._spare = SpareBits(8)
        self._rate: arb | None = None

    def series(self, at: acb, order: int, bits: int) -> tuple[BallOrSeries, BallOrSeries]:
        """The two sides at `at`: numbers for order 0, and else Taylor series."""
        table = self.kernel.table(at, order, (self.size,), bits)
        with working_precision(bits + 30 + 2 * order, series_terms=order + 1):
            if not order:
                values = {m: rows[0][0] for m, rows in zip(self.kernel.powers, table, strict=True)}
                top, bottom = self._sides(at, 1, self.size, values)
                return acb(top), bottom
            values = {
                m: acb_series([row[0] for row in rows])
                for m, rows in zip(self.kernel.powers, table, strict=True)
            }
            top, bottom = self._sides(acb_series([at, 1]), 1, self.size, values)
            return acb_series([1]) * top, bottom

    def accurate(self, at: acb, bits: int, order: int = 0) -> tuple[BallOrSeries, BallOrSeries]:
        """`series`, with the precision raised until the denominator has `bits` right."""
        return self._spare(
            partial(self.series, at, order),
            lambda sides: sides[1].coeffs() if order else [sides[1]],
            bits,
            _ATTEMPTS if at.is_exact() else 1,
        )

    def split(self, at: acb, terms: Split) -> tuple[dict[Fraction, acb], dict[Fraction, acb]]:
        """Each side as exp(sτ)·Σ exp(−s·delay)·term."""
        top, bottom = {}, {}
        for delay, values in terms.items():
            last = delay == self.size
            by_power = dict(zip(self.kernel.powers, values, strict=True))
            above, bottom[delay] = self._sides(at, int(last), self.size * last, by_power)
            if not above.is_zero():
                top[delay] = above
        return top, bottom

    def lst(self, at: Exact, bits: int) -> acb:
        top, bottom = self.series(acb(ball(at)), 0, bits)
        return top / bottom

    def moment(self, order: int, bits: int) -> arb:
        top, bottom = self.series(acb(0), order, bits + order)
        with working_precision(bits + 30 + 2 * order, series_terms=order + 1):
            if not bottom[0].is_finite() or bottom[0].contains(0):
                return arb.nan()
            return (-1) ** order * arb.fac_ui(order) * (top / bottom)[order].real

    def decay_rate(self, bits: int) -> arb:
        """The first zero of the denominator at −s.

        Newton's method from 0 cannot step past it. The denominator is entire of exponential type
        and has no zero nearer the axis, so by Hadamard's product its logarithmic derivative is
        at least 1/(γ − s).
        """
        if self._rate is None:
            self._rate = self._refined(self._rough_rate(), 40)
        if accuracy_bits(self._rate) < bits:
            self._rate = self._refined(self._rate, bits + 8)
        return self._rate

    def _rough_rate(self) -> arb:
        point, bits = Fraction(0), 12

        def step_at(needed: int) -> arb:
            bottom = self.series(acb(ball(-point)), 1, needed)[1]
            return (bottom[0] / bottom[1]).real

        def after(step: arb) -> list[arb]:
            return [ball(point) + step]

        for _ in range(3000):
            with working_precision(100):  # the step itself tends to 0, and needs no digits
                step = self._spare(step_at, after, bits, _ATTEMPTS)
                if not step.is_finite():
                    break
                with working_precision(60):  # few enough bits for the point to be exact
                    point = midpoint(ball(point) + step.lower())
                if abs(step) < ball(point) * 2.0**-34:
                    return ball(point) + arb(0, (ball(point) * 2.0**-31).mid())
                bits = 38 if step < ball(point) / 64 else bits
        raise Decline("Newton's method did not reach the decay rate")

    def _refined(self, rate: arb, bits: int) -> arb:
        def denominator(point: Fraction, needed: int) -> arb:
            with working_precision(needed + self._spare.extra + 60):
                return self.series(acb(ball(-point)), 0, needed + self._spare.extra)[1].real

        middle, radius = midpoint(rate), midpoint(rate.rad())
        return bracketed_root(denominator, middle - radius, middle + radius, bits, least=8)

    def tail_constant(self, bits: int) -> arb:
        """The residue of the tail's transform (1 − LST)/s at −γ."""
        bits += 16 + self._spare.extra
        with working_precision(bits + 30):
            rate = self.decay_rate(bits)
            top, bottom = self.series(acb(-rate), 1, bits)
            return (top[0] / (rate * bottom[1])).real
