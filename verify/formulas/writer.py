"""Write a tree out as a sympy expression: calls, finite sums, derivatives and fixed points."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derivations.errors import InputError
from derivations.nodes import fixed_point
from derivations.steps import write_out
from verify.formulas import limits
from verify.formulas.meanings import Bindings, Meanings
from verify.formulas.tree import Definition, Index, Name, Node

_Call = tuple[str, bool, tuple[sp.Expr, ...]]  # a name, whether it is a function, its arguments


class Writer:
    """With `keep_parts`, a defined parameter stays a symbol, and its value goes into `parts`."""

    def __init__(self, meanings: Meanings, variable: sp.Symbol, keep_parts: bool) -> None:
        self.parts: dict[sp.Symbol, sp.Expr] = {}
        self.unknowns: dict[sp.Symbol, Name] = {}  # each with the name that declared it
        self._meanings, self._variable, self._keep_parts = meanings, variable, keep_parts
        self._builder = limits.Builder()
        self._done: dict[_Call, sp.Expr] = {}
        self._open: dict[_Call, sp.Dummy] = {}  # being written; the dummy stands for the result
        self._steps = self._depth = 0

    def write(self, node: Node, bound: Bindings) -> sp.Expr:
        self._steps += 1
        self._depth += 1
        if self._steps > limits.MOST_STEPS:
            raise limits.too_many_nodes()
        if self._depth > limits.DEEPEST:
            raise limits.too_deep()
        try:
            return self._write(node, bound)
        finally:
            self._depth -= 1

    def _write(self, node: Node, bound: Bindings) -> sp.Expr:
        if node.op == "constant":
            self._builder.size(node.data)
            return node.data
        if node.op == "name":
            return self._scalar(node.data, bound)
        if node.op == "lambda":
            variable = sp.Dummy(node.data)
            return sp.Lambda(variable, self.write(node.args[0], bound | {node.data: variable}))
        is_binder = node.op not in ("apply", "call")
        values = [self.write(argument, bound) for argument in node.args[is_binder:]]
        if node.op == "apply":
            return self._builder.apply(node.data, values)
        if node.op == "call":
            return self._call(node.data, values, bound)
        operator = {"integral": self._integral, "derivative": self._derivative}
        return operator.get(node.op, self._series)(node, bound, *values)

    # Names.

    def _scalar(self, typed: Name, bound: Bindings) -> sp.Expr:
        if typed.key in bound:
            return bound[typed.key]
        name = self._numbered(typed, bound, False)
        symbol = sp.Symbol(name.key)
        if not (found := self._meanings.find(name, False)):
            if declared := self._meanings.unknown_for(name):
                self.unknowns[symbol] = declared
            return symbol
        definition, indices = found
        local = self._captured(definition, bound)
        value = self._defined((name.key, False, (*local.values(),)), definition, local | indices)
        free = value.free_symbols
        varies = local or self._variable in free or any(each.is_Dummy for each in free)
        if varies or not self._keep_parts or name.key in ("s", "z"):
            return value
        self.parts[symbol] = value
        return symbol

    def _captured(self, definition: Definition, bound: Bindings) -> Bindings:
        """g = sqrt(1+s) is shorthand: inside B(s) = 1/g, its s is the argument of B."""
        local = {}
        for key in sorted(bound.keys() & self._meanings.reach(definition) if bound else ()):
            if bound[key] == self._scalar(Name(key), {}):
                continue
            if self._meanings.is_scalar(key):
                raise InputError(
                    f"the {key} in {definition.name.key} may be the defined one, or the argument "
                    "or index of that name; rename one"
                )
            local[key] = bound[key]
        return local

    def _numbered(self, name: Name, bound: Bindings, is_call: bool) -> Name:
        """`name` with numbers for its subscripts. In mu_c, c is a label unless mu_3 is known."""
        if not any(index.values for index in name.indices):
            return name
        counted = name._replace(indices=tuple(self._index(i, bound, False) for i in name.indices))
        if self._is_known(counted, is_call):
            return counted
        valued = name._replace(indices=tuple(self._index(i, bound, True) for i in name.indices))
        return next((each for each in (name, valued) if self._is_known(each, is_call)), counted)

    def _is_known(self, name: Name, is_call: bool) -> bool:
        return bool(self._meanings.find(name, is_call) or self._meanings.unknown_for(name))

    def _index(self, index: Index, bound: Bindings, use_parameters: bool) -> Index:
        labels = []
        for node in index.values:
            if node.op != "name":
                labels.append(str(self._whole(self.write(node, bound), "a subscript")))
                continue
            key = node.data.key
            counts = key in bound and key != self._variable.name
            value = sp.S.NaN
            if counts or (use_parameters and self._meanings.is_scalar(key)):
                value = write_out(self.write(node, bound), self.parts)
            labels.append(str(value) if value.is_Integer else key)
        return Index("".join(labels).replace("-", "minus")) if labels else index

    def _call(self, typed: Name, arguments: Sequence[sp.Expr], bound: Bindings) -> sp.Expr:
        name = self._numbered(typed, bound, True)
        if not (found := self._meanings.find(name, True)):
            raise InputError(f"nothing defines the function {name.key}; define it with --let")
        definition, indices = found
        if len(arguments) != len(definition.parameters):
            raise InputError(
                f"{name.key} is defined with {len(definition.parameters)} argument(s) but used "
                f"with {len(arguments)}; make them agree"
            )
        call = name.key, True, tuple(arguments)
        for key, is_function, _ in () if call in self._open else reversed(self._open):
            if not is_function:
                break
            if key == name.key:
                raise InputError(
                    f"{key} is defined through itself at another argument, which is not solved; "
                    "iterate the equation into a finite product or sum"
                )
        local = dict(zip(definition.parameters, arguments, strict=True))
        try:
            return self._defined(call, definition, indices | local)
        except limits.NotFinite:
            if len(arguments) > 1 or arguments[0].free_symbols - self.parts.keys():
                raise
        point = sp.Dummy("t")
        return self._limit(self._call(typed, [point], bound), point, arguments[0])

    def _defined(self, call: _Call, definition: Definition, bound: Bindings) -> sp.Expr:
        if call in self._open:
            return self._open[call]
        if call not in self._done:
            itself = self._open[call] = sp.Dummy(call[0])
            before = len(self._done)
            try:
                value = self.write(definition.body, bound)
            finally:
                del self._open[call]
            if itself in value.free_symbols:
                if any(
                    itself not in rest.free_symbols for rest in (value - itself, value / itself)
                ):
                    raise InputError(f"{call[0]} is defined in a circle; give it a value")
                value = fixed_point(sp.Lambda(itself, value), 0)
                for inner in list(self._done)[before:]:
                    if itself in self._done[inner].free_symbols:
                        del self._done[inner]
            self._done[call] = value
        return self._done[call]

    # Operators.

    def _whole(self, value: sp.Expr, what: str) -> int:
        number = write_out(value, self.parts)
        if names := sorted(map(str, number.free_symbols)):
            raise InputError(f"{what} needs a value for {', '.join(names)}; give one with --let")
        if not number.is_Integer:
            raise InputError(f"{what} must be a finite whole number, not {str(number)[:30]}")
        return int(number)

    def _series(self, node: Node, bound: Bindings, *ends: sp.Expr) -> sp.Expr:
        first, last = (self._whole(end, f"the limit of a {node.op}") for end in ends)
        if last - first >= limits.MOST_TERMS:
            raise limits.too_large(f"a {node.op} has more than {limits.MOST_TERMS} terms")
        terms, size = [], 0
        for count in range(first, last + 1):
            before = self._steps
            terms.append(self.write(node.args[0], bound | {node.data: sp.Integer(count)}))
            size += self._builder.size(terms[-1])
            # The first term also pays for the definitions; the second shows what the rest cost.
            ahead = (self._steps - before) * (last - count) if count == first + 1 else 0
            if size > limits.MOST_NODES or ahead > limits.MOST_STEPS:
                raise limits.too_many_nodes()
        return self._builder.apply(sp.Add if node.op == "sum" else sp.Mul, terms)

    def _integral(self, node: Node, bound: Bindings, *ends: sp.Expr) -> sp.Expr:
        variable = sp.Dummy(node.data)
        body = self.write(node.args[0], bound | {node.data: variable})
        integral = self._builder.apply(sp.Integral, [body, sp.Tuple(variable, *ends)])
        if _nesting(integral) > limits.MOST_NESTED_INTEGRALS:
            raise limits.too_large(f"more than {limits.MOST_NESTED_INTEGRALS} integrals nest")
        return integral

    def _derivative(self, node: Node, bound: Bindings, *values: sp.Expr) -> sp.Expr:
        order, point = self._whole(values[0], "the order of a derivative"), values[1]
        if not 0 <= order <= limits.HIGHEST_DERIVATIVE:
            raise InputError(f"a derivative's order must be 0 to {limits.HIGHEST_DERIVATIVE}")
        # Writing the function at the point checks the limits there, and makes its fixed points.
        at_point = self.write(node.args[0], bound | {node.data: point})
        if not order:
            return at_point
        variable = sp.Dummy("t")
        value = self.write(node.args[0], bound | {node.data: variable})
        for _ in range(order):
            value = self._builder.derivative(value, variable)
        return self._limit(value, variable, point)

    def _limit(self, value: sp.Expr, variable: sp.Dummy, point: sp.Expr) -> sp.Expr:
        """`value` at `point`, with the fixed points that were already made there."""
        moved = {variable: point}
        for (key, is_function, arguments), done in self._done.items():
            there = key, is_function, tuple(each.xreplace({variable: point}) for each in arguments)
            if isinstance(done, fixed_point) and there in self._done:
                moved[done] = self._done[there]
        return self._builder.limit(value, variable, moved)


def _nesting(expression: sp.Basic) -> int:
    own = len(expression.limits) if isinstance(expression, sp.Integral) else 0
    return own + max(map(_nesting, expression.args), default=0)
