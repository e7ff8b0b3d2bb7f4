"""What follows from an LST. The engine finds it; here it becomes the exact facts of a law."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb

from derivations.calculus import measures
from derivations.calculus.delays import q
from derivations.calculus.forms import critical_nodes, standard, variables_in
from derivations.calculus.formulas import tidy
from derivations.calculus.puiseux import NoExpansion
from derivations.calculus.transform import Transform
from derivations.calculus.workings import Workings
from derivations.errors import InputError, UnsupportedError
from derivations.laws.by_density import ByDensity
from derivations.laws.inverse import InverseLaplaceTransform
from derivations.nodes import fixed_point
from derivations.symbols import rational, s, t
from derivations.transforms import invert_at_poles
from numerics.analysis.oracle import Sampled
from numerics.analysis.polynomials import zeros_of
from numerics.budget import SETTING, OutOfTime, budget
from numerics.compiling.formula import Formula
from numerics.inversion.pieces import DelaySeries
from numerics.precision import INFINITY, Value, ball, midpoint, working_precision
from numerics.routes import Decline

_ELSEWHERE = "use eval with fcfs or lcfs"


@contextmanager
def _finding(what: str) -> Iterator[None]:
    """Within the budget, and with the engine's failures as one line for the user."""
    try:
        with budget.limit(budget.seconds), budget.interruptible():
            yield
    except OutOfTime:
        cause = f"stopped after {budget.seconds} s of CPU time, which {SETTING} sets"
        raise UnsupportedError(f"this LST's {what} could not be found ({cause})") from None
    except (Decline, NoExpansion) as reason:
        raise UnsupportedError(f"this LST's {what} could not be found: {reason}") from None


def _exact(value: Value) -> sp.Expr:
    return sp.oo if value is INFINITY else rational(Fraction(value))


class mgf_end(sp.Function):
    """mgf_end(Lambda(s, LST)): the MGF's abscissa, where it has digits but no formula."""

    is_number = True
    is_positive = True

    def _eval_evalf(self, prec: int) -> sp.Float:
        with working_precision(prec + 40):
            rate = by_lst(self.args[0](s)).engine.rate(prec + 20)
            return sp.Float(rational(midpoint(ball(rate))), precision=prec)


class ByLST:
    """`formula` is in s, and has passed the engine's checks for a law once this is built."""

    def __init__(self, formula: sp.Expr) -> None:
        self.formula = self.lst = formula
        with _finding("validity"):
            if any(f.func not in (sp.exp, sp.log) for f in formula.atoms(sp.Function, sp.Integral)):
                self.lst = standard(formula)
            elif formula.is_rational_function(s):
                self.lst = sp.cancel(formula)
            try:
                self._oracle = Sampled(Transform(self.lst))
            except InputError as error:
                cause = str(error).split(";")[0]  # its remedy is for the command line
                raise InputError(
                    f"the LST is not completely monotone with the value 1 at 0: {cause}"
                ) from None
        self.engine = self._oracle.engine
        self._moments: dict[int, sp.Expr] = {}

    # The distribution. Most inverse transforms are left standing.

    @cached_property
    def _inverted(self) -> ByDensity | None:
        """If one rational piece with rational poles gives the density on the whole support."""
        (low, high), parts = self.support, self.delayed_parts or {}
        if not parts.keys() <= {low, high} or list(parts) in ([], [0]) or low == high:
            return None
        part = sp.cancel(parts[low] - self.atoms.get(low, 0))
        if part == 0 or not part.is_rational_function(s):
            return None
        top, bottom = sp.fraction(part)
        polynomial = sp.Poly(bottom, s)
        poles = polynomial.ground_roots()
        if sum(poles.values()) < polynomial.degree():
            return None
        density = invert_at_poles(top / polynomial.LC(), poles, s, t).xreplace({t: t - low})
        return ByDensity(density, self.support, self.atoms)

    @property
    def regular_lst(self) -> sp.Expr:
        """On a bounded support the pieces have poles that cancel; the density's LST has none."""
        closed = self._inverted.lst if self.support[1] != sp.oo and self._inverted else None
        return self.lst if closed is None else closed

    def density(self, at: sp.Expr) -> sp.Expr:
        if self._inverted:
            return self._inverted.density(at)
        masses = (mass * sp.exp(-s * place) for place, mass in self.atoms.items())
        return InverseLaplaceTransform(self.lst - sp.Add(*masses), s, at, None)

    def tail(self, at: sp.Expr) -> sp.Expr:
        if self._inverted:
            return self._inverted.tail(at)
        return InverseLaplaceTransform((1 - self.lst) / s, s, at, None)

    def excess(self, at: sp.Expr) -> sp.Expr:
        if self._inverted:
            return self._inverted.excess(at)
        if self.pieces and sum(self.atoms.values()) == 1:
            return sp.Add(*(mass * sp.Max(0, place - at) for place, mass in self.atoms.items()))
        return InverseLaplaceTransform((self.moment(1) - (1 - self.lst) / s) / s, s, at, None)

    # From the series at 0.

    def moment(self, order: int) -> sp.Expr:
        if order not in self._moments:
            with _finding(f"moment {order}"), self.engine.precision():
                self._moments[order] = self._moment(order)
        return self._moments[order]

    def _moment(self, order: int) -> sp.Expr:
        value = self.engine.moment(order, 60)
        if value is INFINITY or isinstance(value, Fraction):
            return _exact(value)
        workings = Workings(self.engine.transform, lambda: self._oracle, "B")
        field = workings.field()
        found: Any = measures.moment(workings.at_origin(self.lst, field, order), order, False)
        if field.equations:
            raise Decline("it is the root of an equation, and a queue needs a formula for it")
        return tidy(found.formula)

    # From the delays.

    @cached_property
    def pieces(self) -> dict[sp.Expr, sp.Expr] | None:
        """The coefficient of each exp(−delay·s), if they are finitely many."""
        delayed = self.engine.delayed
        if delayed is None:
            return None
        start, step = rational(delayed.start), rational(delayed.step or Fraction(0))
        if not step:
            return {start: delayed.formula if start else self.lst}
        if delayed.formula.has(fixed_point) or not delayed.formula.is_polynomial(q):
            return None
        terms = sp.Poly(delayed.formula, q, domain="EX").terms()
        return {start + step * power: part for (power,), part in reversed(terms)}

    @cached_property
    def delayed_parts(self) -> dict[sp.Expr, sp.Expr] | None:
        is_plain = self.pieces and all(map(_is_cut_on_the_axis, self.pieces.values()))
        return self.pieces if is_plain else None

    @property
    def breakpoints(self) -> tuple[sp.Expr, ...]:
        if self.pieces is None:
            raise UnsupportedError(f"this LST's kinks cannot be listed; {_ELSEWHERE}")
        return tuple(delay for delay in self.pieces if delay)

    @cached_property
    def _series(self) -> DelaySeries:
        if self.engine.delayed is None:
            raise UnsupportedError(f"this LST's delays cannot be taken out; {_ELSEWHERE}")
        return DelaySeries(self.engine.lst, self.engine.delayed)

    @cached_property
    def atoms(self) -> dict[sp.Expr, sp.Expr]:
        """The mass at a delay is the limit of its piece as s grows."""
        start = rational(self.engine.start)
        with _finding("atoms"), self.engine.precision():
            if self.pieces is None and self._series.has_later_atoms:
                raise UnsupportedError(f"this LST's atoms cannot be listed; {_ELSEWHERE}")
            masses = {delay: self._mass(delay) for delay in self.pieces or [start]}
        return {delay: mass for delay, mass in masses.items() if mass != 0}

    def _mass(self, delay: sp.Expr) -> sp.Expr:
        part = (self.pieces or {}).get(delay, self.lst)
        if not part.has(sp.Integral, fixed_point) and part.is_rational_function(s):
            return sp.div(*sp.fraction(sp.cancel(part)), s)[0]
        mass = self._series.atom(Fraction(delay.p, delay.q) - self.engine.start, 60)
        if isinstance(mass, Fraction):
            return rational(mass)
        level = part.as_independent(s, as_Add=True)[0]
        if mass is INFINITY or not Formula(level)().overlaps(mass):
            raise Decline(f"the mass at {delay} has no formula")
        return level

    @cached_property
    def has_mass_at_zero(self) -> bool:
        with _finding("mass at 0"), working_precision(300):
            far = acb(2) ** 2**12 * ball(self.engine.function.fastest_rate)
            if self.engine.has_integrals:  # whose quadrature cannot go so far
                far = acb(2) ** 40 * ball(self.engine.function.fastest_rate)
            near, farther = (self.engine.lst.value.principal(far * k).real for k in (1, 2**20))
            return not self.engine.start and bool(farther > near * (1 - arb(2) ** -16) > 0)

    # From the dominant singularity.

    @cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        with _finding("support"), self.engine.precision():
            end = self.engine.end
        return rational(self.engine.start), _exact(end)

    @cached_property
    def abscissa(self) -> sp.Expr | None:
        with suppress(UnsupportedError), _finding("singularity"), self.engine.precision():
            rate = self.engine.rate(100)
            if rate is INFINITY or isinstance(rate, Fraction):
                return _exact(rate)
            assert self.engine.singularity.candidate
            node = self.engine.singularity.candidate.critical.node
            if node in (critical.node for critical in self.engine.function.polynomial_zeros):
                roots = sp.Poly(sp.numer(sp.together(node.xreplace({s: -s}))), s).real_roots()
                return min(roots, key=lambda root: abs(root.evalf(40) - rational(midpoint(rate))))
            return mgf_end(sp.Lambda(s, self.lst))
        return None

    # Values.

    def continued(self, formulas: tuple[sp.Expr, ...]) -> Callable[[acb], tuple[acb, ...]]:
        return self.engine.function.continued(standard(sp.Tuple(*formulas)).args)

    @cached_property
    def is_principal(self) -> bool:
        """Whether principal roots and logarithms give the LST right of 0. This is sampled."""
        value, scale = self.engine.lst.value, self.engine.function.fastest_rate
        if self.delayed_parts or not value.tracked:
            return True
        with _finding("branch"), working_precision(100):
            points = ((acb(2.0**-20, 1) * ball(scale) * 1.5**k).mid() for k in range(-20, 14))
            return all(value(point).overlaps(value.principal(point)) for point in points)


@lru_cache(maxsize=64)
def by_lst(formula: sp.Expr) -> ByLST:
    return ByLST(formula)


def _is_cut_on_the_axis(part: sp.Expr) -> bool:
    """Whether it is rational in s and in powers of rising linear factors."""
    if part.has(sp.Integral) or any(map(variables_in, part.atoms(sp.Function))):
        return False
    for critical in critical_nodes(part):
        if critical.kind == "pole":
            if zeros_of(critical.node) is None:
                return False
            continue
        linear = sp.Mul(*sp.fraction(sp.together(critical.node)))
        if not (linear.diff(s).is_positive and linear.subs(s, 0).is_nonnegative):
            return False
    return True
