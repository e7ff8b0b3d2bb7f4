"""What single queues need: Le Gall's integral, and the fluid queue's recursions as loops."""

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
    """The number of flows. `rates(n)` lists the birth, death, input and output rates."""

    def __init__(self, rates: Function, limit: Number) -> None:
        if limit > 10**5:
            raise ArithmeticError("more than 100,000 flows are too many; use sojourn eval")
        states = [rates(mp.mpf(n)) for n in range(int(mp.nint(limit)) + 1)]
        self.birth, self.death, self.input, self.output = zip(*states, strict=True)
        self.net = [sent - served for _, _, sent, served in states]
        self.states = range(len(states))
        weights = [mp.one]
        for n in self.states[1:]:
            weights.append(weights[-1] * self.birth[n - 1] / self.death[n])
        total = mp.fsum(weights)
        self.law = [weight / total for weight in weights]

    def descents(self, s: Number) -> list[Number]:
        """t(n, s) for n = 1, 2, ..., by the continued fraction."""
        found = [mp.one]
        for n in self.states[:0:-1]:
            leaving = self.birth[n] * (1 - found[-1]) + self.death[n] + self.net[n] * s
            found.append(self.death[n] / leaving)
        return found[:0:-1]

    def workloads(self, s: Number) -> list[Number]:
        """w(n, s), the LST of the workload given n flows."""
        descents, drift = self.descents(s), mp.fdot(self.law, self.net)
        found = [drift / self.law[0] * s / (self.net[0] * s + self.birth[0] * (1 - descents[0]))]
        for descent in descents:
            found.append(found[-1] * descent)
        return found

    def admitted(self) -> list[Number]:
        """The law of the number of flows just after an admission, from 1 up."""
        total = mp.fdot(self.law, self.birth)
        return [self.law[n] * self.birth[n] / total for n in self.states[:-1]]

    def transfers(self, s: Number, z: Number, rewards: Sequence[Number]) -> list[Number]:
        """The sums over j of psi(n, j, s, z)*rewards[j], from n = 1, by Thomas's algorithm."""
        rows = [(mp.zero, mp.zero)]
        for n in self.states[1:]:
            down, (slope, level) = self.death[n] * (n - 1) / n, rows[-1]
            pivot = self.birth[n] + self.death[n] + s + z * self.net[n] - down * slope
            ending = self.death[n] / n * rewards[n - 1]
            rows.append((self.birth[n] / pivot, (ending + down * level) / pivot))
        found = [mp.zero]
        for slope, level in rows[:0:-1]:
            found.append(level + slope * found[-1])
        return found[:0:-1]

    def modes(self, s: Number) -> list[tuple[Number, list[Number]]]:
        """Pairs (z, g): the time to serve y from state n has the LST sum of g[n]*exp(-z*y)."""
        if len(self.states) > 61:
            raise ArithmeticError("more than 60 flows are too many for mpmath; use sojourn eval")
        moves = mp.diag([self.birth[n] + self.death[n] + s for n in self.states])
        for n in self.states[1:]:
            moves[n - 1, n], moves[n, n - 1] = -self.birth[n - 1], -self.death[n]
        serving = sum(1 for rate in self.output if rate)  # all the states, or the first alone
        times = (mp.inverse(moves) * mp.diag(self.output))[:, :serving]
        values, _, vectors = mp.eig(times[:serving, :], left=True)
        weights, vectors = mp.lu_solve(vectors, mp.ones(serving, 1)), times * vectors
        return [
            (1 / value, [weights[k] * vectors[n, k] / value for n in self.states])
            for k, value in enumerate(values)
        ]


def mean_net_input(rates: Function, limit: Number) -> Number:
    flows = Flows(rates, limit)
    drift = mp.fdot(flows.law, flows.net)
    return drift if abs(drift) > tolerance() ** 2 * flows.output[0] else mp.zero


def busy_input_lst(rates: Function, limit: Number, s: Number) -> Number:
    return Flows(rates, limit).descents(s)[0]


def workload_lst(rates: Function, limit: Number, s: Number, weight: Function) -> Number:
    """The mean of exp(-s*W)*weight(the number of flows)."""
    flows = Flows(rates, limit)
    return mp.fdot([flows.law[n] * weight(mp.mpf(n)) for n in flows.states], flows.workloads(s))


def delay_lst(rates: Function, limit: Number, s: Number, weight: Function) -> Number:
    """Of the time to serve the workload, as seen at the rate weight(the number of flows)."""
    flows = Flows(rates, limit)
    seen = [flows.law[n] * weight(mp.mpf(n)) for n in flows.states]
    total = mp.fsum(
        mp.fdot(seen, [a * b for a, b in zip(g, flows.workloads(z), strict=True)])
        for z, g in flows.modes(s)
    )
    return total / mp.fsum(seen)


def transfer_lst(rates: Function, limit: Number, s: Number) -> Number:
    flows = Flows(rates, limit)
    return mp.fdot(flows.admitted(), flows.transfers(s, 0, [1] * len(flows.states)))


def transfer_between(
    rates: Function, limit: Number, s: Number, z: Number, start: Number, left: Number
) -> Number:
    """psi(start, left, s, z), which is phi at z = 0."""
    flows = Flows(rates, limit)
    rewards = [int(n == mp.nint(left)) for n in flows.states]
    return flows.transfers(s, z, rewards)[int(mp.nint(start)) - 1]


def sojourn_lst(rates: Function, limit: Number, s1: Number, s2: Number) -> Number:
    """The joint LST of the transfer time and of the time from then until the flow has left."""
    flows, total = Flows(rates, limit), mp.zero
    for z, g in flows.modes(s2):
        found = [a * b for a, b in zip(flows.admitted(), flows.workloads(z), strict=False)]
        total += mp.fdot(found, flows.transfers(s1, z, g))
    return total
