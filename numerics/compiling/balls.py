"""The functions that compiled formulas call, for python-flint's balls and power series."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from flint import acb, acb_series, arb, arb_series, ctx, fmpq

from numerics.precision import Ball, BallOrSeries, accurately, widened

SERIES = (arb_series, acb_series)
_ZERO, _TWO = arb(0), arb(2)


def ratio(top: int, bottom: int) -> arb:
    return arb(fmpq(top, bottom))


def level(value: BallOrSeries) -> BallOrSeries:
    """A ball, or the constant term of a series."""
    return value[0] if isinstance(value, SERIES) else value


def composed(
    z: BallOrSeries, taylor: Callable[[BallOrSeries, int], list[BallOrSeries]]
) -> BallOrSeries:
    """f(z) for a power series z, from the Taylor coefficients of f at its constant term."""
    count = min(z.prec, ctx.cap)
    rest = z.coeffs()[1:count]
    if not rest:
        return type(z)(taylor(z[0], 1), prec=count)
    return type(z)(taylor(z[0], count), prec=count)(type(z)([0, *rest], prec=count))


def _steady(function: Callable[..., BallOrSeries], *arguments: BallOrSeries) -> BallOrSeries:
    """For flint's series that cancel, and would magnify the arguments' radii as much.

    The function is taken at their midpoints, and its change across them is estimated.
    """
    direct, bits = function(*arguments), ctx.prec
    known = min(bits, *(value.rel_accuracy_bits() for value in arguments))
    if direct.rel_accuracy_bits() > known - 24 or known < 30:
        return direct
    value = accurately(lambda: function(*(a.mid() for a in arguments)), bits, bits // 2)[0]
    sensitivity = sum(abs(argument) for argument in arguments) + 1000
    return widened(value, abs(value) * sensitivity * arb(2) ** -known)


def _alike(*values: BallOrSeries) -> list[BallOrSeries]:
    """The values as complex balls if any is one, since flint does not mix the two here."""
    return [acb(v) for v in values] if any(type(v) is acb for v in values) else list(values)


def hyp0f1(b: arb, z: BallOrSeries) -> BallOrSeries:
    if isinstance(z, SERIES):
        return composed(
            z, lambda at, n: [hyp0f1(b + k, at) / (b.rising(k) * arb.fac_ui(k)) for k in range(n)]
        )
    if (b == 0.5 or b == 1.5) and not z.real.contains(0):
        return wave_pair(z)[b == 1.5]
    return _steady(_method("hypgeom_0f1"), b, z)


def wave_pair(z: BallOrSeries) -> tuple[BallOrSeries, BallOrSeries]:
    """hyp0f1(1/2, z) and hyp0f1(3/2, z), several times faster than by the general series."""
    if not isinstance(z, SERIES):
        # The sign of the real part picks a square root that stays clear of its branch cut.
        real = z.real
        if real > _ZERO:
            root = z.sqrt() * _TWO
            odd, even = root.sinh_cosh()
            return even, odd / root
        if real < _ZERO:
            root = (-z).sqrt() * _TWO
            odd, even = root.sin_cos()
            return even, odd / root
        return z.hypgeom_0f1(ratio(1, 2)), z.hypgeom_0f1(ratio(3, 2))
    return hyp0f1(ratio(1, 2), z), hyp0f1(ratio(3, 2), z)


def _hypergeometric(name: str) -> Callable[..., BallOrSeries]:
    """pF1(above..., below, z), whose derivatives raise every parameter by 1."""

    def function(*arguments: BallOrSeries) -> BallOrSeries:
        *parameters, z = arguments
        if not isinstance(z, SERIES):
            return _steady(_method(name), *arguments)

        def coefficient(at: BallOrSeries, k: int) -> BallOrSeries:
            value = function(*(p + k for p in parameters), at) / parameters[-1].rising(k)
            return math.prod((p.rising(k) for p in parameters[:-1]), start=value) / arb.fac_ui(k)

        return composed(z, lambda at, n: [coefficient(at, k) for k in range(n)])

    return function


def expint(order: BallOrSeries, z: BallOrSeries) -> BallOrSeries:
    if isinstance(z, SERIES):
        return composed(
            z, lambda at, n: [(-1) ** k * expint(order - k, at) / arb.fac_ui(k) for k in range(n)]
        )
    return exponential_integral(order, z) if type(z) is acb else z.expint(order)


def exponential_integral(order: Ball, z: acb) -> acb:
    """flint's series cancels by a factor of up to exp(2|z|), and would magnify z's radius by it."""
    if z.is_zero():
        return z.expint(order)
    size, radius = float(abs(z)), z.rad() + order.rad()
    is_right = z.real >= 0 and order.real >= 1 and not z.contains(0)
    is_off_the_cut = z.real >= 0 or z.imag.is_zero() or not z.imag.contains(0)
    if not (is_right or (size > 2 and radius < 1e-6 and is_off_the_cut)):
        return _steady(_method("expint"), order, z)
    extra = 2.3 * size if size < 0.75 * ctx.prec else 0  # beyond that, its asymptotic series
    value = accurately(lambda: z.mid().expint(order.mid()), ctx.prec - 6, extra + 6)[0]
    decay = (-z.real).exp()
    if is_right:  # for t ≥ 1, t^(1 − order) and log t·t^(−order) have a variation of at most 2
        return widened(value, 2 * decay / abs(z) * radius)
    # E_p′ = −E_(p−1) is bounded by the recurrence, and ∂/∂p by as much for |z| ≥ 2.
    return widened(
        value, 4 * ((decay + (abs(order) + 1) * abs(value)) / abs(z) + abs(value)) * radius
    )


def tricomi(a: BallOrSeries, b: BallOrSeries, z: BallOrSeries) -> BallOrSeries:
    if not isinstance(z, SERIES):
        if a != 1:
            return _steady(_method("hypgeom_u"), a, b, acb(z))
        if abs(z) > ctx.prec + abs(b):  # the asymptotic series, with no exp(z) to cancel
            return acb(z).hypgeom_u(a, b)
        return exponential_integral(2 - b, acb(z)) * z.exp()

    def taylor(at: acb, count: int) -> list[acb]:
        """By Kummer's equation z·w″ + (b − z)w′ = a·w."""
        found = [tricomi(a, b, at)]
        if count > 1:
            slope = ((at - b + 1) * found[0] - 1) / at if a == 1 else -a * tricomi(a + 1, b + 1, at)
            found.append(slope)
        for k in range(count - 2):
            rise = found[k] * (a + k) / (k + 1) + found[k + 1] * (at - b - k)
            found.append(rise / (at * (k + 2)))
        return found

    return composed(z, taylor)


def erfcx(z: BallOrSeries) -> BallOrSeries:
    if not isinstance(z, SERIES):
        return _steady(lambda at: at.erfc() * (at * at).exp(), z)

    def taylor(at: BallOrSeries, count: int) -> list[BallOrSeries]:
        found = [-1 / arb.pi().sqrt(), erfcx(at)]
        for k in range(1, count):
            found.append((at * found[-1] + found[-2]) * 2 / k)
        return found[1:]

    return composed(z, taylor)


def whole_power(base: BallOrSeries, exponent: int) -> BallOrSeries:
    """By squaring, for exponent ≥ 1: flint's `**` gives nan for a real ball that contains 0."""
    if exponent == 2:
        return base * base
    result = base
    for bit in bin(exponent)[3:]:
        result = result * result * base if bit == "1" else result * result
    return result


def power(base: BallOrSeries, exponent: BallOrSeries) -> BallOrSeries:
    if isinstance(base, SERIES) or isinstance(exponent, SERIES):
        return (base.log() * exponent).exp()
    return base**exponent


def _hyperbolic(name: str, sign: int) -> Callable[[BallOrSeries], BallOrSeries]:
    def function(z: BallOrSeries) -> BallOrSeries:
        return (z.exp() + sign * (-z).exp()) / 2 if isinstance(z, SERIES) else getattr(z, name)()

    return function


def _method(name: str) -> Callable[..., BallOrSeries]:
    """f(parameters..., z) as flint's z.f(parameters...)."""

    def function(*arguments: BallOrSeries) -> BallOrSeries:
        *parameters, z = _alike(*arguments)
        return getattr(z, name)(*parameters)

    return function


NAMESPACE: dict[str, Any] = {
    **{name: _method(name) for name in "sin cos tan tanh atan erf erfc gamma rgamma".split()},
    **{f.__name__: f for f in (ratio, whole_power, power, hyp0f1, wave_pair, expint)},
    **{f.__name__: f for f in (tricomi, erfcx)},
    "hyp1f1": _hypergeometric("hypgeom_1f1"),
    "hyp2f1": _hypergeometric("hypgeom_2f1"),
    "LambertW": _method("lambertw"),
    "Ei": _method("ei"),
    "polygamma": lambda order, z: acb(z).polygamma(acb(order)),
    "zeta": _method("zeta"),
    "exp": lambda z: z.exp(),
    "log": lambda z: z.log(),
    "sqrt": lambda z: z.sqrt(),
    "cosh": _hyperbolic("cosh", 1),
    "sinh": _hyperbolic("sinh", -1),
    "factorial": lambda z: (z + 1).gamma(),
    "besseli": _method("bessel_i"),
    "besselk": _method("bessel_k"),
    "uppergamma": _method("gamma_upper"),
    "lowergamma": _method("gamma_lower"),
    "hyper": lambda above, below, z: z.hypgeom(above, below),
    "Pi": arb.pi,
    "Exp1": arb.const_e,
    "EulerGamma": arb.const_euler,
    "ImaginaryUnit": lambda: acb(0, 1),
    "Infinity": arb.pos_inf,
    "Abs": abs,
}
