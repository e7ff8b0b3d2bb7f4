"""The inverses in τ that the formulas of M/G/1-PS rest on, as closed as the law allows."""

from __future__ import annotations

from functools import cached_property, lru_cache, reduce

import sympy as sp

from derivations.laws import LAWS, Deterministic, Law
from derivations.laws.inverse import InverseLaplaceTransform
from derivations.nodes import SumOverRoots
from derivations.printing.routines import delayed_inverse, rational_inverse
from derivations.ps import size_functions
from derivations.ps.size_functions import W1, W2, kappa, one, pole
from derivations.queues import ps
from derivations.queues.ps import beta
from derivations.special import hyp1f1
from derivations.symbols import gamma, q, rho, s, tau
from derivations.transforms import invert_at_poles

theta, k = sp.symbols("theta k")
P, P_mgf, P_gamma, kappa_1, kappa_2 = sp.symbols("P Q P_gamma kappa_1 kappa_2")
_WAVE = sp.Dummy()
Pair = tuple[sp.Expr, sp.Expr]
_POWERS = {1: W1, 2: W2}


class Inverses:
    """Any law: the inverse transforms are left standing."""

    how = "The transform has no elementary inverse, so the inversion in q is left standing."
    notes: tuple[str, ...] = ()

    def __init__(self, law: Law) -> None:
        self.law = law

    @cached_property
    def exponent(self) -> sp.Expr:
        transform = self.law.lst()
        if transform.has(hyp1f1) and (parts := self.law.delayed_parts):  # which read better
            transform = sp.together(sum(sp.exp(-delay * s) * part for delay, part in parts.items()))
        return ps.exponent().xreplace({beta: transform.xreplace({s: q})})

    @property
    def parts(self) -> dict[sp.Symbol, sp.Expr]:
        return {kappa: self.exponent, rho: ps.load(self.law)}

    def inverse(self, power: int, fold: int, at: sp.Expr) -> sp.Expr:
        """The inverse of 1/(q^power·(κ − at)^fold)."""
        return InverseLaplaceTransform(1 / (q**power * (kappa - at) ** fold), q, tau, None)

    def computable(self, power: int, fold: int, at: sp.Expr) -> sp.Expr:
        """The same for stand-alone code, which needs every singularity on the negative axis."""
        parts = self.law.delayed_parts if type(self.law) in LAWS else None
        if parts is None:
            return self.inverse(power, fold, at)
        weights = sp.Tuple(*(ps.arrival_rate() * part.xreplace({s: q}) for part in parts.values()))
        return delayed_inverse(tau, power, fold, pole(at), sp.Tuple(*parts), sp.Lambda(q, weights))

    def _assembled(self, variable: str, at: sp.Expr, code: bool, slope: bool) -> Pair:
        inverse = self.computable if code else self.inverse
        forms = [side.xreplace({one: sp.S.One}) for side in size_functions.sides(variable)]
        values = {name: inverse(power, 1, at) for power, name in _POWERS.items()}
        if slope:  # d/ds of 1/(κ − s) is its square
            forms = [
                form.diff(s)
                + sum(form.diff(name) * sp.Symbol(f"dW{m}") for m, name in _POWERS.items())
                for form in forms
            ]
            values |= {sp.Symbol(f"dW{power}"): inverse(power, 2, at) for power in _POWERS}
        top, bottom = (form.xreplace({s: at}).xreplace(values) for form in forms)
        return top, bottom

    def sides(self, variable: str, at: sp.Expr, slope: bool = False) -> Pair:
        """The numerator and the denominator of the LST at `at`, or their derivatives."""
        top, bottom = self._assembled(variable, at, False, slope)
        return self.tidy(top, at), self.tidy(bottom, at)

    def code_sides(self, variable: str, at: sp.Expr, slope: bool = False) -> Pair:
        return self._assembled(variable, at, True, slope)

    def tidy(self, side: sp.Expr, at: sp.Expr) -> sp.Expr:
        """Over one denominator, which is 1, ρ or 1 − ρ."""
        terms = sp.Add.make_args(side)
        for common in (1 - rho, rho):
            if any(1 / common in sp.Mul.make_args(term) for term in terms):
                return sp.Add(*(term * common for term in terms)) / common
        return side


class Unhindered(Inverses):
    """No job is shorter than τ, so β does not show: κ is q − λ as far as τ can tell."""

    how = (
        "No job is shorter than τ, so every term with β in it is delayed beyond τ. Invert the "
        "rest by its residues at 0 and at s + λ."
    )
    notes = ("Where s + λ is 0 in the LST this is 0/0, and its limit holds.",)

    def __init__(self, law: Law, size: sp.Expr) -> None:
        super().__init__(law)
        self.in_load = {tau: rho / ps.arrival_rate()} if law.mean == size else {}

    def inverse(self, power: int, fold: int, at: sp.Expr) -> sp.Expr:
        return invert_at_poles(sp.S.One, {sp.S.Zero: power, pole(at): fold}, q, tau)

    def computable(self, power: int, fold: int, at: sp.Expr) -> sp.Expr:
        return _delayed_term(power, fold, at, tau)

    def tidy(self, side: sp.Expr, at: sp.Expr) -> sp.Expr:
        wave, name = sp.exp(pole(at) * tau), _WAVE
        side = side.xreplace({wave: name}).xreplace(self.in_load)
        return in_powers(side, name, s, gamma).xreplace({name: wave})


@lru_cache(maxsize=128)
def in_powers(quotient: sp.Expr, *names: sp.Symbol) -> sp.Expr:
    """A quotient with its sums collected by `names`, and written with 1 − ρ, not ρ − 1."""

    def upright(formula: sp.Expr) -> sp.Expr:
        unit, factors = sp.factor_list(formula)
        pieces = [unit]
        for factor, power in factors:
            level = factor.xreplace(dict.fromkeys([rho, *names], sp.S.Zero))
            sign = -1 if level.could_extract_minus_sign() else 1
            terms = sp.Poly(sign * factor, *names).terms()
            if len(terms) > 1:
                monomials = (sp.Mul(*map(pow, names, powers)) for powers, _ in terms)
                tidy = sp.Add(*(m * upright(c) for m, (_, c) in zip(monomials, terms, strict=True)))
            else:
                tidy = sign * factor
            pieces += [sign**power, tidy**power]
        return sp.Mul(*pieces)

    top, bottom = sp.fraction(sp.cancel(quotient))
    return upright(top) / upright(bottom)


def _delayed_term(power: int, fold: sp.Expr, at: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The inverse of 1/(q^power·(q − at − λ)^fold), by table."""
    degree = power + fold - 1
    return time**degree / sp.factorial(degree) * hyp1f1(fold, degree + 1, pole(at) * time)


class Stepped(Inverses):
    """Deterministic service, and a size that may exceed it."""

    how = (
        "Expand in powers of β, which is a pure delay. Only the terms delayed by less than τ "
        "count, and each inverts to a confluent hypergeometric function."
    )

    def _term(self, power: int, fold: int, at: sp.Expr, index: sp.Expr) -> sp.Expr:
        weight = sp.rf(index + 1, fold - 1) / sp.factorial(fold - 1) * (-ps.arrival_rate()) ** index
        return weight * _delayed_term(power, fold + index, at, tau - index * self.law.mean)

    def inverse(self, power: int, fold: int, at: sp.Expr) -> sp.Expr:
        last = sp.ceiling(tau / self.law.mean) - 1
        return sp.Sum(self._term(power, fold, at, k), (k, 0, last))

    def computable(self, power: int, fold: int, at: sp.Expr) -> sp.Expr:
        return self.inverse(power, fold, at)


class Rational(Inverses):
    """A rational LST: sums over the roots θ of κ(θ) = s, which are those of a polynomial."""

    how = (
        "The transform is rational. Add its residues at 0 and at the roots θ of κ(θ) = s, which "
        "are those of the polynomial P."
    )
    notes = (
        "Where two roots meet, or the LST's argument is 0, this is 0/0 and its limit holds.",
        "To differentiate, let the roots move: dθ/ds = 1/κ₁.",
    )

    @property
    def parts(self) -> dict[sp.Symbol, sp.Expr]:
        top, bottom = self.law.lst(theta).as_numer_denom()
        exponent, level = self.exponent.xreplace({q: theta}), ps.exponent()
        polynomials = {
            name: (level.xreplace({beta: 0, q: theta}) - at) * bottom + level.diff(beta) * top
            for at, name in self._names.items()
        }
        slopes = {kappa_1: exponent.diff(theta), kappa_2: exponent.diff(theta, 2)}
        return super().parts | polynomials | slopes

    @property
    def _names(self) -> dict[sp.Expr, sp.Symbol]:
        return {s: P, -s: P_mgf, -gamma: P_gamma}

    def sides(self, variable: str, at: sp.Expr, slope: bool = False) -> Pair:
        # At q = 0, κ is 0 and has the slope 1 − ρ, so that residue cancels the polynomial part.
        wave = sp.exp(q * tau) / ((1 - rho) * q - s)
        residues = {name: wave.diff(q, power - 1).subs(q, 0) for power, name in _POWERS.items()}
        terms = {name: 1 / (theta**power * kappa_1) for power, name in _POWERS.items()}
        found = []
        for side in size_functions.sides(variable):
            level = sp.cancel(side.xreplace({one: sp.S.One}).xreplace(residues))
            term = sp.factor(side.xreplace({one: sp.S.Zero, tau: sp.S.Zero}).xreplace(terms))
            if slope:
                motion = term.diff(theta) + term.diff(kappa_1) * kappa_2 + tau * term
                level, term = level.diff(s), term.diff(s) + motion / kappa_1
            outside, inside = sp.factor(term.xreplace({s: at})).as_independent(
                theta, kappa_1, as_Add=False
            )
            if outside.has(rho - 1):
                outside = -outside.xreplace({rho - 1: 1 - rho})
            total = SumOverRoots(self._names[at], inside * sp.exp(theta * tau), theta)
            found.append(level + (outside * total if term != 0 else 0))
        return found[0], found[1]

    def computable(self, power: int, fold: int, at: sp.Expr) -> sp.Expr:
        top, bottom = (
            sp.Poly(side, q).all_coeffs()[::-1] for side in self.law.lst(q).as_numer_denom()
        )
        top += [sp.S.Zero] * (len(bottom) + 1 - len(top))
        shifted = _product(bottom, [-pole(at), sp.S.One])
        polynomial = [a + ps.arrival_rate() * b for a, b in zip(shifted, top, strict=True)]
        above, below = (reduce(_product, [side] * fold) for side in (bottom, polynomial))
        return rational_inverse.of(above, [sp.S.Zero] * power + below, tau)


def _product(left: list[sp.Expr], right: list[sp.Expr]) -> list[sp.Expr]:
    """Of two lists of coefficients, left unexpanded: expanding them is what takes long."""
    return [
        sp.Add(*(a * right[n - i] for i, a in enumerate(left) if 0 <= n - i < len(right)))
        for n in range(len(left) + len(right) - 1)
    ]


def inverses_for(law: Law, size: sp.Expr) -> Inverses:
    if (law.support[0] - size).is_nonnegative:
        return Unhindered(law, size)
    if isinstance(law, Deterministic):
        return Stepped(law)
    transform = law.lst()
    if not transform.has(sp.Integral) and transform.is_rational_function(s):
        return Rational(law)
    return Inverses(law)
