"""W₂ between two multiples of the smallest size a, for a law whose LST has a as its only delay.

On the span from ka to (k + 1)a, W₂ is a polynomial plus Σ exp(p·(τ − ja)) times a polynomial, for
j up to k, with p = s + λ. All are in powers of the distance from the span's centre. The first is
exact for a uniform law, and else a Taylor series that is cut off.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly, acb_series, arb, ctx, fmpq, fmpq_poly

from derivations.symbols import fraction, t
from numerics.compiling.formula import Formula
from numerics.inversion.contours import BentContour
from numerics.precision import LOG_2, ball, working_precision
from numerics.queues.ps.kernels.contour import ContourKernel
from numerics.queues.ps.kernels.finite_sum import SumKernel
from numerics.queues.ps.traffic import Traffic


class Span(NamedTuple):
    low: Fraction
    high: Fraction

    @property
    def centre(self) -> Fraction:
        return (self.low + self.high) / 2


# For each span: the plain polynomial, and one for each number of delays.
Residues = list[tuple[acb_poly, list[acb_poly]]]


class Spans:
    """Those that start below `limit`. `length` is the number of Taylor coefficients, if cut."""

    def __init__(self, traffic: Traffic, limit: Fraction, depth: float) -> None:
        self._traffic, self.step = traffic, fraction(traffic.law.support[0])
        largest = traffic.kinks[1] if len(traffic.kinks) > 1 else math.inf
        count = math.ceil(min(largest, limit) / self.step)
        ends = [Fraction(min(k * self.step, largest)) for k in range(1, count + 1)]
        self.spans = [Span(ends[k - 1], ends[k]) for k in range(1, count)]
        # Only a size that fits twice below the limit needs its plain polynomial.
        self._repeating = [span for span in self.spans if 2 * span.low < limit] or self.spans[:1]
        parts = traffic.below(ends[-1])
        assert parts
        self._parts, self.exact = parts, SumKernel.applies(parts)
        # The nearest singularity is three half-widths from a centre.
        self.length = None if self.exact else int(depth / math.log(3)) + 4

    def densities(self) -> list[acb_poly]:
        density = Formula(self._traffic.law.density(t), [t])
        with working_precision(ctx.prec, series_terms=self.length or 2):
            centres = (acb_series([ball(span.centre), 1]) for span in self.spans)
            return [acb_poly((acb_series([1]) * density(at)).coeffs()) for at in centres]

    def residues(self, outer: BentContour) -> Callable[[acb], Residues]:
        """For s on or beyond `outer`, at the working precision."""
        return self._exactly() if self.exact else self._by_quadrature(outer)

    def _exactly(self) -> Callable[[acb], Residues]:
        tables = []
        for count, span in enumerate(self.spans, 2):
            found = SumKernel(self._parts, span.high, [2]).in_size(2)
            shift = fmpq_poly([fmpq(*span.centre.as_integer_ratio()), 1])
            plain: dict[int, fmpq_poly] = {}
            for j in range(count):
                for n, f in found[j * self.step, False].items():
                    plain[n] = f + plain.get(n, 0)
            table = [plain, *(found[j * self.step, True] for j in range(count))]
            tables.append([{n: acb_poly(f(shift)) for n, f in terms.items()} for terms in table])

        def residues(at: acb) -> Residues:
            y = 1 / (self._traffic.pole(at))
            sums = [
                [sum((part * y**n for n, part in terms.items()), acb_poly()) for terms in table]
                for table in tables
            ]
            return [(plain, delayed) for plain, *delayed in sums]

        return residues

    def _by_quadrature(self, outer: BentContour) -> Callable[[acb], Residues]:
        length, step, count = self.length or 0, ball(self.step), len(self._repeating)
        kernel = ContourKernel(self._parts, self._repeating[-1].high, [2])
        rule = kernel.rule_inside(outer, 0.8 * length)
        bits = max(ctx.prec, rule.bits + 20)
        with working_precision(bits):
            upper = rule.nodes(0, rule.count(float(self.step) / 2 / (1 + 2 * length / rule.depth)))
            found = [(q, w, self._parts.delayed_terms(q)[0]) for q, w, _ in upper]
            found += [(q.conjugate(), w.conjugate(), g.conjugate()) for q, w, g in found]
            points, ratios = [q for q, _, _ in found], [g for _, _, g in found]
            waves = [(q * step).exp() for q in points]
            columns = []
            for point, weight, _ in found:
                columns.append([weight * (point * step / 2).exp() / point**2])
                for k in range(1, length):
                    columns[-1].append(columns[-1][-1] * point / k)
            weights = acb_mat(columns)
            # s·W₂ tends to −τ. These are the rule's own errors in that, to be taken out.
            own = acb_mat([[wave**k for wave in waves] for k in range(1, count + 1)]) * weights
            errors = [
                acb_poly(row) - acb_poly([ball(span.centre), 1])
                for row, span in zip(own.tolist(), self._repeating, strict=True)
            ]

        def residues(at: acb) -> Residues:
            with working_precision(bits):
                p = self._traffic.pole(at)
                term = row = [1 / (point - p) for point in points]
                factors, rows = [z * g for z, g in zip(term, ratios, strict=True)], []
                for _ in range(count):
                    term = [a * b for a, b in zip(term, factors, strict=True)]
                    rows.append(
                        row := [a * w + b for a, w, b in zip(row, waves, term, strict=True)]
                    )
                plain = (acb_mat(rows) * weights).tolist()
                in_time = self._at_p(p, len(self.spans) + 1)
                return [
                    (
                        acb_poly(plain[k]) + errors[k] * (1 / at) if k < count else acb_poly(),
                        [
                            in_time[j](acb_poly([ball(span.centre - j * self.step), 1]))
                            for j in range(k + 2)
                        ],
                    )
                    for k, span in enumerate(self.spans)
                ]

        return residues

    def _at_p(self, p: acb, count: int) -> list[acb_poly]:
        """Term j has a pole of order j + 1 at p. Its residue is a polynomial in the time left."""
        with working_precision(ctx.prec + count / LOG_2, series_terms=count):
            point = acb_series([p, 1])
            (ratio,), term, found = self._parts.delayed_terms(point), 1 / (point * point), []
            for j in range(count):
                found.append(acb_poly([term[j - i] / arb.fac_ui(i) for i in range(j + 1)]))
                term *= ratio
            return found
