"""Trees as sympy expressions, with their sums, integrals and limits worked out."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction

import sympy as sp

from verify.deciding.evaluator import special_case
from verify.deciding.normal_form import sign_of
from verify.tree import ALWAYS, LIMITS, Definitions, Node, as_derivative, symbol

Values = Mapping[str, sp.Expr]
_CONSTANTS = {"e": sp.E, r"\pi": sp.pi, r"\mathrm{i}": sp.I, r"\infty": sp.oo}
FUNCTIONS: dict[str, Callable[..., sp.Basic]] = {
    **{
        name: getattr(sp, name)
        for name in "exp log sin cos tan cot sec csc sinh cosh tanh coth sech erf erfc Ei gamma "
        "factorial binomial beta zeta floor besseli besselj besselk expint uppergamma "
        "lowergamma".split()
    },
    "arcsin": sp.asin, "arccos": sp.acos, "arctan": sp.atan, "arsinh": sp.asinh,
    "arcosh": sp.acosh, "artanh": sp.atanh, "abs": sp.Abs, "sgn": sp.sign, "ceil": sp.ceiling,
    "Re": sp.re, "Im": sp.im, "min": sp.Min, "max": sp.Max,
}  # fmt: skip
_COMPOSED: dict[str, Callable[..., sp.Basic]] = {
    "sqrt": sp.sqrt,
    "positive": lambda x: sp.Max(x, 0),
    "hyp0f1": lambda b, z: sp.hyperexpand(sp.hyper([], [b], z)),
    "hyp1f1": lambda a, b, z: sp.hyper([a], [b], z),
    "hyp2f1": lambda a, b, c, z: sp.hyper([a, b], [c], z),
}
_RELATIONS = {"=": sp.Eq, "<": sp.Lt, ">": sp.Gt, r"\le": sp.Le, r"\ge": sp.Ge, r"\ne": sp.Ne}
_LONGEST_SUM = 200


class NoClosedForm(Exception):
    pass


class Translator:
    def __init__(self, definitions: Definitions) -> None:
        self.definitions = definitions
        self.used_calculus = False
        self._active: list[str] = []
        self._memo: dict[Hashable, sp.Basic] = {}

    def expression(self, node: Node, values: Values) -> sp.Expr:
        op, args, data = node
        if op == "symbol":
            return values[data] if data in values else self._use(data, [], values)
        if op in ("number", "constant"):
            return _CONSTANTS[data] if op == "constant" else sp.Rational(Fraction(data))
        if op == "prime":
            return self.expression(as_derivative(node), values)
        if op == "cases":
            return self._cases(list(zip(args[::2], args[1::2], strict=True)), values)
        if op in ("sum", "prod", "int", "at", "diff", *LIMITS):
            return self._binder(node, values)
        if op == "function" and data == "indicator":
            return sp.Piecewise((1, settled(self.expression(args[0], values))), (0, True))
        if op not in _PLAIN and op not in ("call", "quantity", "function", "relation"):
            raise NoClosedForm
        parts = [self.expression(arg, values) for arg in args]
        if op == "call":
            return self._use(data, parts, values)
        if op == "quantity":
            return self.expression(*data.formula(parts))
        if op == "relation":
            return _RELATIONS[data](*parts)
        if op == "function":
            if data == "root" and sign_of(parts[1]) == 1:
                return parts[1] ** (1 / parts[0])
            if data not in FUNCTIONS and data not in _COMPOSED:
                raise NoClosedForm
            if data in ("factorial", "gamma", "binomial") and any(
                p.is_Number and abs(p) > 5000 for p in parts
            ):
                raise NoClosedForm
            return (_COMPOSED.get(data) or FUNCTIONS[data])(*parts)
        return _PLAIN[op](*parts)

    def _use(self, key: str, arguments: list[sp.Expr], values: Values) -> sp.Expr:
        key, arguments = special_case(self.definitions, key, arguments, self._active)
        own = self.definitions[key]
        others = [d for k, d in self.definitions.items() if d.template == own.template and k != key]
        exceptions = [
            int(str(t))
            for d in others
            for t, mine in zip(d.fixed, own.fixed, strict=True)
            if mine is None and str(t).isdigit()
        ]
        # A symbolic n in p_n must be known to lie past every p_0 that has its own definition.
        unsure = exceptions and any(
            sign_of(a - max(exceptions)) != 1 for a in arguments if not a.is_Number
        )
        if (
            unsure
            or len(self._active) > 100
            or (key in self._active and not any(a.is_Number for a in arguments))
        ):
            raise NoClosedForm
        memo = (key, *arguments, *values.items())
        for clause in own.clauses if memo not in self._memo else ():
            inner = {**values, **dict(zip(clause.parameters, arguments, strict=True))}
            applies = settled(self.expression(clause.condition, inner))
            if applies is sp.true:
                self._active.append(key)
                self._memo[memo] = self.expression(clause.body, inner)
                self._active.pop()
            if applies is not sp.false:
                break
        if memo not in self._memo:
            raise NoClosedForm
        return self._memo[memo]

    def _cases(self, cases: list[tuple[Node, Node]], values: Values) -> sp.Expr:
        pieces = []
        for value, condition in cases:
            applies = (
                sp.true if condition == ALWAYS else settled(self.expression(condition, values))
            )
            if applies is not sp.false:
                pieces.append((self.expression(value, values), applies))
            if applies is sp.true:
                break
        return sp.Piecewise(*pieces)

    def _binder(self, node: Node, values: Values) -> sp.Expr:
        op, (inner, *rest), name = node
        ends = [self.expression(arg, values) for arg in rest]

        def body(at: sp.Expr) -> sp.Expr:
            return self.expression(inner, {**values, name: at})

        if (
            op == "at"
            and ends[0].is_finite is not False
            and not (value := body(ends[0])).has(sp.nan, sp.zoo)
        ):
            return value
        if op == "diff":
            at = self.expression(symbol(name), values)
            variable = sp.Dummy(positive=True) if at.is_positive else sp.Dummy(real=True)
            return _worked_out(sp.diff(body(variable), (variable, ends[0]))).subs(variable, at)
        if (
            op in ("sum", "prod")
            and (count := sp.expand(ends[1] - ends[0])).is_Integer
            and -2 < count < _LONGEST_SUM
        ):
            return (sp.Add if op == "sum" else sp.Mul)(
                *(body(ends[0] + k) for k in range(count + 1))
            )
        self.used_calculus = True
        if op in ("sum", "prod"):
            return _series(op, body, *ends)
        if op == "int":
            inside = all(end.is_extended_nonnegative for end in ends)
            variable = sp.Dummy(positive=True) if inside else sp.Dummy(real=True)
            return _integral(body(variable), variable, *ends)
        step = sp.Dummy(positive=True)
        if ends[0].is_infinite:
            return _worked_out(sp.limit(body(sp.sign(ends[0]) * step), step, sp.oo))
        sides = {"lim+": [1], "lim-": [-1]}.get(op, [1] if ends[0] == 0 else [1, -1])
        found = {_worked_out(sp.limit(body(ends[0] + side * step), step, 0)) for side in sides}
        if len(found) > 1:
            raise NoClosedForm
        return found.pop()


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_Number and abs(exponent) > 2000 and base is not sp.E:
        raise NoClosedForm
    return base**exponent


_PLAIN: dict[str, Callable[..., sp.Basic]] = {
    "add": sp.Add, "mul": sp.Mul, "neg": lambda x: -x, "div": lambda a, b: a / b, "pow": _power,
    "and": sp.And, "or": sp.Or, "whole": lambda x: sp.Eq(x, sp.floor(x)),
    "complex": lambda x: sp.true,
}  # fmt: skip


def settled(condition: sp.Basic) -> sp.Basic:
    """A condition with every comparison replaced by its outcome, where signs tell."""

    def outcome(comparison: sp.Basic) -> sp.Basic:
        sign = sign_of(comparison.lhs - comparison.rhs)
        return comparison if sign is None else comparison.func(sign, 0)

    return condition.replace(lambda part: part.is_Relational, outcome)


def _worked_out(result: sp.Expr) -> sp.Expr:
    result = settled(result)
    if result.has(sp.Sum, sp.Product, sp.Integral, sp.Limit, sp.Derivative, sp.AccumBounds):
        raise NoClosedForm
    return result


def _series(op: str, body: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if low.is_infinite:
        raise NoClosedForm
    index = sp.Dummy(integer=True, nonnegative=True)
    term = body(low + index)
    if op == "sum" and high is sp.oo and (found := _geometric(term, index)) is not None:
        return found
    if op == "sum" and high is not sp.oo and sign_of(high - low + 2) != 1:
        raise NoClosedForm  # sympy's convention for a reversed range is not a paper's
    return _worked_out((sp.summation if op == "sum" else sp.product)(term, (index, 0, high - low)))


def _exponential_terms(
    expression: sp.Expr, variable: sp.Symbol
) -> list[tuple[sp.Expr, int, sp.Expr]] | None:
    """The expression as terms weight·variable^degree·ratio^variable, if it is such a sum."""
    found = []
    for term in sp.Add.make_args(_spread_out(expression, variable)):
        weight, rest = term.as_independent(variable, as_Add=False)
        degree, ratio = 0, sp.S.One
        for factor in sp.Mul.make_args(rest) if rest != 1 else ():
            base, exponent = factor.as_base_exp()
            slope = sp.diff(exponent, variable)
            if base == variable and exponent.is_Integer and exponent > 0:
                degree += int(exponent)
            elif not base.has(variable) and not slope.has(variable) and sign_of(base) == 1:
                weight, ratio = weight * base ** exponent.subs(variable, 0), ratio * base**slope
            else:
                return None
        found.append((weight, degree, ratio))
    return found


def _spread_out(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Multiply out only the sums that hold the variable."""
    if expression.is_Pow and expression.exp.is_Integer and 1 < expression.exp < 9:
        factors = (
            [expression.base] * int(expression.exp) if expression.has(variable) else [expression]
        )
    elif expression.is_Mul:
        factors = list(expression.args)
    else:
        return (
            sp.Add(*(_spread_out(a, variable) for a in expression.args))
            if expression.is_Add and expression.has(variable)
            else expression
        )
    terms = [sp.S.One]
    for factor in factors:
        pieces = (
            sp.Add.make_args(_spread_out(factor, variable)) if factor.has(variable) else [factor]
        )
        terms = [term * piece for term in terms for piece in pieces]
    return sp.Add(*terms)


def _geometric(term: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """Most series in queueing are of this kind, and sympy's general method is slow on them."""
    terms = _exponential_terms(term, index)
    if terms is None or any(sign_of(1 - ratio) != 1 for _, _, ratio in terms):
        return None
    z, total = sp.Dummy(), sp.S.Zero
    for weight, degree, ratio in terms:
        series = 1 / (1 - z)
        for _ in range(degree):
            series = z * series.diff(z)
        total += weight * series.xreplace({z: ratio})
    return total


def _integral(integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    terms = _exponential_terms(integrand, variable) if low.is_finite else None
    if terms is not None:
        rates = [sp.expand_log(sp.log(ratio), force=True) for _, _, ratio in terms]
        allowed = (-1,) if high is sp.oo else (-1, 1)
        if high is not -sp.oo and all(sign_of(rate) in allowed for rate in rates):
            ends = [(low, -1), (high, 1)] if high is not sp.oo else [(low, -1)]
            return sp.Add(
                *(
                    side * weight * _primitive(degree, rate, at)
                    for (weight, degree, _), rate in zip(terms, rates, strict=True)
                    for at, side in ends
                )
            )
    return _worked_out(sp.integrate(integrand, (variable, low, high)))


def _primitive(degree: int, rate: sp.Expr, at: sp.Expr) -> sp.Expr:
    """Of t^degree·exp(rate·t), by parts."""
    terms = (sp.ff(degree, j) * at ** (degree - j) / (-rate) ** j for j in range(degree + 1))
    return sp.exp(rate * at) * sp.Add(*terms) / rate
