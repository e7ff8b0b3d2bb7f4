"""The disciplines' decay rates side by side, and the job sizes at which they cross."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import arb

from derivations.errors import AccuracyError, InputError, UnsupportedError
from derivations.exact import NumberLike, as_text, exact_integer, exact_real
from derivations.laws import Law
from derivations.names import lookup
from derivations.queues.decay.cases import is_heavy
from derivations.symbols import fraction, require_numbers
from numerics.budget import SETTING, OutOfTime, budget
from numerics.models import queue_class
from numerics.precision import (
    DEFAULT_DIGITS,
    INFINITY,
    MOST_DIGITS,
    ball,
    bits_for,
    midpoint,
    working_precision,
)
from numerics.queue import SingleServerQueue
from numerics.queues.decay.renewal import RenewalDecayRate
from numerics.queues.decay.sizes import approximately, sizes_of
from numerics.result import ASSURANCES, Assurance, CrossCheck, Result
from numerics.roots import bracketed_root
from numerics.routes import Decline, Goal
from numerics.variable import RandomVariable

DISCIPLINES = ("ps", "fcfs", "lcfs", "ros", "srpt", "fb")
# No rate falls below that of LCFS and ROS, and FB's is never above SRPT's.
PAIRS_THAT_CAN_CROSS = (
    ("ps", "fcfs"),
    ("srpt", "fcfs"),
    ("fb", "fcfs"),
    ("ps", "srpt"),
    ("ps", "fb"),
)
_POINTS_PER_DECADE = 5
_MOST_DECADES = 40


class Comparison(dict[str, Result]):
    """The decay rate by discipline. `missing` says why any other discipline has none."""

    missing: dict[str, str]

    @property
    def fastest(self) -> list[str]:
        """The disciplines with the largest rate, to the digits computed."""
        top = max(self.values(), key=lambda result: result.value)
        return [name for name, result in self.items() if CrossCheck(result, top).agrees]


@dataclass(frozen=True)
class Crossing:
    """`below` has the larger decay rate for jobs just below `size`, and `above` just above it."""

    size: Result
    below: str
    above: str


def _queue(discipline: str, options: dict[str, Any]) -> SingleServerQueue:
    if options["service"] is None or (options["arrival_rate"] is options["interarrival"] is None):
        raise InputError("compare needs --service, and --arrival-rate or --interarrival")
    queue = queue_class(discipline)(**options)
    assert isinstance(queue, SingleServerQueue)
    require_numbers(queue.parameters)
    return queue


def _sojourn(queue: SingleServerQueue, size: NumberLike | None) -> RandomVariable:
    if queue.name == "ps":
        return queue.variable("sojourn", size)
    # Under FCFS and ROS the wait does not depend on the job's own size.
    return RenewalDecayRate(queue, "sojourn", None if queue.name in ("fcfs", "ros") else size)


def compare_decay_rates(
    arrival_rate: NumberLike | None = None,
    service: Law | str | None = None,
    size: NumberLike | None = None,
    *,
    interarrival: Law | str | None = None,
    digits: int = DEFAULT_DIGITS,
) -> Comparison:
    """The decay rate of the sojourn time under each discipline, for a job of one size or of any.

    >>> compare_decay_rates("1/5", "exp(2)", size="3/2").fastest
    ['ps']
    """
    options = {"arrival_rate": arrival_rate, "service": service, "interarrival": interarrival}
    if size is not None and exact_real(size, "the size") <= 0:
        raise InputError(f"the size must be positive, not {as_text(exact_real(size, 'the size'))}")
    rates = Comparison()
    rates.missing = {}
    for discipline in DISCIPLINES:
        queue = _queue(discipline, options)
        try:
            rates[discipline] = _sojourn(queue, size).decay_rate(digits=digits)
        except (UnsupportedError, AccuracyError) as error:
            rates.missing[discipline] = str(error)
    if not rates:
        raise UnsupportedError(rates.missing["lcfs"])
    return rates


def size_range(service: Law, load: sp.Expr) -> tuple[Fraction, Fraction]:
    """The sizes that are searched by default: those in the support, from 1/1000 of its scale up.

    Where the support has no end, the range ends at 30 times its scale over the root of the load,
    because in light traffic PS keeps its lead for that long. A heavy tail stops at 10 times.
    """
    sizes = sizes_of(service)
    start = sizes.low + (min(sizes.marks, default=sizes.mean) - sizes.low) / 1000
    if sizes.high is not INFINITY:
        return start, sizes.high
    if is_heavy(service):
        return start, 10 * sizes.mean
    light = math.isqrt(math.ceil(1 / approximately(load)))
    return start, 30 * max(sizes.marks, default=sizes.mean) * light


def _grid(origin: Fraction, low: Fraction, high: Fraction) -> Iterator[Fraction]:
    """Evenly spread in the logarithm of the distance from `origin`, with short numerators."""
    with working_precision(12):
        span = (ball(high - origin) / ball(low - origin)).log()
        if not span < _MOST_DECADES * math.log(10):
            raise InputError(f"the range of sizes spans over {_MOST_DECADES} decades; narrow it")
        count = 4 + math.ceil(_POINTS_PER_DECADE * float(span) / math.log(10))
        inner = [ball(low - origin) * (span * k / count).exp() for k in range(1, count)]
    yield low
    yield from sorted({y for point in inner if low < (y := origin + midpoint(point)) < high})
    yield high


def crossing_sizes(
    first: str,
    second: str,
    arrival_rate: NumberLike | None = None,
    service: Law | str | None = None,
    *,
    interarrival: Law | str | None = None,
    between: tuple[NumberLike, NumberLike] | None = None,
    digits: int = DEFAULT_DIGITS,
) -> list[Crossing]:
    """The job sizes at which two disciplines swap places, in increasing order.

    Changes of sign are sought on a grid of five sizes per decade over `between`, or else over
    `size_range`; two crossings between neighbouring sizes would be missed. A rate that does not
    depend on the size is crossed at most once.

    >>> crossing_sizes("ps", "fcfs", "1/2", "exp(1)", digits=6)[0].size
    Result(1.57080, digits=6, enclosed, real-poles+closed-form)
    """
    names = [lookup("discipline", name, DISCIPLINES) for name in (first, second)]
    digits = exact_integer(digits, "digits", 1, MOST_DIGITS)
    options = {"arrival_rate": arrival_rate, "service": service, "interarrival": interarrival}
    queues = [_queue(name, options) for name in names]
    law = queues[0].service
    low, high = size_range(law, queues[0].load) if between is None else _ends(between, law)
    if low >= high or {*names} not in map(set, PAIRS_THAT_CAN_CROSS):
        return []
    if "fcfs" in names and is_heavy(law):  # its rate is 0, and the other is positive
        return []
    used: dict[str, Assurance] = {}
    constant = _sojourn(queues[names.index("fcfs")], None) if "fcfs" in names else None

    def lead(size: Fraction, bits: int) -> arb:
        """Has the sign of the first rate minus the second, either of which may be 0 or ∞."""
        goal, shares = Goal("decay-rate", bits, used=used), []
        for queue in queues:
            variable = constant if constant and queue.name == "fcfs" else _sojourn(queue, size)
            rate = variable.enclose("decay-rate", None, goal)
            shares.append(ball(rate if rate is INFINITY else ball(rate) * ball(high)))
        if any(not share.is_finite() or share.is_zero() for share in shares):
            return arb((shares[0] > shares[1]) - (shares[0] < shares[1]))
        return (shares[0] / shares[1]).log()

    def sign(size: Fraction) -> int:
        with working_precision(80):
            value = lead(size, 50)
        return int(value > 0) - int(value < 0)

    try:
        with budget.limit(budget.seconds):
            grid = list(_grid(sizes_of(law).low, low, high))
            signed = _monotone(grid, sign) if constant else [(size, sign(size)) for size in grid]
            known = [(size, side) for size, side in signed if side]
            roots = [
                (bracketed_root(lead, left, right, bits_for(digits)), side)
                for (left, side), (right, other) in pairwise(known)
                if side != other
            ]
    except (Decline, OutOfTime) as error:
        reason = str(error) or f"stopped after {budget.seconds} s of CPU time; {SETTING} sets that"
        raise AccuracyError(
            f"the crossing of {first} and {second} was not reached ({reason}); "
            "ask for fewer digits, or narrow the range of sizes"
        ) from None
    assurance = max(("enclosed", *used.values()), key=ASSURANCES.index)
    return [
        Crossing(Result(root, digits, assurance, "+".join(used)), *names[::side])
        for root, side in roots
    ]


def _monotone(grid: list[Fraction], sign: Callable[[Fraction], int]) -> list[tuple[Fraction, int]]:
    """Up to the first change of sign, so that the costly large sizes are mostly left out."""
    signed: list[tuple[Fraction, int]] = []
    for size in [*grid[::3], grid[-1]]:
        signed.append((size, sign(size)))
        if signed[-1][1] * signed[0][1] < 0:
            break
    return signed


def _ends(between: object, law: Law) -> tuple[Fraction, Fraction]:
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise InputError("between must be a pair of sizes, such as (1, 10)")
    low, high = (exact_real(end, "an end of the range of sizes") for end in between)
    least, most = sizes_of(law).low, sizes_of(law).high
    if not least < low < high <= most:
        raise InputError(
            f"the range of sizes must rise, and lie inside the support of {law}, above "
            f"{as_text(fraction(law.support[0]))}"
        )
    return low, high
