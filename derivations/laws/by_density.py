"""What follows from a density or a tail. Sums of c·u^k·exp(−b·u^m) go by table.

Here u is the time plus a constant.
Nothing here calls sympy's integrator, which may not return. Other integrals are left standing.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import mpmath
import sympy as sp

from derivations.errors import InputError
from derivations.special import expint, hyp1f1
from derivations.symbols import s, t

_y = sp.Symbol("y", positive=True)
_DIGITS = 30
Ends = tuple[sp.Expr, sp.Expr]
Atoms = dict[sp.Expr, sp.Expr]


class _Term(NamedTuple):
    """weight·t^power·exp(−rate·t^stretch)."""

    weight: sp.Expr
    power: sp.Expr
    rate: sp.Expr
    stretch: sp.Expr

    def integral(self, order: int, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        """∫ t^order times the term."""
        power = self.power + order + 1
        if self.rate == 0:
            return self.weight * (
                sp.log(high / low) if power == 0 else (high**power - low**power) / power
            )
        shape = power / self.stretch
        below, above = (
            sp.gamma(shape) if end == 0 else sp.uppergamma(shape, self.rate * end**self.stretch)
            for end in (low, high)
        )
        return self.weight * (below - above) / (self.stretch * self.rate**shape)


def _terms(density: sp.Expr) -> list[_Term] | None:
    if any(p.exp.is_Integer and p.exp > 200 for p in density.atoms(sp.Pow)):
        return None
    found = []
    for term in sp.Add.make_args(sp.expand(density)):
        factors = sp.Mul.make_args(term)
        exponent = sp.Add(*(f.args[0] for f in factors if isinstance(f, sp.exp) and f.has(t)))
        rest = sp.Mul(*(f for f in factors if not (isinstance(f, sp.exp) and f.has(t))))
        weight, power = rest.as_coeff_exponent(t)
        rate, stretch = (-exponent).as_coeff_exponent(t) if exponent != 0 else (sp.S.Zero, sp.S.One)
        if weight.has(t) or rate.has(t) or not (rate.is_nonnegative and stretch.is_positive):
            return None
        found.append(_Term(weight, power, rate, stretch))
    return found


def _shift(density: sp.Expr, low: sp.Expr) -> sp.Expr:
    """The a of a density whose fractional or negative powers are all of t + a, or else 0."""
    rough = (p.base for p in density.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0))
    shifts = {sp.cancel(base / base.diff(t) - t) for base in rough if base.diff(t).is_positive}
    shift = shifts.pop() if len(shifts) == 1 else sp.S.Zero
    return shift if shift.is_Rational and low + shift >= 0 else sp.S.Zero


def _has_a_tower(formula: sp.Expr) -> bool:
    """Whether an exponent itself grows exponentially, as in Gompertz's law."""
    inner = (call for outer in formula.atoms(sp.exp) for call in outer.args[0].atoms(sp.exp))
    return any(call.args[0].diff(t).is_positive for call in inner)


class ByDensity:
    """`atoms` lie at the ends of the support, and the density has the rest of the mass."""

    def __init__(self, formula: sp.Expr, support: Ends, atoms: Atoms | None = None) -> None:
        self.formula = self._density = formula
        self.support, self.atoms = support, atoms or {}
        self._value = sp.lambdify(t, formula, "mpmath")
        self._shift = _shift(formula, support[0])
        self._terms = _terms(formula.xreplace({t: t - self._shift}))
        if support[0] + self._shift == 0 and any(term.power <= -1 for term in self._terms or ()):
            self._terms = None
        if support[1] == sp.oo and _has_a_tower(formula):
            raise InputError(
                "exp(−exp(t)) cannot be evaluated far out; give its tail with a support that ends"
            )
        with mpmath.workdps(_DIGITS):
            self._check()

    def density(self, at: sp.Expr) -> sp.Expr:
        return self._density.xreplace({t: at})

    def _integral(self, order: int, low: sp.Expr, high: sp.Expr | None = None) -> sp.Expr:
        high = self.support[1] if high is None else high
        if self._terms is None:
            return sp.Integral(_y**order * self.density(_y), (_y, low, high))
        ends = low + self._shift, high + self._shift
        weights = {
            k: sp.binomial(order, k) * (-self._shift) ** (order - k) for k in range(order + 1)
        }
        return sp.Add(
            *(w * term.integral(k, *ends) for k, w in weights.items() if w for term in self._terms)
        )

    def tail(self, at: sp.Expr) -> sp.Expr:
        return self._integral(0, at)

    def excess(self, at: sp.Expr) -> sp.Expr:
        end = self.support[1]
        last = end * self.atoms[end] if end in self.atoms else 0
        return self._integral(1, at) + last - at * self.tail(at)

    def moment(self, order: int) -> sp.Expr:
        if not self._converges(order):
            return sp.oo
        masses = (mass * place**order for place, mass in self.atoms.items())
        return self._integral(order, self.support[0]) + sp.Add(*masses)

    def moment_below(self, order: int, at: sp.Expr) -> sp.Expr:
        low = self.support[0]
        return self._integral(order, low, at) + self.atoms.get(low, 0) * low**order

    def _converges(self, order: int) -> bool:
        """Whether t^(order + 1) times the density dies out, far beyond any scale in use."""
        if self.support[1] != sp.oo:
            return True
        if self._terms is not None:
            return all(term.rate > 0 or term.power + order < -1 for term in self._terms)
        with mpmath.workdps(_DIGITS):
            peak = mpmath.mpf(0)
            for squarings in range(1, 15):
                far = mpmath.mpf(10) ** 2**squarings * (1 + mpmath.mpmathify(self.support[0]))
                size = abs(far ** (order + 1) * self._value(far))
                if size < peak * mpmath.mpf(10) ** -12:
                    return True
                peak = max(peak, size)
        return False

    @cached_property
    def lst(self) -> sp.Expr | None:
        """None if it has no closed form."""
        (low, high), parts, terms = self.support, self.delayed_parts, self._terms or []
        if parts and high == sp.oo:
            return sp.exp(-s * low) * parts[low]
        if not parts or any(term.power <= -1 for term in terms):
            return None
        masses = sp.Add(*(mass * sp.exp(-s * place) for place, mass in self.atoms.items()))

        def up_to(term: _Term, end: sp.Expr) -> sp.Expr:
            power, end = term.power + 1, end + self._shift
            kummer = hyp1f1(power, power + 1, -(term.rate + s) * end)
            return sp.exp(s * self._shift) * end**power / power * kummer

        spread = (term.weight * (up_to(term, high) - up_to(term, low)) for term in terms)
        return masses + sp.Add(*spread)

    @cached_property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr] | None:
        if self._terms is None or any(term.stretch != 1 for term in self._terms):
            return None

        def from_end(term: _Term, end: sp.Expr) -> sp.Expr:
            """The transform of the term at end + t."""
            rate, end = s + term.rate, end + self._shift
            if end != 0 and not (term.power.is_Integer and term.power >= 0):
                return end ** (term.power + 1) * sp.exp(s * end) * expint(-term.power, rate * end)
            shifted = sp.Add.make_args(sp.expand((end + t) ** term.power))
            powers = (monomial.as_coeff_exponent(t) for monomial in shifted)
            inverse = (c * sp.gamma(k + 1) / rate ** (k + 1) for c, k in powers)
            return sp.exp(-term.rate * end) * sp.Add(*inverse)

        return {
            end: sign * sp.Add(*(term.weight * from_end(term, end) for term in self._terms))
            + self.atoms.get(end, 0)
            for sign, end in zip((1, -1), self.support, strict=True)
            if end != sp.oo
        }

    @cached_property
    def abscissa(self) -> sp.Expr | None:
        if self.support[1] != sp.oo:
            return sp.oo
        if self._terms is not None:
            return sp.Min(
                *(k.rate if k.stretch == 1 else sp.oo if k.stretch > 1 else 0 for k in self._terms)
            )
        if any(call.args[0].has(sp.exp) for call in self._density.atoms(sp.exp)):
            return None
        with mpmath.workdps(_DIGITS):
            near, far = (
                -mpmath.log(abs(self._value(at))) / at for at in map(mpmath.mpf, ("1e100", "1e200"))
            )
            if near and abs(far / near - 1) < 1e-25:
                rates = (
                    unit * sp.Rational(float(far / float(unit))).limit_denominator(1000)
                    for unit in (1, sp.pi)
                )
                return next((r for r in rates if abs(r.evalf(_DIGITS) / far - 1) < 1e-25), None)
            return sp.S.Zero if far < near / 2 else sp.oo if far > 2 * near else None

    def _check(self) -> None:
        """Sample the sign, and integrate in a variable that spreads every scale evenly."""
        low, high = (mpmath.inf if end == sp.oo else mpmath.mpmathify(end) for end in self.support)

        def point(spread: Any) -> tuple[Any, Any]:
            growth = mpmath.exp(spread)
            if high == mpmath.inf:
                return low + growth, growth
            share = growth / (1 + growth)
            return low + (high - low) * share, (high - low) * share / (1 + growth)

        def mass(spread: Any) -> Any:
            at, slope = point(spread)
            value = self._value(at) if low < at < high else 0
            if not (mpmath.im(value) == 0 and mpmath.re(value) > -(10.0**-20)):
                raise InputError(
                    f"the density is {mpmath.nstr(value, 3)} at {mpmath.nstr(at, 3)}; it must be "
                    "real and at least 0, so check the formula and support="
                )
            return value * slope

        try:
            grid = [mpmath.mpf(k) / 8 + mpmath.mpf(1) / 97 for k in range(-240, 241)]
            masses = [mass(spread) for spread in grid]
            if not self._converges(0):
                total = mpmath.inf
            elif self._terms is not None:
                total = mpmath.mpmathify(sp.N(self.moment(0), _DIGITS))
            else:
                seen = [at for at, m in zip(grid, masses, strict=True) if m > max(masses) / 10**25]
                cuts = sorted({*seen[::8], *seen[-1:]})
                before = [cuts[0] - 3**k for k in range(7, -1, -1)] if cuts else []
                after = (
                    [cuts[-1] + 3**k for k in range(8) if k < 1 or cuts[-1] > 29] if cuts else []
                )
                total = mpmath.quad(
                    mass, before + cuts + after, method="gauss-legendre", maxdegree=5
                ) + mpmath.mpmathify(sp.N(sum(self.atoms.values()), _DIGITS))
        except (ZeroDivisionError, NameError, OverflowError):
            raise InputError("the density cannot be evaluated all over its support") from None
        if not abs(total - 1) < 10.0 ** (-25 if self._terms else -13):
            raise InputError(
                f"the density integrates to {mpmath.nstr(total, 20)}, not 1; divide it by its "
                "exact integral, with constants such as sympy.Rational(1, 3) and sympy.pi"
            )


class ByTail(ByDensity):
    """What a tail lacks of 1 at the start, and what is left of it at a finite end, are atoms."""

    def __init__(self, formula: sp.Expr, support: Ends) -> None:
        low, high = support
        first = formula.xreplace({t: low})
        last = sp.S.Zero if high == sp.oo else formula.xreplace({t: high})
        # Where the formula is 0/0 at an end, the density's mass shows whether all is well.
        masses = {low: 1 - first, high: last}
        atoms = {end: mass for end, mass in masses.items() if mass != 0 and mass.is_finite}
        if not all(mass.is_positive for mass in atoms.values()):
            raise InputError("a tail must stay between 0 and 1; check the formula and support=")
        try:
            super().__init__(-formula.diff(t), support, atoms)
        except InputError as error:
            if _has_a_tower(formula) and high == sp.oo:
                raise
            cause = str(error).split(";")[0]
            raise InputError(f"a tail must fall from 1 to 0, but {cause}; check support=") from None
        self.formula = formula

    def tail(self, at: sp.Expr) -> sp.Expr:
        return self.formula.xreplace({t: at})
