"""The numbers behind a symbolic derivation: the transform at values that make it a law."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import islice

import sympy as sp

from derivations.calculus.expansion import Site
from derivations.calculus.forms import standard
from derivations.calculus.puiseux import Key
from derivations.calculus.transform import Transform
from derivations.errors import InputError, UnsupportedError
from derivations.symbols import s
from numerics.analysis import validity
from numerics.analysis.transform import NumericTransform
from numerics.budget import budget
from numerics.compiling.field import Numbers
from numerics.routes import Decline

Sample = Mapping[sp.Symbol, sp.Expr]
_MOST_DRAWS = 120
_OTHER_SAMPLES = 5


def with_numbers(transform: Transform, sample: Sample) -> NumericTransform:
    """The transform at these values, after its conditions and the checks for a law."""
    for condition in transform.conditions:
        left, right = (transform.write_out(side).xreplace(dict(sample)) for side in condition.args)
        with suppress(TypeError):
            if condition.func(left, right) is not sp.false:
                continue
        raise InputError(f"the condition {condition} fails; change the values")
    formula = transform.written_out.xreplace(dict(sample))
    if formula.has(sp.nan, sp.zoo):
        raise InputError("the formula divides by 0; change the values")
    return _checked(formula, transform.variable, transform.unknowns, transform.is_law)


@lru_cache(maxsize=budget.most_kept)
def _checked(
    formula: sp.Expr, variable: sp.Symbol, unknowns: tuple[sp.Symbol, ...], is_law: bool
) -> NumericTransform:
    """Kept, since a sweep or a plot builds the same variable many times."""
    engine = NumericTransform(Transform(formula, variable, unknowns=unknowns, is_law=is_law))
    if not is_law:
        with engine.precision():
            validity.check(engine)
    return engine


def _samples(transform: Transform) -> Iterator[tuple[Sample, NumericTransform]]:
    """Values with no coincidence among them. In later draws, exponents are whole."""
    if not transform.parameters:
        yield {}, with_numbers(transform, {})
        return
    chance, refusal, count = random.Random(0), None, 0
    exponents = sp.Tuple(*(power.exp for power in transform.written_out.atoms(sp.Pow))).free_symbols
    for draw in range(_MOST_DRAWS):
        spread, sample = 1 + draw // 15, {}
        for index, symbol in enumerate(transform.parameters):
            bottom = int(sp.prime(index + 26))
            sample[symbol] = sp.Rational(
                1 + int(bottom * 2 ** chance.uniform(-1 - spread, spread)), bottom
            )
            if symbol in exponents and draw % 2 and draw > 12 and not count:
                sample[symbol] = sp.Integer(chance.randint(2, 6))
        try:
            engine = with_numbers(transform, sample)
        except (InputError, Decline) as error:
            refusal = refusal if refusal and "condition" in str(error) else error
            continue
        count += 1
        yield sample, engine
    if not count:
        names = ", ".join(map(str, transform.parameters))
        raise InputError(f"no positive {names} that was tried gives a law: {refusal}")


def _listed(sample: Sample) -> str:
    return ", ".join(f"{symbol} = {float(value):.3g}" for symbol, value in sample.items())


class Sampled:
    """An `Oracle`. Use it inside its `precision`."""

    def __init__(self, transform: Transform) -> None:
        # In standard form from the start, so that both sides know a fixed point by one unknown.
        whole = transform.written_out
        self._others = _samples(
            replace(transform, expression=standard(whole)) if whole.has(sp.LambertW) else transform
        )
        self.sample, self.engine = next(self._others)
        self.precision = self.engine.precision

    @property
    def has_inner_zeros(self) -> bool:
        return bool(self.engine.inner_zeros.found)

    @property
    def has_false_candidates(self) -> bool:
        return bool(self.engine.singularity.passed)

    def numbers(self) -> Numbers:
        return self.engine.function.numbers()

    def origin(self) -> Site:
        return self.engine.function.origin()

    def singularity(self) -> tuple[Site, Key | None] | None:
        found = self.engine.singularity
        if found.bound is None:
            return None
        if found.candidate is None:
            raise UnsupportedError(f"the singularity was not found: {found.why}")
        return found.site(), None if found.why or self.engine.has_copies else found.term

    @cached_property
    def _remarks(self) -> tuple[str, ...]:
        def kind(engine: NumericTransform) -> object:
            found = engine.singularity
            critical = found.candidate and found.candidate.critical
            return critical and (critical.kind, _shape(critical.node))

        function = self.engine.function
        places = len(function.transcendental) + sum(map(len, function.polynomial_zeros.values()))
        if not self.sample or places < 2:
            return ()
        holds = (
            f"This holds wherever that singularity is the nearest, as at {_listed(self.sample)}."
        )
        if self.engine.singularity.bound == 0:  # none can be nearer
            return (f"The leading term was chosen at {_listed(self.sample)}.",)
        for sample, engine in islice(self._others, _OTHER_SAMPLES):
            if kind(engine) != kind(self.engine):
                how = "by giving numbers" if engine.transform.is_law else "with --assume"
                return holds, f"At {_listed(sample)} another one is; choose {how}."
        return (holds,)

    def remarks(self) -> tuple[str, ...]:
        return self._remarks


def _shape(node: sp.Expr) -> tuple[int, bool]:
    """What tells nodes apart whatever their numbers, roughly."""
    return len(node.atoms(sp.Function)), bool(node.is_polynomial(s))
