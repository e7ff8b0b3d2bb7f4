"""The functions that compiled formulas call, for python-flint's balls and power series."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from flint import acb, acb_series, arb, arb_series, ctx, fmpq

_SERIES = (arb_series, acb_series)
_ZERO, _TWO = arb(0), arb(2)


def ratio(top: int, bottom: int) -> arb:
    return arb(fmpq(top, bottom))


def _compose(z: Any, taylor: Callable[[Any, int], list[Any]]) -> Any:
    """f(z) for a power series z, from the Taylor coefficients of f at its constant term."""
    coefficients = z.coeffs() or [arb(0)]
    rest = type(z)([0, *coefficients[1:]], prec=z.prec)
    return type(z)(taylor(coefficients[0], min(z.prec, ctx.cap)), prec=z.prec)(rest)


def _alike(*values: Any) -> list[Any]:
    """The values as complex balls if any is one, since flint does not mix the two here."""
    return [acb(v) for v in values] if any(type(v) is acb for v in values) else list(values)


def hyp0f1(b: arb, z: Any) -> Any:
    if isinstance(z, _SERIES):
        return _compose(
            z, lambda at, n: [hyp0f1(b + k, at) / (b.rising(k) * arb.fac_ui(k)) for k in range(n)]
        )
    if (b == 0.5 or b == 1.5) and not z.real.contains(0):
        return wave_pair(z)[b == 1.5]
    return z.hypgeom_0f1(b)


def wave_pair(z: Any) -> tuple[Any, Any]:
    """hyp0f1(1/2, z) and hyp0f1(3/2, z), several times faster than by the general series."""
    if not isinstance(z, _SERIES):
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


def hyp1f1(a: arb, b: arb, z: Any) -> Any:
    if isinstance(z, _SERIES):
        return _compose(
            z,
            lambda at, n: [
                hyp1f1(a + k, b + k, at) * a.rising(k) / (b.rising(k) * arb.fac_ui(k))
                for k in range(n)
            ],
        )
    return z.hypgeom_1f1(a, b)


def expint(order: arb, z: Any) -> Any:
    if isinstance(z, _SERIES):
        return _compose(
            z, lambda at, n: [(-1) ** k * expint(order - k, at) / arb.fac_ui(k) for k in range(n)]
        )
    return z.expint(order)


def whole_power(base: Any, exponent: int) -> Any:
    """By squaring, for exponent ≥ 1: flint's `**` gives nan for a real ball that contains 0."""
    if exponent == 2:
        return base * base
    result = base
    for bit in bin(exponent)[3:]:
        result = result * result * base if bit == "1" else result * result
    return result


def power(base: Any, exponent: Any) -> Any:
    if isinstance(base, _SERIES) or isinstance(exponent, _SERIES):
        return (exponent * base.log()).exp()
    return base**exponent


def _hyperbolic(name: str, sign: int) -> Callable[[Any], Any]:
    def function(z: Any) -> Any:
        return (z.exp() + sign * (-z).exp()) / 2 if isinstance(z, _SERIES) else getattr(z, name)()

    return function


def _method(name: str) -> Callable[..., Any]:
    """f(parameters..., z) as flint's z.f(parameters...)."""

    def function(*arguments: Any) -> Any:
        *parameters, z = _alike(*arguments)
        return getattr(z, name)(*parameters)

    return function


NAMESPACE: dict[str, Any] = {
    **{name: _method(name) for name in "sin cos tan tanh atan erf erfc gamma lambertw".split()},
    **{f.__name__: f for f in (ratio, whole_power, power, hyp0f1, wave_pair, hyp1f1, expint)},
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
    "const_pi": arb.pi,
    "const_i": lambda: acb(0, 1),
    "abs": abs,
}
