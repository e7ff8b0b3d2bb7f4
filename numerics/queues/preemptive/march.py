"""The transforms that are integrals over sizes, quickly enough for an inversion and for any law.

Kendall's equation is solved at each node of a path over sizes, panel by panel. The panels are
kept, as the next s needs about the same ones.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator

from flint import acb, acb_mat, arb, ctx

from derivations.queues.decay.work import work_ahead
from derivations.symbols import rational
from numerics.budget import budget
from numerics.panels import PanelSums
from numerics.precision import (
    INFINITY,
    LOG_2,
    Ball,
    ball,
    log_size,
    midpoint,
    widened,
    working_precision,
)
from numerics.queues.decay.sizes import transform_of
from numerics.queues.preemptive.given_size import GivenSize, Sojourn
from numerics.queues.preemptive.panels import Panel, Stretch, stretches
from numerics.queues.preemptive.passage import OffCourse
from numerics.queues.preemptive.path import GUARD, path_slope
from numerics.queues.preemptive.roots import ClosedRoots, Solved, SummedRoots
from numerics.routes import Decline

_MOST_PANELS = 400
_KEPT_PANELS = 500
_RESTS = 12  # values of s for which a panel that was too wide is not tried again
_MOST_SPARE = 2000
_UNSETTLED = "the integral over sizes did not settle"
_FIRST_TURNS = 20  # the radians through which exp(−sy) turns on the panel at an end


class March:
    """The LST under SRPT, or under FB for a job of any size."""

    def __init__(self, sojourn: Sojourn) -> None:
        self.sojourn, sizes = sojourn, sojourn.sizes
        self.given = sojourn if isinstance(sojourn, GivenSize) else None
        self.high = min(sojourn.delay, sizes.high) if self.given else sizes.high
        self.unit = min(sizes.mean, self.high)
        self.closed = ClosedRoots(sojourn) if sojourn.is_closed else None
        self._spare = 30  # bits
        self._panels: dict[Hashable, Panel] = {}

    def panel(self, stretch: Stretch, order: int) -> Panel:
        key = stretch, order, ctx.prec
        found = self._panels.pop(key, None)
        if found is None:
            sojourn = self.sojourn
            found = Panel(sojourn.sizes, sojourn.rate, stretch, order, self.unit, not self.given)
            if len(self._panels) > _KEPT_PANELS:
                del self._panels[next(iter(self._panels))]
        self._panels[key] = found
        return found

    def lst(self, at: Ball) -> Ball:
        """To GUARD bits short of the working precision."""
        sojourn, point, bits = self.sojourn, acb(at), ctx.prec - GUARD
        if not 1e-100 < abs(point) * ball(self.unit) < 1e100:
            raise Decline("x is too extreme for the integral over sizes")
        cancelled = max(0.0, log_size(ball(sojourn.rate) * (ball(self.unit) + 1 / point)) / LOG_2)
        slope = path_slope(sojourn.sizes, point, self.high)
        # Rounded, so that many values of s share their panels.
        slope = slope and math.copysign(2 ** math.floor(math.log2(abs(slope))), slope)
        while self._spare < _MOST_SPARE:
            try:
                with working_precision(64 * math.ceil((bits + self._spare + cancelled) / 64)):
                    value = _Walk(self, point, bits, slope).lst()
                return value if isinstance(at, acb) else value.real
            except OffCourse:
                slope = 0.0
            except _Cancelled:
                self._spare += max(64, self._spare // 2)
        self._spare = 30
        raise Decline("the transform could not be evaluated")


class _Cancelled(Exception):
    """A closed form needs more precision."""


class _Walk:
    """One value of s, from the least size to the last."""

    def __init__(self, march: March, at: acb, bits: int, slope: float) -> None:
        self._march, self._at, self._slope = march, at, slope
        self._sojourn = sojourn = march.sojourn
        # Sums cost the square of the number of nodes, and a closed form only that number.
        self._order = min(4 * math.ceil(bits / 12) + 4, 120)
        if not march.closed:
            self._order = min(4 * math.ceil(bits / 16) + 4, 72)
        self._bits, self._tolerance = bits, arb(2) ** -(bits + 3)
        self._done: list[Panel] = []
        self._roots = march.closed or SummedRoots(sojourn, march.unit, self._done)
        self._overtaken = acb(0)  # ∫(σ − s) up to y
        self._held = acb(ball(sojourn.sizes.low))  # E min(B, y)
        self._last = Solved([acb(0)])
        low = rational(sojourn.sizes.low)
        if low and (work := work_ahead(sojourn.sizes.law, sojourn.rule, low)):
            self._last = Solved([sojourn.passage.follower(at)(transform_of(work)) - at])
        # For a job of any size: the integral, that of its modulus, and a guess at what is to come.
        self._total, self._bulk = acb(0), arb(0)
        self._scale = self._ahead = (-at.real * ball(sojourn.sizes.low)).exp().mid()
        self._risks: list[tuple[arb, arb]] = []  # each panel's relative error, and the bulk before

    def _stretches(self) -> Iterator[Stretch]:
        sojourn, high, sizes = self._sojourn, self._march.high, self._sojourn.sizes
        with working_precision(20):
            speed = midpoint(abs(self._at))
        first = _FIRST_TURNS / (speed + sojourn.rate + sizes.fastest_rate)
        is_damped = high is INFINITY or self._at.real * ball(high - sizes.low) > self._bits
        return stretches(
            sizes, high, self._slope, first, high if is_damped else 2 * _FIRST_TURNS / speed
        )

    def lst(self) -> acb:
        march, tried = self._march, 0
        for whole in self._stretches():
            waiting = [whole]
            while waiting:
                budget.check()
                if (tried := tried + 1) > _MOST_PANELS:
                    raise OffCourse if self._slope else Decline(_UNSETTLED)
                stretch = waiting.pop()
                panel = march.panel(stretch, self._order)
                if panel.rest:
                    panel.rest -= 1
                elif not self._crosses(panel, stretch.is_singular):
                    panel.rest = _RESTS
                elif march.high is INFINITY and self._ahead < self._tolerance * self._scale:
                    return self._result()
                else:
                    continue
                waiting += stretch.halves()[::-1]
        return self._result()

    def _result(self) -> acb:
        at, given, error = self._at, self._march.given, self._tolerance * (len(self._done) + 1)
        if given is None:
            risked = sum(share * (self._bulk - before) for share, before in self._risks)
            return widened(self._total, error * self._scale + risked)
        delay = widened(self._last.delays[-1], error / (ball(given.size) + 1 / abs(at)))
        inside = widened(self._overtaken, error)
        total = at * ball(given.size) + given.residence(0, delay, lambda *_: inside)
        return given.passage.lst(at, at + delay, *given.constants(), total)

    def _crosses(self, panel: Panel, is_singular: bool) -> bool:
        """Take in the panel, unless it is too wide."""
        march, at, share = self._march, self._at, self._tolerance
        if march.high is INFINITY and self._ahead < self._scale:
            share = (share * self._scale / self._ahead).min(arb(2) ** -16).mid()
        farthest = abs(panel.sizes[-1]) + ball(self._sojourn.delay + march.unit)
        allowed = (share / (farthest + 1 / abs(at))).mid()  # the error in σ
        solved = self._roots(at, panel, self._last, allowed / 64)
        if solved is None:
            return False
        *delays, last = solved.delays
        if march.closed and not all(delay.rad() < allowed for delay in solved.delays):
            raise _Cancelled
        columns = [[delay * step for delay, step in zip(delays, panel.steps, strict=True)]]
        limits, firm = [share], allowed * abs(solved.firmness).min(arb(1))
        if solved.pushes:
            columns, limits = [*columns, solved.pushes], [share, firm]
        if not march.given:
            overtaken = [self._overtaken + part for part in panel.integrals(columns[0])]
            held = [self._held + part for part in panel.held]
            lst, rate, zero = self._sojourn.passage.lst, ball(self._sojourn.rate), arb(0)
            values = [
                lst(at, at + delay, y, rate * busy, tail, zero, at * y + before)
                for delay, y, busy, tail, before in zip(  # noqa: B905
                    delays, panel.sizes, held, panel.tails, overtaken
                )
            ]
            columns.append([v * chance for v, chance in zip(values, panel.chances, strict=True)])
            pairs = zip(columns[-1], panel.weights, strict=True)
            bulk = sum((abs(v) * w for v, w in pairs), zero).mid()
            limits.append(self._tolerance * self._scale.max(bulk))
        sums = PanelSums(panel.summary, acb_mat(columns).transpose(), not is_singular)
        missed = panel.missed * abs((at + last) * panel.sizes[-1]).min(arb(1))
        if not (missed <= firm and all(map(arb.__le__, map(arb, sums.errors), limits))):
            return False
        if not solved.contracts:  # so a branch point may lie between this path and the real axis
            raise OffCourse if self._slope else Decline(_UNSETTLED)
        self._done.append(panel)
        self._overtaken, self._last = self._overtaken + sums.totals[0], solved
        if not march.given:
            self._risks.append((share, self._bulk))
            self._held, self._total = held[-1], self._total + sums.totals[-1]
            self._bulk += bulk
            self._scale = self._scale.max(self._bulk).mid()
            self._ahead = (256 * abs(values[-1] * panel.tails[-1])).mid()
        return True
