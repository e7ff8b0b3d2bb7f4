"""Any formula as mpmath code, with each shared part computed once, in the scope it belongs to."""

from __future__ import annotations

import builtins
import itertools
import keyword
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from derivations import nodes
from derivations.errors import UnsupportedError
from derivations.printing.code import ExactCodePrinter
from derivations.printing.linking import definitions, is_global
from derivations.printing.routines import Routine, delayed_inverse, rational_inverse

# By sympy's name, mpmath's function with the same arguments, or a form to put them in.
_FUNCTIONS = {
    **{
        name: f"mp.{name}"
        for name in """exp log sin cos tan cot sec csc sinh cosh tanh coth sech csch asin acos atan
        acot asinh acosh atanh acoth atan2 sinc erf erfc erfi erfinv gamma loggamma digamma beta
        factorial binomial harmonic zeta polylog lerchphi expint besseli besselj besselk bessely
        hankel1 hankel2 airyai airybi hyp0f1 hyp1f1 hyper meijerg fresnels fresnelc li legendre
        hermite gegenbauer jacobi re im arg sign""".split()
    },
    **{name: f"mp.{name.lower()}" for name in "Ei Si Ci Shi Chi".split()},
    "Abs": "abs", "conjugate": "mp.conj", "factorial2": "mp.fac2", "uppergamma": "mp.gammainc",
    "lowergamma": "mp.gammainc({0}, 0, {1})", "RisingFactorial": "mp.rf",
    "FallingFactorial": "mp.ff", "LambertW": "mp.lambertw", "polygamma": "mp.psi",
    "elliptic_k": "mp.ellipk", "elliptic_e": "mp.ellipe", "elliptic_f": "mp.ellipf",
    "chebyshevt": "mp.chebyt", "chebyshevu": "mp.chebyu", "laguerre": "mp.laguerre({0}, 0, {1})",
    "assoc_laguerre": "mp.laguerre", "betainc": "mp.betainc", "airyaiprime": "mp.airyai({0}, 1)",
    "airybiprime": "mp.airybi({0}, 1)", "floor": "floor", "ceiling": "(-floor(-({0})))",
}  # fmt: skip
_CONSTANTS = {
    sp.E: "mp.e", sp.pi: "mp.pi", sp.I: "mp.j", sp.EulerGamma: "mp.euler", sp.oo: "mp.inf",
    -sp.oo: "mp.ninf", sp.I * sp.oo: "mp.mpc(0, mp.inf)", -sp.I * sp.oo: "mp.mpc(0, mp.ninf)",
    sp.Catalan: "mp.catalan", sp.GoldenRatio: "mp.phi", sp.true: "True", sp.false: "False",
}  # fmt: skip
_JUMPS = (sp.Heaviside, sp.floor, sp.ceiling, sp.KroneckerDelta, sp.sign, sp.arg, sp.Rel)
_OWN_NAMES = r"value|check|(part|function)\d+"
NEEDS_A_LAW = "code needs a service law; give one, as in --service 'exp(mu)'"


def identifier(name: str, taken: Iterable[str] = ()) -> str:
    """A user's name as a Python name that hides nothing which generated code uses."""
    word, used = re.sub(r"\W|^(?=[\d_])|^$", "_", name, flags=re.ASCII), set(taken)
    word = f"v{word}" if word.startswith("_") else word
    is_ours = is_global(word) or re.fullmatch(_OWN_NAMES, word)
    word += "_" * bool(is_ours or keyword.iskeyword(word) or hasattr(builtins, word))
    while word in used:
        word += "_"
    return word


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def jumping_symbols(formula: sp.Basic) -> set[sp.Symbol] | None:
    """The symbols in which the formula may jump; None if it has no cases at all."""
    jumps = [*formula.atoms(*_JUMPS)]
    jumps += [limit for total in formula.atoms(sp.Sum, sp.Product) for limit in total.limits]
    jumps += [inverse.args[4] for inverse in formula.atoms(delayed_inverse)]  # a delay may be 0
    found = {symbol for jump in jumps for symbol in jump.free_symbols}
    bindings = [(node.args[0].variables, node.args[1]) for node in formula.atoms(nodes.bound)]
    bindings += [(node.variables, node.point) for node in formula.atoms(sp.Subs)]
    for _, (variables, value) in itertools.product(bindings, bindings):
        found |= value.free_symbols if found.intersection(variables) else set()
    return found if jumps or formula.has(sp.Min, sp.Max) else None


@dataclass
class _Scope:
    """The body of one function. Nothing is moved out of a `lazy` one, as it may never run."""

    names: Mapping[sp.Symbol, str]
    lazy: bool = False
    lines: list[str] = field(default_factory=list)
    known: dict[sp.Basic, str] = field(default_factory=dict)


class MpmathPrinter(ExactCodePrinter):
    """Prints `formulas` and their parts. The statements that they need gather in `lines`."""

    def __init__(self, names: Mapping[sp.Symbol, str], *formulas: sp.Basic) -> None:
        super().__init__()
        self._scopes = [_Scope(names)]
        self._count = itertools.count()
        self._shared: set[sp.Basic] = set()
        self.lines = self._scopes[0].lines
        seen, waiting = set(), list(formulas)
        for part in waiting:
            is_divisor = part.is_Pow and part.exp.is_Rational and part.exp.is_negative
            if part in seen and not is_divisor:  # a divisor is printed as its base
                self._shared.add(part)
            else:
                seen.add(part)
                waiting += part.args

    def code(self, formula: sp.Basic) -> str:
        return self._number(formula)

    def lazily(self, formula: sp.Basic) -> str:
        """Code that computes nothing until it is reached."""
        function = self._function((), formula, lazy=True)
        return function.removeprefix("lambda: ") if " " in function else f"{function}()"

    def _function(self, variables: Sequence[sp.Symbol], body: sp.Basic, lazy: bool = False) -> str:
        names: dict[sp.Symbol, str] = {}
        for variable in variables:
            outer = (name for scope in self._scopes for name in scope.names.values())
            names[variable] = identifier(variable.name, [*outer, *names.values()])
        self._scopes.append(scope := _Scope(names, lazy))
        result, arguments = self._number(body), ", ".join(names.values())
        self._scopes.pop()
        if not scope.lines and (lazy or len(result) < 50):
            return f"lambda {arguments}".strip() + f": {result}"
        name = f"function{next(self._count)}"
        body = indented([*scope.lines, f"return {result}"])
        self._scopes[-1].lines += [f"def {name}({arguments}):", *body, ""]
        return name

    def _print(self, expr: object, **settings: object) -> str:
        if not isinstance(expr, sp.Basic):
            return str(expr)
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]
        is_cheap = expr.is_Atom or (expr.is_Mul and len(expr.args) == 2 and expr.args[0] == -1)
        if is_cheap or isinstance(expr, sp.Lambda) or not isinstance(expr, sp.Expr):
            return self._spelled(expr)
        scopes = self._scopes
        free = expr.free_symbols if len(scopes) > 1 else set()
        home = max(k for k, scope in enumerate(scopes) if not k or free & scope.names.keys())
        for scope in scopes[home:]:
            if expr in scope.known:
                return scope.known[expr]
        home = max(k for k, scope in enumerate(scopes) if k == home or scope.lazy)
        is_constant_call = home < len(scopes) - 1 and not (expr.is_Add or expr.is_Mul)
        if expr not in self._shared and not is_constant_call:
            return self._spelled(expr)
        self._scopes = scopes[: home + 1]
        text = self._spelled(expr)
        self._scopes = scopes
        name = scopes[home].known[expr] = f"part{next(self._count)}"
        scopes[home].lines.append(f"{name} = {text}")
        return name

    def _spelled(self, expr: sp.Basic) -> str:
        """By the method for the nearest class that has one here; sympy's own would print sympy."""
        for kind in () if isinstance(expr, AppliedUndef) else type(expr).__mro__:
            method = f"_print_{kind.__name__}"
            if method in vars(MpmathPrinter) or method in vars(ExactCodePrinter):
                return str(expr if expr.is_Integer else getattr(self, method)(expr))
        return self._refuse(expr)

    def _refuse(self, expr: sp.Basic) -> str:
        if not isinstance(expr, AppliedUndef):
            raise UnsupportedError(
                f"this formula contains {type(expr).__name__}, which has no stand-alone code; "
                "use eval for numbers"
            )
        if expr.name in ("beta", "B", "Phi_B"):
            raise UnsupportedError(NEEDS_A_LAW)
        raise UnsupportedError(f"code needs a formula for {expr}, and there is none in this case")

    def parenthesize(self, item: sp.Basic, level: int, strict: bool = False) -> str:
        return re.sub(r"^\((\w+)\)$", r"\1", super().parenthesize(item, level, strict))

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return next(scope.names[expr] for scope in self._scopes[::-1] if expr in scope.names)

    def _print_Add(self, expr: sp.Expr, order: str | None = None) -> str:
        if len(expr.args) > 50:  # Python's compiler recurses on a long sum
            return self._call("mp.fsum", sp.Tuple(*expr.args))
        return str(StrPrinter._print_Add(self, expr))

    def _print_Mul(self, expr: sp.Expr) -> str:
        for gate in expr.args:
            if isinstance(gate, sp.Heaviside):  # the rest may have no value where it is shut
                rest = sp.Mul(*(factor for factor in expr.args if factor is not gate))
                return self._cases([(rest, sp.Ge(gate.args[0], 0, evaluate=False)), (0, True)])
        return super()._print_Mul(expr)

    def _print_Function(self, expr: sp.Expr) -> str:
        name = type(expr).__name__
        if name in definitions() and (isinstance(expr, Routine) or hasattr(nodes, name)):
            return self._call(name, *expr.args)
        if name not in _FUNCTIONS:
            return self._refuse(expr)
        if "{" in _FUNCTIONS[name]:
            return _FUNCTIONS[name].format(*map(self._number, expr.args))
        return self._call(_FUNCTIONS[name], *expr.args)

    def _print_MinMaxBase(self, expr: sp.Expr) -> str:
        return f"{type(expr).__name__.lower()}({self._print(sp.Tuple(*expr.args))}, key=ordered)"

    def _print_Lambda(self, expr: sp.Lambda) -> str:
        return self._function(expr.variables, expr.expr)

    def _print_bound(self, expr: sp.Expr) -> str:
        return self._applied(expr.args[0].variables, expr.args[0].expr, expr.args[1:])

    def _print_Subs(self, expr: sp.Subs) -> str:
        return self._applied(expr.variables, expr.expr, expr.point)

    def _applied(
        self, variables: Sequence[sp.Symbol], body: sp.Expr, values: Sequence[sp.Expr]
    ) -> str:
        function = self._function(variables, body)
        return self._call(f"({function})" if " " in function else function, *values)

    # Cases.

    def _print_Relational(self, expr: sp.Rel) -> str:
        """Terms change sides until none is subtracted, so that a tie is one of two sums."""
        terms = [*sp.Add.make_args(expr.lhs), *(-term for term in sp.Add.make_args(expr.rhs))]
        left = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
        right = sp.Add(*(-term for term in terms if term.could_extract_minus_sign()))
        sides = f"{self._print(left)}, {self._print(right)}"
        if expr.rel_op in ("==", "!="):
            return "not " * (expr.rel_op == "!=") + f"equal({sides})"
        return f"compare({sides}) {expr.rel_op} 0"

    def _print_And(self, expr: sp.Basic) -> str:
        parts = map(self.lazily, sorted(expr.args, key=lambda part: len(part.atoms(sp.Function))))
        return "(" + f" {type(expr).__name__.lower()} ".join(parts) + ")"

    def _print_Or(self, expr: sp.Basic) -> str:
        return self._print_And(expr)

    def _print_Not(self, expr: sp.Basic) -> str:
        return f"(not {self._print(expr.args[0])})"

    def _cases(self, cases: Iterable[tuple[sp.Expr | int, sp.Basic | bool]]) -> str:
        text = ""
        for value, condition in cases:
            if sp.S(condition) is sp.true:
                return f"({text}{self.lazily(sp.S(value))})"
            text += f"{self.lazily(sp.S(value))} if {self.lazily(condition)} else "
        return f"({text}require(False, 'one of its cases to hold'))"

    def _print_Piecewise(self, expr: sp.Expr) -> str:
        return self._cases(expr.args)

    def _print_Heaviside(self, expr: sp.Expr) -> str:
        return self._cases([(1, sp.Ge(expr.args[0], 0, evaluate=False)), (0, True)])

    def _print_KroneckerDelta(self, expr: sp.Expr) -> str:
        return self._cases([(1, sp.Eq(*expr.args[:2], evaluate=False)), (0, True)])

    # Calculus.

    def _over(self, routine: str, expr: sp.Expr, *more: sp.Basic) -> str:
        *inner, limit = expr.limits
        if len(limit) != 3:
            return self._refuse(expr)
        body = expr.func(expr.function, *inner) if inner else expr.function
        return self._call(routine, sp.Lambda(limit[0], body), *limit[1:], *more)

    def _print_Sum(self, expr: sp.Sum) -> str:
        return self._over("summed", expr)

    def _print_Product(self, expr: sp.Product) -> str:
        return self._over("multiplied", expr)

    def _print_Integral(self, expr: sp.Integral) -> str:
        variable = expr.limits[-1][0]
        switches = _switches(expr.function, variable)
        if any(switch.free_symbols - expr.free_symbols - {variable} for switch in switches):
            raise UnsupportedError("an integrand has kinks that move; use eval for numbers")
        cuts = sp.Tuple(*(sp.Lambda(variable, switch) for switch in switches))
        return self._over("integral", expr, *[cuts] * bool(switches))

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        *inner, (variable, order) = expr.variable_count
        if not variable.is_Symbol or _switches(expr.expr, variable):
            return self._refuse(expr)
        body = sp.Derivative(expr.expr, *inner) if inner else expr.expr
        return self._call("derivative", sp.Lambda(variable, body), variable, order)

    def _root_sum(self, polynomial: sp.Poly, term: sp.Lambda) -> str:
        return self._call("root_sum", term, sp.Tuple(*polynomial.all_coeffs()))

    def _print_RootSum(self, expr: sp.RootSum) -> str:
        return self._root_sum(expr.poly, expr.fun)

    def _print_SumOverRoots(self, expr: sp.Expr) -> str:
        polynomial, term, root = expr.args
        return self._root_sum(sp.Poly(polynomial, root), sp.Lambda(root, term))

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        start = expr.eval_rational(n=40)
        return self._call("zero_near", sp.Lambda(expr.poly.gen, expr.expr), start)

    def _print_InverseLaplaceTransform(self, expr: sp.Expr) -> str:
        transform, variable, time = expr.args[:3]
        for unknown in transform.atoms(AppliedUndef):
            self._refuse(unknown)
        if not transform.has(sp.Integral, sp.Lambda) and transform.is_rational_function(variable):
            top, bottom = (sp.Poly(side, variable) for side in transform.as_numer_denom())
            if top.degree() < bottom.degree():
                sides = (side.all_coeffs()[::-1] for side in (top, bottom))
                return self._print(rational_inverse.of(*sides, time))  # type: ignore[call-arg]
        return self._refuse(expr)


def _switches(formula: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Functions of `variable` that change sign wherever the formula has a kink."""
    found: set[sp.Expr] = set()
    for part in formula.atoms(*_JUMPS, sp.Abs, sp.Min, sp.Max):
        if isinstance(part, sp.floor | sp.ceiling) and variable in part.free_symbols:
            raise UnsupportedError("this formula has a staircase in it; use eval for numbers")
        if isinstance(part, sp.Min | sp.Max | sp.Rel | sp.KroneckerDelta):
            found |= {left - right for left, right in itertools.combinations(part.args, 2)}
        else:
            found.add(part.args[0])
    return sorted((switch for switch in found if variable in switch.free_symbols), key=str)
