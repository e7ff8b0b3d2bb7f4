"""M/M/1-PS, unconditionally: the sojourn time is a mixture of exponentials, with μ = 1 here.

Averaging the series of delays over the size gives Σ lead·ratioⁿ/(a + n) for n ≥ 0. On the cut,
where y = exp(iθ)/√ρ, the other side supplies the terms with n < 0, and the whole sum is a Fourier
series: Σ exp(inφ)/(a + n) = π·exp(i(π − φ)a)/sin(πa). The jump across the cut is the weight.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from derivations.ps import exponential_moments
from derivations.ps.exponential import SERVICE
from derivations.ps.exponential_delays import delay_form, y
from derivations.queues import ps
from derivations.symbols import mu, rho, tau, x

r = sp.Symbol("r", positive=True)  # √ρ
z = sp.Symbol("z", positive=True)  # tan(θ/2)
_iz = sp.Dummy()


class Spectrum(NamedTuple):
    """P(V > x) = ∫ weight·exp(−rate·x) dz over z > 0, with weight = size·exp(tilt)/cosh(wave)."""

    rate: sp.Expr
    size: sp.Expr
    tilt: sp.Expr
    wave: sp.Expr

    @property
    def weight(self) -> sp.Expr:
        return self.size * sp.exp(self.tilt) / sp.cosh(self.wave)


def _on_cut(formula: sp.Expr) -> sp.Expr:
    """A rational function of y on the cut, in iz, which keeps its coefficients real."""
    point = (1 + _iz) / (1 - _iz) / r
    scaled = formula.xreplace(ps.at_load(SERVICE, r**2))
    return sp.sfield(scaled.xreplace({mu: 1, y: point}))[1].as_expr()


def _mirrored(formula: sp.Expr) -> sp.Expr:
    return formula.xreplace({_iz: -_iz})


def _real(quotient: sp.Expr) -> sp.Expr:
    """An even function of iz, in z."""
    return sp.cancel(quotient).xreplace({_iz: sp.I * z})


def in_factors(quotient: sp.Expr, root: int = 1) -> sp.Expr:
    """A root of a quotient that is positive for 0 < r < 1, as a product of positive factors."""
    factors = []
    for side, sign in zip(sp.fraction(sp.cancel(quotient)), (1, -1), strict=True):
        unit, found = sp.factor_list(side)
        factors.append(abs(unit) ** sp.Rational(sign, root))
        for factor, power in found:
            inside = factor.xreplace(dict.fromkeys(factor.free_symbols, sp.S.Half))
            tidy = factor if not factor.has(z) else sp.collect(factor, z, sp.factor)
            tidy = tidy.replace(lambda f: f == (r - 1) ** 2, lambda _: (1 - r) ** 2)
            factors.append((sp.sign(inside) * tidy) ** sp.Rational(sign * power, root))
    return sp.Mul(*factors)


@cache
def spectrum() -> Spectrum:
    form = delay_form("sojourn")
    rate = in_factors(_real(-_on_cut(form.s)))
    # Term n decays in the size at the rate g·(a + n), and a = 1/2 + i·rise.
    offset = _on_cut((mu + form.s - form.lead.exponent / tau) / form.g)
    rise = z * _real((offset - _mirrored(offset)) / (2 * _iz))
    lead, ratio = _on_cut(form.lead.rational), _on_cut(form.ratio.rational)
    modulus = in_factors(_real(lead * _mirrored(lead)), root=2)
    # The ratio is ((1 + ikz)/(1 − ikz))², so its phase is 4·atan(kz).
    phase = 4 * sp.atan(z * in_factors(ratio.diff(_iz).subs(_iz, 0) / 4))
    size = modulus * (2 * sp.atan(z)).diff(z) / (2 * rate)
    return Spectrum(rate, size, (phase - sp.pi) * rise, sp.pi * rise)


class Flatto(NamedTuple):
    """P(V > x) ~ constant·x^power·exp(−stretch·x^(1/3) − rate·x)."""

    constant: sp.Expr
    power: sp.Expr
    stretch: sp.Expr
    rate: sp.Expr

    @property
    def whole(self) -> sp.Expr:
        return self.constant * x**self.power * sp.exp(-self.stretch * sp.cbrt(x) - self.rate * x)


@cache
def flatto() -> Flatto:
    """Laplace's method at z = 0, where the exponent is level − barrier/z − (rate + bend·z²)·x."""
    rate, size, tilt, wave = spectrum()
    time = sp.Dummy(positive=True)
    scaled = sp.expand(z * (tilt - wave))  # cosh(wave) ~ exp(wave)/2
    barrier, level = -scaled.subs(z, 0), in_factors(scaled.diff(z).subs(z, 0))
    exponent = -barrier / z - sp.factor(rate.diff(z, 2).subs(z, 0)) * z**2 * time / 2
    (peak,) = sp.solve(exponent.diff(z), z)
    width = sp.sqrt(2 * sp.pi / -exponent.diff(z, 2).subs(z, peak))
    order = min(power for (power,) in sp.Poly(sp.numer(size), z).monoms())
    leading = in_factors(sp.cancel(size / z**order).subs(z, 0))
    constant, power = (2 * leading * peak**order * width).as_coeff_exponent(time)
    stretch = -exponent.subs(z, peak).subs(time, 1)
    return Flatto(constant * sp.exp(level), power, stretch, in_factors(rate.subs(z, 0)))


@cache
def moment(order: int) -> sp.Expr:
    """E V^order in μ and ρ. Each term τ^k·exp(−cτ) of the conditional moment averages by table."""
    field, _ = sp.field([rho], sp.QQ)
    total, at = field.zero, sp.Dummy()
    for term in sp.Add.make_args(exponential_moments.moment("sojourn", order).xreplace({mu: 1})):
        wave = sp.Mul(*term.atoms(sp.exp))
        weight, power = (term / wave).as_coeff_exponent(tau)
        decay = -sp.expand(wave.as_base_exp()[1] / tau) if wave != 1 else 0
        mean = (-1) ** power * SERVICE.lst(at).diff(at, power).xreplace({at: decay, mu: 1})
        total += field.from_expr(weight) * field.from_expr(sp.S(mean))
    return in_factors(total.as_expr()) / mu**order
