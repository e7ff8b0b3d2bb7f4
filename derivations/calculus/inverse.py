"""Closed inverses of rational transforms, and of rational ones with delays, by residues."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from derivations import transforms
from derivations.calculus.forms import hidden_constants
from derivations.calculus.transform import z
from derivations.laws.inverse import InverseLaplaceTransform
from derivations.special import hyp1f1
from derivations.steps import Step
from derivations.symbols import s, x

Sign = Callable[[sp.Expr], int]  # of an expression in the parameters, where the formula is a law
n, k = sp.symbols("n k", integer=True, nonnegative=True)
_LARGEST = 260
_root = sp.Symbol("r")


def _residues(term: sp.Expr, variable: sp.Symbol, kernel: sp.Expr) -> sp.Expr | None:
    """Of a partial fraction times the kernel, summed over its poles."""
    top, bottom = term.as_numer_denom()
    _, ((factor, order),) = sp.Poly(bottom, variable).sqf_list()
    if factor.degree() > 2:
        weight = (top * kernel / bottom.diff(variable)).xreplace({variable: _root})
        polynomial = sp.Poly(factor.as_expr().xreplace({variable: _root}), _root)
        return sp.RootSum(polynomial, sp.Lambda(_root, weight), auto=False) if order == 1 else None
    roots, leading, total = list(sp.roots(factor)), sp.Poly(bottom, variable).LC(), sp.S.Zero
    for pole in roots:
        others = sp.Mul(*((variable - other) ** order for other in roots if other != pole))
        slope = (top * kernel / (leading * others)).diff(variable, order - 1)
        total += slope.xreplace({variable: pole}) / sp.factorial(order - 1)
    return total


def _fractions(ratio: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    constants = {call: sp.Dummy() for call in ratio.atoms(sp.Function, sp.NumberSymbol)}
    parts = sp.Add.make_args(sp.apart(sp.cancel(ratio.xreplace(constants)), variable))
    return [sp.factor(part).xreplace({v: call for call, v in constants.items()}) for part in parts]


def rational_inverse(ratio: sp.Expr, time: sp.Expr, sign: Sign) -> sp.Expr:
    """For time ≥ 0. A polynomial part stands for atoms, and is left out."""
    total = sp.S.Zero
    for term in _fractions(ratio, s):
        bottom = sp.Poly(sp.denom(term), s)
        if bottom.degree() == 2 and bottom.is_sqf and sign(bottom.discriminant()) < 0:
            wave = transforms.invert_quadratic(term, s)
            turn = sp.sqrt(sp.factor(-wave.discriminant)) / 2
            swing = wave.even * sp.cos(turn * time) + wave.odd * sp.sin(turn * time) / (2 * turn)
            total += sp.exp(wave.rate * time) * swing
        elif bottom.degree() > 0:
            found = _residues(term, s, sp.exp(s * time))
            total += InverseLaplaceTransform(term, s, time, None) if found is None else found
    return total


def coefficient(ratio: sp.Expr) -> sp.Expr | None:
    """The coefficient of z^x in a rational function of z."""
    total = sp.S.Zero
    for term in _fractions(ratio, z):
        if term.is_polynomial(z):
            total += sp.Add(*(c * sp.KroneckerDelta(x, d) for (d,), c in sp.Poly(term, z).terms()))
        elif (found := _residues(term, z, -(z ** (-x - 1)))) is None:
            return None
        else:
            total += found
    return total


def _size(ratio: sp.Expr) -> int:
    """What partial fractions would cost, roughly."""
    degree = sum(abs(p.exp) for p in ratio.atoms(sp.Pow) if p.exp.is_Integer and p.has(s))
    return int(degree * len(ratio.free_symbols) ** 2)


def _by_delay(polynomial: sp.Expr, marks: dict[sp.Symbol, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    parts: dict[sp.Expr, sp.Expr] = {}
    for powers, part in sp.Poly(polynomial, *marks, domain="EX").terms():
        delay = sp.expand(sp.Add(*(p * d for p, d in zip(powers, marks.values(), strict=True))))
        parts[delay] = parts.get(delay, 0) + part
    return parts


def delayed_inverse(transform: sp.Expr, sign: Sign) -> sp.Expr | None:
    """At x ≥ 0, if the transform is rational in s and in its delays.

    Delays in the denominator give a geometric series, of which finitely many terms have begun.
    """
    marks, marked = {}, {}
    for call in transform.atoms(sp.exp):
        level, slope = sp.expand(call.args[0]).as_independent(s, as_Add=True)
        if slope != 0 and not (delay := sp.cancel(-slope / s)).has(s):
            marks[mark := sp.Dummy()] = delay
            marked[call] = mark * sp.exp(level)
    ratio = transform.xreplace(marked)
    if ratio.has(sp.Integral, sp.Lambda) or not ratio.is_rational_function(s):
        return None
    if _size(ratio) > _LARGEST:
        return None
    if not marks:
        return rational_inverse(ratio, x, sign)
    if not ratio.is_rational_function(*marks):
        return None
    top, bottom = (_by_delay(side, marks) for side in sp.together(ratio).as_numer_denom())
    least = next(d for d in bottom if all(sign(other - d) >= 0 for other in bottom))
    first = bottom.pop(least)
    steps = {delay - least: sp.factor(-part / first) for delay, part in bottom.items()}
    if len(steps) > 2:
        return None
    total = sp.S.Zero
    pieces = [(x - delay + least, sp.factor(part / first)) for delay, part in top.items()]
    for after, piece in list(pieces):
        if len(steps) == 1 and (atom := sp.div(*sp.fraction(sp.cancel(piece)), s)[0]) != 0:
            ((step, ratio),) = (
                steps.items()
            )  # the atom is no part of a density, but what it starts is
            pieces.remove((after, piece))
            pieces += [(after, sp.factor(piece - atom)), (after - step, atom * ratio)]
    for after, piece in pieces:
        if steps:
            total += _geometric(piece, steps, after)
        else:
            total += rational_inverse(piece, after, sign) * (
                sp.Heaviside(after, 1) if after != x else 1
            )
    return total


def closed_step(standing: Step, lst: sp.Expr, measure: str, sign: Sign) -> Step | None:
    """The step from an inverse left standing, of the sf, cdf or pdf, to its closed form."""
    hidden = hidden_constants(lst)
    constants = {name: node for node, name in hidden.items()}
    ratio = (lst if measure == "pdf" else lst / s).xreplace(hidden)
    closed = delayed_inverse(ratio, lambda value: sign(value.xreplace(constants)))
    if closed is None:
        return None
    closed = closed.xreplace(constants)
    reason = "Expand in powers of the delays, if any, and sum the residues of each term."
    return Step(standing.left, 1 - closed if measure == "sf" else closed, reason)


def sign_for_positive_parameters(value: sp.Expr) -> int:
    """1 unless it is known to be negative."""
    return -1 if sp.posify(value)[0].is_negative else 1


def _geometric(piece: sp.Expr, steps: dict[sp.Expr, sp.Expr], after: sp.Expr) -> sp.Expr:
    """The inverse of piece/(1 − Σ ratio·exp(−step·s)), for one step or two."""
    (step, ratio), *other = steps.items()
    powers, weight, time, limits = [(ratio, n)], sp.S.One, after - n * step, []
    if other:
        ((second_step, second),) = other
        powers, weight = [*powers, (second, k)], sp.binomial(n + k, k)
        limits, time = [(k, 0, sp.floor(time / second_step))], time - k * second_step
    term = _of_two_poles([(piece, sp.S.One), *powers], time)
    if term is None:
        term = InverseLaplaceTransform(piece * sp.Mul(*(r**p for r, p in powers)), s, time, None)
    sign = -1 if term.as_coeff_Mul()[0] < 0 else 1
    total = sign * sp.Sum(sign * weight * term, *limits, (n, 0, sp.floor(after / step)))
    return total * (sp.Heaviside(after, 1) if after != x else 1)


def _of_two_poles(powers: list[tuple[sp.Expr, sp.Expr]], time: sp.Expr) -> sp.Expr | None:
    """The inverse of a product of powers, if it is c/((s − a)^i·(s − b)^j): Kummer's function."""
    weight, orders = sp.S.One, dict[sp.Expr, sp.Expr]()
    for ratio, exponent in powers:
        level = sp.S.One
        for factor in sp.Mul.make_args(ratio):
            base, order = factor.as_base_exp()
            slope = base.diff(s)
            if slope.has(s):
                return None
            if slope != 0:
                pole = sp.cancel(s - base / slope)
                orders[pole] = orders.get(pole, 0) - order * exponent
            level *= factor if slope == 0 else slope**order
        weight *= level**exponent
    order = sp.Add(*orders.values())
    if not 1 <= len(orders) <= 2 or not (order - 1).is_nonnegative:
        return None
    (pole, _), *other = sorted(orders.items(), key=lambda pair: pair[0] != 0)
    kummer = hyp1f1(other[0][1], order, (other[0][0] - pole) * time) if other else 1
    return weight * time ** (order - 1) * sp.exp(pole * time) * kummer / sp.factorial(order - 1)
