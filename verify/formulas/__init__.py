"""A user's own transform, from LaTeX, plain text or sympy. No text reaches eval or sympify."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import sympy as sp

from derivations.calculus.transform import Transform, z
from derivations.errors import InputError
from derivations.symbols import s, shown
from verify.deciding.clock import cpu_limit
from verify.formulas import limits
from verify.formulas.meanings import Meanings
from verify.formulas.statements import Statements, name_defined_by, read_statements
from verify.formulas.texts import text_of_statement
from verify.formulas.tree import Given, Relation, free_names
from verify.formulas.writer import Writer

if TYPE_CHECKING:
    from numerics.variable import RandomVariable

Several: TypeAlias = "Given | Iterable[Given] | Mapping[Given, Given] | None"
_VARIABLES = {"lst": s, "pgf": z}


def from_lst(
    formula: Given, *, let: Several = (), unknown: Several = (), assume: Several = ()
) -> RandomVariable:
    """The random variable X for which `formula`, in s, is E exp(−sX).

    `let` defines parameters and functions, `unknown` names the constants to solve for, and
    `assume` states conditions. Each is a text or a list, and `let` may be a dict.
    """
    return formula_variable(formula, "lst", let, unknown, assume)


def from_pgf(
    formula: Given, *, let: Several = (), unknown: Several = (), assume: Several = ()
) -> RandomVariable:
    """The random variable X for which `formula`, in z, is E z^X. The rest is as in `from_lst`."""
    return formula_variable(formula, "pgf", let, unknown, assume)


def read_transform(
    formula: Given, kind: str, let: Several = (), unknown: Several = (), assume: Several = ()
) -> Transform:
    """`kind` is "lst" or "pgf"."""
    if kind not in _VARIABLES:
        raise InputError("a transform's kind is 'lst' or 'pgf'")
    # No count foresees how long sympy will take over the sign of a constant such as K_999(999).
    with cpu_limit(limits.MOST_SECONDS):
        name = _VARIABLES[kind].name
        return _written(read_statements(formula, name, *map(listed, (let, unknown, assume))), kind)
    raise limits.too_large(f"writing it out takes over {limits.MOST_SECONDS} seconds")


def _written(statements: Statements, kind: str) -> Transform:
    variable = _VARIABLES[kind]
    meanings = Meanings(statements, variable.name)
    # First with the numbers in place, since 9^a is as large as a makes it.
    numeric, symbolic = (Writer(meanings, variable, keep) for keep in (False, True))
    _check_variable(numeric.write(statements.formula, {}), kind)
    expression = symbolic.write(statements.formula, {})
    for name in statements.unknowns:
        if name not in symbolic.unknowns.values():
            raise InputError(f"the unknown {name.key} is not in the formula; check its spelling")
    unknowns = sorted(
        symbolic.unknowns,
        key=lambda u: (statements.unknowns.index(symbolic.unknowns[u]), len(u.name), u.name),
    )
    conditions = tuple(_condition(each, numeric, symbolic) for each in statements.conditions)
    if any(condition.has(variable) for condition in conditions):
        raise InputError(f"a condition is on the parameters, not on {variable}; leave it out")
    transform = Transform(expression, variable, symbolic.parts, tuple(unknowns), conditions)
    limits.Builder().size(transform.written_out)
    return transform


def parameters_among(
    names: Iterable[str],
    formula: Given,
    kind: str,
    let: Several = (),
    unknown: Several = (),
    assume: Several = (),
) -> list[str]:
    """Those of `names` that the statements use. It is an error if they define one as well."""
    candidates = {text: name for text in names if (name := name_defined_by(text))}
    let = [*listed(let), *((text, 1) for text in candidates)]
    found = read_statements(formula, _VARIABLES[kind].name, let, listed(unknown), listed(assume))
    sides = [side for left, _, right in found.conditions for side in (left, right)]
    bodies = [found.formula, *sides, *(definition.body for definition in found.definitions)]
    used = set().union(*map(free_names, bodies))
    return [text for text, name in candidates.items() if any(map(name.may_be, used))]


def listed(given: Several) -> list[Given]:
    """One statement or many, as a list. A dict gives its pairs."""
    if isinstance(given, Mapping):
        given = given.items()
    if isinstance(given, str | sp.Basic) or not isinstance(given, Iterable):
        return [] if given is None else [given]
    found = [each for each, _ in zip(given, range(limits.MOST_STATEMENTS + 1), strict=False)]
    if len(found) > limits.MOST_STATEMENTS:
        raise limits.too_large(f"it has more than {limits.MOST_STATEMENTS} statements of one kind")
    return found


def formula_variable(
    formula: Given, kind: str, let: Several, unknown: Several, assume: Several
) -> RandomVariable:
    from numerics.formula_variable import FormulaVariable

    let, unknown, assume = map(listed, (let, unknown, assume))
    transform = read_transform(formula, kind, let, unknown, assume)
    texts = {"let": let, "unknown": unknown, "assume": assume}
    source = {name: [text_of_statement(each) for each in values] for name, values in texts.items()}
    return FormulaVariable(
        transform, {"kind": kind, "formula": text_of_statement(formula), **source}
    )


def _check_variable(expression: sp.Expr, kind: str) -> None:
    (other_kind,) = _VARIABLES.keys() - {kind}
    own, other = _VARIABLES[kind], _VARIABLES[other_kind]
    if other in expression.free_symbols:
        remedy = "rename it" if own in expression.free_symbols else f"use --{other_kind}"
        raise InputError(f"--{kind} takes a formula in {own}, but this one holds {other}; {remedy}")
    if own not in expression.free_symbols:
        raise InputError(
            f"--{kind} takes a formula in {own}, but this one does not depend on {own}; "
            f"if its variable is w, add --let w={own}"
        )


def _condition(relation: Relation, numeric: Writer, symbolic: Writer) -> sp.Basic:
    sides = relation.left, relation.right
    values = [numeric.write(side, {}) for side in sides]
    condition = sp.Rel(*(symbolic.write(side, {}) for side in sides), relation.sign, evaluate=False)
    try:
        fails = sp.Rel(*values, relation.sign) is sp.false
    except TypeError:  # a side is not real
        fails = True
    if fails:
        left, right = (shown(value)[:30] for value in values)
        raise InputError(
            f"the condition {str(condition)[:60]} fails, as its sides are {left} and {right}; "
            "change the values in --let"
        )
    return condition
