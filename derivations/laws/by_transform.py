"""What follows from an LST that is a sum of delays times elementary functions."""

from __future__ import annotations

from functools import cached_property

import mpmath
import sympy as sp

from derivations.errors import InputError, UnsupportedError
from derivations.laws.inverse import InverseLaplaceTransform
from derivations.symbols import s, shown

_FAR = 10**40


def _by_delay(transform: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each exp(−delay·s)."""
    marks = {}
    for call in transform.atoms(sp.exp):
        level, slope = sp.expand(call.args[0]).as_independent(s, as_Add=True)
        if (slope / s).is_Rational and slope != 0:
            marks[call] = (sp.Dummy(), -slope / s, sp.exp(level))
    if not marks:
        return {sp.S.Zero: transform}
    names, delays, _ = zip(*marks.values(), strict=True)
    marked = transform.xreplace({call: name * level for call, (name, _, level) in marks.items()})
    if min(delays) < 0 or not marked.is_polynomial(*names):
        raise InputError("the LST must be a finite sum of exp(−delay·s) times functions of s")
    parts: dict[sp.Expr, sp.Expr] = {}
    for powers, part in sp.Poly(marked, *names, domain="EX").terms():
        delay = sp.Add(*(power * d for power, d in zip(powers, delays, strict=True)))
        parts[delay] = parts.get(delay, 0) + part
    return {delay: part for delay, part in sorted(parts.items()) if part != 0}


def _branch_points(part: sp.Expr) -> list[sp.Expr] | None:
    """Where powers of rising linear factors branch; None if there is any other function."""
    points = []
    for node in sp.preorder_traversal(part):
        if not node.has(s) or node == s or node.is_Add or node.is_Mul:
            continue
        if not node.is_Pow or node.exp.has(s):
            return None
        top, bottom = sp.fraction(sp.together(node.base))
        if node.exp.is_Integer:
            if node.exp < 0 and not node.base.is_rational_function(s):
                return None
            continue
        linear = top * bottom
        if not (linear.diff(s).is_positive and linear.subs(s, 0).is_nonnegative):
            return None
        points.append(linear.subs(s, 0) / linear.diff(s))
    return points


class ByTransform:
    def __init__(self, formula: sp.Expr) -> None:
        self.formula = self.lst = formula
        if any(f.has(s) and not isinstance(f, sp.exp | sp.log) for f in formula.atoms(sp.Function)):
            raise UnsupportedError("an LST may use powers, exp and log only; give the density")
        self._parts = _by_delay(formula)
        simple = all(_branch_points(part) is not None for part in self._parts.values())
        self.delayed_parts = self._parts if simple else None
        if not simple and list(self._parts) != [0]:
            raise UnsupportedError("the delays in this LST cannot be separated; give the density")
        if formula.is_rational_function(s):
            self.lst = sp.cancel(formula)
            self.delayed_parts = self._parts = {sp.S.Zero: self.lst}
        self._check()

    def _inverse(self, transform: sp.Expr, at: sp.Expr) -> sp.Expr:
        return InverseLaplaceTransform(transform, s, at, None)

    def density(self, at: sp.Expr) -> sp.Expr:
        masses = (mass * sp.exp(-s * place) for place, mass in self.atoms.items())
        return self._inverse(self.lst - sp.Add(*masses), at)

    def tail(self, at: sp.Expr) -> sp.Expr:
        return self._inverse((1 - self.lst) / s, at)

    def excess(self, at: sp.Expr) -> sp.Expr:
        if sum(self.atoms.values()) == 1:
            return sp.Add(*(mass * sp.Max(0, place - at) for place, mass in self.atoms.items()))
        return self._inverse((self.moment(1) - (1 - self.lst) / s) / s, at)

    def moment(self, order: int) -> sp.Expr:
        # Multiplied by s^poles, no part has a pole at 0, so each can be differentiated there.
        poles = max(_pole_order(part) for part in self._parts.values())
        value = sp.S.Zero
        for delay, part in self._parts.items():
            regular = sp.cancel(part * s**poles) if poles else part
            value += (regular * sp.exp(-delay * s)).diff(s, order + poles).subs(s, 0)
        if value.is_finite:
            return (-1) ** order * sp.expand(value) / sp.rf(order + 1, poles)
        slope = sp.lambdify(s, self.lst.diff(s, order), "mpmath")
        with mpmath.workdps(3000):
            if abs(slope(mpmath.mpf(10) ** -400)) > 1.5 * abs(slope(mpmath.mpf(10) ** -200)):
                return sp.oo
        raise UnsupportedError(f"moment {order} is 0/0 in this form of the LST; give the density")

    @cached_property
    def atoms(self) -> dict[sp.Expr, sp.Expr]:
        masses = {}
        for delay, part in (self.delayed_parts or {}).items():
            constant = part.as_independent(s, as_Add=True)[0]
            if part.is_rational_function(s):
                constant = sp.div(*sp.fraction(sp.cancel(part)), s)[0]
            if constant != 0:
                masses[delay] = constant
        return masses

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        bounded = self.delayed_parts is not None and self.abscissa == sp.oo
        return min(self._parts), max(self._parts) if bounded else sp.oo

    @cached_property
    def abscissa(self) -> sp.Expr | None:
        if self.delayed_parts is None:
            return None
        points = [p for part in self._parts.values() for p in _branch_points(part) or ()]
        for pole in _poles(list(self._parts.values())):
            if pole.is_real and pole < 0:
                near, nearer = (
                    abs(sp.N(self.lst.xreplace({s: sp.N(pole + sp.S(10) ** -k, 600)}), 30))
                    for k in (20, 30)
                )
                points += [-pole] * bool(nearer > 10 * near)  # else the delays cancel it
        return sp.Min(*points) if points else sp.oo

    def _check(self) -> None:
        if (total := self.moment(0)) != 1 and not abs(sp.N(total - 1, 30)) < 10.0**-60:
            raise InputError(f"the LST is {shown(total)} at 0, not 1; divide it by that")
        poles = _poles(list(self.delayed_parts.values())) if self.delayed_parts else []
        valid = all(pole == 0 or sp.re(sp.N(pole)) < 0 for pole in poles)
        valid &= all(mass.is_positive for mass in self.atoms.values())
        value, mean = sp.lambdify(s, self.lst, "mpmath"), self.moment(1)
        with mpmath.workdps(200):
            scale = mpmath.mpmathify(sp.N(mean, 20)) if mean.is_positive and mean.is_finite else 1
            for step in (mpmath.mpf(4) ** k / (97 * scale) for k in range(9)):
                # The differences of an LST alternate in sign.
                row = [value(step * k) for k in range(1, 14)]
                while valid and row:
                    valid = all(mpmath.im(v) == 0 and v.real > -(10.0**-150) for v in row)
                    row = [row[k] - row[k + 1] for k in range(len(row) - 1)]
            at_zero = valid and value(mpmath.mpf(_FAR) ** 20 / scale) > 10.0**-6
        if not valid:
            raise InputError("this is no LST of a probability law: it is not completely monotone")
        if at_zero or sp.S.Zero in self.atoms:
            raise InputError("this law has mass at 0; drop those jobs, and lower the arrival rate")


def _poles(parts: list[sp.Expr]) -> list[sp.Expr]:
    powers = {power for part in parts for power in part.atoms(sp.Pow) if power.has(s)}
    bottoms = {sp.numer(sp.together(p.base)) for p in powers if p.exp.is_Integer and p.exp < 0}
    polynomials = [sp.Poly(bottom, s).sqf_part() for bottom in bottoms if bottom.has(s)]
    poles = []
    for polynomial in polynomials:
        if not polynomial.domain.is_Numerical:
            raise UnsupportedError("the denominators in an LST need rational coefficients")
        poles += polynomial.real_roots()
        poles += [root for root in polynomial.nroots(maxsteps=500) if not root.is_real]
    return poles


def _pole_order(part: sp.Expr) -> int:
    if not part.is_rational_function(s):
        return 0
    return int(min(power for (power,) in sp.Poly(sp.denom(sp.cancel(part)), s).monoms()))
