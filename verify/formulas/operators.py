"""Sums, products, integrals, and the functions that LaTeX has commands for."""

from __future__ import annotations

import sympy as sp

from verify.formulas import functions
from verify.formulas.cursor import Cursor, quotient
from verify.formulas.spelling import is_bracket, name_of, stem_of
from verify.formulas.tree import Node, apply, constant, mentions
from verify.reading.grammar import Item, Items, split, text_of

# As LaTeX and plain text spell them.
OPERATORS = {
    r"\sum": "sum", r"\prod": "product", r"\int": "integral",
    r"\mathrm{Sum}": "sum", r"\mathrm{Product}": "product", r"\mathrm{Integral}": "integral",
    r"\mathrm{product}": "product", r"\mathrm{integral}": "integral",
}  # fmt: skip
_D = ("d", r"\mathrm{d}")


def read_operator(cursor: Cursor) -> Node:
    item = cursor.take()
    op = OPERATORS[item.text]
    if item.is_plain and is_bracket(cursor.peek()):
        return _in_plain_text(cursor, op, cursor.take())
    if not item.sub or not item.sup:
        raise cursor.error(f"this {op} needs a lower and an upper limit", item)
    if op == "integral":
        return _integral(cursor, item, cursor.read(item.sub), cursor.read(item.sup))
    index, *start = split(item.sub, "=")
    if len(start) != 1:
        raise cursor.error("write the limits as _{k=0}^{n}", item)
    key = bound_name(cursor, index, item)
    limits = cursor.read(start[0], item), cursor.read(item.sup)
    with cursor.binding(key):
        factors = cursor.factors()
    if op == "product" and len(factors) > 1 and not mentions(factors[-1], key):
        raise cursor.error("the product may or may not take in its last factor; add brackets", item)
    return Node(op, (apply(sp.Mul, *factors), *limits), key)


def bound_name(cursor: Cursor, items: Items, where: Item) -> str:
    if len(items) != 1 or items[0].kind != "name" or items[0].sup:
        raise cursor.error("a variable's name is needed", items[0] if items else where)
    return name_of(items[0], False).key


def _in_plain_text(cursor: Cursor, op: str, bracket: Item) -> Node:
    """sum(f, k, 0, n), or sympy's Sum(f, (k, 0, n))."""
    body, *rest = split(bracket.parts[0], ",")
    if len(rest) == 1 and len(rest[0]) == 1 and is_bracket(rest[0][0]):
        rest = split(rest[0][0].parts[0], ",")
    if len(rest) != 3:
        raise cursor.error(f"give the limits, as in {op}(f, k, 0, n)", bracket)
    key = bound_name(cursor, rest[0], bracket)
    limits = [cursor.read(limit, bracket) for limit in rest[1:]]
    with cursor.binding(key):
        return cursor.raised(Node(op, (cursor.read(body, bracket), *limits), key), bracket)


def is_differential(items: Items) -> bool:
    return len(items) == 2 and items[0].text in _D and items[0].is_plain and items[1].kind == "name"


def _integral(cursor: Cursor, sign: Item, lower: Node, upper: Node) -> Node:
    rest = cursor.items[cursor.position :]
    waiting = 1
    for place, item in enumerate(rest):
        top = item.parts[0] if item.text == r"\frac" else ()
        waiting += item.is_sign(r"\int")
        waiting -= is_differential(rest[place : place + 2]) or is_differential(top[-2:])
        if not waiting:
            break
    else:
        raise cursor.error("this integral has no differential; end it with du", sign)
    if top:
        numerator = top[:-2] or (Item("number", "1", item.at),)
        variable, body = top[-1], (*rest[:place], item._replace(parts=(numerator, item.parts[1])))
    else:
        variable, body = rest[place + 1], rest[:place]
    key = bound_name(cursor, (variable,), sign)
    cursor.position += place + (1 if top else 2)
    if not top and is_bracket(cursor.peek()) and len(cursor.peek().parts[0]) == 1:
        raise cursor.error("an integral against a law is not read; use its density", variable)
    if body and body[-1].is_sign("*", r"\cdot"):
        body = body[:-1]
    with cursor.binding(key):
        factors = [cursor.read(body)] if body else []
        if (top or not body) and cursor.at_operand:  # the differential came first
            factors += cursor.factors()
    integral = Node("integral", (apply(sp.Mul, *factors), lower, upper), key)
    if not cursor.peek().is_sign("/") or not mentions(divisor := _next_factor(cursor), key):
        return integral
    cursor.position += 1  # du/u
    cursor.factor()
    return integral._replace(args=(quotient(integral.args[0], divisor), lower, upper))


def _next_factor(cursor: Cursor) -> Node:
    return cursor.read(cursor.items[cursor.position + 1 : cursor.position + 2], cursor.peek())


def read_function(cursor: Cursor) -> Node:
    r"""\exp(x), \sinh^2 x, \log_2(x), \min(a, b)."""
    item = cursor.take()
    name = stem_of(item)
    if item.primes or (item.sub and name != "log") or text_of(item.sup or ()) == "-1":
        raise cursor.error(f"a script on {name} has no fixed meaning; write it out", item)
    bracket = cursor.take() if is_bracket(cursor.peek()) else None
    if bracket:
        arguments = cursor.arguments(bracket)
        if bracket.sup and name in ("log", "ln") and cursor.source.is_latex:
            raise cursor.error("the power may be inside the logarithm or not; add brackets", item)
    elif cursor.peek().kind == "group":
        bracket = cursor.take()
        arguments = cursor.arguments(bracket)
    else:
        arguments = [cursor.factor()]
        if (cursor.at_operand and cursor.peek().kind != "function") or cursor.peek().is_sign("/"):
            raise cursor.error(f"{name} may or may not reach here; add brackets", cursor.peek())
    if (value := functions.standard(name, arguments)) is None:
        raise cursor.error(f"{name} of {len(arguments)} argument(s) is not a known function", item)
    if item.sub:
        value = quotient(value, apply(sp.log, cursor.read(item.sub)))
    value = cursor.power(value, item)
    return cursor.raised(value, bracket) if bracket else value


def read_hypergeometric(cursor: Cursor) -> Node:
    """{}_2F_1(a, b; c; z)."""
    front, letter, bracket = cursor.take(), cursor.take(), cursor.take()
    orders = [text_of(item.sub or ()) for item in (front, letter)]
    if letter.text == "F" and is_bracket(bracket) and all(o in tuple("0123456") for o in orders):
        arguments = [cursor.read(piece) for piece in split(bracket.parts[0], ",", ";") if piece]
        if value := functions.hypergeometric(int(orders[0]), int(orders[1]), arguments):
            return cursor.raised(cursor.power(value, letter), bracket)
    raise cursor.error("write a hypergeometric function as {}_2F_1(a, b; c; z)", front)


def _is_derivative(top: Items, bottom: Items) -> bool:
    begins = bool(top) and top[0].text in _D and not any(each.is_sign("+", "-") for each in top)
    return begins and is_differential(bottom)


def read_command(cursor: Cursor) -> Node:
    r"""\frac, \binom and \sqrt."""
    item = cursor.take()
    if len(item.parts) != 2:
        raise cursor.error(f"{item.text} can only stand over one letter", item)
    first, second = item.parts
    if item.text == r"\sqrt":
        order = cursor.read(first) if first else constant(sp.Integer(2))
        value = apply(sp.Pow, cursor.read(second, item), quotient(constant(sp.S.One), order))
    elif item.text == r"\binom":
        value = apply(sp.binomial, cursor.read(first, item), cursor.read(second, item))
    elif _is_derivative(first, second):
        raise cursor.error("write a derivative with a prime on a function, as B'(s)", item)
    else:
        value = quotient(cursor.read(first, item), cursor.read(second, item))
    return cursor.raised(value, item)
