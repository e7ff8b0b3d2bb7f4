"""A tree's values at many points at once, in floats: for sifting hundreds of candidates.

Each sum, integral or derivative adds an axis in front. Whatever has no value, or did not settle, is
NaN. The rest of the language goes to the evaluator in ball arithmetic, at a few points.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, lru_cache, reduce
from typing import TypeAlias

import numpy as np
from flint import acb, arb, fmpq
from scipy import special

from numerics.precision import working_precision
from verify.deciding import values
from verify.deciding.evaluator import Evaluator
from verify.deciding.values import TooHard, Undefined
from verify.tree import COMPARISONS, Definitions, E, Node, as_derivative, free_symbols, walk

Array: TypeAlias = np.ndarray
Bound = Mapping[str, Array]
_TERMS = {0: 260, 1: 260, 2: 90, 3: 44}  # of an endless sum, by how deep the formula nests
_NEGLIGIBLE = 1e-11
_LONG = 5  # a longer interval may be too coarse for an integrand that soon dies out
_EXACT_POINTS = 4
_EXACT_STEPS = 30_000  # for one screen
_OVERHEAD = 400  # of one operation, in elements
_FUNCTIONS: dict[str, Callable[..., Array]] = {
    **{n: getattr(np, n) for n in "exp log sqrt sin cos tan sinh cosh tanh abs".split()},
    **{n: getattr(np, n) for n in "arcsin arccos arctan".split()},
    **{n: getattr(special, n) for n in "gamma beta erf erfc".split()},
    "floor": lambda x: np.floor(x + 1e-12),
    "ceil": lambda x: np.ceil(x - 1e-12),
    "factorial": lambda x: np.where((x < 0) & (x % 1 == 0), np.inf, special.gamma(x + 1)),
    "binomial": lambda n, k: _binomial(n, k),
    "positive": lambda x: np.maximum(x, 0),
    "min": lambda *xs: reduce(np.minimum, xs),
    "max": lambda *xs: reduce(np.maximum, xs),
}
_CONSTANTS = {"e": math.e, r"\pi": math.pi, r"\mathrm{i}": 1j, r"\infty": math.inf}


@lru_cache(maxsize=50_000)
def nesting(node: Node) -> int:
    """How many long axes its evaluation needs at once."""
    inner = max(map(nesting, node.args), default=0)
    endless = node.op in ("sum", "prod") and any(p.data == r"\infty" for p in walk(node.args[2]))
    return inner + (endless or node.op == "int" or (node.op == "sum" and inner > 0))


class Screen:
    """`column` gives a symbol's values. `work` counts the elements computed so far."""

    def __init__(
        self, definitions: Definitions, column: Callable[[str], Array], count: int, depth: int
    ) -> None:
        self.definitions, self.count, self.work = definitions, count, 0
        self._column, self._terms = column, _TERMS[depth]
        self._memo: dict[Node, Array] = {}
        self._axes, self._steps_left = 0, _EXACT_STEPS

    def values(self, node: Node) -> Array:
        with np.errstate(all="ignore"):
            try:
                return np.broadcast_to(self._value(node, {}), (self.count,))
            except (TooHard, TypeError):
                return np.full(self.count, np.nan)

    def _value(self, node: Node, bound: Bound) -> Array:
        if node.op == "symbol" and node.data in bound:
            return bound[node.data]
        if not bound and (known := self._memo.get(node)) is not None:
            return known
        found = getattr(self, f"_{node.op}", self._exactly)(node, bound)
        self.work += _OVERHEAD + np.size(found)
        if not bound:
            if node.op in ("diff", "at", "prime") and np.isnan(found).all():
                found = self._exactly(node, bound)
            self._memo[node] = found
        return found

    def _each(self, node: Node, bound: Bound) -> list[Array]:
        return [self._value(arg, bound) for arg in node.args]

    def _number(self, node: Node, bound: Bound) -> Array:
        return _as_float(node.data)

    def _constant(self, node: Node, bound: Bound) -> Array:
        return np.asarray(_CONSTANTS[node.data])

    def _symbol(self, node: Node, bound: Bound) -> Array:
        if node.data in self.definitions:
            return self._exactly(node, bound)
        return self._column(node.data)[: self.count]

    def _call(self, node: Node, bound: Bound) -> Array:
        definition = self.definitions[node.data]
        if definition.template:  # the user's own, which may recurse
            return self._exactly(node, bound)
        (clause,) = definition.clauses
        arguments = dict(zip(clause.parameters, self._each(node, bound), strict=True))
        return self._value(clause.body, arguments)

    def _add(self, node: Node, bound: Bound) -> Array:
        return reduce(np.add, self._each(node, bound))

    def _mul(self, node: Node, bound: Bound) -> Array:
        factors = self._each(node, bound)
        product = reduce(np.multiply, factors)
        for arg, factor in zip(node.args, factors, strict=True):
            if arg.data in ("indicator", "binomial"):  # it guards factors that have no value
                product = np.where(factor == 0, 0, product)
        return product

    def _neg(self, node: Node, bound: Bound) -> Array:
        return -self._value(node.args[0], bound)

    def _div(self, node: Node, bound: Bound) -> Array:
        top, bottom = self._each(node, bound)
        return np.where(bottom == 0, np.nan, top / bottom)

    def _pow(self, node: Node, bound: Bound) -> Array:
        base, exponent = self._each(node, bound)
        return np.exp(exponent) if node.args[0] == E else np.power(base, exponent)

    def _function(self, node: Node, bound: Bound) -> Array:
        if node.data == "indicator":
            return self._value(node.args[0], bound)
        if node.data not in _FUNCTIONS:
            return self._exactly(node, bound)
        return _FUNCTIONS[node.data](*self._each(node, bound))

    # A condition is 1 where it holds and 0 where it does not.

    def _relation(self, node: Node, bound: Bound) -> Array:
        left, right = self._each(node, bound)
        order = np.where(abs(left - right) < 1e-12, 0, np.sign(left - right))
        return np.where(np.isnan(order), np.nan, np.isin(order, COMPARISONS[node.data]))

    def _and(self, node: Node, bound: Bound) -> Array:
        return reduce(np.multiply, self._each(node, bound), np.array(1.0))

    def _or(self, node: Node, bound: Bound) -> Array:
        return reduce(np.maximum, self._each(node, bound))

    def _whole(self, node: Node, bound: Bound) -> Array:
        return 1.0 * (self._value(node.args[0], bound) % 1 == 0)

    def _complex(self, node: Node, bound: Bound) -> Array:
        return np.array(1.0)

    def _cases(self, node: Node, bound: Bound) -> Array:
        parts, found = self._each(node, bound), np.asarray(np.nan)
        for value, condition in zip(parts[-2::-2], parts[::-2], strict=True):
            found = np.where(condition == 1, value, found)
        return found

    # Operators.

    def _axis(self, line: Array) -> Array:
        return line.reshape((-1,) + (1,) * (self._axes + 1))

    def _along(self, node: Node, bound: Bound, places: Array) -> Array:
        """The body at `places`, whose first axis is new."""
        if np.size(places) * max(map(np.size, bound.values()), default=1) ** 0.5 > 1e6:
            raise TooHard("it nests too deeply")
        self._axes += 1
        try:
            found = self._value(node.args[0], {**bound, node.data: places})
        finally:
            self._axes -= 1
        return np.broadcast_to(found, np.broadcast_shapes(np.shape(found), places.shape))

    def _sum(self, node: Node, bound: Bound) -> Array:
        low, high = (np.real(self._value(end, bound)) for end in node.args[1:])
        if np.isinf(low).any():
            return self._exactly(node, bound)
        if np.isinf(high).all():
            if node.op == "prod":
                return self._exactly(node, bound)
            indices = low + self._axis(np.arange(self._terms))
            return np.where(low % 1 == 0, _settled(self._along(node, bound, indices)), np.nan)
        length = high - low + 1
        usable = (low % 1 == 0) & (length % 1 == 0) & (length <= self._terms + 20)
        usable &= (length >= 0) | bool(bound)
        steps = self._axis(np.arange(max(1, np.max(np.where(usable, length, 0)))))
        terms = np.where(steps < length, self._along(node, bound, low + steps), node.op == "prod")
        return np.where(usable, terms.sum(0) if node.op == "sum" else terms.prod(0), np.nan)

    _prod = _sum

    def _int(self, node: Node, bound: Bound) -> Array:
        low, high = (self._value(end, bound) for end in node.args[1:])
        if np.isinf(low).all() and np.isinf(high).all():
            return self._tail(node, bound, 0.0, high) - self._tail(node, bound, 0.0, low)
        if np.isinf(high).all():
            return self._tail(node, bound, low, high)
        if np.isinf(low).all():
            return -self._tail(node, bound, high, low)
        shares, weights = map(self._axis, _rule(True, self._terms))
        terms = self._along(node, bound, low + (high - low) * shares) * weights * (high - low)
        terms = np.where(np.isnan(terms) & (weights < _NEGLIGIBLE), 0, terms)
        found = _integrated(terms, terms.sum(0), terms[-1])
        if not (np.isnan(found) & (high - low > _LONG)).any():
            return found
        beyond = self._tail(node, bound, low, np.inf) - self._tail(node, bound, high, np.inf)
        return np.where(np.isnan(found), beyond, found)

    def _tail(self, node: Node, bound: Bound, start: Array | float, end: Array | float) -> Array:
        distances, weights = map(self._axis, _rule(False, self._terms))
        terms = self._along(node, bound, start + np.sign(end) * distances) * weights * np.sign(end)
        return _integrated(
            np.nan_to_num(terms, posinf=0, neginf=0), _settled(terms, 2), np.array(0)
        )

    def _diff(self, node: Node, bound: Bound) -> Array:
        order = node.args[1].data
        if order not in ("1", "2"):
            return self._exactly(node, bound)
        at = bound[node.data] if node.data in bound else self._column(node.data)[: self.count]
        step = 0.001 * (1 + abs(at))
        near = self._along(node, bound, at + step * self._axis(np.arange(10) - 4.5))
        fine, rough = (
            (self._axis(_stencil(int(order), 10 - 2 * cut)) * near[cut : 10 - cut]).sum(0)
            for cut in (0, 1)
        )
        fine = np.where(abs(fine) < 1e-14 * abs(near[0]), 0, fine)
        settled = abs(fine - rough) <= 1e-7 * abs(fine) + 1e-13 * abs(near[0])
        return np.where(settled, fine / step ** int(order), np.nan)

    def _prime(self, node: Node, bound: Bound) -> Array:
        return self._value(as_derivative(node), bound)

    def _at(self, node: Node, bound: Bound) -> Array:
        place = self._value(node.args[1], bound)
        if np.isinf(place).any():
            return self._exactly(node, bound)
        return self._value(node.args[0], {**bound, node.data: place})

    def _exactly(self, node: Node, bound: Bound) -> Array:
        names = free_symbols([node], self.definitions)
        if self._axes and any(name in bound for name in names):
            raise TooHard("it would be evaluated too often")
        known = {n: np.ravel(bound[n]) if n in bound else self._column(n) for n in names}
        found = np.full(self.count, np.nan, complex)
        evaluator = Evaluator(self.definitions, 40)
        evaluator.most_steps = min(self._steps_left, _EXACT_STEPS // 3)
        for position in range(self.count if names else 1):
            if evaluator.steps >= evaluator.most_steps or np.isfinite(found).sum() >= _EXACT_POINTS:
                break
            try:
                point = {
                    name: values.exact(as_fraction(line[position % len(line)]))
                    for name, line in known.items()
                }
                with working_precision(120):
                    value = evaluator.value(node, point)
                if type(value) in (fmpq, arb, acb, float):
                    found[position if names else slice(None)] = complex(acb(value))
            except (Undefined, TooHard, ValueError, OverflowError):
                continue
        self._steps_left -= evaluator.steps + 100
        return np.where(found.imag == 0, found.real, np.nan)


def as_fraction(value: float) -> Fraction:
    """The simple fraction that a sample point stands for."""
    simple = Fraction(float(value)).limit_denominator(1000)
    return simple if abs(simple - value) < 1e-13 else Fraction(float(value))


@cache
def _as_float(text: str) -> Array:
    exact = Fraction(text)
    return np.array(float(exact) if exact < 10**300 else math.nan)


def _binomial(top: Array, bottom: Array) -> Array:
    """scipy has no value for a negative whole top."""
    mirrored = (-1.0) ** bottom * special.binom(bottom - top - 1, bottom)
    found = np.where((top < 0) & (top % 1 == 0), mirrored, special.binom(top, bottom))
    return np.where((bottom < 0) & (bottom % 1 == 0), 0, found)


def _settled(terms: Array, quiet: int = 6) -> Array:
    """The sum up to the first term with no value, if the last few before it are negligible."""
    finite = np.logical_and.accumulate(np.isfinite(terms), 0)
    kept, count = np.where(finite, terms, 0), finite.sum(0)
    positions = np.arange(len(terms)).reshape((-1,) + (1,) * count.ndim)
    sizes = abs(kept)
    last = np.where(positions >= count - quiet, sizes, 0).max(0)
    return np.where((count > 25) & (last <= _NEGLIGIBLE * sizes.sum(0)), kept.sum(0), np.nan)


def _integrated(terms: Array, total: Array, last: Array) -> Array:
    """The total, where half of the nodes give nearly the same and the ends add nothing."""
    scale = abs(terms).sum(0)
    error = np.maximum(abs(total - 2 * terms[::2].sum(0)) * 1e-5, abs(terms[0]) + abs(last))
    return np.where(error <= 1e-10 * scale, total, np.nan)


@cache
def _rule(finite: bool, terms: int) -> tuple[Array, Array]:
    """Double-exponential nodes and weights, on (0, 1) or on (0, ∞)."""
    step = {260: 1 / 24, 90: 1 / 18, 44: 1 / 8}[terms] * (1.5 if finite else 1)
    t = np.arange(-3.75, 3.05 if finite else 3.75, step)
    rate = np.pi if finite else np.pi / 2
    growth = np.exp(rate * np.sinh(t))
    weights = step * growth * rate * np.cosh(t)
    return (growth / (1 + growth), weights / (1 + growth) ** 2) if finite else (growth, weights)


@cache
def _stencil(order: int, count: int) -> Array:
    """Weights for a derivative at 0 from the values at ±1/2, ±3/2, ..., which avoid 0 itself."""
    places = [Fraction(2 * k - count + 1, 2) for k in range(count)]
    weights = []
    for own in places:
        basis = [Fraction(1)] + [Fraction(0)] * order
        for other in (place for place in places if place != own):
            shifted = [Fraction(0), *basis[:-1]]
            basis = [(s - other * b) / (own - other) for s, b in zip(shifted, basis, strict=True)]
        weights.append(float(basis[order] * math.factorial(order)))
    return np.array(weights)
