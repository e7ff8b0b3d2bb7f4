"""What can be derived from any transform. Each step is recorded as it is computed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Protocol

import sympy as sp

from derivations import transforms
from derivations.calculus import inverse, measures
from derivations.calculus.expansion import Site, expand
from derivations.calculus.formulas import Formulas, Shadowed, tidy
from derivations.calculus.forms import Critical, critical_nodes, standard, variables_in
from derivations.calculus.nodes import continued_log, first_zero, fixed_point, where, zero_near
from derivations.calculus.puiseux import Field, Key, NoExpansion, Series
from derivations.calculus.transform import Transform, z
from derivations.decay.implicit import Condition, ImplicitDerivation
from derivations.errors import InputError, UnsupportedError
from derivations.steps import Derivation, Label, Step
from derivations.symbols import s, x

HIGHEST_ORDER = 12
_BY_SOJOURN = sp.Function("evaluated_by_sojourn")()  # no printer of stand-alone code knows it


class Oracle(Protocol):
    """What only numbers can tell, at the parameters' values in `sample`."""

    sample: Mapping[sp.Symbol, sp.Expr]
    has_inner_zeros: bool

    def numbers(self) -> Field: ...

    def origin(self) -> Site: ...

    def singularity(self) -> tuple[Site, Key | None] | None:
        """Its site and the power of its leading term, if known; None for an entire transform."""

    def remarks(self) -> tuple[str, ...]:
        """On the candidates that were false, and on other values of the parameters."""


def _expectation(text: str, latex: str) -> Label:
    return Label(f"E[{text}]", rf"\mathrm{{E}}[{latex}]")


class Calculus:
    """`oracle` is asked only when a formula needs it. `letter` names the variable."""

    def __init__(
        self, transform: Transform, oracle: Callable[[], Oracle], letter: str = "X"
    ) -> None:
        self._transform, self._oracle, self._letter = transform, oracle, letter
        self._taken = {symbol.name for symbol in transform.written_out.atoms(sp.Symbol)}
        self._whole = transform.written_out

    def catalogue(self) -> dict[str, Callable[..., Derivation]]:
        distribution = ("sf", "cdf", "pmf" if self._transform.is_pgf else "pdf")
        return {
            **({"pgf": self.given} if self._transform.is_pgf else {}),
            "lst": partial(self._at_exponent, -1),
            "mgf": partial(self._at_exponent, 1),
            "derivative": self.derivative,
            **{measure: partial(self.distribution, measure) for measure in distribution},
            "mean": partial(self.moment, 1),
            "variance": self.variance,
            "moment": self.moment,
            **{
                name: partial(self.tail, name)
                for name in ("decay-rate", "tail-constant", "asymptote")
            },
        }

    # The transform itself.

    def _name(self, wanted: str) -> sp.Symbol:
        while wanted in self._taken:
            wanted += "0" if "_" in wanted else "_0"
        return sp.Symbol(wanted)

    @cached_property
    def _label(self) -> Label:
        letter = self._letter
        if self._transform.is_pgf:
            return _expectation(f"z**{letter}", f"z^{{{letter}}}")
        return _expectation(f"exp(-s*{letter})", f"e^{{-s{letter}}}")

    @cached_property
    def _solved(self) -> tuple[sp.Expr, tuple[Step, ...], tuple[str, ...]]:
        """The formula, without its unknowns where the conditions at 0 give them."""
        unknowns = self._transform.unknowns
        if not unknowns:
            return self._whole, (), ()
        if not self._oracle().has_inner_zeros:
            field = self._field()
            parts = [self._whole.diff(name) for name in unknowns]
            parts.append(self._whole.xreplace(dict.fromkeys(unknowns, sp.S.Zero)))
            series = [self._series(part, self._origin(field), 0).terms for part in parts]
            equations = [
                sum(
                    t[key].formula * u
                    for t, u in zip(series, (*unknowns, 1), strict=True)
                    if key in t
                )
                - (key == (0, 0))
                for key in {key for terms in series for key in terms if key[0] <= 0}
            ]
            for solution in sp.linsolve(equations, unknowns):
                values = dict(zip(unknowns, map(tidy, solution), strict=True))
                steps = (Step(name, value, "The mass is 1.") for name, value in values.items())
                return self._whole.xreplace(values), tuple(steps), ()
        region = "|z| ≤ 1" if self._transform.is_pgf else "Re s > 0"
        names = ", ".join(map(str, unknowns))
        return (
            self._whole,
            (),
            (f"{names}: the mass is 1, and the transform has no pole in {region}.",),
        )

    def _derivation(
        self,
        *steps: Step,
        code: sp.Expr | None = None,
        notes: tuple[str, ...] = (),
        field: Formulas | None = None,
    ) -> Derivation:
        """After the transform's own steps. Fixed points are shown by name, with their equations."""
        _, solving, remarks = self._solved
        first = self._transform.steps or (
            Step(self._label, self._whole, "Start from the transform."),
        )
        every = (*first, *solving, *steps)
        names: dict[sp.Expr, sp.Symbol] = {}
        shown = tuple(
            replace(st, left=self._named(st.left, names), right=self._named(st.right, names))
            for st in every
        )
        used, conditions = (
            sp.Tuple(
                *(
                    part
                    for st in every
                    for part in (st.left, st.right)
                    if isinstance(part, sp.Basic)
                )
            ),
            [],
        )
        for symbol, equation in field.equations.items() if field else ():
            conditions.append(
                Condition(
                    symbol,
                    "the root, nearest to the transform's domain, of",
                    self._named(equation, names),
                )
            )
        for node, name in list(names.items()):
            image = self._named(node.image.xreplace({node.unknown: name}), names)
            conditions += [Condition(name, "the attracting root of", name - image)] * used.has(node)
        code = every[-1].right if code is None else code
        if code.has(*self._transform.unknowns):
            code = _BY_SOJOURN
        return ImplicitDerivation(
            shown, notes=(*notes, *remarks), computable=code, conditions=tuple(conditions)
        )

    def _named(self, formula: Any, names: dict[sp.Expr, sp.Symbol]) -> Any:
        if isinstance(formula, Label):
            return formula
        for node in sorted(formula.atoms(fixed_point), key=sp.default_sort_key):
            if node not in names and variables_in(node) <= {s}:
                count = sum(other.unknown.name == node.unknown.name for other in names)
                names[node] = self._name(node.unknown.name + f"_{count + 1}" * bool(count))
        return formula.xreplace(names)

    def _continued(self, formula: sp.Expr) -> sp.Expr:
        """For code: each root and logarithm that may wind is continued from near 0 (or z = 1)."""
        variable, found = self._transform.variable, {}
        start = 1 - sp.Rational(1, 2**40) if self._transform.is_pgf else sp.Rational(1, 2**40)
        for node in formula.atoms(sp.Pow, sp.log):
            base, inner = node.args[0], sp.Dummy()
            varying = variables_in(base) | ({variable} & base.free_symbols)
            plain = sp.Mul(
                *(
                    1 / part if part.is_Pow and part.exp == -1 else part
                    for part in sp.Mul.make_args(base)
                )
            )
            if (
                not varying
                or (node.is_Pow and node.exp.is_Integer)
                or not any(plain.diff(v).has(*varying) for v in varying)
            ):
                continue
            if varying != {variable}:
                return _BY_SOJOURN
            log = continued_log(sp.Lambda(inner, base.xreplace({variable: inner})), start, variable)
            found[node] = sp.exp(node.exp * log) if node.is_Pow else log
        nested = any(node.args[0].has(*found) for node in found)
        return _BY_SOJOURN if nested else formula.xreplace(found)

    def given(self) -> Derivation:
        formula = self._solved[0]
        last = [Step(self._label, formula, "Put them in.")] * bool(self._solved[1])
        return self._derivation(*last, code=self._continued(formula))

    def _at_exponent(self, sign: int) -> Derivation:
        if sign < 0 and not self._transform.is_pgf:
            return self.given()
        letter, minus, formula = self._letter, "-" * (sign < 0), self._solved[0]
        label = _expectation(f"exp({minus}s*{letter})", f"e^{{{minus}s{letter}}}")
        value = sp.exp(sign * s) if self._transform.is_pgf else -s
        point, reason = (
            {self._transform.variable: value},
            f"Put {value} for {self._transform.variable}.",
        )
        notes = ("This holds for s below the decay rate; beyond it the MGF is infinite.",) * (
            sign > 0
        )
        step = Step(label, formula.xreplace(point), reason)
        return self._derivation(step, code=self._continued(formula).xreplace(point), notes=notes)

    def derivative(self) -> Derivation:
        variable = self._transform.variable
        label = Label(
            f"d/d{variable} {self._label.text}", rf"\frac{{d}}{{d{variable}}}{self._label.latex}"
        )
        slope = tidy(self._solved[0].diff(variable))
        return self._derivation(Step(label, slope, "Differentiate."), code=self._continued(slope))

    # Local series.

    def _field(self) -> Formulas:
        oracle = self._oracle()
        return Formulas(oracle.numbers(), oracle.sample, self._name)

    def _in_s(self, formula: sp.Expr) -> sp.Expr:
        return standard(formula.xreplace({z: 1 - s}) if self._transform.is_pgf else formula)

    def _origin(self, field: Formulas) -> Site:
        return replace(
            self._oracle().origin(), field=field, point=field.of_exponent(0), arguments={}
        )

    def _series(self, formula: sp.Expr, site: Site, order: Any) -> Series:
        try:
            return expand(self._in_s(formula), site, order)(self._in_s(formula))
        except NoExpansion as reason:
            raise UnsupportedError(f"there is no series here, at {reason}; use eval") from None

    def _shown(self, series: Series, distance: sp.Expr, last: Any) -> sp.Expr:
        terms = (
            sp.Mul(
                tidy(value.formula),
                distance ** series.field.of_exponent(e).formula,
                sp.log(distance) ** k,
            )
            for (e, k), value in series.terms.items()
            if e <= last
        )
        return sp.Add(*terms)

    # Moments.

    def _moments(self, order: int) -> tuple[Step, list[sp.Expr], Formulas]:
        if order > HIGHEST_ORDER:
            raise InputError(f"formulas for moments go up to order {HIGHEST_ORDER}; use eval")
        field, is_pgf = self._field(), self._transform.is_pgf
        series = self._series(self._solved[0], self._origin(field), order)
        try:
            found = [measures.moment(series, k, is_pgf) for k in range(order + 1)]
        except NoExpansion:
            raise UnsupportedError("the series at 0 does not reach so far; use eval") from None
        singular = series.singular_term()
        shown = self._shown(
            series, 1 - z if is_pgf else s, min(order, singular[0] if singular else order)
        )
        step = Step(
            self._label, shown, f"Expand at {'z = 1' if is_pgf else 's = 0'}.", relation="≈"
        )
        self._conditions = self._order_conditions(field, series, order)
        return step, [sp.oo if value is None else tidy(value.formula) for value in found], field

    _conditions: tuple[sp.Basic, ...] = ()

    def _order_conditions(
        self, field: Formulas, series: Series, order: int
    ) -> tuple[sp.Basic, ...]:
        """The mean is positive, and a symbolic power stays on its side of the order."""
        found = []
        if (singular := series.singular_term()) is not None:
            power = field.of_exponent(singular[0]).formula
            found += [power > order if singular[0] > order else power <= order]
        if (slope := series.terms.get((1, 0))) is not None and not field.equations:
            positive = {v: sp.Dummy(positive=True) for v in self._transform.parameters}
            factors = (f.as_base_exp() for f in sp.Mul.make_args(tidy(-slope.formula)))
            open_ = [b for b, e in factors if not b.xreplace(positive).is_positive and e.is_odd]
            found += [sp.Mul(*open_) > 0] * (not slope.formula.has(*self._transform.unknowns))
        return tuple(found)

    def _from_moments(
        self, label: Label, order: int, pick: Callable[[list[sp.Expr]], sp.Expr]
    ) -> Derivation:
        expansion, moments, field = self._moments(order)
        if moments[order] is sp.oo:
            last = Step(
                label, sp.oo, "A term that is no whole power ends the moments at its order."
            )
        else:
            last = Step(label, tidy(pick(moments)), "Read it off the coefficients.")
        code = _BY_SOJOURN if field.equations else None
        return self._derivation(expansion, last, code=code, field=field)._given(*self._conditions)

    def moment(self, order: int) -> Derivation:
        letter = self._letter
        powers = (letter, letter) if order == 1 else (f"{letter}**{order}", f"{letter}^{{{order}}}")
        return self._from_moments(_expectation(*powers), order, lambda moments: moments[order])

    def variance(self) -> Derivation:
        label = Label(f"Var({self._letter})", rf"\operatorname{{Var}}({self._letter})")
        return self._from_moments(label, 2, lambda moments: moments[2] - moments[1] ** 2)

    # The distribution.

    def distribution(self, measure: str) -> Derivation:
        formula, field = self._solved[0], None
        if x.name in self._taken:
            raise InputError(
                "the name x already has a meaning in this formula; call the parameter something else"
            )
        name = Label(self._letter, self._letter)
        standing = transforms.distribution_step(measure.replace("pmf", "pdf"), formula, name)

        def sign(value: sp.Expr) -> int:
            nonlocal field
            field = field or self._field()
            return int(sp.sign(field.numbers.approximately(field.value_of(standard(value))).real))

        if self._transform.is_pgf:
            return self._coefficients(measure, formula, standing.left)
        closed = inverse.delayed_inverse(formula if measure == "pdf" else formula / s, sign)
        notes = ("An atom is no part of the density.",) * (measure == "pdf")
        if closed is None:
            return self._derivation(
                standing, notes=("No closed form was found; eval inverts it.", *notes)
            )
        reason = "Expand in powers of the delays, if any, and sum the residues of each term."
        last = Step(standing.left, 1 - closed if measure == "sf" else closed, reason)
        return self._derivation(standing, last, notes=notes)

    def _coefficients(self, measure: str, formula: sp.Expr, label: Any) -> Derivation:
        series = {"pmf": formula, "cdf": formula / (1 - z), "sf": (1 - formula) / (1 - z)}[measure]
        if measure == "pmf":
            label = Label(f"P({self._letter} = x)", rf"\mathrm{{P}}({self._letter} = x)")
        taylor = sp.Subs(sp.Derivative(series, (z, x)), z, 0) / sp.factorial(x)
        standing, notes = (
            Step(label, taylor, "Take the coefficient of z to the power x."),
            ("This is for x = 0, 1, 2, ...",),
        )
        is_rational = not series.has(sp.Integral, sp.Lambda) and series.is_rational_function(z)
        if not is_rational or (closed := inverse.coefficient(series)) is None:
            return self._derivation(
                standing,
                code=_BY_SOJOURN,
                notes=("No closed form was found; eval expands it.", *notes),
            )
        found = self._derivation(standing, Step(label, closed, "Sum over the poles."), notes=notes)
        return found._given(sp.Eq(x, sp.floor(x), evaluate=False), x >= 0)

    # The tail.

    def _vanishing(self, site: Site) -> Critical | None:
        """The innermost critical node that is 0 at the site, a branch point before a pole."""
        formula = self._in_s(self._solved[0])
        expander, found = expand(formula.xreplace(dict(self._oracle().sample)), site, -1), []
        for critical in critical_nodes(formula):
            series = expander.seen.get(critical.node.xreplace(dict(self._oracle().sample)))
            if series is None and variables_in(critical.node) == {s}:
                series = expander(critical.node.xreplace(dict(self._oracle().sample)))
            found += [critical] * bool(series and series.valuation > 0)
        return min(found, key=lambda critical: critical.kind == "pole", default=None)

    def _point(self, field: Formulas, site: Site) -> tuple[Shadowed, Step | None]:
        """The singularity as a formula: −γ, or 1 − R for a pgf with the radius R."""
        if field.numbers.total([site.point]) is None:
            return field.of_exponent(0), None
        if (critical := self._vanishing(site)) is None:
            raise UnsupportedError("the singularity has no equation here; use eval")
        own = sp.Dummy()
        is_pgf, equation, owner = self._transform.is_pgf, critical.node, critical.owner
        name, value, point = (
            ("R", 1 - site.point, 1 - own) if is_pgf else ("gamma", -site.point, -own)
        )
        reason = {
            "pole": "a denominator is 0",
            "branch": "a root or a logarithm has its branch point",
            "fold": "the fixed point merges with another solution",
        }[critical.kind]
        if critical.kind == "fold":
            equation = sp.together(owner.image - owner.unknown).as_numer_denom()[0]
            is_algebraic = (
                equation.is_polynomial(s, owner.unknown) and sp.degree(equation, owner.unknown) < 7
            )
            equation = (
                sp.discriminant(equation, owner.unknown)
                if is_algebraic
                else owner.image - owner.unknown
            )
        root = field.root(equation.xreplace({s: point}), own, value, name)
        at = Shadowed(point.xreplace({own: root.formula}), site.point)
        return at, Step(
            self._name(name), root.formula, f"The nearest true singularity is where {reason}."
        )

    def tail(self, measure: str) -> Derivation:
        oracle, field, is_pgf = self._oracle(), self._field(), self._transform.is_pgf
        rate_label = (
            Label("gamma", r"\gamma") if "gamma" not in self._taken else self._name("gamma")
        )
        if (found := oracle.singularity()) is None:
            if measure != "decay-rate":
                raise UnsupportedError(
                    "the tail falls faster than any exponential, so it has no such asymptote"
                )
            return self._derivation(Step(rate_label, sp.oo, "The transform has no singularity."))
        site, term = found
        point, located = self._point(field, site)
        rate = tidy(sp.log(1 - point.formula) if is_pgf else -point.formula)
        steps = [located] if located and located.left != located.right else []
        why = located.reason if located else "The transform is singular at 0, so the tail is heavy."
        has_fold = any(
            equation.free_symbols & variables_in(equation) for equation in field.equations.values()
        )
        if term is not None and (measure != "decay-rate" or has_fold):
            arguments = {
                c.node: site.arguments[key]
                for c in critical_nodes(self._in_s(self._solved[0]))
                if (key := c.node.xreplace(dict(oracle.sample))) in site.arguments
            }
            series = self._series(
                self._solved[0],
                replace(site, field=field, point=point, arguments=arguments),
                term[0] + Fraction(1, 100),
            )
            levels = {unknown: level.formula for unknown, level in field.levels.items()}
            field.equations = {
                name: tidy(e.xreplace(levels)) for name, e in field.equations.items()
            }
        if measure == "decay-rate":
            steps = [
                *steps[:is_pgf],
                Step(rate_label, rate, "The decay rate is log R." if is_pgf and steps else why),
            ]
        elif term is None:
            raise UnsupportedError("this singularity gives no constant; ask for the decay-rate")
        else:
            law = measures.tail_law(series, point, is_pgf)
            distance = 1 - point.formula - z if is_pgf else s - point.formula
            last = series.singular_term()
            assert last
            steps.append(
                Step(
                    self._label,
                    self._shown(series, distance, last[0]),
                    "Expand there." if steps else f"{why} Expand there.",
                    relation="≈",
                )
            )
            reason = "The leading singular term gives that of the tail, by the transfer theorem."
            constant = tidy(law.constant.formula)
            if measure == "tail-constant":
                steps.append(Step(Label("C", "C"), constant, reason))
            else:
                decay = (1 - point.formula) ** -x if is_pgf else sp.exp(-rate * x)
                label = Label(f"P({self._letter} > x)", rf"\mathrm{{P}}({self._letter} > x)")
                steps.append(
                    Step(
                        label,
                        constant * law.shape(tidy(law.power.formula), law.logs) * decay,
                        reason,
                        relation="~",
                    )
                )
        code = self._with_roots(steps[-1].right, field, site)
        return self._derivation(*steps, code=code, notes=oracle.remarks(), field=field)

    def _with_roots(self, formula: sp.Expr, field: Formulas, site: Site) -> sp.Expr:
        """Code for a result that rests on one root of one equation."""
        if not field.equations:
            return formula
        (symbol, equation), *others = field.equations.items()
        if others or equation.has(fixed_point, *self._transform.unknowns):
            return _BY_SOJOURN
        own, shift = sp.Dummy(), int(self._transform.is_pgf)
        function = sp.Lambda(own, equation.xreplace({symbol: shift + own}))
        near = sp.Rational(-field.numbers.approximately(site.point).real)
        return where(
            formula,
            symbol,
            shift + (first_zero(function) if self._oracle().sample else zero_near(function, near)),
        )
