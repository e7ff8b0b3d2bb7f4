"""The transforms for a given N as quotients of polynomials, in sympy's polynomial rings.

They are derived for μ = c = 1 and λ = ρ. The units come back by scaling.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derivations.errors import UnsupportedError
from derivations.fluid import transforms
from derivations.fluid.chain import Chain
from derivations.fluid.model import Shape
from derivations.fluid.notation import s1, s2, z
from derivations.fluid.transforms import Quotient, Residues
from derivations.symbols import rho, s

RING, Z, S, S1, S2, RHO = sp.ring([z, s, s1, s2, rho], sp.QQ)
MOST_FLOWS = {
    "flows": 200, "busy-input": 50, "workload": 50, "transfer": 20, "virtual-delay": 6,
    "packet-delay": 6, "sojourn": 4, "phi": 20, "psi": 10, "joint-lst": 3,
}  # fmt: skip
_FACTORED_DEGREE = 30
_MOST_MOMENT_DEGREE = 700


@cache
def chain(shape: Shape, formula: str = "flows") -> Chain:
    if shape.limit > MOST_FLOWS[formula]:
        raise UnsupportedError(
            f"{formula} has closed forms up to {MOST_FLOWS[formula]} flows; use eval, or give "
            "the limit as N for the general formulas"
        )
    return Chain.of(
        shape, (RHO, RING.one, RING.one), lambda q: RING(sp.QQ(q.numerator, q.denominator))
    )


def reduced(top: Any, bottom: Any) -> Quotient:
    """With whole coefficients, and no factor in common that is free of s."""
    top, bottom = RING(top), RING(bottom)
    if not top:
        return Quotient(top, RING.one)
    common = _content(bottom, _content(top, RING.zero))
    (top_scale, top), (bottom_scale, bottom) = (
        (side if common.is_ground else side.exquo(common)).primitive() for side in (top, bottom)
    )
    scale = top_scale / bottom_scale * (-1 if bottom[min(bottom)] < 0 else 1)
    sign = -1 if bottom[min(bottom)] < 0 else 1
    return Quotient(top * scale.numerator, bottom * (scale.denominator * sign))


def _content(polynomial: Any, start: Any) -> Any:
    """The greatest common divisor of `start` and the coefficients, as polynomials in ρ."""
    line = sp.ring([rho], sp.QQ)[0]
    common = start.set_ring(line)
    for part in sorted(_by_power(polynomial).values(), key=len):
        if common and common.is_ground:
            break
        common = common.gcd(line({(power,): value for power, value in part.items()}))
    return common.set_ring(RING)


def _by_power(polynomial: Any) -> dict[tuple[int, ...], dict[int, Any]]:
    """The coefficient of each power of (z, s, s1, s2), as powers of ρ with their numbers."""
    parts: dict[tuple[int, ...], dict[int, Any]] = {}
    for (*powers, load_power), value in polynomial.items():
        parts.setdefault(tuple(powers), {})[load_power] = value
    return parts


def _residue_sum(form: Residues) -> Quotient:
    """Multiplication by `bottom` modulo `modes` is a matrix; solve it for `top`, fraction-free."""
    order = form.modes.degree(Z)
    lead = form.modes.coeff_wrt(Z, order)
    if order == 1:  # only state 0 drains, so there is one mode, and it is rational
        highest, level = max(form.top.degree(Z), form.bottom.degree(Z)), form.modes - lead * Z

        def at_mode(side: Any) -> Any:
            terms = (side.coeff_wrt(Z, p) * (-level) ** p for p in range(highest + 1))
            return sum(term * lead ** (highest - p) for p, term in enumerate(terms))

        return reduced(*at_mode(form.top).cancel(at_mode(form.bottom) * lead))
    columns = [form.bottom.rem(form.modes)]
    while len(columns) < order:
        columns.append((columns[-1] * Z).rem(form.modes))
    columns.append(form.top.rem(form.modes))
    scale = math.lcm(*(int(column.clear_denoms()[0]) for column in columns))
    whole = sp.ZZ[
        [g for g in RING.symbols[1:] if any(p.degree(RING(g)) > 0 for p in columns)] or [s]
    ]
    rows = [
        [(column.coeff_wrt(Z, power) * scale).set_ring(whole.ring) for column in columns]
        for power in range(order)
    ]
    system = DomainMatrix(rows, (order, order + 1), whole)
    tops, bottom = system[:, :order].solve_den(system[:, order:], method="charpoly")
    return reduced(tops[order - 1, 0].element.set_ring(RING), bottom.set_ring(RING) * lead)


@cache
def lst(variable: str, shape: Shape) -> Quotient:
    states = chain(shape, variable)
    if variable == "transfer" or (variable == "sojourn" and not states.rising):
        return reduced(*transforms.transfer(states, S))
    if not states.rising:
        return Quotient(RING.one, RING.one)
    if variable == "busy-input":
        return reduced(*transforms.busy_input(states, S))
    if variable == "workload":
        return reduced(*transforms.workload(states, S))
    content = transforms.workload_by_state(states, Z)
    if variable == "sojourn":
        return _residue_sum(transforms.sojourn(states, content, S, S, Z))
    return _residue_sum(transforms.delay(states, states.seen_by(variable), content, S, Z))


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
    order = transform.bottom.degree(S)
    return reduced(*(side.coeff_wrt(S, order) for side in transform))


def moments(transform: Quotient, order: int) -> list[Quotient]:
    """Those of order 0 to `order`, from the power series of the quotient."""
    tops, bottoms = ([side.coeff_wrt(S, k) for k in range(order + 1)] for side in transform)
    common = bottoms[0]
    if order > 20 or order * max(part.degree(RHO) for part in tops + bottoms) > _MOST_MOMENT_DEGREE:
        raise UnsupportedError("the formula for that moment is too long; use eval")
    powers, series = [common**k for k in range(order + 2)], []
    for m, top in enumerate(tops):  # series[m] is the coefficient of s^m times common^(m + 1)
        earlier = sum(bottoms[m - k] * series[k] * powers[m - k - 1] for k in range(m))
        series.append(top * powers[m] - earlier)
    return [
        Quotient(value * (-1) ** m * math.factorial(m), powers[m + 1])
        for m, value in enumerate(series)
    ]


def variance(transform: Quotient) -> Quotient:
    _, first, second = moments(transform, 2)
    common = transform.bottom.coeff_wrt(S, 0)
    return Quotient(second.top * common - first.top**2, first.bottom**2)


def as_expression(quotient: Quotient, units: dict[sp.Symbol, sp.Expr] | None = None) -> sp.Expr:
    """Collected by powers of the arguments. `units` has the rate that each is measured in."""
    top, bottom = sides(quotient, units or {})
    return top / bottom


def sides(quotient: Quotient, units: dict[sp.Symbol, sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
    """Numerator and denominator, both multiplied by the units so that neither has fractions."""
    arguments = RING.symbols[:-1]
    groups = [_by_power(side) for side in quotient]
    short = sum(map(len, quotient)) < 100
    weights = {
        powers: sp.Mul(*(units.get(a, 1) ** -p for a, p in zip(arguments, powers, strict=True)))
        for group in groups
        for powers in group
    }
    factors = [weight.as_powers_dict() for weight in weights.values()]
    bases = {base for factor in factors for base in factor} - {1}
    clearing = sp.Mul(*(base ** -min(factor[base] for factor in factors) for base in bases))

    def written(group: dict[tuple[int, ...], dict[int, Any]]) -> sp.Expr:
        terms = []
        for powers, part in group.items():
            in_load = sp.Add(*(sp.QQ.to_sympy(value) * rho**p for p, value in part.items()))
            if short and max(part) <= _FACTORED_DEGREE:
                in_load = tidy(in_load)
            monomial = sp.Mul(*(a**p for a, p in zip(arguments, powers, strict=True)))
            terms.append(sp.Mul(in_load, monomial, weights[powers], clearing))
        return sp.Add(*terms)

    return written(groups[0]), written(groups[1])


def tidy(formula: sp.Expr) -> sp.Expr:
    """Factored, with each factor positive at small loads: 1 − ρ, and not ρ − 1."""
    front, factors = sp.S.One, []
    for factor in sp.Mul.make_args(sp.factor(formula)):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and base.xreplace({rho: 0}).is_negative:
            front, base = front * (-1) ** power, -base
        factors.append(base**power)
    return sp.Mul(front, *factors)
