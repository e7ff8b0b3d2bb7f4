"""A transform as a power series in q = exp(−step·s), whose coefficients hold no delay.

Coefficient n is the transform of a piece that starts at n·step, so only finitely many matter at
any x. Atoms and kinks lie where pieces start, and nowhere else.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from derivations.calculus.forms import parts_of, quadratures, range_of, variables_in
from derivations.exact import common_step
from derivations.laws.discrete import Atomic
from derivations.laws.node import law_lst, law_pgf
from derivations.nodes import fixed_point
from derivations.special import hyp0f1, hyp1f1
from derivations.symbols import fraction, rational, s

q = sp.Dummy("q")
_unit_delay = sp.Dummy("delay")  # exp(−s); were it positive, sympy would study its high powers
_FINEST_LATTICE = 20_000  # steps
Slope = Callable[[sp.Expr], sp.Expr]  # the limit of formula/s as s grows


class HiddenDelays(Exception):
    """The formula has delays that cannot be taken out, or that have no common step."""


class Delayed(NamedTuple):
    """The transform is exp(−start·s) times `formula`, in s and q. Without q there is no step."""

    start: Fraction
    step: Fraction | None
    formula: sp.Expr

    @property
    def is_lattice(self) -> bool:
        return s not in variables_in(self.formula)


def by_delays(formula: sp.Expr, nonlinear_slope: Slope) -> Delayed:
    """For a formula in standard form, with numbers for its parameters."""
    if any(range_of(integral) != (0, sp.oo) for integral in quadratures(formula)):
        raise HiddenDelays
    start, rest = _Splitter(nonlinear_slope)(formula)
    if start < 0:
        start, rest = _Splitter(nonlinear_slope)(formula.replace(_cancels_far_out, _rationalised))
    delays = {node: node.exp for node in rest.atoms(sp.Pow) if node.base == _unit_delay}
    if rest.xreplace(dict.fromkeys(delays, q)).has(_unit_delay):
        delays[_unit_delay] = sp.S.One
    if not delays:
        return Delayed(fraction(start), None, rest)
    step = common_step([fraction(delay) for delay in delays.values()])
    powers = {node: q ** int(fraction(delay) / step) for node, delay in delays.items()}
    return Delayed(fraction(start), step, rest.xreplace(powers))


def _is_radical(term: sp.Expr) -> bool:
    return any(f.is_Pow and f.exp == sp.S.Half and f.has(s) for f in sp.Mul.make_args(term))


def _cancels_far_out(node: sp.Basic) -> bool:
    """As 1 − √(1 − z²) does, so that it may be divided by z."""
    if not node.is_Add or sum(map(_is_radical, node.args)) != 1:
        return False
    delays = (call for call in node.atoms(sp.exp) if (call.args[0] / s).is_negative)
    return bool(node.xreplace(dict.fromkeys(delays, sp.S.Zero)) == 0)


def _rationalised(total: sp.Expr) -> sp.Expr:
    radical = next(filter(_is_radical, total.args))
    rest = total - radical
    return sp.expand(rest**2 - radical**2) / (rest - radical)


class _Splitter:
    """Writes each node as its least delay, and a rest that has a term without any."""

    def __init__(self, nonlinear_slope: Slope) -> None:
        self._nonlinear_slope = nonlinear_slope
        self._known: dict[sp.Expr, tuple[sp.Expr, sp.Expr]] = {}

    def __call__(self, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if node not in self._known:
            is_plain = node.is_Symbol or isinstance(node, sp.Integral) or not variables_in(node)
            self._known[node] = (sp.S.Zero, node) if is_plain else self._split(node)
            if isinstance(node, sp.Integral) and node.limits[-1][2] != sp.oo:
                self._require_no_delay(node)
        return self._known[node]

    def _require_no_delay(self, integral: sp.Integral) -> None:
        integrand, u, _, high = parts_of(integral)
        if variables_in(integral) and self._whole(integrand.xreplace({u: high})).has(_unit_delay):
            raise HiddenDelays

    def _whole(self, node: sp.Expr) -> sp.Expr:
        delay, rest = self(node)
        if delay < 0:
            raise HiddenDelays
        return _unit_delay**delay * rest

    def _slope(self, argument: sp.Expr) -> sp.Expr:
        """A fixed point's unknown stays bounded, so it adds nothing."""
        bounded = dict.fromkeys(variables_in(argument) - {s}, sp.S.Half)
        terms = sp.Add.make_args(sp.expand_mul(argument.xreplace(bounded), deep=False))
        linear = [term for term in terms if term != 0 and not variables_in(term / s)]
        rest = sp.Add(*(term for term in terms if term not in linear and variables_in(term)))
        slope = sp.Add(*linear) / s + (self._nonlinear_slope(rest) if rest != 0 else 0)
        if not slope.is_Rational:
            raise HiddenDelays
        return slope

    def _split(self, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if node.is_Add:
            parts = list(map(self, node.args))
            least = min(delay for delay, _ in parts)
            return least, sp.Add(*(_unit_delay ** (d - least) * rest for d, rest in parts))
        if node.is_Mul:
            delays, rests = zip(*map(self, node.args), strict=True)
            return sp.Add(*delays), sp.Mul(*rests)
        if node.is_Pow:
            delay, rest = self(node.base)
            if not (delay * node.exp).is_Rational:
                raise HiddenDelays
            return delay * node.exp, rest**node.exp
        return self._fixed_point(node) if node.func is fixed_point else self._call(node)

    def _call(self, call: sp.Function) -> tuple[sp.Expr, sp.Expr]:
        *parameters, argument = call.args
        if call.func is law_lst and not call.law._stretches:
            return self._on_lattice(call)
        if call.func is sp.exp:
            slope = self._slope(argument)
            return -slope, sp.exp(sp.expand_mul(self._whole(argument), deep=False) - slope * s)
        if call.func is sp.log:
            delay, rest = self(argument)
            return sp.S.Zero, sp.log(rest) - delay * s
        if call.func in (sp.sinh, sp.cosh, sp.sin, sp.cos):
            growth = argument if call.func in (sp.sinh, sp.cosh) else sp.I * argument
            if self._slope(growth) != 0:
                odd = {sp.sinh: 1, sp.sin: sp.I}.get(call.func)
                up, down = sp.exp(growth), sp.exp(-growth)
                return self((up - down) / (2 * odd) if odd else (up + down) / 2)
        growth = {hyp1f1: argument, hyp0f1: sp.sqrt(argument)}.get(call.func)
        if growth is not None and self._slope(growth) != 0:
            raise HiddenDelays
        return sp.S.Zero, call.func(*parameters, self._whole(argument))

    def _on_lattice(self, call: law_lst) -> tuple[sp.Expr, sp.Expr]:
        """The LST of many atoms is a polynomial in the delay of their common step."""
        assert isinstance(call.law, Atomic)
        (carried, order, argument), (step, points, _) = call.args, call.law._lattice
        if order or points[-1] - points[0] > _FINEST_LATTICE:
            raise HiddenDelays
        delay, first = self(sp.exp(-argument * rational(step * points[0])))
        return delay, first * law_pgf(carried, 0, self._whole(sp.exp(-argument * rational(step))))

    def _fixed_point(self, node: fixed_point) -> tuple[sp.Expr, sp.Expr]:
        """If the map has a delay as a factor, so has its fixed point."""
        delay, image = self(node.image)
        if delay < 0:
            raise HiddenDelays
        # A new unknown would miss every cache of compiled code.
        scaled = sp.Dummy(node.unknown.name) if delay else node.unknown
        image = image.xreplace({node.unknown: _unit_delay**delay * scaled})
        return delay, fixed_point(sp.Lambda(scaled, image), 0)
