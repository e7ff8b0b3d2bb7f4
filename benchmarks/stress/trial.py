"""Hold one answer, as it prints, against an independent route at higher precision."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import mpmath

from benchmarks.stress.draws import Draw, draw
from derivations.errors import AccuracyError, InputError, UnsupportedError
from derivations.exact import exact_real
from numerics.models import build_variable
from numerics.precision import ball, bits_for, working_precision
from numerics.result import Result
from numerics.variable import RandomVariable
from verify.formulas import from_lst, from_pgf

FAULTS = ("wrong", "traceback", "hang")
MORE_DIGITS = 4
FEW_DIGITS = 6  # asked of a second route that cannot give more in time
HANG_SECONDS = 120


class Trial(NamedTuple):
    seed: int
    status: str
    request: str
    detail: str = ""
    assurance: str = ""
    seconds: float = 0.0


class _OutOfTime(BaseException):
    pass


@contextmanager
def _cpu_limit(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _OutOfTime

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def trial(seed: int, seconds_to_check: float = 10, draw: Callable[[int], Draw] = draw) -> Trial:
    start, request, assurance = time.process_time(), "", ""
    try:
        with _cpu_limit(HANG_SECONDS):
            request = str(case := draw(seed))
            answer = variable_of(case).evaluate(case.measure, case.at, digits=case.digits)
        seconds, assurance = time.process_time() - start, answer.assurance
        return Trial(seed, *_checked(case, answer, seconds_to_check), assurance, seconds)
    except (AccuracyError, UnsupportedError) as error:
        status, detail = "refused", str(error)
    except InputError as error:
        status, detail = "does not exist", str(error)
    except _OutOfTime:
        status, detail = "hang", f"over {HANG_SECONDS} s"
    except Exception as error:
        status, detail = "traceback", repr(error)
    return Trial(seed, status, request, detail, assurance, time.process_time() - start)


def _checked(case: Draw, answer: Result, seconds: float) -> tuple[str, str, str]:
    if answer.method == "definition":
        return "by definition", str(case), ""
    other = None
    if case.measure == "quantile":
        with suppress(_OutOfTime, InputError), _cpu_limit(2 * seconds):
            if (holds := _brackets(case, answer)) is not None:
                return "agrees" if holds else "wrong", str(case), f"{answer!r} against its tails"
        seconds /= 4
    for digits in dict.fromkeys((case.digits + MORE_DIGITS, min(case.digits, FEW_DIGITS))):
        with suppress(_OutOfTime, InputError), _cpu_limit(seconds):
            other = other or variable_of(case).second_opinion(case.measure, answer, digits)
    if other is not None:
        status = "agrees" if other.digits > answer.digits else "agrees in part"
    else:
        # This is no evidence that the route is right, but it does test its error estimate.
        digits, status = case.digits + MORE_DIGITS, "stable only"
        with suppress(_OutOfTime, AccuracyError), _cpu_limit(2 * seconds):
            other = variable_of(case).evaluate(case.measure, case.at, digits=digits)
    if other is None:
        return "unchecked", str(case), answer.method
    return (
        status if consistent(answer, other) else "wrong",
        str(case),
        f"{answer!r} against {other!r}",
    )


def _brackets(case: Draw, answer: Result) -> bool | None:
    """Whether other routes put the probability between the tails at the printed digits' ends.

    That takes two values, where a second search takes dozens. None if they cannot tell.
    """
    printed, variable = Decimal(str(answer)), variable_of(case)
    reach = Fraction(501, 1000) * Fraction(10) ** (printed.adjusted() + 1 - answer.digits)
    if not printed or not printed.is_finite():
        return None
    signs = []
    for side in (1, -1):
        end = replace(answer, at=Fraction(printed) + side * reach)
        if (tail := variable.second_opinion("sf", end, answer.digits + 1)) is None:
            return None
        with working_precision(bits_for(answer.digits) + 100):
            gap = side * (ball(1 - exact_real(case.at, "p")) - ball(tail.enclosure))
        signs.append(True if gap >= 0 else False if gap < 0 else None)
    return False if False in signs else all(signs) or None


def variable_of(case: Draw) -> RandomVariable:
    """A new one, so that nothing is remembered."""
    if case.model in ("lst", "pgf"):
        return (from_lst if case.model == "lst" else from_pgf)(case.variable, **case.options)
    return build_variable(case.model, case.variable, case.options)


def consistent(answer: Result, other: Result) -> bool:
    """Each is within 0.501 units of its last digit of the truth; complex ones, in each part."""
    with mpmath.workdps(other.digits + answer.digits + 30):
        one, two = (mpmath.mpmathify(str(result)) for result in (answer, other))
        if one == two or mpmath.isinf(one) or mpmath.isinf(two) or not (one and two):
            return bool(one == two)
        allowed = sum(
            mpmath.mpf(10) ** (mpmath.floor(mpmath.log10(abs(value))) + 1 - result.digits)
            for value, result in ((one, answer), (two, other))
        )
        gap = one - two
        return bool(max(abs(gap.real), abs(gap.imag)) <= 0.501 * allowed)
