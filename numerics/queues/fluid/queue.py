"""The fluid queue whose input and output share one capacity."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

import sympy as sp

from derivations.errors import InputError, UnsupportedError
from derivations.exact import NumberLike, exact_integer, log_of, normalized
from derivations.names import lookup
from derivations.queues.fluid.chain import Chain
from derivations.queues.fluid.model import NEED_STABILITY, Rates, Shape, state_rates
from derivations.symbols import fraction, positive_parameter, rational, shown
from numerics.queue import Queue
from numerics.queues.fluid.arithmetic import to_fmpq
from numerics.queues.fluid.perron import Spectrum
from numerics.queues.fluid.variable import FluidVariable
from numerics.result import Result

MOST_FLOWS = 1_000_000
_MOST_CHAIN_BITS = 500_000_000


class FluidQueue(Queue):
    """Flows of mean size 1/`flow_rate` send into a buffer, with which they share `capacity`.

    With n flows, they get the part max(n/(n + m), 1/2) of it, where m is `policy_m`. At most
    `max_flows` are admitted, which may be "inf". With `sources` in its place, each silent
    source starts a flow at `arrival_rate`. Parameters left out are symbols.
    """

    name = "fluid"
    variables = (
        "flows", "busy-input", "workload", "virtual-delay", "packet-delay", "transfer", "sojourn",
    )  # fmt: skip
    example: ClassVar[dict[str, str]] = {
        "arrival_rate": "2/5", "flow_rate": "1", "capacity": "1", "max_flows": "3",
    }  # fmt: skip
    required = (("max_flows", "sources"),)  # max-load needs no more; the rest is checked later

    def __init__(
        self,
        arrival_rate: NumberLike | None = None,
        flow_rate: NumberLike | None = None,
        capacity: NumberLike | None = None,
        max_flows: NumberLike | None = None,
        sources: NumberLike | None = None,
        policy_m: NumberLike | None = 1,
    ) -> None:
        if max_flows is not None and sources is not None:
            raise InputError("give --max-flows or --sources, not both")
        self.arrival_rate = _rate(arrival_rate, "lam", "the arrival rate")
        self.flow_rate = _rate(flow_rate, "mu", "the flow rate")
        self.capacity = _rate(capacity, "c", "the capacity")
        self.load: sp.Expr = self.arrival_rate / (self.flow_rate * self.capacity)
        self.finite_sources = sources is not None
        self.policy_m = exact_integer(
            1 if policy_m is None else policy_m, "the policy's m", 0, MOST_FLOWS
        )
        # The most flows at once, with finite sources too: an int, sympy's oo, or a symbol.
        self.max_flows = _limit(sources if self.finite_sources else max_flows, self.finite_sources)
        self.shape = Shape(self.max_flows, self.policy_m, self.finite_sources)

    @property
    def parameters(self) -> list[sp.Expr]:
        return [self.arrival_rate, self.flow_rate, self.capacity, sp.sympify(self.max_flows)]

    def rates(self, flows: int) -> Rates:
        """The exact `birth`, `death`, `input` and `output` rates with that many flows present."""
        most = self.max_flows if isinstance(self.max_flows, int) else 10**18
        flows = exact_integer(flows, "the number of flows", 0, most)
        share, senders = rational(self.shape.input_share(flows)), self.shape.senders(flows)
        return state_rates(share, senders, self.arrival_rate, self.flow_rate, self.capacity)

    def flows(self) -> FluidVariable:
        """The number of flows that are sending."""
        return self._variable("flows")

    def busy_input(self) -> FluidVariable:
        """T, the growth of the buffer during a period with at least one flow."""
        return self._variable("busy-input")

    def workload(self) -> FluidVariable:
        """W, the content of the buffer."""
        return self._variable("workload")

    def virtual_delay(self) -> FluidVariable:
        """D, the time to serve what is in the buffer at a random moment."""
        return self._variable("virtual-delay")

    def packet_delay(self) -> FluidVariable:
        """The time that a random particle of fluid spends in the buffer."""
        return self._variable("packet-delay")

    def transfer(self) -> FluidVariable:
        """F, the time that an accepted flow takes to put all its fluid in the buffer."""
        return self._variable("transfer")

    def sojourn(self) -> FluidVariable:
        """S, the time from an accepted flow's arrival until its last particle leaves the buffer."""
        return self._variable("sojourn")

    def _variable(self, name: str) -> FluidVariable:
        from numerics.queues.fluid import delays, finite, flows, rational, unlimited

        if isinstance(self.max_flows, sp.Symbol):
            return flows.Flows(self, name) if name == "flows" else FluidVariable(self, name)
        if self.load.is_Rational:
            self._require_stable(name)
        if name == "flows":
            return (flows.UnlimitedFlows if self.max_flows is sp.oo else flows.FiniteFlows)(
                self, name
            )
        if self.max_flows is sp.oo:
            return unlimited.UnlimitedVariable(self, name)
        if name == "sojourn":
            return delays.Sojourn(self, name)
        if name != "transfer" and self.max_flows <= self.policy_m:
            return finite.Nothing(self, name)
        return (delays.Delay if name.endswith("delay") else rational.RationalVariable)(self, name)

    def _require_stable(self, name: str) -> None:
        needed = name in NEED_STABILITY
        if self.max_flows is sp.oo and not needed and self.load >= 1:
            raise InputError(
                f"the number of flows grows without bound at load {shown(self.load)}; keep the "
                f"load arrival-rate/(flow-rate × capacity) below 1, or give a finite --max-flows"
            )
        # No queue carries more than is offered, and each flow is carried twice.
        if not needed or 2 * self.load * self.shape.senders(0) < 1:
            return
        if (
            self.max_flows is not sp.oo
            and self.with_rates(self.load, 1, 1).spectrum.exact.slack > 0
        ):
            return
        most = self.max_load(digits=20)
        floor = Context(prec=6, rounding=ROUND_FLOOR)
        bound = f"{floor.create_decimal(str(most)).normalize():g}"
        raise InputError(
            f"the queue is unstable: its load, arrival-rate/(flow-rate × capacity), is "
            f"{shown(self.load)}; {name} needs a load between 0 and {bound}"
        )

    # Facts about the whole queue. Each is a measure of `flows` too.

    def blocking(self, **settings: Any) -> Result:
        """The part of the flows that is turned away; `settings` are `digits` and `method`."""
        return self.flows().evaluate("blocking", **settings)

    def max_load(self, **settings: Any) -> Result:
        """The queue is stable exactly when λ/(μc) is below this. It needs none of the rates."""
        return self.with_rates(Fraction(1, 4), 1, 1).flows().evaluate("max-load", **settings)

    def cumulant(
        self, theta: NumberLike | Iterable[NumberLike], of: str = "net", **settings: Any
    ) -> Any:
        """Λ_A(θ) of the `net` input, or Λ_O(θ) of the `output` capacity (§7)."""
        return self.flows().evaluate(f"{_process(of)}-cumulant", theta, **settings)

    def rate_function(
        self, rate: NumberLike | Iterable[NumberLike], of: str = "net", **settings: Any
    ) -> Any:
        """I_A(x) or I_O(x), the Legendre transform of `cumulant`."""
        return self.flows().evaluate(f"{_process(of)}-rate-function", rate, **settings)

    # For the evaluators.

    def with_rates(self, *rates: NumberLike) -> FluidQueue:
        limit = {"sources" if self.finite_sources else "max_flows": self.max_flows}
        return FluidQueue(*rates, **limit, policy_m=self.policy_m)  # type: ignore[misc]

    def truncated(self, max_flows: int) -> FluidQueue:
        rates = (self.arrival_rate, self.flow_rate, self.capacity)
        return FluidQueue(*rates, max_flows, policy_m=self.policy_m)

    def require_numbers(self) -> None:
        flags = ("arrival-rate", "flow-rate", "capacity", "max-flows or --sources")
        pairs = zip(flags, self.parameters, strict=True)
        if missing := [f"--{flag}" for flag, value in pairs if value.free_symbols]:
            raise InputError(
                f"fluid needs a number for {', '.join(missing)}; give it, or use derive for "
                "the formula"
            )

    @cached_property
    def height(self) -> int:
        """About the bits that each further state adds to an exact result."""
        parts = [part for rate in self.parameters[:3] for part in (rate.p, rate.q)]
        return int(sum(int(part).bit_length() for part in parts) + self.max_flows.bit_length())

    @cached_property
    def root_loss(self) -> int:
        """A first guess at the bits that cancel in a polynomial of degree N near its roots."""
        return int(self.max_flows * (4 + min(abs(log_of(fraction(self.load))), 12)))

    @cached_property
    def spectrum(self) -> Spectrum:
        """The exact chain and its eigenvalues, which the variables share."""
        if self.max_flows**2 * self.height > _MOST_CHAIN_BITS:
            raise UnsupportedError(
                f"{self.max_flows} flows are too many for these rates; keep to "
                f"{math.isqrt(_MOST_CHAIN_BITS // self.height)}, or use --max-flows inf"
            )
        rates = [to_fmpq(fraction(rate)) for rate in self.parameters[:3]]
        return Spectrum(Chain.of(self.shape, rates, to_fmpq))

    def latex(self) -> str:
        from derivations.printing.latex_math import tex

        names = (r"\lambda", r"\mu", "c", "N")
        facts = [f"{n} = {tex(v)}" for n, v in zip(names, self.parameters, strict=True)]
        facts[-1] += r"\text{ sources}" * self.finite_sources
        facts += [f"m = {self.policy_m}", rf"\rho = {tex(self.load)}"]
        return r"\text{fluid}\left(" + r",\ ".join(facts) + r"\right)"

    def __repr__(self) -> str:
        limit = "sources" if self.finite_sources else "max_flows"
        names = ("arrival_rate", "flow_rate", "capacity", limit)
        texts = ("inf" if value is sp.oo else shown(value) for value in self.parameters)
        given = [f"{name}='{text}'" for name, text in zip(names, texts, strict=True)]
        return (
            f"FluidQueue({', '.join(given + [f'policy_m={self.policy_m}'] * (self.policy_m != 1))})"
        )


def _process(name: str) -> str:
    return lookup("process", name, ("net", "output"))


def _rate(value: NumberLike | None, symbol: str, what: str) -> sp.Expr:
    return positive_parameter(symbol if value is None else value, what)


def _limit(value: NumberLike | None, finite_sources: bool) -> Any:
    what = "the number of sources" if finite_sources else "the most flows"
    spelling = normalized(value).lower() if isinstance(value, str) else value
    if spelling in ("inf", "infinity", "oo", "∞", math.inf, sp.oo):
        if finite_sources:
            raise InputError("the number of sources must be finite; use --max-flows inf")
        return sp.oo
    limit = positive_parameter("N" if value is None else value, what)
    return limit if limit.is_Symbol else exact_integer(limit, what, 1, MOST_FLOWS)
