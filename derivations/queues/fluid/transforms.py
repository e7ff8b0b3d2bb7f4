"""The transforms of T, W, D, F and S, solved from the systems of the defining equations.

`z` belongs to amounts of fluid and `s` to times. Where a result is a polynomial, its variable
is the generator of a polynomial ring, whose coefficients may be symbolic or numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.tridiagonal import Number, dot


class Quotient(NamedTuple):
    top: Number
    bottom: Number


# The input during a busy period, and the workload.


def descents(chain: Chain, z: Number) -> list[Number]:
    """E exp(−zT_n) for n = 1, ..., N, in a field. The pivots are the continued fraction."""
    matrix = chain.descent.at(z).block(1)
    return [down / pivot for down, pivot in zip(matrix.down, matrix.pivots(), strict=True)]


def workload_given_flows(chain: Chain, z: Number) -> list[Number]:
    """E(exp(−zW) | n flows) for each n, in a field.

    By reversibility these solve the system of the descents too, with a source in state 0 for the
    capacity that an empty buffer loses. Row 0 is Pollaczek-Khinchine, and the others are (4).
    """
    matrix = chain.descent.at(z)
    first, *pivots = matrix.pivots()
    found = [chain.slack * chain.descent.per_s[0] * z / first]
    for down, pivot in zip(matrix.down[1:], pivots, strict=True):
        found.append(found[-1] * down / pivot)
    return found


def level_descents(chain: Chain) -> list[Number]:
    """P(T_n = 0) for n = 1, ..., N: the descents at z = ∞, where a rising state gives 0."""
    matrix, found = chain.descent.base, [0 * chain.capacity]
    for n in range(chain.limit, 0, -1):
        pivot = matrix.diagonal[n] - matrix.up[n] * found[-1]
        found.append(found[0] if n in chain.rising else matrix.down[n] / pivot)
    return found[:0:-1]


def empty_given_flows(chain: Chain) -> list[Number]:
    """P(W = 0 | n flows) for each n: (4) at z = ∞."""
    found = [chain.slack]
    for factor in level_descents(chain):
        found.append(found[-1] * factor)
    return found


# The same as polynomials. By Cramer's rule the continued fraction is d_n·P_(n+1)/P_n, where the
# P_n are the trailing minors of zR_A − Q.


def busy_input(chain: Chain, z: Number) -> Quotient:
    matrix = chain.descent.at(z)
    minors = matrix.trailing_minors()
    return Quotient(minors[2] * matrix.down[1], minors[1])


def workload_by_state(chain: Chain, z: Number) -> Quotient:
    """E(exp(−zW) | n flows): a numerator for each n, and their denominator Δ.

    The product in (4) telescopes, and z divides P_0, which removes the 0/0 of Theorem 3.1.
    """
    matrix = chain.descent.at(z)
    minors, tops, factor = matrix.trailing_minors(), [], chain.slack
    for n in range(chain.limit + 1):
        factor = factor * matrix.down[n] if n else factor
        tops.append(minors[n + 1] * factor)
    return Quotient(tops, minors[0] // z * (1 / chain.descent.per_s[0]))


def workload(chain: Chain, z: Number) -> Quotient:
    tops, bottom = workload_by_state(chain, z)
    return Quotient(dot(tops, chain.weights), bottom * chain.total)


# The transfer.


def transfer_ending_in(chain: Chain, left: int, s: Number, z: Number = None) -> Quotient:
    """ψ_nm(s, z) for n = 1, ..., N, where m = `left` flows stay behind; φ_nm(s) without z."""
    ending = [rate * int(m == left) for m, rate in enumerate(chain.transfer.right)]
    return Quotient(*chain.transfer.at(s, z).cramer(ending))


def transfer(chain: Chain, s: Number) -> Quotient:
    """(8) as polynomials."""
    tops, bottom = chain.transfer.at(s).cramer(chain.transfer.right)
    return Quotient(dot(tops, chain.arrival_weights), bottom * sum(chain.arrival_weights))


def transfer_in_field(chain: Chain, s: Number) -> Number:
    given = chain.transfer.at(s).solve(chain.transfer.right)
    return dot(given, chain.arrival_weights) / sum(chain.arrival_weights)


# The delays and the sojourn time.


class Residues(NamedTuple):
    """A transform as a sum of residues: of top/(bottom·modes) at the zeros of `modes` in z.

    No eigenvector is needed, so it holds where M(s) is defective, and for m = 0 too.
    """

    top: Number
    bottom: Number
    modes: Number


def delay(
    chain: Chain, start: Sequence[Number], content: Quotient, s: Number, z: Number
) -> Residues:
    """Theorem 4.2, for a state drawn in proportion to `start`; `content` is `workload_by_state`."""
    drains, modes = chain.drain.at(s, z).cramer(chain.drain.right)
    mixed = [top * weight for top, weight in zip(content.top, start, strict=True)]
    return Residues(-dot(mixed, drains), content.bottom * sum(start), modes)


def sojourn(
    chain: Chain, content: Quotient, s_transfer: Number, s_delay: Number, z: Number
) -> Residues:
    """Remark 6.2, and Theorem 6.1 if the two s are equal. An arrival to state n finds n − 1."""
    drains, modes = chain.drain.at(s_delay, z).cramer(chain.drain.right)
    ending = [drain * rate for drain, rate in zip(drains, chain.transfer.right, strict=False)]
    given, determinant = chain.transfer.at(s_transfer, z).cramer(ending)
    found = [top * weight for top, weight in zip(content.top, chain.arrival_weights, strict=False)]
    bottom = content.bottom * determinant * sum(chain.arrival_weights)
    return Residues(-dot(found, given), bottom, modes)


def mode_weights(chain: Chain, s: Number, z: Number) -> list[Number]:
    """The γ_kn of (6) for each n, at a simple mode z = −δ_k(s), in a field.

    The matrix is self-adjoint, so its null vector v gives the residue v·⟨v, right⟩/⟨v, R_O·v⟩.
    """
    drain, vector = chain.drain, [z**0]
    matrix = drain.at(s, z).block(1)
    for down, pivot in zip(matrix.down, matrix.pivots(), strict=True):
        vector.append(vector[-1] * down / pivot)
    weighted = list(map(mul, vector, drain.weights))
    scale = -dot(weighted, drain.right) / dot(weighted, list(map(mul, vector, drain.per_z)))
    return [entry * scale for entry in vector]


def sojourn_in_mode(chain: Chain, s_transfer: Number, s_delay: Number, z: Number) -> Number:
    """One residue of `sojourn`: the terms of Remark 6.2 for the mode z, in a field."""
    weights = mode_weights(chain, s_delay, z)
    ending = [weight * rate for weight, rate in zip(weights, chain.transfer.right, strict=False)]
    given = chain.transfer.at(s_transfer, z).solve(ending)
    found = zip(workload_given_flows(chain, z), chain.arrival_weights, strict=False)
    return dot([lst * weight for lst, weight in found], given) / sum(chain.arrival_weights)
