"""The fluid queue whose input and output share one capacity."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import sympy as sp

from derivations.errors import InputError
from derivations.exact import exact_integer, normalized
from derivations.fluid.model import Rates, Shape, state_rates
from derivations.symbols import positive_parameter, rational, shown
from numerics.queue import Queue
from numerics.variable import RandomVariable

MOST_FLOWS = 1_000_000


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
    required = (("arrival_rate",), ("flow_rate",), ("capacity",), ("max_flows", "sources"))

    def __init__(
        self,
        arrival_rate: Any = None,
        flow_rate: Any = None,
        capacity: Any = None,
        max_flows: Any = None,
        sources: Any = None,
        policy_m: Any = 1,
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

    def flows(self) -> RandomVariable:
        """The number of flows that are sending."""
        return self._variable("flows")

    def busy_input(self) -> RandomVariable:
        """T, the growth of the buffer during a period with at least one flow."""
        return self._variable("busy-input")

    def workload(self) -> RandomVariable:
        """W, the content of the buffer."""
        return self._variable("workload")

    def virtual_delay(self) -> RandomVariable:
        """D, the time to serve what is in the buffer at a random moment."""
        return self._variable("virtual-delay")

    def packet_delay(self) -> RandomVariable:
        """The time that a random particle of fluid spends in the buffer."""
        return self._variable("packet-delay")

    def transfer(self) -> RandomVariable:
        """F, the time that an accepted flow takes to put all its fluid in the buffer."""
        return self._variable("transfer")

    def sojourn(self) -> RandomVariable:
        """S, the time from an accepted flow's arrival until its last particle leaves the buffer."""
        return self._variable("sojourn")

    def _variable(self, name: str) -> RandomVariable:
        return RandomVariable(self, name)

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


def _rate(value: Any, symbol: str, what: str) -> sp.Expr:
    return positive_parameter(symbol if value is None else value, what)


def _limit(value: Any, finite_sources: bool) -> Any:
    what = "the number of sources" if finite_sources else "the most flows"
    spelling = normalized(value).lower() if isinstance(value, str) else value
    if spelling in ("inf", "infinity", "oo", "∞", math.inf, sp.oo):
        if finite_sources:
            raise InputError("the number of sources must be finite; use --max-flows inf")
        return sp.oo
    limit = positive_parameter("N" if value is None else value, what)
    return limit if limit.is_Symbol else exact_integer(limit, what, 1, MOST_FLOWS)
