"""An expression as straight-line Python, which runs on whatever numbers a namespace supplies.

Each subexpression is computed once, in the outermost scope that can hold it: when the parameters
are bound, when the function is called, or inside a fixed point's map or an integrand. The source
holds our own names and whole numbers only.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import lru_cache

import sympy as sp

from derivations.calculus.forms import critical_of, integrand_at_limit, parts_of, slack_of
from derivations.errors import UnsupportedError
from derivations.laws import Law
from derivations.laws.node import LawNode
from derivations.nodes import fixed_point

_CONSTANTS = (sp.pi, sp.E, sp.EulerGamma, sp.I, sp.oo)


@lru_cache(maxsize=50_000)
def _free(node: sp.Basic) -> frozenset[sp.Symbol]:
    if node.is_Symbol:
        return frozenset([node])
    found = frozenset().union(*map(_free, node.args))
    return found - set(node.variables) if isinstance(node, sp.Lambda | sp.Integral) else found


class _Scope:
    def __init__(self, names: dict[sp.Basic, str], keeps_track: bool) -> None:
        self.symbols, self.names, self.keeps_track = frozenset(names), names, keeps_track
        self.lines: list[str] = []


class Source:
    """`text` defines bind(*parameters), which returns run(sheet, *variables).

    The values of the `tracked` nodes go to `sheet.seen`, in that order, and the sheet chooses
    their roots and logarithms. It also solves fixed points; `solved` lists those that it follows.
    The text refers to the laws that the formula carries by their places in `laws`.
    """

    def __init__(
        self,
        outputs: Sequence[sp.Expr],
        variables: Sequence[sp.Symbol],
        parameters: Sequence[sp.Symbol],
        functions: Collection[str],
        tracked: Sequence[sp.Expr] = (),
        several: bool = True,
    ) -> None:
        self._functions, self._count = functions, 0
        self._slots = {node: slot for slot, node in enumerate(tracked)}
        self._rank = {symbol: rank for rank, symbol in enumerate(variables)}
        self.solved: list[fixed_point] = []
        self.laws: list[Law] = []
        given, varying = ([self._fresh() for _ in side] for side in (parameters, variables))
        outer = _Scope(dict(zip(parameters, given, strict=True)), False)
        inner = _Scope(dict(zip(variables, varying, strict=True)), True)
        self._scopes = [outer, inner]
        inner.lines += [self._record(v, inner.names[v]) for v in variables if v in self._slots]
        result = ", ".join(map(self._name, outputs)) + "," * (several and bool(outputs))
        run = _function("run", ["sheet", *varying], [*inner.lines, f"return ({result})"])
        self.text = "\n".join(_function("bind", given, [*outer.lines, *run, "return run"]))

    def _fresh(self) -> str:
        self._count += 1
        return f"v{self._count}"

    def _record(self, node: sp.Basic, name: str) -> str:
        return f"sheet.seen[{self._slots[node]}] = {name}"

    def _scope_of(self, node: sp.Basic) -> _Scope:
        free = _free(node)
        return next((s for s in reversed(self._scopes) if s.symbols & free), self._scopes[0])

    def _name(self, node: sp.Basic) -> str:
        scope = self._scope_of(node)
        if node not in scope.names:
            code, name = self._code(node, scope), self._fresh()
            scope.names[node] = name
            scope.lines.append(f"{name} = {code}")
            if node in self._slots and scope.keeps_track:
                scope.lines.append(self._record(node, name))
        return scope.names[node]

    def _ordered(self, node: sp.Expr, parts: Sequence[sp.Expr]) -> list[sp.Expr]:
        """Constants are gathered, and go last: flint is slow at real·complex, not the reverse."""
        outermost = self._scopes[0]
        fixed = [part for part in parts if self._scope_of(part) is outermost]
        if len(fixed) == len(parts):
            return fixed
        rest = [part for part in parts if part not in fixed]
        rest.sort(key=lambda part: min(self._rank.get(v, len(self._rank)) for v in _free(part)))
        return rest + ([node.func(*fixed, evaluate=False)] if fixed[1:] else fixed)

    def _code(self, node: sp.Basic, scope: _Scope) -> str:
        if node.is_Rational:
            return f"ratio({node.p:#x}, {node.q:#x})"
        if node in _CONSTANTS:
            return f"{type(node).__name__}()"
        if node.is_Add:
            return self._sum(self._ordered(node, node.args))
        if node.is_Mul:
            return self._product(self._ordered(node, node.args))
        if node.is_Pow:
            return self._power(node, scope)
        if isinstance(node, sp.Tuple):
            return f"[{', '.join(map(self._name, node))}]"
        if isinstance(node, sp.Integral):
            return self._integral(node, scope)
        if node.func is fixed_point:
            return self._fixed_point(node, scope)
        if node.is_Float:
            raise ValueError(f"the float {node} would limit the digits")
        if (function := type(node).__name__) not in self._functions or not node.is_Function:
            raise UnsupportedError(f"this formula holds {function}, which cannot be evaluated")
        if function == "member":
            return f"{self._name(node.args[0])}[{int(node.args[1])}]"
        if isinstance(node, LawNode):
            z = self._name(node.args[2])
            self.laws.append(node.law)
            return f"{function}(laws[{len(self.laws) - 1}], {int(node.args[1])}, {z})"
        arguments = ", ".join(map(self._name, node.args))
        critical = critical_of(node) if self._slots and scope.keeps_track else None
        if critical and critical.node in self._slots:
            slot, base = self._slots[critical.node], self._name(critical.node)
            if node.func is sp.log:
                return f"sheet.log({slot}, {base})"
            scope.lines.append(f"sheet.require_principal({slot}, {base})")
        return f"{function}({arguments})"

    def _sum(self, terms: list[sp.Expr]) -> str:
        first, *rest = terms
        signed = (
            f"- {self._name(term.args[1])}"
            if term.is_Mul
            and len(term.args) == 2
            and term.args[0] == -1
            and term not in self._slots
            else f"+ {self._name(term)}"
            for term in rest
        )
        return " ".join([self._name(first), *signed])

    def _product(self, factors: list[sp.Expr]) -> str:
        below = [f for f in factors if f.is_Pow and f.exp.is_Integer and f.exp < 0]
        below = [
            f for f in below if f not in self._slots and self._scope_of(f) is not self._scopes[0]
        ]
        above = " * ".join(self._name(f) for f in factors if f not in below) or self._name(sp.S.One)
        powers = (sp.Pow(f.base, -f.exp, evaluate=f.exp == -1) for f in below)
        return f"{above} / ({' * '.join(map(self._name, powers))})" if below else above

    def _power(self, node: sp.Pow, scope: _Scope) -> str:
        base, exponent = self._name(node.base), node.exp
        slot = self._slots.get(node.base) if scope.keeps_track else None
        if exponent.is_Rational and exponent.q == 2:
            base = f"sqrt({base})" if slot is None else f"sheet.sqrt({slot}, {base})"
        elif not exponent.is_Integer:
            call = "power(" if slot is None else f"sheet.power({slot}, "
            return f"{call}{base}, {self._name(exponent)})"
        whole = base if abs(exponent.p) == 1 else f"whole_power({base}, {abs(exponent.p)})"
        return whole if exponent > 0 else f"{self._name(sp.S.One)} / {whole}"

    def _inner(
        self, scope: _Scope, bound: sp.Symbol, results: Sequence[sp.Expr], keeps_track: bool
    ) -> str:
        """Define a function of a bound variable, inside `scope`."""
        name, argument, outside = self._fresh(), self._fresh(), self._scopes
        inner = _Scope({bound: argument}, keeps_track)
        if bound in self._slots and keeps_track:
            inner.lines.append(self._record(bound, argument))
        self._scopes = [*outside[: outside.index(scope) + 1], inner]
        returned = ", ".join(map(self._name, results))
        self._scopes = outside
        scope.lines += _function(name, [argument], [*inner.lines, f"return {returned}"])
        return name

    def _fixed_point(self, node: fixed_point, scope: _Scope) -> str:
        mapping = self._inner(scope, node.unknown, (node.image, slack_of(node)), scope.keeps_track)
        if not scope.keeps_track:
            return f"solve({mapping}, {self._name(node.args[1])})"
        self.solved.append(node)
        return f"sheet.solve({len(self.solved) - 1}, {mapping}, {self._name(node.args[1])})"

    def _integral(self, node: sp.Integral, scope: _Scope) -> str:
        body, bound, low, high = parts_of(node)
        end = integrand_at_limit(node)
        if end is not None and self._slots and scope.keeps_track:
            self._name(end)  # its denominators may be watched
        integrand = self._inner(scope, bound, (body,), False)
        return f"integrate({integrand}, {self._name(low)}, {self._name(high)})"


def _function(name: str, arguments: Sequence[str], body: Sequence[str]) -> list[str]:
    return [f"def {name}({', '.join(arguments)}):", *(f"    {line}" for line in body)]
