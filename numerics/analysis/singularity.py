"""The dominant singularity of a law's transform, which lies on the negative real axis.

A sweep moves left from 0. Each step is half the distance to the nearest zero of any critical
node, as its Taylor series foretells, so no zero is stepped over. At a zero the formula's local
expansion decides: many are false, like the root's in √s/sinh √s, and then the sweep goes on.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, arb, fmpq

from derivations.calculus.delays import HiddenDelays
from derivations.calculus.expansion import Site, expand
from derivations.calculus.forms import (
    Critical,
    nodes_of,
    parts_of,
    quadratures,
    split_exponential,
    variables_in,
)
from derivations.calculus.puiseux import Coefficient, Field, Key, NoExpansion, Series
from derivations.errors import UnsupportedError
from derivations.laws.node import law_lst
from derivations.nodes import fixed_point
from derivations.symbols import s
from numerics.analysis.analytic import Analytic, slope_at_infinity
from numerics.analysis.newton import fold_of, node_series, zero_of_node
from numerics.compiling.continuation import TOLERANCE, Place, nearest_log
from numerics.compiling.field import Number
from numerics.precision import ball, midpoint, working_precision
from numerics.routes import Decline

_MOST_STEPS = 4000
_FARTHEST = 2**24  # times the formula's fastest rate; no singularity by then means none at all


class Candidate(NamedTuple):
    critical: Critical
    locate: Callable[[], Number]  # at the working precision
    near: arb
    multiplicity: int = 1


@dataclass(frozen=True)
class Singularity:
    """The formula is analytic right of −`bound`, which is `None` if it is entire.

    If the singularity has been found, `candidate` locates it, and `place` lies just right of it.
    `term` is the power of u = s − the point in its leading singular term, and `why` says what
    stands in the way of the one or the other.
    """

    function: Analytic
    bound: Fraction | None
    candidate: Candidate | None = None
    place: Place | None = None
    term: Key | None = None
    why: str = ""
    passed: int = 0  # false candidates on the way, besides 0

    def site(self, field: Field | None = None, point: Coefficient | None = None) -> Site:
        assert self.candidate and self.place
        return _site(self.function, self.candidate, self.place, field, point)

    def series(self, site: Site, beyond: int = 0) -> Series:
        """As far as the singular term, and so many powers more."""
        assert self.term
        return expand(self.function.formula, site, self.term[0] + beyond)(self.function.formula)


def _site(
    function: Analytic,
    found: Candidate,
    place: Place,
    field: Field | None = None,
    point: Coefficient | None = None,
) -> Site:
    point = found.locate() if point is None else point
    folds = [critical.owner.unknown for critical in function.critical if critical.kind == "fold"]
    return function.site(point, place, field, folds if found.near != 0 else ())


def _deepest_order(function: Analytic, site: Site) -> int:
    """How far a singular term may hide behind regular ones: P(B > x) ~ x^(−40.5) gives u^40.5."""
    depth = -1
    expander = expand(sp.Add(*function.outermost, s, evaluate=False), site, 0)
    for critical in function.critical:
        series = expander.seen.get(critical.node)
        if critical.kind != "pole" and not (series and series.valuation == 0):
            owner = critical.owner
            numbers = (
                owner.args[1:] if owner.is_Pow else owner.args[:-1] * (critical.kind != "fold")
            )
            depth = max(depth, 3 + sum(math.ceil(abs(n)) for n in numbers if n.is_Rational))
    if depth > 0:
        whole = (p.exp for p in function.formula.atoms(sp.Pow) if p.exp.is_Rational and p.base == s)
        depth = max(depth, 3 + min(60, max(map(math.ceil, whole), default=0)))
    return depth


def _singular_term(function: Analytic, site: Site) -> Key | None:
    deepest, order = _deepest_order(function, site), -1
    while True:
        term = expand(function.formula, site, order)(function.formula).singular_term()
        if term or order >= deepest:
            return term
        order = min(deepest, 2 * order + 3)


def _hidden_ends(function: Analytic) -> Iterator[sp.Expr | None]:
    """For each ∫ f(u)·exp(−ku) du out to ∞, what is 0 where it stops converging."""
    for integral in quadratures(function.formula):
        if integral.func is law_lst:
            yield from _end_of_law(integral)
            continue
        integrand, u, _, high = parts_of(integral)
        rest, rate = split_exponential(integrand, u)
        if variables_in(rest) - {u}:
            yield None
        elif high is sp.oo:
            decay = sp.expand_log(sp.log(rest.xreplace({u: s})), force=True)
            try:
                yield rate - slope_at_infinity(decay)
            except HiddenDelays:  # f falls faster than any exponential, or at an irrational rate
                with working_precision(64):
                    value = Analytic(decay / s).value.principal
                    if not value(acb(2) ** 800).real < 2 * value(acb(2) ** 400).real:
                        yield None


def _end_of_law(node: law_lst) -> list[sp.Expr | None]:
    try:
        abscissa = node.law.mgf_abscissa
    except UnsupportedError:
        return [None]
    return [] if abscissa == sp.oo else [node.args[-1] + abscissa]


def dominant_singularity(function: Analytic) -> Singularity:
    hidden = list(_hidden_ends(function))
    ends = [end for end in hidden if end is not None]
    if len(ends) < len(hidden):
        return Singularity(function, Fraction(0), why="an integral hides its singularities")
    for node in nodes_of(function.formula):  # an end inside a fixed point holds its unknown
        if node.func is fixed_point:
            own = {node.unknown: node}
            ends = [e.xreplace(own) if node.unknown in variables_in(e) else e for e in ends]
    sweep = _Sweep(function, list(dict.fromkeys(ends)))
    with working_precision(function.search_bits):
        try:
            return sweep.run()
        except (Decline, NoExpansion) as reason:
            return Singularity(function, sweep.cleared, why=f"the search stopped: {reason}")


class _Sweep:
    def __init__(self, function: Analytic, ends: list[Any]) -> None:
        self.function, self.cleared = function, Fraction(0)
        # A square root of each end makes it a branch point of a stand-in, which is what is swept.
        self._ends = ends
        self._swept = (
            function.like(function.formula + sp.Add(*map(sp.sqrt, ends))) if ends else function
        )
        self._watcher = self._swept.watcher
        self._ahead = [
            Candidate(critical, root.locate, root.near.real, root.multiplicity)
            for critical, roots in self._swept.polynomial_zeros.items()
            for root in roots
            if root.near.imag == 0 and root.near.real < 0
        ]

    def run(self) -> Singularity:
        origin = Candidate(Critical(s, "branch", s), lambda: fmpq(0), arb(0))
        found: Candidate | None = origin
        place, calm = self._watcher.start, self._calm(origin, self._watcher.start)
        passed = 0
        while found:
            if verdict := self._verdict(found, place):
                return replace(verdict, passed=passed)
            passed += found.near != 0
            self._ahead = [other for other in self._ahead if other.near < found.near]
            beyond = (found.near - ball(calm)).mid()
            place = self._watcher.place(acb(beyond), place)
            found, place, calm = self._next(place)
            if self.function.at_real(midpoint(place.point.real), 10) < 0.99:
                self.cleared = Fraction(0)  # a law's MGF rises, so a pole has been missed
                raise Decline("the formula falls left of 0")
        return Singularity(self.function, None)

    def _calm(self, found: Candidate, place: Place) -> Fraction:
        size = abs(midpoint(found.near)) / 4 or self.function.fastest_rate / 4
        return min(size, self._swept.calm_radius(_site(self._swept, found, place)) or size)

    def _verdict(self, found: Candidate, place: Place) -> Singularity | None:
        site = _site(self._swept, found, place)
        self.cleared = -midpoint(acb(site.point).real.upper())
        if self._ends:
            series = expand(sp.Mul(*self._ends), site, 0)
            if any(series(end).valuation > 0 for end in self._ends):
                why = "an integral stops converging there"
                return Singularity(self._swept, self.cleared, found, place, why=why)
        known = partial(Singularity, self._swept, self.cleared, found, place)
        try:
            term = _singular_term(self.function, site)
        except NoExpansion as reason:
            if "essential" not in str(reason) and "logarithm" not in str(reason):
                raise
            return known(why=f"it is {reason}")
        return term and known(term, why="an integral hides it" * bool(self._ends))

    def _next(self, place: Place) -> tuple[Candidate | None, Place, Fraction]:
        """The nearest zero of any critical node, a place within its calm radius, and that."""
        target, calm, tried = None, None, dict[int, arb]()
        farthest = -ball(self.function.fastest_rate * _FARTHEST)
        for _ in range(_MOST_STEPS):
            at = place.point.real
            self.cleared = -midpoint(at)
            nearest = max(self._ahead, key=_priority, default=None)
            if nearest is not target:
                target, calm = nearest, None
            if target is None and (at < farthest or not self._swept.transcendental):
                return None, place, Fraction(0)
            room = (at - target.near).mid() if target else -8 * at
            if target and not self._swept.transcendental:
                beside = target.near * (1 - arb(2) ** -20)
                place = self._watcher.place(acb(beside.min(at).mid()), place)
                return target, place, self._calm(target, place)
            if target and 4 * room < -at:
                calm = calm or self._calm(target, place)
                if room < ball(calm):
                    return target, place, calm
            place = self._step(place, room / 2, tried)
        raise Decline("too many steps")

    def _step(self, place: Place, longest: arb, tried: dict[int, arb]) -> Place:
        """Note the zeros that the nodes' series point to, and move on as far as is safe."""
        logs, count = [], len(self._swept.transcendental)
        for slot, series in enumerate(node_series(self._watcher, place, place.point, 4)):
            if series[0].contains(0):
                raise Decline("a denominator is 0 throughout")
            with working_precision(self.function.search_bits, series_terms=4):
                log = (series / series[0]).log()
            logs.append([log[k].mid() for k in (1, 2, 3)])
            for k in (2, 3):
                if not log[k].contains(0):
                    longest = longest.min(((k * abs(log[k].mid())) ** (-arb(1) / k) / 2).mid())
            if slot < count and not log[2].contains(0):
                self._suspect(slot, place, logs[-1], tried)
        for _ in range(60):
            step = -acb(longest.mid())
            changes = [complex(((g3 * step + g2) * step + g1) * step) for g1, g2, g3 in logs]
            wanted = [log + change for log, change in zip(place.logs, changes, strict=True)]
            point = (place.point + step).mid()
            if sheet := self._watcher.sheet_at(wanted, place.roots, point):
                found = list(map(nearest_log, sheet.seen, wanted))
                if all(
                    abs(a - b) < TOLERANCE + 1e-12 * abs(b)
                    for a, b in zip(found, wanted, strict=True)
                ):
                    return Place(point, found, sheet.roots, step, changes)
            longest /= 2
        raise Decline("a step failed")

    def _suspect(self, slot: int, place: Place, log: list[acb], tried: dict[int, arb]) -> None:
        """If the node looks like a power of the distance to a point ahead, isolate that point."""
        critical, (slope, bend, third) = self._swept.transcendental[slot], log
        distance = -slope / (2 * bend)
        power = complex(slope * distance)
        if not (abs(complex(3 * third * distance / bend) + 2) < 0.3 and power.real > 0.3):
            return
        order, ahead = round(power.real), distance.real
        wanted = 0.5 if critical.kind == "fold" else order
        known = any(
            c.critical == critical and abs(place.point - c.near) < 2 * ahead for c in self._ahead
        )
        if known or abs(power - wanted) > 0.2 or not ahead > 4 * abs(distance.imag):
            return
        if slot in tried and ahead > tried[slot] / 16:
            return
        tried[slot], near = ahead, acb((place.point.real - ahead).mid())
        if critical.kind == "fold":
            isolate = partial(fold_of, self._swept, critical.owner, place)
        elif variables_in(critical.node) == {s}:  # alone, as what encloses it may be singular there
            alone = self._swept.following(critical.node, critical.node)
            isolate = partial(zero_of_node, alone, alone.adopted(place, self._watcher), order=order)
        else:
            return
        try:
            zero = isolate(near)
        except Decline:
            return
        if zero.imag.contains(0) and abs(zero - near) < ahead:
            self._ahead.append(
                Candidate(critical, lambda: acb(isolate(zero).real), zero.real, order)
            )


def _priority(candidate: Candidate) -> tuple[Any, bool]:
    return _Nearness(candidate.near), candidate.critical.kind != "pole"


class _Nearness(NamedTuple):
    """Orders points from left to right, with those that overlap as equal."""

    point: arb

    def __eq__(self, other: Any) -> bool:
        return bool(self.point.overlaps(other.point))

    def __gt__(self, other: Any) -> bool:
        return bool(self.point > other.point)
