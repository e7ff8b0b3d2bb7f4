"""The decay rate, the tail's constant and its asymptote, as formulas.

Numbers find the dominant singularity. Its equation is then read off the node that vanishes there,
and the transform is expanded at it.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import sympy as sp

from derivations.calculus import measures
from derivations.calculus.expansion import Site, expand
from derivations.calculus.forms import Critical, critical_nodes, slack_of, variables_in
from derivations.calculus.formulas import Shadowed, tidy
from derivations.calculus.puiseux import Exponent, Key, Series
from derivations.calculus.transform import z
from derivations.calculus.workings import BY_SOJOURN, Workings
from derivations.errors import UnsupportedError
from derivations.implicit import Condition, ImplicitFields
from derivations.nodes import first_zero, fixed_point, where, zero_near
from derivations.steps import Derivation, Label, Root, Step
from derivations.symbols import s, x

_HIGHEST_DEGREE = 6  # of a fixed point's equation that is eliminated
_POWERS_COMPARED = 2
_CAUSES = {
    "pole": "a denominator is 0",
    "branch": "a root or a logarithm has its branch point",
    "fold": "the fixed point merges with another solution",
}


def tail(workings: Workings, measure: str) -> Derivation:
    """`measure` is decay-rate, tail-constant or asymptote."""
    found = workings.oracle().singularity()
    if found is None and measure == "decay-rate":
        step = Step(workings.name("gamma"), sp.oo, "The transform has no singularity.")
        return workings.derivation(step)
    if found is None:
        raise UnsupportedError("the tail falls faster than any exponential, so it has no constant")
    if found[1] is None and measure != "decay-rate":
        raise UnsupportedError("this singularity gives no constant; ask for the decay-rate")
    return _Tail(workings, *found).derivation(measure)


class _Tail:
    def __init__(self, workings: Workings, site: Site, term: Key | None) -> None:
        self._workings, self._site, self._term = workings, site, term
        self._field, self._sample = workings.field(), dict(workings.oracle().sample)
        self._nodes = {c: self._sampled(c) for c in critical_nodes(workings.in_s(workings.formula))}

    def _sampled(self, critical: Critical) -> sp.Expr:
        """The node as the numbers know it. A slack's form depends on when it is differentiated."""
        if critical.kind == "fold":
            return slack_of(critical.owner.xreplace(self._sample))
        return critical.node.xreplace(self._sample)

    def _vanishing(self) -> Critical:
        """The innermost critical node that is 0 at the site, a branch point before a pole."""
        outermost = [node for node in self._nodes.values() if variables_in(node) == {s}]
        implicit = (
            c.owner.xreplace(self._sample)
            for c in self._nodes
            if variables_in(c.owner) == {s} and c.kind == "fold"
        )
        seen = expand(sp.Add(*outermost, *implicit, s, evaluate=False), self._site, 0).seen
        found = [c for c, node in self._nodes.items() if node in seen and seen[node].valuation > 0]
        if not found:
            raise UnsupportedError("the singularity has no equation here; use eval")
        return min(found, key=lambda critical: critical.kind == "pole")

    def _equation(self, critical: Critical) -> sp.Expr:
        """In s. An algebraic fixed point is eliminated; any other stays as its unknown."""
        if critical.kind == "fold":
            unknown, equation = (
                critical.owner.unknown,
                critical.owner.image - critical.owner.unknown,
            )
            return (
                sp.discriminant(top, unknown)
                if (top := _polynomial(equation, unknown))
                else equation
            )
        equation = critical.node
        for node in filter(variables_in, sp.ordered(equation.atoms(fixed_point))):
            equation = equation.xreplace({node: node.unknown})
            pair = [
                _polynomial(side, node.unknown) for side in (equation, node.image - node.unknown)
            ]
            equation = sp.resultant(*pair, node.unknown) if all(pair) else equation
        return equation

    def _locate(self) -> Shadowed:
        """−γ, or 1 − R for a pgf with the radius R."""
        field, value, own = self._field, self._site.point, sp.Dummy()
        if field.numbers.total([value]) is None:
            self._why = "The transform is singular at 0, so the tail is heavy."
            return field.of_exponent(0)
        critical, shift = self._vanishing(), int(self._workings.is_pgf)
        self._why = f"The nearest singularity is where {_CAUSES[critical.kind]}."
        if self._workings.oracle().has_false_candidates:
            self._why = f"At nearer candidates the singular terms cancel. {self._why}"
        equation = self._equation(critical).xreplace({s: shift - own})
        root = field.root(equation, own, shift - value, "R" if shift else "gamma")
        return shift - root

    def _expanded(self, point: Shadowed) -> Series:
        workings, field, known = self._workings, self._field, self._site.arguments
        arguments = {c.node: known[node] for c, node in self._nodes.items() if node in known}
        for critical in self._nodes:
            radicand, exponent = critical.node, critical.owner.as_base_exp()[1]
            is_long = (
                variables_in(radicand) == {s}
                and radicand.is_polynomial(s)
                and sp.degree(radicand, s) > 1
            )
            if is_long and (2 * exponent).is_odd and field.equations:
                field.name_radical(radicand.xreplace({s: point.formula}))
        site = replace(self._site, field=field, point=point, arguments=arguments)
        series = workings.series(workings.formula, site, (self._term or [0])[0] + Fraction(1, 100))
        levels = {unknown: level.formula for unknown, level in field.levels.items()}
        field.equations = {name: e.xreplace(levels) for name, e in field.equations.items()}
        return series

    def _leading(self, series: Series, first: Exponent) -> list[sp.Basic]:
        """Symbolic powers must keep the order that they have at the sample."""
        field, positive = self._field, {name: sp.Dummy(positive=True) for name in self._sample}
        later = sorted({e for e, _ in series.terms if e > first and e % 1})[:_POWERS_COMPARED]
        gaps = (field.of_exponent(e - first).formula for e in later)
        return [gap > 0 for gap in gaps if not gap.xreplace(positive).is_positive]

    def derivation(self, measure: str) -> Derivation:
        workings, field, point = self._workings, self._field, self._locate()
        is_pgf, gamma = workings.is_pgf, workings.name("gamma")
        is_implicit = any(variables_in(equation) for equation in field.equations.values())
        if measure != "decay-rate" or is_implicit:
            series = self._expanded(point)
        name, root = (workings.name("R"), 1 - point) if is_pgf else (gamma, -point)
        if name in field.equations:
            steps = [Step(field.equations[name], sp.S.Zero, self._why)]
        else:
            steps = [Step(Label(str(name), sp.latex(name)), field.neat(root.formula), self._why)]
        rate = (
            sp.expand_log(sp.log(field.neat(root.formula)), force=True) if is_pgf else root.formula
        )
        if measure == "decay-rate":
            steps += [
                Step(Label(str(gamma), sp.latex(gamma)), rate, "The decay rate is log R.")
            ] * is_pgf
            return self._finished(steps, rate)
        law, term = measures.tail_law(series, point, is_pgf), series.singular_term()
        assert term is not None
        field.conditions += self._leading(series, term[0])
        distance = root.formula - z if is_pgf else s + root.formula
        steps.append(workings.expansion_step(field, series, distance, term[0], "Expand there."))
        reason = "The leading singular term gives that of the tail, by the transfer theorem."
        constant, letter = field.reduced(law.constant.formula), workings.letter
        if measure == "tail-constant":
            return self._finished([*steps, Step(Label("C", "C"), constant, reason)], constant)
        whole = constant * law.shape(tidy(law.power.formula), law.logs) * sp.exp(-rate * x)
        label = Label(f"P({letter} > x)", rf"\mathrm{{P}}({letter} > x)")
        stairs = whole.xreplace({x: sp.floor(x)}) if is_pgf else whole
        return self._finished([*steps, Step(label, whole, reason, relation="~")], stairs)

    def _finished(self, steps: list[Step], result: sp.Expr) -> Derivation:
        """With the equations of what had to be named, and code that solves them."""
        workings, field, oracle = self._workings, self._field, self._workings.oracle()
        result = result.xreplace(field.radicals)
        short = {radical: name for name, radical in field.radicals.items()}
        more: ImplicitFields = {
            "computable": result,
            "notes": oracle.remarks(),
            "parts": field.radicals,
        }
        equations, shift = field.equations, int(workings.is_pgf)
        if len(equations) == 1 and (symbol := next(iter(equations))).name[0] in "Rg":
            own, equation = sp.Dummy(), equations[symbol]
            function = sp.Lambda(own, equation.xreplace({symbol: shift + own}))
            near = sp.Rational(-field.numbers.approximately(self._site.point).real)
            search = first_zero(function) if self._sample else zero_near(function, near)
            is_plain = not (self._sample and oracle.has_false_candidates)
            more["computable"] = where(result, symbol, shift + search) if is_plain else BY_SOJOURN
            if shift:
                more["conditions"] = (Condition(symbol, "the least root above 1 of", equation),)
            else:
                words = (
                    "the smallest positive root of"
                    if is_plain
                    else "the first root, not counting zeros of a radicand, of"
                )
                more["root"] = Root(
                    symbol, equation.xreplace({symbol: s}), words, equation.xreplace(short)
                )
        elif equations:
            words = "the real solution, nearest to the origin, of"
            more["conditions"] = tuple(Condition(name, words, e) for name, e in equations.items())
            more["computable"] = BY_SOJOURN
        return workings.derivation(*steps, **more)._given(*field.conditions)


def _polynomial(equation: sp.Expr, unknown: sp.Symbol) -> sp.Expr | None:
    top = sp.together(equation).as_numer_denom()[0]
    return (
        top
        if top.is_polynomial(s, unknown) and sp.degree(top, unknown) <= _HIGHEST_DEGREE
        else None
    )
