"""The standard form of a formula, in which its structure can be read off its nodes.

In it a singularity can only come from a `Critical` node, and a delay only from an exponential.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

import sympy as sp

from derivations.errors import UnsupportedError
from derivations.laws.node import law_lst, law_pgf
from derivations.nodes import fixed_point
from derivations.special import (
    elementary_kummer,
    erfcx,
    expint,
    hyp0f1,
    hyp1f1,
    hyp2f1,
    rgamma,
    tricomi,
)
from derivations.symbols import s

# The functions of a standard form. Their last argument may vary, and no other.
FUNCTIONS = (
    sp.exp, sp.log, sp.sinh, sp.cosh, sp.sin, sp.cos,
    erfcx, rgamma, hyp0f1, hyp1f1, hyp2f1, tricomi, law_lst, law_pgf,
)  # fmt: skip
_LARGEST_TABLE_INTEGRAND = 200  # operations


@lru_cache(maxsize=50_000)
def variables_in(formula: sp.Basic) -> frozenset[sp.Symbol]:
    """s, and the bound variables of enclosing nodes, which are Dummies."""
    if formula.is_Symbol:
        return frozenset([formula] if formula.is_Dummy or formula == s else [])
    found = frozenset().union(*map(variables_in, formula.args))
    if isinstance(formula, sp.Lambda | sp.Integral):
        return found - set(formula.variables)
    return found


def _exponential_integral(order: sp.Expr, z: sp.Expr) -> sp.Expr:
    if order.is_Integer and -200 < order <= 0:
        return sp.exp(-z) * sp.Add(*(sp.ff(-order, k) / z ** (k + 1) for k in range(1 - order)))
    return sp.exp(-z) * tricomi(1, 2 - order, z)


def _hypergeometric(above: sp.Tuple, below: sp.Tuple, z: sp.Expr) -> sp.Expr:
    by_shape: dict[tuple[int, int], Callable[..., sp.Expr]] = {
        (0, 1): hyp0f1,
        (1, 1): elementary_kummer,
        (2, 1): hyp2f1,
    }
    known = by_shape.get((len(above), len(below)))
    if known is None:
        return sp.hyperexpand(sp.hyper(above, below, z)) if not below else sp.hyper(above, below, z)
    return known(*above, *below, z)


def _bessel(sign: int) -> Callable[[sp.Expr, sp.Expr], sp.Expr]:
    def rewritten(order: sp.Expr, z: sp.Expr) -> sp.Expr:
        return (z / 2) ** order * hyp0f1(order + 1, sign * z**2 / 4) * rgamma(order + 1)

    return rewritten


def _lambert(z: sp.Expr) -> sp.Expr:
    w = sp.Dummy("w")
    return fixed_point(sp.Lambda(w, z * sp.exp(-w)), 0)


_REWRITES: dict[type, Callable[..., sp.Expr]] = {
    sp.tanh: lambda z: sp.sinh(z) / sp.cosh(z),
    sp.coth: lambda z: sp.cosh(z) / sp.sinh(z),
    sp.sech: lambda z: 1 / sp.cosh(z),
    sp.csch: lambda z: 1 / sp.sinh(z),
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.sec: lambda z: 1 / sp.cos(z),
    sp.csc: lambda z: 1 / sp.sin(z),
    sp.atan: lambda z: sp.I * (sp.log(1 - sp.I * z) - sp.log(1 + sp.I * z)) / 2,
    sp.atanh: lambda z: (sp.log(1 + z) - sp.log(1 - z)) / 2,
    sp.asinh: lambda z: sp.log(z + sp.sqrt(z**2 + 1)),
    sp.acosh: lambda z: sp.log(z + sp.sqrt(z + 1) * sp.sqrt(z - 1)),
    sp.asin: lambda z: -sp.I * sp.log(sp.I * z + sp.sqrt(1 - z**2)),
    sp.acos: lambda z: -sp.I * sp.log(z + sp.I * sp.sqrt(1 - z**2)),
    sp.erfc: lambda z: sp.exp(-sp.expand(z**2)) * erfcx(z),
    sp.erf: lambda z: 1 - sp.exp(-sp.expand(z**2)) * erfcx(z),
    sp.gamma: lambda z: 1 / rgamma(z),
    sp.factorial: lambda z: 1 / rgamma(z + 1),
    sp.beta: lambda a, b: rgamma(a + b) / (rgamma(a) * rgamma(b)),
    sp.binomial: lambda n, k: rgamma(k + 1) * rgamma(n - k + 1) / rgamma(n + 1),
    expint: _exponential_integral,
    sp.expint: _exponential_integral,
    sp.Ei: lambda z: -_exponential_integral(sp.S.One, -z),
    sp.uppergamma: lambda a, z: z**a * _exponential_integral(1 - a, z),
    sp.lowergamma: lambda a, z: 1 / rgamma(a) - z**a * _exponential_integral(1 - a, z),
    sp.besseli: _bessel(1),
    sp.besselj: _bessel(-1),
    sp.besselk: lambda order, z: (
        sp.sqrt(sp.pi) * (2 * z) ** order * sp.exp(-z)
        * tricomi(order + sp.S.Half, 2 * order + 1, 2 * z)
    ),
    hyp1f1: elementary_kummer,
    sp.hyper: _hypergeometric,
    sp.LambertW: _lambert,
}  # fmt: skip


@lru_cache(maxsize=4096)
def standard(formula: sp.Basic) -> sp.Basic:
    """The same function, in powers with constant exponents, `FUNCTIONS`, and implicit nodes."""
    if formula.is_Atom:
        return formula
    if isinstance(formula, sp.Integral):
        return _integral(formula)
    if isinstance(formula, sp.Lambda):
        (own,), body = formula.variables, formula.expr
        variable = own if own.is_Dummy else sp.Dummy(own.name)
        return sp.Lambda(variable, standard(body.xreplace({own: variable})))
    if formula.func is sp.exp_polar:
        return sp.exp(standard(formula.args[0]))
    if formula.func is sp.hyper:
        above, below = (sp.Tuple(*map(standard, side)) for side in formula.args[:2])
        parts = [above, below, standard(formula.args[2])]
    else:
        parts = [standard(part) for part in formula.args]
    if formula.is_Pow and variables_in(parts[1]):
        return sp.exp(parts[1] * sp.log(parts[0]))
    if isinstance(formula, sp.Function) and formula.func is not fixed_point:
        return _call(formula, parts)
    return formula.func(*parts) if tuple(parts) != formula.args else formula


def _call(call: sp.Function, parts: list[sp.Basic]) -> sp.Expr:
    if call.func is sp.Ei and not variables_in(call):
        return sp.Ei(*parts)
    if call.func not in (*_REWRITES, *FUNCTIONS) or (call.func is sp.LambertW and parts[1:]):
        if not variables_in(call) and call.free_symbols:
            return call.func(*parts)  # a constant, which may simplify once it has its numbers
        raise UnsupportedError(f"{call.func} is not a function that a transform may hold")
    found = _REWRITES.get(call.func, call.func)(*parts)
    for inner in found.atoms(*FUNCTIONS, sp.hyper):
        if inner.func is sp.hyper or any(map(variables_in, inner.args[:-1])):
            raise UnsupportedError(f"this form of {call.func} is not one that a transform may hold")
    return found


def _integral(integral: sp.Integral) -> sp.Expr:
    """Either the integrand or the upper limit varies, and not both."""
    if any(len(limits) != 3 for limits in integral.limits):
        raise UnsupportedError("an integral in a transform needs both of its limits")
    body, own, *ends = parts_of(integral)
    u = own if own.is_Dummy else sp.Dummy(own.name)
    integrand, (low, high) = standard(body.xreplace({own: u})), map(standard, ends)
    if not (variables_in(low) or variables_in(high)):
        return _by_table(integrand, u, low, high) or sp.Integral(integrand, (u, low, high))
    if variables_in(integrand) <= {u} and not (variables_in(low) and variables_in(high)):
        rates = [split_exponential(call, u)[1] for call in integrand.atoms(sp.exp)]
        if (
            rates
            and all(rate.is_positive for rate in rates)
            and (found := _by_table(integrand, u, low, high))
        ):
            return found
        if not variables_in(low):
            return sp.Integral(integrand, (u, low, high))
        if high.is_finite is not False:
            return -sp.Integral(integrand, (u, high, low))
    if high is sp.oo:
        return standard(sp.Integral(integrand.xreplace({u: low + u}), (u, 0, sp.oo)))
    stretched = (high - low) * integrand.xreplace({u: low + (high - low) * u})
    return standard(sp.Integral(stretched, (u, 0, 1)))


def split_exponential(term: sp.Expr, u: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The rest and the rate k of a product rest·exp(−k·u)."""
    rest, rate = sp.S.One, sp.S.Zero
    for factor in sp.Mul.make_args(term):
        if factor.func is not sp.exp:
            rest *= factor
            continue
        for part in sp.Add.make_args(sp.expand_mul(factor.args[0])):
            weight, power = part.as_independent(u, as_Add=False)
            rest, rate = (rest, rate - weight) if power == u else (rest * sp.exp(part), rate)
    return rest, rate


def _by_table(integrand: sp.Expr, u: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """Sums of c·u^p·exp(−k·u) give exponential integrals, whose delays show."""
    if sp.count_ops(integrand) > _LARGEST_TABLE_INTEGRAND:
        return None
    powers = [power for power in integrand.atoms(sp.Pow) if power.base.has(u)]
    if any(power.exp.is_Integer and abs(power.exp) > 12 for power in powers):
        return None
    moved = {power.base for power in powers if not (power.exp.is_Integer and power.exp > 0)} - {u}
    if len(moved) == 1 and (slope := (base := moved.pop()).diff(u)).is_positive:
        shift = sp.expand(base / slope - u)
        if not variables_in(shift):
            integrand = integrand.xreplace({base: slope * u, u: u - shift})
            low, high = low + shift, high + shift
    if low.is_negative or high.is_negative:
        return None
    hidden = {call: sp.Dummy() for call in integrand.atoms(sp.exp)}  # or they go below the line
    spread = sp.expand(integrand.xreplace(hidden), power_base=False, power_exp=False, log=False)
    total = sp.S.Zero
    for term in sp.Add.make_args(spread):
        rest, rate = split_exponential(term.xreplace({v: k for k, v in hidden.items()}), u)
        weight, power = sp.powsimp(rest).as_coeff_exponent(u)
        if weight.has(u) or variables_in(power):
            return None
        total += weight * (_from_end(low, power, rate) - _from_end(high, power, rate))
    return total


def _from_end(end: sp.Expr, power: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """Hadamard's finite part of ∫ u^power·exp(−rate·u) from `end` to ∞."""
    if end is sp.oo or (end == 0 and rate == 0):
        return sp.S.Zero
    if rate == 0:
        return -sp.log(end) if power == -1 else -(end ** (power + 1)) / (power + 1)
    if end != 0:
        return end ** (power + 1) * _exponential_integral(-power, rate * end)
    if power.is_Integer and power < 0:
        order = -power - 1
        return (-rate) ** order / sp.factorial(order) * (sp.digamma(order + 1) - sp.log(rate))
    return rate ** (-power - 1) / rgamma(power + 1)


class Critical(NamedTuple):
    """The formula may be singular where `node` is 0.

    `owner` is the power, logarithm, special function or fixed point that it belongs to.
    """

    node: sp.Expr
    kind: Literal["pole", "branch", "fold"]
    owner: sp.Expr


def critical_of(formula: sp.Basic) -> Critical | None:
    """What can make this node singular although its arguments are not."""
    if not variables_in(formula):
        return None
    if formula.is_Pow and not (formula.exp.is_Integer and formula.exp > 0):
        return Critical(formula.base, "pole" if formula.exp.is_Integer else "branch", formula)
    if formula.func in (sp.log, tricomi):
        return Critical(formula.args[-1], "branch", formula)
    if formula.func is hyp2f1:
        return Critical(1 - formula.args[-1], "branch", formula)
    return Critical(slack_of(formula), "fold", formula) if formula.func is fixed_point else None


@lru_cache(maxsize=1024)
def slack_of(node: fixed_point) -> sp.Expr:
    return node.slack


def parts_of(integral: sp.Integral) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """The integrand, the variable and the limits. sympy merges an inner integral into this one."""
    *inner, (u, low, high) = integral.limits
    return sp.Integral(integral.function, *inner) if inner else integral.function, u, low, high


def integrand_at_limit(integral: sp.Integral) -> sp.Expr | None:
    """The integrand at the upper limit, if that varies."""
    integrand, u, _, high = parts_of(integral)
    return integrand.xreplace({u: high}) if variables_in(high) else None


def nodes_of(formula: sp.Basic) -> Iterator[sp.Basic]:
    """Each varying node once, innermost first. Integrands count only at a varying limit."""
    seen: set[sp.Basic] = set()

    def visit(node: sp.Basic) -> Iterator[sp.Basic]:
        if node in seen or not variables_in(node):
            return
        seen.add(node)
        parts = node.args
        if isinstance(node, sp.Integral):
            end = integrand_at_limit(node)
            parts = () if end is None else (node.limits[-1][2], end)
        elif node.func is fixed_point:
            parts = (node.image,)
        for part in parts:
            yield from visit(part)
        yield node

    return visit(formula)


@lru_cache(maxsize=256)
def critical_nodes(formula: sp.Basic) -> tuple[Critical, ...]:
    """Innermost first. A node that is both a denominator and a radicand counts as a branch."""
    found: dict[sp.Expr, Critical] = {}
    for critical in filter(None, map(critical_of, nodes_of(formula))):
        if critical.node not in found or found[critical.node].kind == "pole":
            found[critical.node] = critical
    return tuple(critical for critical in found.values() if variables_in(critical.node))


def hidden_constants(formula: sp.Basic) -> dict[sp.Expr, sp.Symbol]:
    """A symbol for each implicit constant, which sympy would otherwise rewrite inside."""
    nodes = sp.ordered(formula.atoms(fixed_point, sp.Integral))
    return {node: sp.Symbol(f"#{k}") for k, node in enumerate(nodes) if not variables_in(node)}


def quadratures(formula: sp.Basic) -> list[sp.Expr]:
    """The integrals whose integrands vary, among them the transforms of laws with a density.

    Their singularities and delays are hidden.
    """
    return [
        node
        for node in nodes_of(formula)
        if (isinstance(node, sp.Integral) and integrand_at_limit(node) is None)
        or (node.func is law_lst and node.law._stretches)
    ]


def range_of(quadrature: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return quadrature.law.support if quadrature.func is law_lst else quadrature.limits[-1][1:]
