"""What single queues need: Le Gall's integral, and solvers for the fluid queue's systems."""

from __future__ import annotations

from collections.abc import Sequence

from mpmath import mp

from derivations.printing.runtime.precision import Function, Number, tolerance
from derivations.printing.runtime.roots import slope_at


def le_gall_integral(excess: Function, weight: Function, root: Number) -> Number:
    """The integral of weight(w)*exp(-(integral of 1/excess up to w)) from 0 to a root of excess.

    One set of tanh-sinh nodes serves both integrals, the inner one by Stenger's sinc formula.
    """
    with mp.workprec(2 * mp.prec):
        exponent = -1 / slope_at(excess, root)
    step = mp.mpf(3) / mp.dps
    half = int(mp.asinh(-mp.log(tolerance()) / mp.pi) / step) + 1
    times = [k * step for k in range(-half, half + 1)]
    nodes = [1 / (1 + mp.exp(-mp.pi * mp.sinh(t))) for t in times]
    rule = [
        (u, v, step * mp.pi * mp.cosh(t) * u * v)
        for t, u, v in zip(times, nodes, nodes[::-1], strict=True)
    ]
    regular = [size * (root / excess(root * u) - exponent / v) for u, v, size in rule]
    kernel = [(1 + 2 * mp.si(mp.pi * k) / mp.pi) / 2 for k in range(2 * half, -2 * half - 1, -1)]
    inner = (mp.fdot(regular, kernel[2 * half - k :]) for k in range(len(rule)))
    return root * mp.fsum(
        size * v**exponent * mp.exp(-part) * weight(root * u)
        for (u, v, size), part in zip(rule, inner, strict=True)
    )


class Flows:
    """The number of flows. `rates(n)` lists the birth, death, input and output rates.

    The methods solve tridiagonal systems. For the equation of state n, `row(n)` lists the terms of
    (diagonal + per_s*s + per_z*z)*v(n) - down*v(n - 1) - up*v(n + 1) = right
    in the order down, diagonal, up, per_s, per_z, right.
    """

    def __init__(self, rates: Function, limit: Number) -> None:
        if limit > 10**5:
            raise ArithmeticError("more than 100,000 flows are too many; use sojourn eval")
        self.states = range(int(mp.nint(limit)) + 1)
        self.birth, death, self.input, self.output = self.bands(rates)
        weights = [mp.one]
        for n in self.states[1:]:
            weights.append(weights[-1] * self.birth[n - 1] / death[n])
        total = mp.fsum(weights)
        self.law = [weight / total for weight in weights]

    def bands(self, row: Function, first: int = 0) -> list[Sequence[Number]]:
        return list(zip(*(row(mp.mpf(n)) for n in self.states[first:]), strict=True))

    def admitted(self) -> list[Number]:
        """The law of the number of flows just after an admission, from 1 up."""
        total = mp.fdot(self.law, self.birth)
        return [self.law[n] * self.birth[n] / total for n in self.states[:-1]]

    def descents(self, row: Function, s: Number) -> tuple[list[Number], list[Number]]:
        """The ratios t(n) = v(n)/v(n - 1) from n = 1, and (1 - t(n))/s, which has no 0/0."""
        ratios, rests = [], [mp.zero]
        for down, _, up, per_s, _, _ in reversed(list(zip(*self.bands(row, 1), strict=True))):
            excess = per_s + up * rests[-1]
            ratios.append(down / (down + s * excess))
            rests.append(excess / (down + s * excess))
        return ratios[::-1], rests[:0:-1]

    def workloads(self, row: Function, s: Number) -> list[Number]:
        """The LST of the workload given n flows: the solution with a source in state 0."""
        (_, _, up, per_s, _, _), (ratios, rests) = self.bands(row), self.descents(row, s)
        found = [mp.fdot(self.law, per_s) / self.law[0] / (per_s[0] + up[0] * rests[0])]
        for ratio in ratios:
            found.append(found[-1] * ratio)
        return found

    def solved(self, row: Function, s: Number, z: Number, gains: Sequence[Number]) -> list[Number]:
        """v(n) from n = 1, with the right sides times `gains`, by Thomas's algorithm."""
        rows = [(mp.zero, mp.zero)]
        for n in self.states[1:]:
            (down, diagonal, up, per_s, per_z, right), (slope, level) = row(mp.mpf(n)), rows[-1]
            pivot = diagonal + per_s * s + per_z * z - down * slope
            rows.append((up / pivot, (right * gains[n - 1] + down * level) / pivot))
        found = [mp.zero]
        for slope, level in rows[:0:-1]:
            found.append(level + slope * found[-1])
        return found[:0:-1]

    def modes(self, row: Function, s: Number) -> list[tuple[Number, list[Number]]]:
        """Pairs (pole, g) of the partial fractions in z: v(n) is the sum of g[n]/(pole - z)."""
        if len(self.states) > 61:
            raise ArithmeticError("more than 60 flows are too many for mpmath; use sojourn eval")
        down, diagonal, up, per_s, per_z, right = self.bands(row)
        moves = mp.diag([diagonal[n] + per_s[n] * s for n in self.states])
        for n in self.states[1:]:
            moves[n - 1, n], moves[n, n - 1] = -up[n - 1], -down[n]
        serving = sum(1 for rate in per_z if rate)  # all the states, or the first alone
        times = (mp.inverse(moves) * -mp.diag(per_z))[:, :serving]
        values, _, vectors = mp.eig(times[:serving, :], left=True)
        sources = mp.matrix([-right[n] / per_z[n] for n in range(serving)])
        weights, vectors = mp.lu_solve(vectors, sources), times * vectors
        return [
            (1 / value, [weights[k] * vectors[n, k] / value for n in self.states])
            for k, value in enumerate(values)
        ]


def mean_net_input(rates: Function, limit: Number) -> Number:
    flows = Flows(rates, limit)
    drift = mp.fdot(flows.law, [flows.input[n] - flows.output[n] for n in flows.states])
    return drift if abs(drift) > tolerance() ** 2 * flows.output[0] else mp.zero


def busy_input_lst(rates: Function, limit: Number, descent: Function, s: Number) -> Number:
    return Flows(rates, limit).descents(descent, s)[0][0]


def workload_lst(
    rates: Function, limit: Number, descent: Function, s: Number, weight: Function
) -> Number:
    """The mean of exp(-s*W)*weight(the number of flows)."""
    flows = Flows(rates, limit)
    seen = [flows.law[n] * weight(mp.mpf(n)) for n in flows.states]
    return mp.fdot(seen, flows.workloads(descent, s))


def delay_lst(
    rates: Function, limit: Number, descent: Function, drain: Function, s: Number, weight: Function
) -> Number:
    """Of the time to serve the workload, as seen at the rate weight(the number of flows)."""
    flows = Flows(rates, limit)
    seen = [flows.law[n] * weight(mp.mpf(n)) for n in flows.states]
    total = mp.fsum(
        mp.fdot(seen, [a * b for a, b in zip(g, flows.workloads(descent, z), strict=True)])
        for z, g in flows.modes(drain, s)
    )
    return total / mp.fsum(seen)


def transfer_lst(rates: Function, limit: Number, transfer: Function, s: Number) -> Number:
    flows = Flows(rates, limit)
    return mp.fdot(flows.admitted(), flows.solved(transfer, s, 0, [1] * len(flows.states)))


def transfer_between(
    rates: Function, limit: Number, transfer: Function, s: Number, z: Number, n: Number, j: Number
) -> Number:
    """psi(n, j, s, z), which is phi at z = 0."""
    flows = Flows(rates, limit)
    gains = [int(left == mp.nint(j)) for left in flows.states]
    return flows.solved(transfer, s, z, gains)[int(mp.nint(n)) - 1]


def sojourn_lst(
    rates: Function,
    limit: Number,
    descent: Function,
    drain: Function,
    transfer: Function,
    s1: Number,
    s2: Number,
) -> Number:
    """The joint LST of the transfer time and of the time from then until the flow has left."""
    flows, total = Flows(rates, limit), mp.zero
    for z, g in flows.modes(drain, s2):
        found = zip(flows.admitted(), flows.workloads(descent, z), strict=False)
        total += mp.fdot([a * b for a, b in found], flows.solved(transfer, s1, z, g))
    return total
