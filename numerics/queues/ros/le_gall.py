"""Le Gall's transform at complex s, with one set of nodes for its inner and its outer integral.

With w = w*·u, log Ψ = a·log(1 − u) − ∫₀^u r, where a = −1/E′(w*) and r = w*/E − a/(1 − u) is
regular. On tanh-sinh nodes the integrals of r up to every node are one convolution with the sine
integral. E has no other zero near the segment while Re s is above minus the decay rate.
This is sinc indefinite integration (Stenger 1993); it declines at the branch point, where a is
infinite. The engine has no node for an integral inside an integral.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import acb, acb_poly, arb, ctx

from derivations.queues import ros
from derivations.queues.fcfs import beta_slope, w
from derivations.symbols import lam, rho, s
from numerics.compiling.formula import Formula, compile_formula
from numerics.laws.profile import approximately
from numerics.precision import LOG_2, ball, log_size, widened, working_precision
from numerics.quadrature import gauss_panels, tanh_sinh, tanh_sinh_rule
from numerics.queues.busy_root import BusyRoot
from numerics.routes import Decline
from numerics.service import ServiceTransform

_MOST_REFINEMENTS = 14


class _Grid(NamedTuple):
    nodes: list[arb]
    rests: list[arb]  # 1 − u
    log_rests: list[arb]
    weights: list[arb]
    kernel: acb_poly
    ends: int  # this many nodes at each end are so near it that r is constant there


@lru_cache(maxsize=24)
def _grid(density: int, bits: int) -> _Grid:
    nodes, rests, weights = tanh_sinh_rule(density, bits)
    half, inner = len(nodes) // 2, math.ceil(density * math.asinh(bits / 2 * LOG_2 / math.pi))
    with working_precision(bits):
        sines = [(arb.pi() * k).si() / arb.pi() for k in range(2 * half + 1)]
        kernel = [(0.5 - sine).mid() for sine in sines[:0:-1]] + [(0.5 + v).mid() for v in sines]
        logs = [rest.log().mid() for rest in rests]
    return _Grid(nodes, rests, logs, weights, acb_poly(kernel), half - inner)


class _Segment(NamedTuple):
    """What the integrals need at one s. E cancels next to w*, so it gets half as many bits more."""

    s: acb
    root: acb
    exponent: acb
    shifted: Callable[[acb], acb]
    bits: int


class _Trust(NamedTuple):
    """A density that a finer one confirmed at `s`, and the log of its roughness there."""

    s: acb
    bits: int
    density: int
    roughness: float


class LeGall:
    """E exp(−sW), to an estimated absolute error of the working precision."""

    def __init__(
        self,
        service: ServiceTransform,
        rate: Fraction,
        load: sp.Expr,
        solver: Callable[[acb], BusyRoot],
    ) -> None:
        self._service, self._rate, self._solver = service, rate, solver
        self._mean, self._idle = approximately(load) / rate, approximately(1 - load)
        self._excess = compile_formula(ros.excess(), (w, ros.shifted, lam))
        self._weight = compile_formula(ros.weight(), (w, ros.unshifted, lam))
        slope = ros.excess().diff(w) + ros.excess().diff(ros.shifted) * beta_slope
        self._exponent = Formula(-1 / slope, [beta_slope], {lam: rate})
        self._lst = Formula(ros.waiting_from_integral(), [s, ros.integral], {rho: load})
        self._trust: _Trust | None = None

    def __call__(self, at: acb) -> acb:
        """Two grids must agree. Nearby s then take the coarser alone, if they are no rougher."""
        bits, trust = ctx.prec, self._trust
        segment = self._segment(at, bits)
        tolerance = -bits * LOG_2
        density = 2 * math.ceil(0.06 * segment.bits)
        if trust and trust.bits == bits and abs(at - trust.s) < 2 * abs(trust.s):
            density = trust.density
        value, roughness = self._by_sinc(segment, density)
        if (
            trust
            and (trust.bits, trust.density) == (bits, density)
            and 2 * abs(at - trust.s) < abs(trust.s)
            and roughness < max(trust.roughness + 2, tolerance)
        ):
            return widened(value, arb(2) ** -bits)
        for _ in range(_MOST_REFINEMENTS):
            finer = density + 2 * math.ceil(density / 10)
            better, smoother = self._by_sinc(segment, finer)
            with working_precision(segment.bits):
                if log_size(better - value) < tolerance - 2:
                    self._trust = _Trust(at, bits, density, roughness)
                    return widened(better, arb(2) ** -bits)
            density, value, roughness = finer, better, smoother
        raise Decline("Le Gall's integral did not settle; s is too near a branch point")

    def _segment(self, at: acb, bits: int) -> _Segment:
        # κ(w) cancels by 1 − ρ, and 1 − b by the size of its argument in mean service times.
        small = -log_size(at * ball(self._mean))
        guard = 12 + (max(small, 0) - 2 * log_size(self._idle)) / LOG_2
        for _ in range(4):
            whole = 8 * math.ceil((bits + guard) / 8)
            with working_precision(whole * 3 // 2):
                root = self._solver(at)(at.mid()).mid()
                exponent = self._exponent(self._service.derivatives(at.mid() + root)[1]).mid()
                if not (root.is_finite() and exponent.is_finite()):
                    break
                needed = 2 * log_size(exponent) / LOG_2 + 8
                if needed <= guard:
                    along = self._service.along(at.mid(), at.mid() + root)
                    return _Segment(at.mid(), root, exponent, along, whole)
            guard = needed + 8
        raise Decline("s is at or too near the transform's branch point")

    def _regular_part(self, segment: _Segment) -> Callable[[arb, arb], acb]:
        at, root, exponent, shifted, _ = segment
        excess, rate = self._excess, ball(self._rate)

        def regular(u: arb, rest: arb) -> acb:
            point = root * u
            return root / excess(point, shifted((at + point).mid()), rate) - exponent / rest

        return regular

    def _by_sinc(self, segment: _Segment, density: int) -> tuple[acb, float]:
        """The LST, and the log of the size of the integrands' fastest oscillation on the grid."""
        grid, root, exponent = _grid(density, segment.bits), segment.root, segment.exponent
        count, ends = len(grid.nodes), grid.ends
        slopes: list[acb] = []
        for part, halves in ((slice(ends, count // 2), 2), (slice(count // 2, count - ends), 3)):
            with working_precision(segment.bits * halves // 2):
                slopes += map(self._regular_part(segment), grid.nodes[part], grid.rests[part])
        with working_precision(segment.bits):
            slopes = slopes[:1] * ends + slopes + slopes[-1:] * ends
            inner = [(r * weight).mid() for r, weight in zip(slopes, grid.weights, strict=True)]
            integrals = (acb_poly(inner) * grid.kernel).right_shift(count - 1)
            service, rate = self._service.along(acb(0), root), ball(self._rate)
            negligible, outer = arb(-segment.bits * LOG_2), []
            for k in range(count):
                log_psi = exponent * grid.log_rests[k] - integrals[k]
                if log_psi.real + grid.log_rests[k] < negligible and 2 * k > count:
                    break
                point = root * grid.nodes[k]
                weight = self._weight(point, service(point.mid()).mid(), rate).mid()
                if weight.is_finite():  # κ can round to 0 at the first nodes, which weigh nothing
                    outer.append(log_psi.exp() * weight * grid.weights[k])
                elif k > ends:
                    raise Decline("the service transform is not finite here")
            even, odd = sum(outer[::2], acb(0)), sum(outer[1::2], acb(0))
            roughness = abs((even - odd) / (even + odd)) + abs(sum(inner[::2]) - sum(inner[1::2]))
            return self._lst(segment.s, root * (even + odd)).mid(), log_size(roughness.mid())

    def nested(self, at: acb) -> acb:
        """The same by nested quadrature: Gauss-Legendre panels between the outer rule's nodes."""
        bits = ctx.prec
        segment = self._segment(at, 2 * bits)
        with working_precision(segment.bits * 3 // 2):
            regular, rate = self._regular_part(segment), ball(self._rate)
            known = [(arb(0), acb(0))]

            def integrand(u: arb, rest: arb) -> acb:
                if min(u, rest, key=lambda end: end.mid()) < arb(2) ** -(segment.bits * 2 // 3):
                    return acb(0)
                start, before = min(known, key=lambda pair: abs(pair[0] - u).mid())
                # The 1 gives the panels' relative tolerance an absolute floor.
                piece = gauss_panels(lambda v: regular(v, 1 - v).mid() + 1, start, u.mid(), bits)
                known.append((u.mid(), (before + piece - (u.mid() - start)).mid()))
                point = segment.root * u
                weight = self._weight(point, self._service(point), rate)
                return ((segment.exponent * rest.log() - known[-1][1]).exp() * weight).mid()

            return self._lst(segment.s, segment.root * tanh_sinh(integrand, bits - 24))
