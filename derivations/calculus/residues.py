"""Sums of residues of a rational function times a kernel, in radicals up to degree 2."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from derivations.algebra.factoring import factored, factors
from derivations.algebra.simplify import length
from derivations.nodes import SumOverRoots

Sign = Callable[[sp.Expr], int]  # of a formula in the parameters; 0 if it is not known
Kernel = Callable[[int, sp.Expr], sp.Expr]  # its derivative of that order, at that point
ROOT = sp.Symbol("r", complex=True)
_near = sp.Dummy("near")


class NoClosedForm(Exception):
    """The transform is not of the kind that this method inverts."""


class Pole(NamedTuple):
    """At each root r of the irreducible `polynomial`, the residue is Σ weights[j]·kernel⁽ʲ⁾(r)."""

    polynomial: sp.Poly
    weights: list[sp.Expr]


class Pair(NamedTuple):
    """The two roots middle ± scale·√radicand."""

    middle: sp.Expr
    scale: sp.Expr
    radicand: sp.Expr

    @classmethod
    def of(cls, quadratic: sp.Poly) -> Pair:
        a, b, c = quadratic.all_coeffs()
        powers = factors((b**2 - 4 * a * c) / (4 * a**2))
        if powers is None:
            raise NoClosedForm
        number, powers = powers[0][0], powers[1:]
        scale, radicand = sp.sqrt(abs(number)).as_coeff_Mul()
        return cls(
            factored(-b / (2 * a)),
            sp.Mul(scale, *(base ** (order // 2) for base, order in powers)),
            sp.Mul(sp.sign(number) * radicand**2, *(base ** (order % 2) for base, order in powers)),
        )

    def split(self, ratio: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """α and β, such that the ratio is α ± β·√radicand at the roots."""

        def of_polynomial(side: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
            even = odd = sp.S.Zero
            for value in sp.Poly(side, ROOT).all_coeffs():  # Horner's rule
                even, odd = (
                    factored(even * self.middle + odd * self.scale * self.radicand + value),
                    factored(even * self.scale + odd * self.middle),
                )
            return even, odd

        (a, b), (c, d) = map(of_polynomial, sp.fraction(factored(ratio)))
        norm = c**2 - d**2 * self.radicand
        return factored((a * c - b * d * self.radicand) / norm), factored((b * c - a * d) / norm)


def poles(ratio: sp.Expr, variable: sp.Symbol) -> list[Pole]:
    """Of a rational function. Its polynomial part has none, and so drops out."""
    powers = None if ratio.has(sp.Lambda) else factors(ratio.xreplace({variable: ROOT}))
    if powers is None or not all(base.is_polynomial(ROOT) for base, _ in powers):
        raise NoClosedForm
    return [
        _pole(sp.Poly(base, ROOT), -order, sp.Mul(*(b**k for b, k in powers if b != base)))
        for base, order in powers
        if order < 0 and base.has(ROOT)
    ]


def _pole(polynomial: sp.Poly, order: int, rest: sp.Expr) -> Pole:
    """Of rest/polynomial^order, by Leibniz's rule."""
    slopes = (polynomial.diff((ROOT, j + 1)).as_expr() for j in range(order))
    quotient = sp.Add(*(v * _near**j / sp.factorial(j + 1) for j, v in enumerate(slopes)))
    regular, series = rest.xreplace({ROOT: ROOT + _near}) / quotient**order, []
    if polynomial.degree() == 1:
        regular = regular.xreplace({ROOT: -polynomial.TC() / polynomial.LC()})
    for j in range(order):
        regular = factored(regular.diff(_near) / j) if j else regular
        series.append(factored(regular.xreplace({_near: sp.S.Zero})))
    return Pole(polynomial, [c / sp.factorial(j) for j, c in enumerate(reversed(series))])


def summed(pole: Pole, kernel: Kernel) -> sp.Expr:
    polynomial, weights = pole

    def at(root: sp.Expr, values: list[sp.Expr]) -> sp.Expr:
        return sp.Add(*(value * kernel(j, root) for j, value in enumerate(values) if value != 0))

    if polynomial.degree() == 1:
        return at(factored(-polynomial.TC() / polynomial.LC()), weights)
    if polynomial.degree() > 2:
        sign = -1 if (term := at(ROOT, weights)).as_coeff_Mul()[0] < 0 else 1
        turn = -1 if polynomial.LC().could_extract_minus_sign() else 1
        shown = sp.Add(*(sp.Mul(factored(turn * c), ROOT**j) for (j,), c in polynomial.terms()))
        return sign * SumOverRoots(shown, sign * term, ROOT)
    pair = Pair.of(polynomial)
    parts, radical = list(map(pair.split, weights)), sp.sqrt(pair.radicand)

    def joined(even: sp.Expr, odd: sp.Expr, signed: sp.Expr) -> sp.Expr:
        """With the radical above the line or below it, as is shorter."""
        forms = (even + odd * _near, even + odd * pair.radicand / _near)
        return min(map(factored, forms), key=length).xreplace({_near: signed})

    return sp.Add(
        *(
            at(
                pair.middle + pair.scale * signed,
                [joined(even, odd, signed) for even, odd in parts],
            )
            for signed in (radical, -radical)
        )
    )


def rational_inverse(ratio: sp.Expr, variable: sp.Symbol, time: sp.Expr, sign: Sign) -> sp.Expr:
    """The inverse Laplace transform at time ≥ 0, without atoms. Complex poles give cosines."""
    terms = []
    for pole in poles(ratio, variable):
        pair = Pair.of(pole.polynomial) if pole.polynomial.degree() == 2 else None
        if pair is None or sign(pair.radicand) >= 0:
            terms.append(summed(pole, lambda j, root: time**j * sp.exp(root * time)))
            continue
        radical = sp.sqrt(-pair.radicand)
        turn = pair.scale * radical * time
        for j, (even, odd) in enumerate(map(pair.split, pole.weights)):
            swing = even * sp.cos(turn) - odd * radical * sp.sin(turn)
            terms.append(2 * time**j * sp.exp(pair.middle * time) * swing)
    return sp.Add(*terms)


def rational_coefficient(ratio: sp.Expr, variable: sp.Symbol, index: sp.Expr) -> sp.Expr:
    """That of variable^index in its power series: the residues of ratio(1/w)·w^(index − 1)."""

    def kernel(j: int, root: sp.Expr) -> sp.Expr:
        if root == 0:
            return sp.factorial(j) * sp.KroneckerDelta(index, j)
        return sp.Mul(*(index - i for i in range(j))) * root ** (index - j)

    turned = ratio.xreplace({variable: 1 / variable}) / variable
    return sp.Add(*(summed(pole, kernel) for pole in poles(turned, variable)))
