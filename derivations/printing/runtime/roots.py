"""The quantities that an equation defines; see `derivations.nodes`."""

from __future__ import annotations

from collections.abc import Sequence

from mpmath import mp

from derivations.printing.runtime.precision import Function, Number, tolerance


def slope_at(function: Function, point: Number) -> Number:
    """A central difference, whose step is wide enough for a function with an integral in it."""
    step = (abs(point) or tolerance()) * mp.sqrt(tolerance())
    return (function(point + step) - function(point - step)) / (2 * step)


def secant(function: Function, before: Number, point: Number) -> Number:
    """The zero that the secant method reaches from two points, or None."""
    earlier, last = function(before), mp.inf
    for _ in range(2 * mp.prec):
        value = function(point)
        if value == 0 or value == earlier:
            return point if value == 0 or last <= tolerance() * abs(point) else None
        step = value * (point - before) / (value - earlier)
        if last <= abs(step) <= tolerance() * abs(point):  # the function's own error shows
            return point
        if max(last, abs(step)) <= tolerance() ** 2 * abs(point):
            return point - step
        before, earlier, point, last = point, value, point - step, abs(step)
    return None


def fixed_point(function: Function, start: Number) -> Number:
    """The attracting solution of v = function(v): iterate, then finish by the secant method.

    Next to a branch point the secant may reach the repelling twin, from which a parabola leads
    to the other. It fails where no solution attracts, as beyond that branch point.
    """

    def residual(point: Number) -> Number:
        return function(point) - point

    point = start
    for count in (4, 30, 300):
        for _ in range(count):
            before, point = point, function(point)
            if abs(point - before) <= 4 * mp.eps * abs(point):
                return point
            if not mp.mag(point) < 4 * mp.prec:
                raise ArithmeticError("the iteration for a fixed point diverges")
        found = secant(residual, before, point)
        slope = mp.nan if found is None else slope_at(function, found)
        if abs(slope) > 1:
            bend = slope_at(lambda v: slope_at(function, v), found)
            twin = found + 2 * (1 - slope) / bend if bend else found
            found = secant(residual, twin + (twin - found) / 64, twin)
            slope = mp.nan if found is None else slope_at(function, found)
        # An orbit that contracts by r is within 1/(1 - r) steps of its limit, and not of another.
        is_limit = found is not None and abs((found - point) * (1 - slope)) <= 4 * abs(
            point - before
        )
        if is_limit and abs(slope) <= 1:
            return found
    raise ArithmeticError("no attracting fixed point was found")


def zero_near(function: Function, start: Number) -> Number:
    """Newton's method. It fails at a multiple zero."""
    point, small = start, 0
    for _ in range(20_000):
        step = function(point) / slope_at(function, point)
        point -= step
        small += abs(step) <= tolerance() * abs(point)
        if small == 2:
            return point
    raise ArithmeticError("Newton's method did not settle")


def bracketed(function: Function, low: Number, high: Number) -> Number:
    """Where a real function changes sign, by Ridders' method, which at least halves the bracket."""
    below, above, point = function(low), function(high), mp.inf
    for _ in range(mp.prec):
        if not (below and above):
            return high if below else low
        middle = (low + high) / 2
        value, before = function(middle), point
        point = middle + (middle - low) * mp.sign(below) * value / mp.sqrt(value**2 - below * above)
        if abs(point - before) <= tolerance() ** 2 * abs(point):
            break
        for place, level in sorted([(middle, value), (point, function(point))]):
            if level * below <= 0:
                high, above = place, level
                break
            low, below = place, level
    return point


def rising_root(function: Function, end: Number) -> Number:
    """Where a function that increases on (0, end) crosses 0; `end` if it stays negative."""

    def real(point: Number) -> Number:
        return mp.re(function(point))

    low = high = min(1, end / 2) * mp.mpf(5) / 7
    is_past = real(low) > 0
    for _ in range(mp.prec):
        low, high = (low / 2, low) if is_past else (high, min(2 * high, (high + end) / 2))
        if real(low) <= 0 if is_past else real(high) > 0:
            return bracketed(real, low, high)
        if end - high < tolerance() ** 2 * high:
            return end
    raise ArithmeticError("the equation has no positive root")


def first_zero(function: Function) -> Number:
    """The least positive zero, by marching on panels where Chebyshev interpolation converges.

    A pole or a branch point spoils that convergence, so no panel steps over one, unless its
    weight is below 1e-19 of the function's size.
    """
    low, width, order = tolerance(), mp.mpf(5) / 7, 32
    unit = mp.sign(function(low))
    cosines = [mp.cospi(mp.mpf(k) / order) for k in range(order + 1)]

    def real(point: Number) -> Number:
        return mp.re(function(point) / unit)

    for _ in range(4 * mp.prec):
        points = [low + width * (1 - cosine) / 2 for cosine in cosines]
        try:
            values = [function(point) / unit for point in points]
        except (ArithmeticError, ValueError):
            values = [mp.nan] * len(points)
        signed = [(-1) ** k * v / (1 if 0 < k < order else 2) for k, v in enumerate(values)]
        last_terms = abs(mp.fsum(signed)) + abs(mp.fdot(signed, cosines))
        if not last_terms <= mp.ldexp(max(map(abs, values)), -60):
            width /= 3
            continue
        for k in range(1, order + 1):
            if mp.re(values[k]) <= 0:
                return bracketed(real, points[k - 1], points[k])
            if k < order and abs(values[k - 1]) > abs(values[k]) <= mp.re(values[k + 1]):
                # Two zeros may lie between the points, or a double one.
                dip = bracketed(lambda v: slope_at(real, v), points[k - 1], points[k + 1])
                if abs(real(dip)) <= tolerance() * mp.sqrt(tolerance()) * abs(values[k - 1]):
                    return dip
                if real(dip) < 0:
                    return bracketed(real, points[k - 1], dip)
        low, width = points[-3], 2 * width  # panels overlap, for a dip at the end of one
    raise ArithmeticError("the function has no positive zero before its first singularity")


def continued_log(function: Function, start: Number, end: Number) -> Number:
    """log function(end), followed from `start` along an arc, in steps that turn it little."""
    bulge = mp.mpc(0, -1 if mp.im(end) < 0 else 1) * abs(mp.re(end - start))
    before = function(start)
    total, done, step = mp.log(before), mp.zero, mp.ldexp(1, -20) / (1 + abs(end - start))
    for _ in range(100_000):
        share = min(done + step, mp.one)
        value = function(start * (1 - share) + end * share + bulge * share * (1 - share))
        change = mp.log(value / before)
        if 2 * abs(change) > 1:
            step /= 2
            if step < mp.eps:
                break
            continue
        total, done, before = total + change, share, value
        if done == 1:
            return mp.log(value) + mp.mpc(0, 2 * mp.pi) * mp.nint(
                mp.im(total - mp.log(value)) / (2 * mp.pi)
            )
        step = min(2 * step, mp.ldexp(1, -5))
    raise ArithmeticError("the logarithm could not be continued")


def root_sum(term: Function, coefficients: Sequence[Number]) -> Number:
    """The sum of `term` over the roots of a polynomial, given from its highest power down."""
    roots = mp.polyroots(coefficients, maxsteps=4 * mp.prec, extraprec=2 * mp.prec, cleanup=False)
    return mp.fsum(map(term, roots))
