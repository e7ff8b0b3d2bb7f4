"""Prove a claim: cover its domain with regions of free variables, and reduce it in each."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from verify.deciding.claim import Claim
from verify.deciding.normal_form import is_zero, sign_of
from verify.deciding.to_sympy import NoClosedForm, Translator
from verify.tree import COMPARISONS, Node

Region = dict[str, sp.Expr]  # each symbol as a formula in free variables
MOST_REGIONS = 80
_LONGEST_RANGE = 12


def prove(claim: Claim, signed: set[str]) -> str | None:
    """How the claim was proved, or None. `signed` are the symbols that need not be positive."""
    try:
        start = {
            name: sp.Dummy(
                **{"real" if name in signed else "positive": True},
                integer=name in claim.whole or None,
            )
            for name in claim.symbols
        }
        starts = [
            start | {name: sp.Rational(value) for name, value in given.items() if name in start}
            for given in claim.settings.points or ({},)
        ]
        # Fewer assumptions make smaller formulas, and an identity seldom needs them all.
        simple = claim.sign == "=" and not any(
            p.op in ("sum", "prod", "int", "lim") for p in claim.parts
        )
        if simple and claim.relevant and (how := _in_all(claim, starts)):
            return how
        if claim.sign != "=":
            starts = [_without_roots(claim, each) for each in starts]
        assumptions = sorted(claim.relevant, key=lambda a: (a.op != "or", len(str(a))))
        return _in_all(
            claim, [found for each in starts for found in _regions(claim, each, assumptions)]
        )
    except Exception:  # sympy fails in many ways, and each only means that there is no proof
        return None


def _without_roots(claim: Claim, region: Region) -> Region:
    """With λ = a², a bound in √λ is a polynomial's sign."""
    translator = Translator(claim.definitions)
    bounds = [arg for each in claim.relevant if each.op == "relation" for arg in each.args]
    try:
        formulas = sp.Tuple(
            *(translator.expression(n, region) for n in (claim.left, claim.right, *bounds))
        )
    except NoClosedForm:
        return region
    rooted = {p.base for p in formulas.atoms(sp.Pow) if p.exp.is_Rational and p.exp.q == 2}
    squares = {
        v: sp.Dummy(positive=True) ** 2
        for v in region.values()
        if v in rooted and v.is_positive and not v.is_integer and v.is_Symbol
    }
    return {name: value.xreplace(squares) for name, value in region.items()}


def _in_all(claim: Claim, regions: list[Region]) -> str | None:
    translator = Translator(claim.definitions)
    if not 0 < len(regions) <= MOST_REGIONS:
        return None
    for region in regions:
        try:
            left, right = (
                translator.expression(side, region) for side in (claim.left, claim.right)
            )
            if not _holds(left, claim.sign, right):
                return None
        except (NoClosedForm, OverflowError, ZeroDivisionError, TypeError):
            return None
    how = "the difference reduces to 0" if claim.sign == "=" else "the difference has one sign"
    given = " at the given values" * any(claim.settings.points)
    return (
        how + given + " once sums, integrals and limits are worked out" * translator.used_calculus
    )


def _holds(left: sp.Expr, sign: str, right: sp.Expr) -> bool:
    if left.has(sp.nan, sp.zoo) or right.has(sp.nan, sp.zoo):
        return False
    if sign == "=":
        return bool(left == right) or is_zero(left - right)
    found = sign_of(left - right, weakly=sign in (r"\le", r"\ge"))
    return found in COMPARISONS[sign]


def _regions(claim: Claim, region: Region, assumptions: list[Node]) -> Iterator[Region]:
    """Regions that together hold every point of `region` which meets the assumptions."""
    if not assumptions:
        yield region
        return
    first, *rest = assumptions
    if first.op in ("or", "and"):
        for case in [[arg] for arg in first.args] if first.op == "or" else [list(first.args)]:
            yield from _regions(claim, region, case + rest)
        return
    for change in _changes(claim, region, first):
        moved = {name: value.xreplace(change) for name, value in region.items()}
        yield from _regions(claim, moved, rest)


def _changes(claim: Claim, region: Region, assumption: Node) -> list[dict[sp.Symbol, sp.Expr]]:
    """Substitutions that build the assumption in. Ignoring one only makes the proof harder."""
    if assumption.op != "relation" or assumption.data == r"\ne":
        return [{}]
    try:
        left, right = (Translator(claim.definitions).expression(a, region) for a in assumption.args)
    except NoClosedForm:
        return [{}]
    gap = right - left if assumption.data in ("<", r"\le") else left - right
    closed, equal = assumption.data not in ("<", ">"), assumption.data == "="
    if (known := sign_of(gap)) is not None:
        return [{}] if (known == 1 and not equal) or (known == 0 and closed) else []
    top, bottom = sp.fraction(sp.together(gap))
    top = sp.Mul(*(sign_of(factor) or factor for factor in sp.Mul.make_args(sp.factor(top))))
    options = []
    for variable in sorted(top.free_symbols, key=lambda each: each.dummy_index):
        slope = sp.expand(top.diff(variable))
        if not slope.has(variable) and (
            direction := (sign_of(slope) or 0) * (sign_of(bottom) or 0)
        ):
            bound = sp.cancel(variable - top / slope)
            if not bound.has(variable) and (bound.is_real or sign_of(bound) is not None):
                easy = direction > 0 and sign_of(bound) in (0, 1)
                difficulty = (bool(variable.is_integer), not easy, direction > 0)
                options.append((difficulty, variable, bound, direction))
    if not options:
        return [{}]
    _, variable, bound, direction = min(options, key=lambda option: option[0])
    if equal:
        return [{variable: bound}]
    if variable.is_integer:
        return _whole_changes(variable, bound, direction, closed)
    step = sp.Dummy(positive=True)
    inside = (
        bound / (1 + step) if direction < 0 and variable.is_positive else bound + direction * step
    )
    return [{variable: inside}] + [{variable: bound}] * closed


def _whole_changes(
    variable: sp.Symbol, bound: sp.Expr, direction: int, closed: bool
) -> list[dict[sp.Symbol, sp.Expr]]:
    if not bound.is_integer:
        return [{}]
    if direction > 0:
        return [{variable: bound - int(closed) + sp.Dummy(positive=True, integer=True)}]
    if variable.is_positive and bound.is_Integer and bound <= _LONGEST_RANGE:
        return [{variable: sp.Integer(n)} for n in range(1, bound + int(closed))]
    return [{}]
