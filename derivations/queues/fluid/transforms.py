"""The transforms of T, W, D, F and S, solved from the first-step equations of the chain.

`z` belongs to amounts of fluid and `s` to times. Where a result is a polynomial, its variable
is the generator of a polynomial ring, whose coefficients may be symbolic or numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.tridiagonal import Tridiagonal, dot


class Quotient(NamedTuple):
    top: Any
    bottom: Any


# The input during a busy period. Its symbols: the rates in state n, and the LSTs of T_n, T_(n+1).

STEP_SYMBOLS = birth, death, drift, above = sp.symbols("b d a T_above")
here = sp.Symbol("T_here")


def first_jump() -> sp.Expr:
    """E exp(−zT_n) by the first jump, (2); `drift` is r_A,n·z. With no births it is (3)."""
    return (birth * above * here + death) / (birth + death + drift)


@cache
def busy_step() -> sp.Expr:
    """One level of the continued fraction: `first_jump` solved for E exp(−zT_n)."""
    top, bottom = sp.fraction(first_jump())
    balance = here * bottom - top
    return -balance.xreplace({here: 0}) / balance.diff(here)


def descents(chain: Chain, z: Any, step: Callable[..., Any]) -> list[Any]:
    """E exp(−zT_n) for n = 1, ..., N, in a field; `step` evaluates `busy_step`."""
    found = [z**0]
    for n in range(chain.limit, 0, -1):
        found.append(step(chain.birth[n], chain.death[n], chain.net[n] * z, found[-1]))
    return found[:0:-1]


def pollaczek_khinchine(slack: Any, rate: Any, z: Any, job: Any) -> Any:
    """The LST of the M/G/1 waiting time; `job` is the LST of the jobs, which come at `rate`."""
    return slack * z / (z - rate * (1 - job))


def workload_given_flows(chain: Chain, z: Any, step: Callable[..., Any]) -> list[Any]:
    """E(exp(−zW) | n flows) for each n, in a field: Pollaczek-Khinchine, then (4)."""
    factors = descents(chain, z, step)
    found = [pollaczek_khinchine(chain.slack, chain.birth[0] / chain.capacity, z, factors[0])]
    for factor in factors:
        found.append(found[-1] * factor)
    return found


def level_descents(chain: Chain, step: Callable[..., Any]) -> list[Any]:
    """P(T_n = 0) for n = 1, ..., N: the recursion at z = ∞, where a rising state gives 0."""
    found = [0 * chain.capacity]
    for n in range(chain.limit, 0, -1):
        level = n not in chain.rising
        found.append(step(chain.birth[n], chain.death[n], 0, found[-1]) if level else found[0])
    return found[:0:-1]


def empty_given_flows(chain: Chain, step: Callable[..., Any]) -> list[Any]:
    """P(W = 0 | n flows) for each n: (4) at z = ∞."""
    found = [chain.slack]
    for factor in level_descents(chain, step):
        found.append(found[-1] * factor)
    return found


# The same as polynomials. By Cramer's rule the continued fraction is d_n·P_(n+1)/P_n, where the
# P_n are the trailing minors of zR_A − Q.


def busy_input(chain: Chain, z: Any) -> Quotient:
    minors = chain.outflow.plus(0, z, chain.net).trailing_minors()
    return Quotient(minors[2] * chain.death[1], minors[1])


def workload_by_state(chain: Chain, z: Any) -> Quotient:
    """E(exp(−zW) | n flows): a numerator for each n, and their denominator Δ.

    The product in (4) telescopes, and z divides P_0, which removes the 0/0 of Theorem 3.1.
    """
    minors = chain.outflow.plus(0, z, chain.net).trailing_minors()
    tops, factor = [], chain.slack
    for n in range(chain.limit + 1):
        factor = factor * chain.death[n] if n else factor
        tops.append(minors[n + 1] * factor)
    return Quotient(tops, minors[0] // z * (-1 / chain.capacity))


def workload(chain: Chain, z: Any) -> Quotient:
    tops, bottom = workload_by_state(chain, z)
    return Quotient(dot(tops, chain.weights), bottom * chain.total)


# The transfer.


def transfer_system(chain: Chain, s: Any, z: Any = None) -> Tridiagonal:
    """The matrix of (11)-(12), s + zR_A − Q*. Without z it is that of the φ_nm in §5.1."""
    return chain.tagged_outflow.plus(s, z, None if z is None else chain.net[1:])


def transfer_ending_in(chain: Chain, left: int, s: Any, z: Any = None) -> Quotient:
    """ψ_nm(s, z) for n = 1, ..., N, where m = `left` flows stay behind; φ_nm(s) without z."""
    ending = [rate * int(m == left) for m, rate in enumerate(chain.finishing)]
    return Quotient(*transfer_system(chain, s, z).cramer(ending))


def transfer(chain: Chain, s: Any) -> Quotient:
    """(8) as polynomials."""
    tops, bottom = transfer_system(chain, s).cramer(chain.finishing)
    return Quotient(dot(tops, chain.arrival_weights), bottom * sum(chain.arrival_weights))


def transfer_in_field(chain: Chain, s: Any) -> Any:
    given = transfer_system(chain, s).solve(chain.finishing)
    return dot(given, chain.arrival_weights) / sum(chain.arrival_weights)


# The delays and the sojourn time.


def service_system(chain: Chain, s: Any, z: Any) -> Tridiagonal:
    """s − Q − zR_O, which is −R_O·(M(s) + z) where M(s) exists.

    Its inverse times r_O is ∫exp(zy)·E(exp(−sτ_y) | n)dy, the transform of (5). So the zeros
    of its determinant are the −δ_m(s), and the residues there are the γ_mn of (6).
    """
    return chain.outflow.plus(s, -z, chain.output)


class Residues(NamedTuple):
    """A transform as a sum of residues: of top/(bottom·modes) at the zeros of `modes` in z.

    No eigenvector is needed, so it holds where M(s) is defective, and for m = 0 too.
    """

    top: Any
    bottom: Any
    modes: Any


def delay(chain: Chain, start: Sequence[Any], content: Quotient, s: Any, z: Any) -> Residues:
    """Theorem 4.2, for a state drawn in proportion to `start`; `content` is `workload_by_state`."""
    drains, modes = service_system(chain, s, z).cramer(chain.output)
    mixed = [top * weight for top, weight in zip(content.top, start, strict=True)]
    return Residues(-dot(mixed, drains), content.bottom * sum(start), modes)


def sojourn(chain: Chain, content: Quotient, s_transfer: Any, s_delay: Any, z: Any) -> Residues:
    """Remark 6.2, and Theorem 6.1 if the two s are equal. An arrival to state n finds n − 1."""
    drains, modes = service_system(chain, s_delay, z).cramer(chain.output)
    ending = [drain * rate for drain, rate in zip(drains, chain.finishing, strict=False)]
    given, determinant = transfer_system(chain, s_transfer, z).cramer(ending)
    found = [top * weight for top, weight in zip(content.top, chain.arrival_weights, strict=False)]
    bottom = content.bottom * determinant * sum(chain.arrival_weights)
    return Residues(-dot(found, given), bottom, modes)


def mode_weights(chain: Chain, s: Any, z: Any) -> list[Any]:
    """The γ_kn of (6) for each n, at a simple mode z = −δ_k(s), in a field.

    By reversibility the eigenvectors are orthogonal for the weights π_n·r_O,n.
    """
    pivots, vector = service_system(chain, s, z).block(1).pivots(), [z**0]
    for rate, pivot in zip(chain.death[1:], pivots, strict=True):
        vector.append(vector[-1] * rate / pivot)
    weighted = [v * w for v, w in zip(vector, chain.output_weights, strict=True)]
    scale = sum(weighted) / dot(weighted, vector)
    return [entry * scale for entry in vector]


def sojourn_in_mode(
    chain: Chain, s_transfer: Any, s_delay: Any, z: Any, step: Callable[..., Any]
) -> Any:
    """One residue of `sojourn`: the terms of Remark 6.2 for the mode z, in a field."""
    weights = mode_weights(chain, s_delay, z)
    ending = [weight * rate for weight, rate in zip(weights, chain.finishing, strict=False)]
    given = transfer_system(chain, s_transfer, z).solve(ending)
    found = zip(workload_given_flows(chain, z, step), chain.arrival_weights, strict=False)
    return dot([lst * weight for lst, weight in found], given) / sum(chain.arrival_weights)
