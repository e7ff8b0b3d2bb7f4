"""The back ends without error bounds: mpmath, the reference, and numpy, for many points at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import mpmath

_ELEMENTARY = "exp log sqrt power sin cos tan sinh cosh tanh".split()
_MOST_STEPS = 200


def _newton(mapping: Callable[[Any], Any], root: Any, has_settled: Callable[..., bool]) -> Any:
    for _ in range(_MOST_STEPS):
        image, slack = mapping(root)
        step = (image - root) / slack
        root = root + step
        if has_settled(step, root):
            return mapping(root)[0]
    return root * float("nan")


MPMATH: dict[str, Any] = {
    **{name: getattr(mpmath, name) for name in _ELEMENTARY},
    **{name: getattr(mpmath, name) for name in "atan erf erfc gamma rgamma factorial".split()},
    **{name: getattr(mpmath, name) for name in "expint besseli besselk zeta polygamma".split()},
    **{name: getattr(mpmath, name) for name in "hyp0f1 hyp1f1 hyp2f1 hyper".split()},
    "ratio": lambda top, bottom: mpmath.mpf(top) / bottom,
    "whole_power": pow,
    "tricomi": mpmath.hyperu,
    "erfcx": lambda z: mpmath.exp(z * z) * mpmath.erfc(z),
    "uppergamma": mpmath.gammainc,
    "lowergamma": lambda a, z: mpmath.gammainc(a, 0, z),
    "LambertW": mpmath.lambertw,
    "Ei": mpmath.ei,
    "Abs": abs,
    "Pi": lambda: +mpmath.pi,
    "Exp1": lambda: +mpmath.e,
    "EulerGamma": lambda: +mpmath.euler,
    "ImaginaryUnit": lambda: mpmath.mpc(0, 1),
    "Infinity": lambda: mpmath.inf,
    "solve": lambda mapping, start: _newton(
        mapping, start, lambda step, root: abs(step) <= abs(root) * mpmath.eps**0.75
    ),
    "integrate": lambda integrand, low, high: mpmath.quad(
        integrand, [low, high], method="tanh-sinh" if mpmath.isinf(high) else "gauss-legendre"
    ),
}


@cache
def numpy_namespace() -> dict[str, Any]:
    """Complex doubles. It has no integrals, and only the functions that scipy has for arrays."""
    import numpy

    from numerics.compiling import special_arrays

    def solve(mapping: Callable[[Any], Any], root: Any) -> Any:
        """Newton's method, but a step that would leave the unit disc is one of plain iteration."""
        for _ in range(_MOST_STEPS):
            image, slack = mapping(root)
            step = (image - root) / slack
            if not numpy.any(abs(step) > abs(root) * 1e-9 * abs(slack) + 1e-15 / abs(slack)):
                return numpy.where(abs(1 - slack) < 1 + 1e-9, root + step, numpy.nan)
            root = numpy.where((abs(root + step) > 1) & (abs(image) <= 1), image, root + step)
        return root * numpy.nan

    def special(name: str) -> Callable[..., Any]:
        def function(*arguments: Any) -> Any:
            import scipy.special

            return getattr(scipy.special, name)(*map(numpy.real, arguments[:-1]), arguments[-1])

        return function

    return {
        **{name: getattr(numpy, name) for name in _ELEMENTARY},
        **{name: special(name) for name in "erf erfc erfcx gamma rgamma hyp0f1 hyp2f1".split()},
        "besseli": special("iv"),
        "besselk": special("kv"),
        "LambertW": special("lambertw"),
        "expint": special_arrays.expint,
        "hyp1f1": special_arrays.hyp1f1,
        "ratio": lambda top, bottom: numpy.complex128(top / bottom),
        "whole_power": pow,
        "Pi": lambda: numpy.pi,
        "Exp1": lambda: numpy.e,
        "EulerGamma": lambda: numpy.euler_gamma,
        "ImaginaryUnit": lambda: 1j,
        "solve": solve,
    }


class FloatSheet:
    """Roots and logarithms on the branch of `logs`. An array is a path that starts on it."""

    def __init__(self, backend: str, logs: Sequence[complex], roots: Sequence[Any]) -> None:
        self._functions = numpy_namespace() if backend == "numpy" else MPMATH
        self._logs, self._roots = logs, roots
        self.seen: list[Any] = [None] * len(logs)

    def log(self, slot: int, value: Any) -> Any:
        log = first = self._functions["log"](value)
        if getattr(log, "ndim", 0):
            import numpy

            log, first = log.real + 1j * numpy.unwrap(log.imag), log[0]
        gap = (self._logs[slot].imag - float(first.imag)) / math.tau
        return log + 2j * self._functions["Pi"]() * (round(gap) if math.isfinite(gap) else 0)

    def power(self, slot: int, value: Any, exponent: Any) -> Any:
        return self._functions["exp"](self.log(slot, value) * exponent)

    def sqrt(self, slot: int, value: Any) -> Any:
        return self._functions["exp"](self.log(slot, value) / 2)

    def require_principal(self, slot: int, value: Any) -> None:
        """The walk in balls that gave `logs` has seen to that."""

    def solve(self, slot: int, mapping: Callable[[Any], Any], start: Any) -> Any:
        return self._functions["solve"](mapping, self._roots[slot] if self._roots else start)
