"""The transforms for a given N as quotients of polynomials.

They are derived for μ = c = 1 and λ = ρ. The units come back by scaling.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

from flint import fmpq_mpoly

from derivations.calculus.transform import Transform
from derivations.errors import UnsupportedError
from derivations.queues.fluid import transforms
from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.model import Shape
from derivations.queues.fluid.notation import LOAD, rate_unit, z
from derivations.queues.fluid.polynomials import (
    ONE,
    RHO,
    S1,
    S2,
    S,
    Z,
    as_expression,
    coefficients,
    constant,
    degree,
    reduced,
)
from derivations.queues.fluid.transforms import Quotient, Residues
from derivations.steps import Parts
from derivations.symbols import rho, s

MOST_FLOWS = {
    "flows": 200, "busy-input": 50, "workload": 50, "transfer": 20, "virtual-delay": 6,
    "packet-delay": 6, "sojourn": 4, "phi": 20, "psi": 10, "joint-lst": 3,
}  # fmt: skip
_HIGHEST_ORDER = 20
_MOST_MOMENT_DEGREE = 700


def chain(shape: Shape, formula: str = "flows") -> Chain:
    if shape.limit > MOST_FLOWS[formula]:
        raise UnsupportedError(
            f"{formula} has closed forms up to {MOST_FLOWS[formula]} flows; use eval, or give "
            "the limit as N for the general formulas"
        )
    return Chain.of(shape, (RHO, ONE, ONE), constant)


def _residue_sum(form: Residues) -> Quotient:
    """The residues add up to the top coefficient of top/bottom modulo `modes`, over its lead."""
    *lower, lead = coefficients(form.modes, z)
    order = len(lower)
    if order == 1:  # only state 0 drains, so there is one mode, and it is rational
        highest = max(degree(form.top, z), degree(form.bottom, z))

        def at_mode(side: fmpq_mpoly) -> fmpq_mpoly:
            terms = enumerate(coefficients(side, z))
            return sum(term * (-lower[0]) ** p * lead ** (highest - p) for p, term in terms)

        return reduced(at_mode(form.top), at_mode(form.bottom) * lead)
    columns = [form.bottom % form.modes]
    while len(columns) < order:
        columns.append(columns[-1] * Z % form.modes)
    columns.append(form.top % form.modes)
    rows = list(zip(*(coefficients(column, z, order) for column in columns), strict=True))
    determinant, top = _last_unknown(rows)
    return reduced(top, determinant * lead)


def _last_unknown(rows: Sequence[Sequence[fmpq_mpoly]]) -> Sequence[fmpq_mpoly]:
    """The last row of an augmented system after Bareiss's fraction-free elimination."""
    divisor = ONE
    while len(rows) > 1:
        pivot, *others = sorted(rows, key=lambda row: (row[0] == 0, len(row[0])))
        rows = [
            [(pivot[0] * row[k] - row[0] * pivot[k]) / divisor for k in range(1, len(row))]
            for row in others
        ]
        divisor = pivot[0]
    return rows[0]


@cache
def lst(variable: str, shape: Shape) -> Quotient:
    states = chain(shape, variable)
    if variable == "transfer" or (variable == "sojourn" and not states.rising):
        return reduced(*transforms.transfer(states, S))
    if not states.rising:
        return Quotient(ONE, ONE)
    if variable == "busy-input":
        return reduced(*transforms.busy_input(states, S))
    if variable == "workload":
        return reduced(*transforms.workload(states, S))
    content = transforms.workload_by_state(states, Z)
    if variable == "sojourn":
        return _residue_sum(transforms.sojourn(states, content, S, S, Z))
    return _residue_sum(transforms.delay(states, states.seen_by(variable), content, S, Z))


def transform(variable: str, shape: Shape, values: Parts) -> Transform:
    """`lst` with its units, for the engine. `values` are those of λ, μ and c."""
    formula = as_expression(lst(variable, shape), {s: rate_unit(variable)})
    return Transform(formula, parts={**LOAD, **values}, is_law=True)


def workload_with_flows(shape: Shape, flows: int) -> Quotient:
    states = chain(shape, "workload")
    tops, bottom = transforms.workload_by_state(states, S)
    return reduced(tops[flows] * states.weights[flows], bottom * states.total)


def transfer_with_delay(shape: Shape) -> Quotient:
    states = chain(shape, "joint-lst")
    content = transforms.workload_by_state(states, Z)
    return _residue_sum(transforms.sojourn(states, content, S1, S2, Z))


def transfer_between(shape: Shape, formula: str, start: int, left: int) -> Quotient:
    """φ_nm or ψ_nm, for n = `start` and m = `left`."""
    arguments = (S,) if formula == "phi" else (S, Z)
    tops, bottom = transforms.transfer_ending_in(chain(shape, formula), left, *arguments)
    return reduced(tops[start - 1], bottom)


def atom(transform: Quotient) -> Quotient:
    """The transform at s = ∞."""
    count = degree(transform.bottom, s) + 1
    return reduced(*(coefficients(side, s, count)[-1] for side in transform))


def moments(transform: Quotient, order: int) -> list[Quotient]:
    """Those of order 0 to `order`, from the power series of the quotient."""
    tops, bottoms = (coefficients(side, s, order + 1)[: order + 1] for side in transform)
    if order > _HIGHEST_ORDER or order * degree(transform.bottom, rho) > _MOST_MOMENT_DEGREE:
        raise UnsupportedError("the formula for that moment is too long; use eval")
    powers = [bottoms[0] ** k for k in range(order + 2)]
    series: list[fmpq_mpoly] = []
    for m, top in enumerate(tops):  # series[m] is the coefficient of s^m, times powers[m + 1]
        earlier = sum(bottoms[m - k] * series[k] * powers[m - k - 1] for k in range(m))
        series.append(top * powers[m] - earlier)
    return [
        reduced(value * (-1) ** m * math.factorial(m), powers[m + 1])
        for m, value in enumerate(series)
    ]


def variance(transform: Quotient) -> Quotient:
    _, first, second = moments(transform, 2)
    square = first.bottom**2
    return reduced(second.top * square - first.top**2 * second.bottom, second.bottom * square)
