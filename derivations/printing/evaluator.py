"""A derivation's generated code, compiled, with sojourn's own errors."""

from __future__ import annotations

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import TypeAlias

import mpmath

from derivations.errors import AccuracyError, InputError, SojournError
from derivations.exact import NumberLike
from derivations.printing.python import program
from derivations.records import Record

Number: TypeAlias = mpmath.mpf | mpmath.mpc
# What formulas are functions of, in the order in which they are given.
_ARGUMENTS = ("s", "s1", "s2", "z", "x", "n", "q", "w", "y", "theta")


def compiled(derivation: Record) -> Callable[..., Number]:
    found = program(derivation, "formula")
    namespace: dict[str, Callable[..., Number]] = {}
    # Users' names are in the source only as sanitised identifiers and inside harmless strings.
    exec(compile(found.source, "<sojourn formula>", "exec"), namespace)
    function, names = namespace[found.function], found.names
    origin = derivation._origin
    parameters = origin.parameters if origin else ()
    possible = dict.fromkeys(map(origin.name_of, _ARGUMENTS) if origin else _ARGUMENTS)
    arguments = [name for name in possible if name in names and name not in parameters]
    keywords = [name for name in names if name not in arguments]
    usage = f"call it as f({', '.join([*arguments, *(f'{name}=...' for name in keywords)])})"
    spelled = {own: name for name, own in names.items()} | {name: name for name in names}

    def evaluator(*points: NumberLike, **given: NumberLike) -> Number:
        values = dict(zip(arguments, points, strict=False))
        for name, value in given.items():
            if name in spelled and spelled[name] not in values:
                values[spelled[name]] = value
            elif name in spelled or name not in parameters:  # a formula may be free of one
                raise InputError(f"this formula takes no further {name}; {usage}")
        if len(points) > len(arguments):
            raise InputError(f"too many arguments; {usage}")
        if missing := [name for name in names if name not in {*values, *found.optional}]:
            raise InputError(f"this formula needs a value for {', '.join(missing)}; {usage}")
        if derivation._guard is not None:
            derivation._guard(values)
        try:
            return function(**{names[name]: value for name, value in values.items()})
        except SojournError:
            raise
        except ValueError as error:
            raise InputError(str(error)) from None
        except ArithmeticError as error:
            raise AccuracyError(str(error)) from None

    evaluator.__doc__ = function.__doc__
    evaluator.__signature__ = Signature(  # type: ignore[attr-defined]
        [Parameter(names[name], Parameter.POSITIONAL_OR_KEYWORD) for name in arguments]
        + [
            Parameter(
                names[name],
                Parameter.KEYWORD_ONLY,
                default=None if name in found.optional else Parameter.empty,
            )
            for name in keywords
        ]
    )
    return evaluator
