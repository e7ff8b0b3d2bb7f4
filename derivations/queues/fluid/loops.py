"""For generated code at any finite N: the equations' rows, given to the runtime's solvers."""

from __future__ import annotations

import sympy as sp
from sympy.printing.printer import Printer

from derivations.conditions import Conditions, whole
from derivations.printing.routines import Routine
from derivations.queues.fluid import equations
from derivations.queues.fluid.model import NEED_STABILITY, Rates, Shape, state_rates
from derivations.queues.fluid.notation import N, k
from derivations.queues.fluid.systems import row_of
from derivations.symbols import c, lam, mu, s


class busy_input_lst(Routine): ...


class workload_lst(Routine): ...


class delay_lst(Routine): ...


class transfer_lst(Routine): ...


class transfer_between(Routine): ...


class sojourn_lst(Routine): ...


class mean_net_input(Routine):
    def _sympystr(self, printer: Printer) -> str:
        return "mean net input"

    def _latex(self, printer: Printer) -> str:
        return r"\text{mean net input}"


_USES = {
    busy_input_lst: ["DESCENT"],
    workload_lst: ["DESCENT"],
    delay_lst: ["DESCENT", "DRAIN"],
    transfer_lst: ["TRANSFER"],
    transfer_between: ["TRANSFER"],
    sojourn_lst: ["DESCENT", "DRAIN", "TRANSFER"],
}


def _rates(shape: Shape) -> Rates:
    """In the state k. Whole numbers make Min(1, ·) an indicator."""
    limit = _limit(shape)
    share = sp.Min(1, k) * sp.Max(shape.regular_share(sp.Max(1, k)), sp.S.Half)
    senders = limit - k if shape.finite_sources else sp.Min(1, limit - k)
    return state_rates(share, senders, lam, mu, c)


def _limit(shape: Shape) -> sp.Expr:
    return N if isinstance(shape.limit, sp.Symbol) else sp.Integer(shape.limit)


def _chain(shape: Shape) -> tuple[sp.Lambda, sp.Expr]:
    """The rates as a function of the state, and the last state."""
    return sp.Lambda(k, sp.Tuple(*_rates(shape))), _limit(shape)


def call(routine: type[Routine], shape: Shape, *arguments: sp.Expr) -> sp.Expr | None:
    """With the rows of the routine's equations. None where there is no last state to start from."""
    if shape.limit is sp.oo:
        return None
    rows = (row_of(getattr(equations, name)).in_state(k, _rates(shape)) for name in _USES[routine])
    return routine(*_chain(shape), *(sp.Lambda(k, sp.Tuple(*row)) for row in rows), *arguments)


def lst(variable: str, shape: Shape) -> sp.Expr | None:
    if shape.limit is sp.oo:
        return None
    anywhere, sending = sp.Lambda(k, 1), sp.Lambda(k, _rates(shape).input)
    routine, *more = {
        "busy-input": (busy_input_lst,),
        "workload": (workload_lst, anywhere),
        "virtual-delay": (delay_lst, anywhere),
        "packet-delay": (delay_lst, sending),
        "transfer": (transfer_lst,),
        "sojourn": (sojourn_lst, s),
    }[variable]
    return call(routine, shape, s, *more)


def conditions(variable: str, shape: Shape, rates: list[sp.Expr]) -> Conditions:
    """On λ, μ, c and N: they are in range, and the queue is as stable as the variable needs."""
    found, load = tuple(rate > 0 for rate in rates), rates[0] / (rates[1] * rates[2])
    if shape.limit is sp.oo:
        return *found, load < (sp.S.Half if variable in NEED_STABILITY else 1)
    limit = sp.S(shape.limit)
    found += (whole(limit), limit >= 1)
    if variable not in NEED_STABILITY or (load * limit).is_number:  # the queue has checked numbers
        return found
    values = dict(zip((lam, mu, c, N), (*rates, limit), strict=True))
    return *found, mean_net_input(*_chain(shape)).xreplace(values) < 0
