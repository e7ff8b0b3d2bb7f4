"""Tables for any other law, from its density or from its LST."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import sympy as sp
from flint import acb

from derivations.calculus.forms import standard
from derivations.errors import SojournError, UnsupportedError
from derivations.laws import Law
from derivations.symbols import s, t
from numerics.compiling.formula import Formula, program
from numerics.precision import working_precision
from numerics.simulation.sampling import Array
from numerics.simulation.tables import Table, tabulate
from numerics.simulation.variates import NEGLIGIBLE, Tabulated, Variate

# Euler summation of the Bromwich integral, good to about 1e-9.
_DAMPING, _TERMS, _AVERAGED = 22.0, 60, 14
_NOISE = 2e-8


def from_formula(law: Law) -> Variate:
    if not law._is_principal:
        raise UnsupportedError(f"the roots or logarithms of {law} cross their cuts; use eval")
    by_transform = law.tail(t).has(sp.InverseLaplaceTransform)
    found = _FromTransform(law) if by_transform else _FromDensity(law)
    try:
        found.light_tailed = bool(law.mgf_abscissa > 0)
    except SojournError:
        found.light_tailed = False
    return found


def _vectorised(formula: sp.Expr, symbol: sp.Symbol) -> Callable[[Array], Array]:
    compiled = sp.lambdify(symbol, formula.evalf(17), ["scipy", "numpy"])

    def values(at: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                found = compiled(at) + np.zeros_like(at)
        except (NameError, TypeError):
            raise UnsupportedError(f"{formula} has no form in double precision; use eval") from None
        return np.nan_to_num(found, posinf=0, neginf=0)  # ∞·0, far out in the tail

    return values


def _transform(formula: sp.Expr) -> Callable[[Array], Array]:
    compiled = program(standard(formula), (s,), (), "numpy")
    run = compiled.bind()

    def values(at: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(run(compiled.principal, at), posinf=0, neginf=0)

    return values


class _FromDensity(Tabulated):
    @cached_property
    def table(self) -> Table:
        density = _vectorised(self.law.density(t), t)
        low, end = float(self.law.support[0]), self.largest
        if end == math.inf:
            far = self.mean * np.geomspace(1, 1e40, 600)
            end = far[far * density(far) > NEGLIGIBLE].max(initial=self.mean) * 1.2
        nodes, weights = np.polynomial.legendre.leggauss(4)

        def tail(points: Array) -> Array:
            halves = np.diff(points) / 2
            inside = (points[:-1] + halves)[:, None] + np.outer(halves, nodes)
            masses = halves * (np.where(inside > low, density(inside), 0) @ weights)
            atoms = sum(float(m) * (points < float(at)) for at, m in self.law.atoms.items())
            return np.append(np.cumsum(masses[::-1])[::-1], 0.0) + atoms

        # The density may be unbounded at either end of its support.
        gaps = (min(end, low + self.mean) - low) * np.geomspace(1e-13, 1e-2, 400)
        close = [*(low + gaps), *(end - gaps), *self.breakpoints]
        return self.checked(tabulate(tail, self.mean, end, close))


class _FromTransform(Tabulated):
    has_deep_tail = False

    @cached_property
    def table(self) -> Table:
        parts = self.law._pieces or {sp.S.Zero: self.law.lst()}
        rises = {float(d): _rise(p / s, self.mean) for d, p in parts.items()}

        def tail(points: Array) -> Array:
            left = np.ones(len(points))
            for delay, rise in rises.items():
                after = points >= delay
                left[after] -= rise(np.maximum(points[after] - delay, 1e-15 * delay))
            return np.where(np.minimum.accumulate(left) > _NOISE, left, 0)

        end = self.largest
        if end == math.inf:
            far = self.mean * np.geomspace(1, 1e12, 200)
            end = far[tail(far) > 0].max(initial=self.mean) * 1.2
        return self.checked(tabulate(tail, self.mean, end, self.breakpoints))


def _rise(formula: sp.Expr, mean: float) -> Callable[[Array], Array]:
    """The inverse of a transform. Where doubles cancel, short times are interpolated from balls."""
    in_doubles, compiled = _transform(formula), Formula(standard(formula), [s])

    def in_balls(at: Array) -> Array:
        with working_precision(300):
            return np.array([complex(compiled(acb(point))) for point in at])

    far = np.geomspace(1e3, 1e16, 20) * (1 + 2.7j) / mean
    if abs(far * (in_doubles(far) - in_balls(far))).max() < 1e-12:
        return partial(_invert, in_doubles)
    from scipy.interpolate import CubicSpline

    short = mean * np.geomspace(1e-15, 0.1, 200)
    spline = CubicSpline(np.log(short), _invert(in_balls, short))
    return lambda at: np.where(
        at < short[-1], spline(np.log(np.maximum(at, short[0]))), _invert(in_doubles, at)
    )


def _invert(transform: Callable[[Array], Array], at: Array) -> Array:
    partial_sum, total = np.zeros(len(at)), np.zeros(len(at))
    for k in range(_TERMS + _AVERAGED + 1):
        term = transform((_DAMPING / 2 + 1j * math.pi * k) / at).real
        partial_sum += (-1) ** k * term if k else term / 2
        if k >= _TERMS:
            total += math.comb(_AVERAGED, k - _TERMS) * partial_sum
    return total / 2**_AVERAGED * math.exp(_DAMPING / 2) / at
