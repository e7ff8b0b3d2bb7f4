"""A derivation's result as an author would write it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derivations.algebra.domain import Domain
from derivations.algebra.factoring import factored
from derivations.algebra.simplify import LONGEST, Simplifier, elementary, length
from derivations.records import Derived, Label, Parts, Record, Step, write_out
from derivations.special import hyp1f1
from derivations.symbols import gamma

_LONGEST_TO_FACTOR = 20_000
_WORTH_A_NAME = 12  # letters that naming a repeated root must save


def domain_of(derivation: Record) -> Domain:
    return Domain(derivation._open_conditions(), derivation.parts, derivation._sample)


def presented(derivation: Derived) -> Derived:
    """With its result, the parts of that and the equations of its roots in their shortest forms."""
    found = _in_elementary_functions(derivation)
    simplify = Simplifier(domain_of(found))
    if not isinstance(found.result.left, Label):
        return found
    found = _with_shortest_result(found._with_equations(simplify.equation), simplify)
    shown = found.parts_of(found.result.right)
    found = replace(found, parts={**found.parts, **{k: simplify(v) for k, v in shown.items()}})
    return _with_named_root(found)


def _in_elementary_functions(derivation: Derived) -> Derived:
    """Code keeps ₁F₁, which has no 0/0 and does not cancel."""
    formulas = (*(step.right for step in derivation.steps), *derivation.parts.values())
    if not sp.Tuple(*formulas, *(root[2] for root in derivation._roots())).has(hyp1f1, sp.hyper):
        return derivation
    root = derivation.root
    if root is not None:
        root = replace(
            root, function=write_out(root.function, derivation.parts), shown=root.equation
        )
    code = derivation._computed()
    found = replace(derivation, root=root)._mapped(elementary)
    return replace(
        found, computable=code, root=root and found.root and replace(root, shown=found.root.shown)
    )


def _is_load(name: sp.Symbol) -> bool:
    return bool(name.name.startswith("rho"))


def solved_for_a_parameter(
    name: sp.Symbol, definition: sp.Expr, preferred: tuple[str, ...]
) -> dict[sp.Symbol, sp.Expr]:
    """name = definition, as λ = ρμ, for λ or else the first of `preferred` that enters simply."""
    by_name = {symbol.name: symbol for symbol in definition.free_symbols}
    names = sorted(preferred, key=lambda wanted: not wanted.startswith("lam"))
    for symbol in (by_name[wanted] for wanted in names if wanted in by_name):
        top, bottom = sp.together(definition).as_numer_denom()
        slope = (equation := top - name * bottom).diff(symbol)
        if not slope.has(symbol):
            return {symbol: -equation.xreplace({symbol: sp.S.Zero}) / slope}
    return {}


def _load_of(derivation: Record) -> sp.Symbol | None:
    return next((name for name in derivation.parts if name.name == "rho"), None)


def _with_idle_share(formula: sp.Expr, derivation: Record) -> sp.Expr:
    """With 1 − ρ for 1 − λβ₁."""
    if (rho := _load_of(derivation)) is None or derivation.parts[rho].is_Atom:
        return formula
    return formula.xreplace({sp.expand(1 - derivation.parts[rho]): 1 - rho})


def in_the_load(formula: sp.Expr, derivation: Record) -> sp.Expr:
    """With ρ in place of the arrival rate, if the derivation names it."""
    if (rho := _load_of(derivation)) is None or derivation._origin is None:
        return formula
    load, parameters = write_out(rho, derivation.parts), derivation._origin.parameters
    change = solved_for_a_parameter(rho, load, parameters)
    is_general = any(symbol.name not in parameters for symbol in load.free_symbols)
    divides = any(p.base in change and p.exp.is_negative for p in formula.atoms(sp.Pow))
    # With an unspecified law, λβ₂ reads better than ρβ₂/β₁, but β₁ better than ρ/λ.
    return formula.xreplace(change) if divides or not is_general else formula


def _writings(derivation: Record) -> Iterator[sp.Expr]:
    """The result with its constants put in, but for a decay rate; with or without its load."""
    result, parts = derivation.result.right, derivation.parts
    parameters = derivation._origin.parameters if derivation._origin else ()
    whole = {name: write_out(name, parts) for name in derivation.parts_of(result)}
    constants: Parts = {
        name: parts[name]
        for name, part in whole.items()
        if not part.has(sp.Function, sp.Integral, sp.Sum)
        and name != gamma
        and all(symbol.name in parameters for symbol in part.free_symbols)
    }
    rational = {k: v for k, v in constants.items() if not _is_load(k) and v.is_rational_function()}
    yield write_out(result, constants)
    yield (with_load := write_out(result, rational))
    if not any(name.name.startswith("rho_") for name in whole):
        yield in_the_load(with_load, derivation)


def _with_shortest_result(derivation: Derived, simplify: Simplifier) -> Derived:
    def cost(formula: sp.Expr) -> float:
        """A load is worth its line."""
        named = derivation.parts_of(formula).items()
        return length(formula) + sum(2 + length(simplify(v)) for k, v in named if not _is_load(k))

    *earlier, last = derivation.steps
    if length(last.right) > _LONGEST_TO_FACTOR:
        return derivation
    own = _with_idle_share(simplify.result(last.right), derivation)
    others = (form for form in dict.fromkeys(_writings(derivation)) if form != last.right)
    others = (factored(form) if length(form) > LONGEST else form for form in others)
    best = min(map(simplify.result, others), key=cost, default=own)
    if cost(best) < 0.9 * cost(own) and domain_of(derivation).agree(last.right, best):
        step = Step(last.left, best, "Simplify.", "", last.relation)
        return replace(derivation, steps=(*earlier, last, step))
    return replace(derivation, steps=(*earlier, replace(last, right=own)))


def _with_named_root(derivation: Derived) -> Derived:
    """A long square root that comes again and again is called g."""
    *earlier, last = derivation.steps
    if length(last.right) > LONGEST or last.right.has(sp.Sum, sp.Integral, sp.Lambda):
        return derivation
    nodes = sp.preorder_traversal(last.right)
    roots = [node for node in nodes if node.is_Pow and node.exp.is_Rational and node.exp.q == 2]
    bases = [root.base for root in roots]
    saved = {base: (bases.count(base) - 1) * length(base) for base in bases}
    base = max(saved, key=saved.__getitem__, default=None)
    if base is None or saved[base] < _WORTH_A_NAME:
        return derivation
    name = derivation._fresh("g")
    short = last.right.xreplace({r: name ** (2 * r.exp) for r in roots if r.base == base})
    found = replace(derivation, parts={**derivation.parts, name: sp.sqrt(base)})
    right = Simplifier(domain_of(found))(short)
    return replace(found, steps=(*earlier, replace(last, right=right)))
