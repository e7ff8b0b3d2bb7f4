"""Rational transforms with exact coefficients, and their inverses."""

from __future__ import annotations

import sympy as sp
from flint import acb, acb_poly, acb_series, arb, ctx, fmpq, fmpq_poly

from derivations.symbols import s
from numerics.precision import LOG_2, log_size, working_precision


def as_quotient(formula: sp.Expr) -> tuple[fmpq_poly, fmpq_poly] | None:
    """A rational function of s with rational coefficients, in lowest terms."""
    if formula.is_Rational:
        return fmpq_poly([fmpq(formula.p, formula.q)]), fmpq_poly([1])
    if formula == s:
        return fmpq_poly([0, 1]), fmpq_poly([1])
    power = formula.is_Pow and formula.exp.is_Integer
    if not (power or formula.is_Add or formula.is_Mul):
        return None
    top, bottom = fmpq_poly([int(not formula.is_Add)]), fmpq_poly([1])
    for part in formula.args[:1] if power else formula.args:
        if (sides := as_quotient(part)) is None:
            return None
        top = top * sides[1] + bottom * sides[0] if formula.is_Add else top * sides[0]
        bottom *= sides[1]
    if power:
        top, bottom = (side ** abs(int(formula.exp)) for side in (top, bottom))
        top, bottom = (top, bottom) if formula.exp > 0 else (bottom, top)
    common = top.gcd(bottom)
    return top // common, bottom // common


class ExponentialPolynomial:
    """The inverse of top/bottom, as the sum of its residues."""

    def __init__(self, top: fmpq_poly, bottom: fmpq_poly) -> None:
        self._top, self._bottom = top, bottom
        self._terms: dict[int, list[tuple[acb, acb_poly]]] = {}
        self._lost: int | None = None

    def _residues(self, bits: int) -> list[tuple[acb, acb_poly]]:
        if bits not in self._terms:
            self._terms[bits] = []
            with working_precision(bits, series_terms=self._bottom.degree() + 1):
                for pole, order in self._bottom.complex_roots():
                    shift = acb_poly([pole, 1])
                    above, below = (
                        acb_poly(side)(shift).coeffs() for side in (self._top, self._bottom)
                    )
                    if below[order].contains(0):
                        self._terms[bits] = self._residues(2 * bits)
                        break
                    series = acb_series(above, prec=order) / acb_series(below[order:], prec=order)
                    weights = [series[order - 1 - k] / arb.fac_ui(k) for k in range(order)]
                    self._terms[bits].append((pole, acb_poly(weights)))
        return self._terms[bits]

    def terms(self) -> list[tuple[acb, acb_poly]]:
        """Each pole with the polynomial in t that multiplies exp(pole·t)."""
        return self._residues(self._bits())

    def _bits(self) -> int:
        if self._lost is None:  # nearly equal poles have large residues that cancel
            sizes = [log_size(weights[0] / pole) for pole, weights in self._residues(256)]
            self._lost = int(2 * max(0.0, *sizes) / LOG_2)
        return int(64 * ((ctx.prec + self._lost) // 64 + 1))

    def __call__(self, time: arb | acb) -> arb | acb:
        terms = self.terms()
        with working_precision(self._bits()):
            total = sum((pole * time).exp() * weights(time) for pole, weights in terms)
        return total if isinstance(time, acb) else total.real
