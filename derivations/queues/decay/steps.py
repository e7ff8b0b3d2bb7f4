"""The decay rates as Mandjes and Zwart (2006, §§2-4, 6) derive them, step by step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Unpack

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.implicit import Condition, ImplicitDerivation, ImplicitFields
from derivations.laws import LAWS, General, Law, PhaseType
from derivations.nodes import rising_root, where
from derivations.queues.decay import cumulant, equations
from derivations.queues.decay.cases import Case, is_heavy
from derivations.queues.decay.cumulant import curvature, slope_a, slope_b, z
from derivations.queues.decay.equations import nu, omega, phi_a, phi_b
from derivations.queues.decay.work import Work, inside_support, shape_of
from derivations.steps import Derivation, Label, Parts, Root, Step
from derivations.symbols import gamma, lam, rho, s, tau, x

_PSI = Label("Psi(s)", r"\Psi(s)")
_GAMMA = Label("gamma", r"\gamma")
_FCFS = Label("gamma_FCFS", r"\gamma_{\mathrm{FCFS}}")
_TWIST = Label("nu*", r"\nu^*")
_TAIL = Label("P(V > x)", r"\mathrm{P}(V > x)")
_ZERO = Label("0", "0")
_BOUNDARY = (
    "If there is no such root, the abscissa of convergence of the MGF takes its place "
    "(Mandjes-Zwart §4.4)."
)


def _paper(place: str) -> str:
    return f"Mandjes-Zwart {place}"


class _Laws:
    """The steps for one pair of laws, derived for their shapes."""

    def __init__(self, arrivals: Law, work: Work) -> None:
        sizes = [] if work.size is None else [work.size]
        self.arrivals, gaps = shape_of(arrivals, "a")
        service, jobs = shape_of(work.law)
        self.work, gap = replace(work, law=service), arrivals.support[0]
        queues = [work.largest > gap] if gap != 0 and work.largest != sp.oo else []
        self.assumed = (*inside_support(work), *queues)
        self.values = gaps | jobs | dict(zip([tau], sizes, strict=False))
        self.load = work.law.mean / arrivals.mean
        self.is_general = isinstance(service, General)
        self.may_lack_root = type(service) not in LAWS

    def done(self, *steps: Step, **fields: Unpack[ImplicitFields]) -> Derivation:
        return ImplicitDerivation(steps, **fields)._with_values(self.values)._given(*self.assumed)

    def growth(self, at: sp.Expr, plain: bool = True) -> sp.Expr:
        """Φ_B."""
        if self.is_general and self.work.size is None:
            return sp.Function("Phi_B")(at)
        return self.work.lst(plain).xreplace({s: -at})

    @cached_property
    def inverse(self) -> sp.Expr | None:
        return cumulant.arrival_twist(self.arrivals)

    @cached_property
    def end(self) -> sp.Expr:
        """Where the search for a root ends, in generated code."""
        if self.work.size is None and (self.is_general or _has_unknown_poles(self.work.law)):
            return sp.Function("abscissa")(s)  # which the printer of code refuses
        end = self.work.mgf_abscissa
        return sp.Rational(end.evalf(100)) if end.has(sp.CRootOf) else end

    def balance(self, at: sp.Expr) -> sp.Expr:
        return cumulant.balance(self.arrivals.lst(-omega), self.growth(at))

    def solved_omega(self, at: sp.Expr) -> sp.Expr:
        """ω(at), for generated code."""
        if self.inverse is not None:
            return self.inverse.xreplace({phi_b: self.growth(at, plain=False)})
        excess = -cumulant.balance(self.arrivals.lst(omega), self.growth(at, plain=False))
        return -rising_root(sp.Lambda(omega, excess), sp.oo)

    def overload(self, plain: bool = True) -> sp.Expr:
        """Ψ′(ν) − 1, with ω in it if Ψ has no closed form."""
        growth = self.growth(nu, plain)
        if self.inverse is not None:
            slope = sp.powsimp(-self.inverse.diff(phi_b))
            return slope.xreplace({phi_b: growth}) * growth.diff(nu) - 1
        gaps = self.arrivals.lst(-omega)
        sides = {phi_a: gaps, slope_a: gaps.diff(omega), phi_b: growth, slope_b: growth.diff(nu)}
        return cumulant.cumulant_slope().xreplace(sides) - 1

    def cumulant_steps(self) -> list[Step]:
        reason = (
            "The work that arrives in (0, x] has an MGF that grows as exp(xΨ(s)), where ω = −Ψ(s) "
            "makes the MGFs of the interarrival time at ω and of the work at s multiply to 1."
        )
        steps = [Step(_ZERO, self.balance(s), reason, _paper("Lemma 2.1"))]
        if self.inverse is None:
            return [*steps, Step(_PSI, -omega, "This has no closed form.")]
        solved = self.inverse.xreplace({phi_b: self.growth(s)})
        return [*steps, Step(_PSI, _negated(solved), "Solve for ω.")]

    def omega_condition(self, at: sp.Expr) -> tuple[Condition, ...]:
        closed = self.inverse is not None
        return () if closed else (Condition(omega, "the real root of", self.balance(at)),)

    def cumulant(self) -> Derivation:
        solved = -self.solved_omega(s)
        notes = ("This holds for s > 0, as long as the MGF of the work is finite.",)
        domain = [s >= 0] * (self.inverse is None)
        domain += [sp.re(s) < self.end] * (self.end != sp.oo and not self.end.has(s))
        return self.done(
            *self.cumulant_steps(),
            conditions=self.omega_condition(s),
            computable=solved,
            notes=notes,
        )._given(*domain)

    @cached_property
    def twists(self) -> tuple[sp.Expr, sp.Expr] | None:
        whole = self.work.size is None
        return cumulant.twists(self.arrivals, self.work.law) if whole else None

    def at_twist(
        self,
        result: Callable[[sp.Expr, sp.Expr], list[Step]],
        parts: Parts | None = None,
        notes: tuple[str, ...] = (),
    ) -> Derivation:
        """The steps up to ν* and ω*, then those of `result`, which is a function of the two."""
        stationary = Step(
            _ZERO,
            self.overload(),
            "s − Ψ(s) is concave, and largest at the twist ν that makes the load Ψ′(ν) equal 1.",
            _paper("(3.1)"),
        )
        steps = [*self.cumulant_steps(), stationary]
        if self.twists is not None:
            twist, other = self.twists
            steps.append(Step(_TWIST, twist, "Solve for ν."))
            steps.append(Step(Label("omega*", r"\omega^*"), other, "Then ω = −Ψ(ν)."))
            return self.done(*steps, *result(twist, other), parts=parts or {}, notes=notes)
        shown = omega if self.inverse is None else self.inverse.xreplace({phi_b: self.growth(nu)})
        steps += result(nu, shown)
        solved = self.solved_omega(nu)
        twist = rising_root(sp.Lambda(nu, where(self.overload(False), omega, solved)), self.end)
        last = result(nu, omega)[-1].right.xreplace(parts or {})
        notes += (_BOUNDARY,) * (self.may_lack_root and self.work.size is None)
        equation = self.overload()
        return self.done(
            *steps,
            root=Root(nu, equation.xreplace({nu: s}), shown=equation),
            conditions=self.omega_condition(nu),
            computable=where(where(last, omega, solved), nu, twist),
            notes=notes,
            parts=parts or {},
        )

    def twist(self) -> Derivation:
        return self.at_twist(lambda twist, _: [Step(_TWIST, twist, "This is the twist.")])

    def busy_rate(self, case: Case) -> Derivation:
        def result(twist: sp.Expr, other: sp.Expr) -> list[Step]:
            gain = equations.GAIN.xreplace({nu: twist, omega: other})
            return [Step(_GAMMA, gain, f"{case.reason} It is ν + ω.", case.source)]

        return self.at_twist(result, notes=case.notes)

    def first_come_rate(self, case: Case) -> Derivation:
        equation = cumulant.balance(self.arrivals.lst(), self.growth(s))
        reason = f"{case.reason} Its rate s makes exp(s(B − A)) have mean 1."
        first = Step(_ZERO, equation, reason, case.source)
        closed = cumulant.closed_lundberg_root(self.arrivals, self.work.law)
        if closed is not None:
            return self.done(first, Step(_FCFS, closed, "Divide out the root 0, and solve."))
        return self.done(
            first,
            Step(_FCFS, gamma, "Take the positive root."),
            root=Root(gamma, equation),
            computable=rising_root(sp.Lambda(nu, equation.xreplace({s: nu})), self.end),
            notes=(_BOUNDARY,) * self.may_lack_root,
        )

    def tail_bound(self) -> Derivation:
        def result(twist: sp.Expr, other: sp.Expr) -> list[Step]:
            rate = equations.GAIN.xreplace({nu: twist, omega: other})
            growth = sp.expand(
                cumulant.poisson_growth().xreplace({omega: other, lam: 1 / self.arrivals.mean})
            )
            values = {nu: twist, gamma: rate, phi_b: growth}
            bound = (cumulant.bound_constant() * sp.exp(-gamma * x)).xreplace(values)
            reason = (
                "V > x needs W + B + A(x) > x. Apply Chernoff's bound at ν, with the MGF of the "
                "workload W from the Pollaczek-Khinchine formula."
            )
            return [Step(_TAIL, bound, reason, _paper("Proposition 4.1"), "≤")]

        return self.at_twist(result, parts={rho: self.load})

    def heavy_traffic_rate(self) -> Derivation:
        series = cumulant.heavy_traffic()
        spread = cumulant.heavy_traffic_curvature(self.arrivals, self.work.law)
        source = _paper("Proposition 4.2")
        expansion = "Solve the equation for Ψ by power series, up to the square."
        return self.done(
            self.cumulant_steps()[0],
            Step(_PSI, rho * s + curvature * s**2 / 2, expansion, source, "≈"),
            Step(_TWIST, sp.together(series.twist), "Maximise s − Ψ(s), as ρ → 1.", source, "~"),
            Step(_GAMMA, series.rate, "The maximum is the rate.", source, "~"),
            parts={rho: self.load, curvature: spread},
        )

    def yule_bound(self) -> Derivation:
        family, total, ratio = cumulant.yule_bound()
        source, size = _paper("§4.3"), self.work.law.mean
        steps = (
            Step(
                Label("E[z^Y]", r"\mathrm{E}[z^Y]"),
                family,
                "In the time scale of attained service, each job founds a Yule process. Its size "
                "Y, once the tagged job is done, is geometric.",
                source,
            ),
            Step(
                Label("E[z^S]", r"\mathrm{E}[z^S]"),
                total,
                "V is at most S service times, where S sums Y over the tagged job and the "
                "geometric number of jobs that it finds.",
                source,
            ),
            Step(
                _TAIL,
                ratio ** sp.floor(x / size),
                f"S is geometric, with the reciprocal of the pole in {z} as its ratio.",
                source,
                "≤",
            ),
        )
        return self.done(*steps, computable=steps[-1].right, parts={rho: self.load})


def _has_unknown_poles(law: Law) -> bool:
    return type(law) is PhaseType and any(value.free_symbols for value in law.parameters)


def _negated(formula: sp.Expr) -> sp.Expr:
    """−formula, with the sign taken into a factor that is a sum."""
    factors = list(sp.Mul.make_args(formula))
    index = next((k for k, factor in enumerate(factors) if factor.is_Add), 0)
    return sp.Mul(*factors[:index], -factors[index], *factors[index + 1 :])


def decay_rate(arrivals: Law, case: Case) -> Derivation:
    if case.kind in ("zero", "infinite"):
        value = sp.oo if case.kind == "infinite" else sp.S.Zero
        step = Step(_GAMMA, value, case.reason, case.source)
        return ImplicitDerivation((step,), notes=(case.reason,))
    if case.kind == "tied":
        raise UnsupportedError("with ties in size this rate has no one formula; use eval")
    laws = _Laws(arrivals, case.work)
    found = laws.busy_rate(case) if case.kind == "busy" else laws.first_come_rate(case)
    return found._given(*case.assumed)


def catalogue(
    arrivals: Law, service: Law, case: Callable[[], Case]
) -> dict[str, Callable[..., Derivation]]:
    """The formulas by name, each with the user's parameters in it already."""

    def whole() -> _Laws:
        return _Laws(arrivals, Work(service))

    rate = {"decay-rate": lambda: decay_rate(arrivals, case())}
    if is_heavy(service):
        return rate
    return rate | {
        "cumulant": lambda: whole().cumulant(),
        "twist": lambda: whole().twist(),
        "heavy-traffic-rate": lambda: whole().heavy_traffic_rate(),
        "tail-bound": lambda: whole().tail_bound(),
        "yule-bound": lambda: whole().yule_bound(),
    }
