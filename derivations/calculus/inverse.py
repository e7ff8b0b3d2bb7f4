"""The sf, cdf, pdf or pmf in closed form, from the structure of a transform."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.algebra.domain import Domain
from derivations.algebra.factoring import factored
from derivations.algebra.presentation import domain_of, in_the_load
from derivations.algebra.simplify import length
from derivations.calculus import coefficients, pairs
from derivations.calculus.forms import hidden_constants, standard
from derivations.calculus.pairs import begun, n
from derivations.calculus.residues import NoClosedForm, Sign, rational_inverse
from derivations.calculus.transform import z
from derivations.errors import UnsupportedError
from derivations.laws.inverse import InverseLaplaceTransform
from derivations.nodes import fixed_point
from derivations.records import Derived, write_out
from derivations.steps import Step
from derivations.symbols import s, x

Closed = tuple[sp.Expr, str]  # a formula, and the way that it was found
NO_FORM = "No closed form was found, so this is given by its transform; eval gives its values."
k = sp.Symbol("k", integer=True, nonnegative=True)
t = sp.Symbol("t", real=True)
_LONGEST = 20_000  # letters in a result


def closed(derivation: Derived, measure: str, lst: sp.Expr | None) -> Derived:
    """A step further than the inverse that it leaves standing, or with a note that says why not.

    `lst` has its fixed points as nodes. Without it, it is read off the standing inverse.
    """
    lst = _standing(derivation, measure) if lst is None else lst
    domain = domain_of(derivation)
    last = None if lst is None else closed_step(derivation.result, lst, measure, domain)
    if last is None:
        return replace(derivation, notes=(NO_FORM, *derivation.notes))
    found = replace(derivation, steps=(*derivation.steps, last), computable=None)
    return found._without_unused_roots()


def _standing(derivation: Derived, measure: str) -> sp.Expr | None:
    if any(function.has(s) for _, _, function in derivation._roots()):
        return None
    ratio = write_out(derivation.result.right.args[0], derivation.parts)
    lst = {"pdf": ratio, "cdf": s * ratio, "sf": 1 - s * ratio}[measure]
    return min(lst, in_the_load(lst, derivation), key=lambda form: length(factored(form)))


def closed_step(standing: Step, transform: sp.Expr, measure: str, domain: Domain) -> Step | None:
    """From an inverse left standing to its closed form. The transform is an LST, or a pgf in z."""
    is_pgf = not isinstance(standing.right, sp.InverseLaplaceTransform)
    try:
        formula, how = _closed_form(transform, is_pgf, measure, domain)
    except (NoClosedForm, UnsupportedError, sp.BasePolynomialError):
        return None
    is_fit = not formula.has(sp.nan, sp.zoo) and length(formula) < _LONGEST
    how += " What is left standing is rational." * formula.has(InverseLaplaceTransform)
    return Step(standing.left, formula, how) if is_fit else None


def _closed_form(transform: sp.Expr, is_pgf: bool, measure: str, domain: Domain) -> Closed:
    if transform.atoms(AppliedUndef):
        raise NoClosedForm
    whole = transform if is_pgf else standard(transform)
    hidden = {node: name for node, name in hidden_constants(whole).items() if not node.has(z)}
    constants = {name: node for node, name in hidden.items()}
    whole = whole.xreplace(hidden)
    if whole.has(sp.Integral):
        raise NoClosedForm

    def sign(formula: sp.Expr) -> int:
        return domain.sign(formula.xreplace(constants).xreplace({z: 1 / (1 + s)} if is_pgf else {}))

    if is_pgf:
        whole = whole if whole.func is fixed_point else _in_radicals(whole, sign)
        formula, how = coefficients.closed_form(whole, measure)
    else:
        formula, how = _of_lst(_in_radicals(whole, sign), measure, sign)
    return formula.xreplace(constants), how


def _in_radicals(formula: sp.Expr, sign: Sign) -> sp.Expr:
    """With each fixed point of a quadratic equation as the root that its iteration reaches."""
    for node in sp.ordered(formula.atoms(fixed_point)):
        with suppress(NoClosedForm):
            equation = sp.numer(factored(node.image - node.unknown))
            c, b, a = pairs.polynomial_coefficients(equation, node.unknown, 3)
            side = sign(2 * a * node + b)
            if a != 0 and side:
                root = (side * sp.sqrt(sp.expand(b**2 - 4 * a * c)) - b) / (2 * a)
                formula = formula.xreplace({node: root})
    return formula


def _first(transform: sp.Expr, sign: Sign, *methods: Callable[[sp.Expr, Sign], sp.Expr]) -> Closed:
    for method in methods:
        with suppress(NoClosedForm):
            return method(transform, sign), _HOW[method]
    raise NoClosedForm


def _of_lst(lst: sp.Expr, measure: str, sign: Sign) -> Closed:
    methods = (_with_delays, pairs.lagrange, pairs.root_of_a_line, pairs.sum_of_powers)
    if measure == "pdf":
        return _first(lst, sign, *methods, pairs.root_of_a_quadratic)
    with suppress(NoClosedForm):
        below, how = _first(lst / s, sign, *methods)
        return 1 - below if measure == "sf" else below, how
    density, how = _first(lst, sign, pairs.root_of_a_quadratic, pairs.sum_of_powers)
    if density.has(sp.Sum) and not density.has(sp.Heaviside):
        above = pairs.root_of_a_quadratic((1 - lst) / s, sign)
    else:
        above, how = _tail_of(density), f"{how} Then integrate the density."
    return above if measure == "sf" else 1 - above, how


def _tail_of(density: sp.Expr) -> sp.Expr:
    """Of a law with no atom but where it starts."""
    gates, rest = sp.sift(sp.Mul.make_args(density), lambda f: f.func is sp.Heaviside, binary=True)
    front, integrand = sp.Mul(*rest).as_independent(x, as_Add=False)
    above = front * sp.Integral(integrand.xreplace({x: t}), (t, x, sp.oo))
    return sp.Piecewise((1, x < x - gates[0].args[0]), (above, True)) if gates else above


# Rational transforms with delays.


def _by_delay(polynomial: sp.Expr, marks: dict[sp.Symbol, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    parts: dict[sp.Expr, sp.Expr] = {}
    for powers, part in sp.Poly(polynomial, *marks, domain="EX").terms():
        delay = sp.expand(sp.Add(*(p * d for p, d in zip(powers, marks.values(), strict=True))))
        parts[delay] = parts.get(delay, 0) + part
    return parts


def _with_delays(transform: sp.Expr, sign: Sign) -> sp.Expr:
    """At x ≥ 0, if the transform is rational in s and in its delays.

    Delays in the denominator give a geometric series, of which finitely many terms have begun.
    """
    marks, marked = {}, {}
    for call in (call for call in sp.ordered(transform.atoms(sp.exp)) if call.has(s)):
        level, slope = pairs.polynomial_coefficients(call.args[0], s, 2)
        marks[mark := sp.Dummy()] = -slope
        marked[call] = mark * sp.exp(level)
    ratio = transform.xreplace(marked)
    if ratio.has(sp.Lambda) or not ratio.is_rational_function(s, *marks):
        raise NoClosedForm
    if not marks:
        return rational_inverse(ratio, s, x, sign)
    top, bottom = (_by_delay(side, marks) for side in sp.fraction(factored(ratio)))
    starts = [d for d in bottom if all(sign(other - d) > 0 for other in bottom if other != d)]
    if not starts or len(bottom) > 3:
        raise NoClosedForm
    first = bottom.pop(least := starts[0])
    steps = {delay - least: factored(-part / first) for delay, part in bottom.items()}
    pieces = [(x - delay + least, factored(part / first)) for delay, part in top.items()]
    if not steps:
        return sp.Add(*(begun(rational_inverse(f, s, time, sign), time) for time, f in pieces))
    for after, piece in list(pieces):
        atom = sp.quo(*sp.fraction(piece), s)
        if atom != 0:  # it is no part of a density, but what it starts is
            pieces.remove((after, piece))
            pieces += [(after, factored(piece - atom))]
            pieces += [(after - step, atom * ratio) for step, ratio in steps.items()]
    return sp.Add(*(_geometric(piece, steps, after) for after, piece in pieces if piece != 0))


def _geometric(piece: sp.Expr, steps: dict[sp.Expr, sp.Expr], after: sp.Expr) -> sp.Expr:
    """The inverse of piece/(1 − Σ ratio·exp(−step·s)), for one step or two."""
    (step, ratio), *other = steps.items()
    powers, weight, time, limits = [(ratio, n)], sp.S.One, after - n * step, []
    if other:
        ((second_step, second),) = other
        powers, weight = [*powers, (second, k)], sp.binomial(n + k, k)
        limits, time = [(k, 0, sp.floor(time / second_step))], time - k * second_step
    try:
        term = pairs.product_of_powers([(piece, sp.S.One), *powers], time)
    except NoClosedForm:
        if sp.degree(sp.numer(piece), s) >= sp.degree(sp.denom(piece), s):
            raise
        term = InverseLaplaceTransform(piece * sp.Mul(*(r**p for r, p in powers)), s, time, None)
    front, term = (weight * term).as_independent(n, k, as_Add=False)
    return begun(front * sp.Sum(term, *limits, (n, 0, sp.floor(after / step))), after)


_HOW: dict[Callable[[sp.Expr, Sign], sp.Expr], str] = {
    _with_delays: "Expand in powers of the delays, if any, and sum the residues of each term.",
    pairs.lagrange: "Expand the fixed point by Lagrange's formula, and invert each term.",
    pairs.sum_of_powers: "Each term is the transform of a gamma density, or of two convolved.",
    pairs.root_of_a_line: "Take simple fractions in the square root, and invert each.",
    pairs.root_of_a_quadratic: "With R = √((s + p)² − a²), expand in powers of s + p − R, which "
    "are the transforms of Bessel functions.",
}
