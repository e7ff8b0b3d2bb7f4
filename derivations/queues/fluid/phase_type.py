"""Every variable as the lifetime of a Markov chain.

This is the second route for cross-checks, so it uses the rates alone and none of `equations`.

The workload is the highest level that the free buffer reaches. Take that level as the clock:
the state in which each new level is first reached is a Markov chain on the rising states.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.tridiagonal import Number

State = Any  # a phase, or a pair (level, phase)
Row = dict[State, Number]


class Lifetime(NamedTuple):
    """A start vector and a sub-generator, both sparse. States are pairs (level, phase).

    Transitions reach neighbouring levels only. What `start` lacks of 1 is an atom at 0.
    """

    start: Row
    rates: dict[State, Row]


def _mix(*terms: tuple[Number, Mapping[State, Number]]) -> Row:
    mixed: Row = {}
    for factor, row in terms:
        for state, value in row.items() if factor != 0 else ():
            mixed[state] = mixed.get(state, 0) + factor * value
    return mixed


def entries(chain: Chain, returns: bool = True) -> list[Row]:
    """For each state, the law of the rising state in which the current level is next passed.

    From state 0 that is π_k·r_A,k/(π_0·c), by reversibility; or never, if it may not `return`.
    """
    if not chain.rising:
        return [{} for _ in chain.birth]
    empty = {k: chain.weights[k] * chain.net[k] / chain.capacity for k in chain.rising if returns}
    # The level states between are crossed as in the gambler's ruin.
    first, one = chain.rising[0], chain.capacity**0
    resistance = [0 * one]
    for n in range(first):
        resistance.append(resistance[n] + 1 / chain.arrival_weights[n])
    upward = [part / resistance[first] for part in resistance[:first]]
    level = [_mix((chance, {first: one}), (1 - chance, empty)) for chance in upward]
    return level + [{k: one} for k in chain.rising]


def _climb(chain: Chain, entry: list[Row]) -> dict[int, Row]:
    """The generator U, per unit of level."""
    return {
        k: _mix(
            (chain.birth[k] / chain.net[k], entry[min(k + 1, chain.limit)]),
            (chain.death[k] / chain.net[k], entry[k - 1]),
            (-(chain.birth[k] + chain.death[k]) / chain.net[k], entry[k]),
        )
        for k in chain.rising
    }


def _at(level: int, row: Mapping[State, Number]) -> Row:
    return {(level, phase): value for phase, value in row.items()}


def _one_level(start: Row, rates: Mapping[int, Row]) -> Lifetime:
    return Lifetime(_at(0, start), {(0, k): _at(0, row) for k, row in rates.items()})


def _moves(chain: Chain, n: int, phase: int) -> Row:
    """Row n of Q, as moves between levels."""
    up, down = chain.birth[n], chain.death[n]
    row = {(n + 1, phase): up, (n - 1, phase): down, (n, phase): -up - down}
    return {state: rate for state, rate in row.items() if 0 <= state[0] <= chain.limit}


def finishing(chain: Chain) -> list[Number]:
    """The rate at which one tagged flow ends, in states 1, ..., N."""
    return [chain.death[n] / n for n in range(1, chain.limit + 1)]


def _tagged_moves(chain: Chain, n: int) -> Row:
    """Row n of Q*."""
    up, down = chain.birth[n], chain.death[n]
    row = {n + 1: up, n - 1: down * (n - 1) / n, n: -up - down}
    return {state: rate for state, rate in row.items() if 1 <= state <= chain.limit}


def busy_input(chain: Chain) -> Lifetime:
    entry = entries(chain, returns=False)
    return _one_level(entry[1], _climb(chain, entry))


def workload(chain: Chain, start: list[Number]) -> Lifetime:
    """`start` is in proportion to the law of the number of flows."""
    entry, total = entries(chain), sum(start)
    mixed = _mix(*((weight / total, row) for weight, row in zip(start, entry, strict=True)))
    return _one_level(mixed, _climb(chain, entry))


def transfer(chain: Chain) -> Lifetime:
    total = sum(chain.arrival_weights)
    start = {n: weight / total for n, weight in enumerate(chain.arrival_weights, 1)}
    return _one_level(start, {n: _tagged_moves(chain, n) for n in start})


def delay(chain: Chain, start: list[Number]) -> Lifetime:
    """Q ⊗ I + R_O ⊗ U: the chain runs on, and the workload's clock runs at the output rate."""
    entry, total = entries(chain), sum(start)
    climb = _climb(chain, entry)
    rates = {
        (j, k): _mix((1, _moves(chain, j, k)), (chain.output[j], _at(j, row)))
        for j in range(chain.limit + 1)
        for k, row in climb.items()
    }
    return Lifetime(_mix(*((w / total, _at(j, entry[j])) for j, w in enumerate(start))), rates)


def transfer_part(chain: Chain, state: tuple[int, int]) -> Number:
    """The part of the time in a state of `sojourn` that belongs to the transfer."""
    level, phase = state
    return chain.output[level] / (chain.output[level] + chain.net[-phase]) if phase < 0 else 0


def sojourn(chain: Chain) -> Lifetime:
    """Time runs both ways from the end of the transfer, so that input and output keep level.

    In the state (j, −i), the chain after the transfer is at j and the reversed transfer at i.
    When that reaches the flow's arrival, what is left is the delay of the workload found.
    """
    entry, total = entries(chain), sum(chain.arrival_weights)
    rates = delay(chain, chain.weights).rates
    for j in range(chain.limit + 1):
        for i in range(1, chain.limit + 1):
            backward = transfer_part(chain, (j, -i))
            rates[j, -i] = _mix(
                (backward, {(j, -k): rate for k, rate in _tagged_moves(chain, i).items()}),
                (backward * chain.death[i] / i, _at(j, entry[i - 1])),
                (1 - backward, _moves(chain, j, -i)),
            )
    start = {(n - 1, -n): weight / total for n, weight in enumerate(chain.arrival_weights, 1)}
    return Lifetime(start, rates)


def resolvent_bound(chain: Chain, variable: str) -> tuple[Number, Number]:
    """C₁², C₂² with |α(s − A)⁻¹v| ≤ (C₁/δ + C₂/δ²)·max|v|, where s is δ from A's spectrum.

    Q, Q* and the first stage of S are self-adjoint for the weights π_n, nπ_n and
    π_j·iπ_i·(r_O,j + r_A,i). U is so for a form that lies between `slack` and 1 times the one
    with weights π_k·r_A,k. The bound is then Cauchy-Schwarz, stage by stage.
    """
    weights, arrivals = chain.weights, chain.arrival_weights
    tagged = [n * weight for n, weight in enumerate(weights)][1:]
    if variable == "transfer":
        start = sum(a * a / t for a, t in zip(arrivals, tagged, strict=True)) / sum(arrivals) ** 2
        return start * sum(tagged), 0
    climbing = {k: weights[k] * chain.net[k] for k in chain.rising}
    entry = entries(chain, returns=variable != "busy-input")
    sizes = [sum(p * p / climbing[k] for k, p in row.items()) for row in entry]
    if variable == "busy-input":
        return sizes[1] * sum(climbing.values()), 0
    ones = chain.total * sum(climbing.values()) / chain.slack
    if variable != "sojourn":  # the workload is the delay of a chain that stands still
        seen = chain.seen_by(variable)
        terms = zip(seen, sizes, weights, strict=True)
        return sum(p * p * size / weight for p, size, weight in terms) / sum(seen) ** 2 * ones, 0
    speeds = [chain.output[n] + chain.net[n + 1] for n in range(chain.limit)]
    firsts = zip(arrivals, weights, tagged, speeds, strict=False)
    start = sum(a * a / (w * t * v) for a, w, t, v in firsts) / sum(arrivals) ** 2
    handovers = zip(tagged, finishing(chain), sizes, strict=False)
    handover = chain.capacity * sum(t * rate * rate * size for t, rate, size in handovers)
    return start * 2 * chain.capacity * chain.total * sum(tagged), start * handover * ones
