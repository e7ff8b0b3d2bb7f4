"""The cumulants and decay rates for N = ∞, as derivations."""

from __future__ import annotations

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.queues.fluid import recursions, unlimited
from derivations.queues.fluid.model import Shape
from derivations.queues.fluid.notation import LOAD, label, rate_unit
from derivations.queues.fluid.polynomials import tidy
from derivations.queues.fluid.sums import MOST_POLICY
from derivations.queues.fluid.unlimited import theta, y
from derivations.steps import Derivation, Label, Step
from derivations.symbols import c, mu, rho, x


def _eigenvector(shape: Shape, band: str) -> list[Step]:
    name = "A" if band == "net" else "O"
    reason = (
        f"With μ = c = 1, try the eigenvector yⁿ for Q + θR_{name}, where u is the flows' share."
    )
    return [
        *recursions.rates(shape),
        Step(Label("Lambda", r"\Lambda"), unlimited.row(band), reason),
        Step(
            Label("y", "y"),
            unlimited.cumulant(band).ratio,
            "Then u drops out. Beyond y = 1/√ρ the continuous spectrum takes over.",
        ),
    ]


def _capped(steps: list[Step], last: Step, parts: dict[sp.Symbol, sp.Expr]) -> Derivation:
    return Derivation((*steps, last), parts | LOAD, notes=(_UNPROVED,))


_UNPROVED = unlimited.UNPROVED[0].upper() + unlimited.UNPROVED[1:] + "."
_CAP = sp.Symbol("v", positive=True)


def cumulant(shape: Shape, band: str) -> Derivation:
    scaled = {theta: sp.Symbol("theta", real=True) / mu}
    inverse = sp.Max((1 / unlimited.cumulant(band).ratio).xreplace(scaled), sp.sqrt(rho))
    value = unlimited.row(band).xreplace({unlimited.share: 1, y: 1 / _CAP}).xreplace(scaled)
    name = "A" if band == "net" else "O"
    left = Label(f"Lambda_{name}(theta)", rf"\Lambda_{name}(\theta)")
    last = Step(left, mu * c * value, "Restore the units; v is 1/y.", "§7")
    return _capped(_eigenvector(shape, band), last, {_CAP: inverse})


def rate_function(shape: Shape, band: str) -> Derivation:
    value, share = (part.xreplace({x: x / c}) for part in unlimited.rate_function(band))
    name = "A" if band == "net" else "O"
    last = Step(Label(f"I_{name}(x)", f"I_{name}(x)"), mu * c * value, "The Legendre transform.")
    span = f"It is finite for x from {'−c' if share.xreplace({x: 0}) != 1 else '0'} to c."
    found = Derivation((*_eigenvector(shape, band), last), LOAD, notes=(span, _UNPROVED))
    return found._given(share >= 0, share <= 1)


def decay_rate(variable: str, shape: Shape, load: sp.Rational | None) -> Derivation:
    steps, left, unit = (
        _eigenvector(shape, "net"),
        label("decay-rate", variable),
        rate_unit(variable),
    )
    if load is not None:
        rate = unlimited.regime(variable, shape.policy, load).rate
        if rate is None:
            raise UnsupportedError("at this load the decay rate has no closed form; use eval")
        last = Step(left, unit * rate, "Take the regime of this load.", "§7")
        return Derivation((*steps, last), LOAD, notes=(_UNPROVED,))
    if (variable, bool(shape.policy)) == ("busy-input", True) or (
        variable in ("transfer", "sojourn") and shape.policy > 1
    ):
        raise UnsupportedError("this has a closed form at some loads only; give the three rates")
    edge = -unlimited.row("net").xreplace({unlimited.share: 1, y: 1 / _CAP, theta: 0})
    if variable in ("busy-input", "transfer"):
        inverse = 1 / unlimited.transfer_ratio() if shape.policy else 0
        parts = {_CAP: sp.Max(inverse, sp.sqrt(rho))}
        return _capped(steps, Step(left, unit * edge, "Take the top eigenvalue; v is 1/y."), parts)
    inverse = (1 / unlimited.cumulant("net").ratio).xreplace({theta: unlimited.workload_pole()})
    parts = {_CAP: sp.Max(inverse, sp.sqrt(rho))}
    if variable == "workload":
        return _capped(steps, Step(left, unit * edge, "Solve Λ = 0; v is 1/y.", "§7.1"), parts)
    tilt = sp.Symbol("eta", positive=True)
    parts[tilt] = sp.Min(edge, unlimited.transfer_tilt()) if variable == "sojourn" else edge
    reason = "Take −Λ_O(−η), where η is the decay rate of the workload to be served; v is 1/y."
    last = Step(left, unit * unlimited.delay_rate().xreplace({theta: tilt}), reason, "§7.2, §7.4")
    return _capped(steps, last, parts)


def workload_constant(shape: Shape, load: sp.Rational | None) -> Derivation:
    if shape.policy > MOST_POLICY or (load is not None and load <= unlimited.threshold()):
        raise UnsupportedError(
            f"this needs a load above {unlimited.threshold()} and m at most {MOST_POLICY}; use eval"
        )
    reason = "Project on the eigenvector at θ*; they are orthogonal for the weights π(n)·r_A(n)."
    value = tidy(unlimited.workload_constant(shape.policy))
    last = Step(label("tail-constant", "workload"), value, reason, "(15)")
    found = Derivation((*_eigenvector(shape, "net"), last), LOAD, notes=(_UNPROVED,))
    return found._given(rho > unlimited.threshold())
