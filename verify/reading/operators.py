"""Sums, products, integrals, limits, derivatives, extrema and named functions."""

from __future__ import annotations

from verify.reading import conditions, ranges, unknowns
from verify.reading.cursor import Cursor
from verify.reading.errors import Unknown, Unreadable
from verify.reading.grammar import Item, Items, letters_in, split, text_of
from verify.reading.ranges import variable
from verify.reading.scope import ROUND_SQUARE_CURLY, looks_like_arguments, name_of
from verify.reading.vocabulary import RELATIONS
from verify.tree import ONE, ZERO, Node, combine, free_symbols, function, negative, number, symbol

_D = ("d", r"\mathrm{d}", r"\partial")


def read_operator(reader: Cursor) -> Node:
    head = reader.take()
    if head.kind == "function":
        return _function(reader, head)
    name = head.text[1:]
    if name == "arg" and reader.peek().is_sign(r"\min", r"\max"):
        head = reader.take()
        name += head.text[1:]
    if name in ("sum", "prod"):
        return _series(reader, head, name)
    if name == "int":
        return _integral(reader, head)
    if name.startswith("lim"):
        return _limit(reader, head)
    if head.sub and name != "arg":
        return _extremum(reader, head, name)
    bracket = reader.take()
    if name not in ("min", "max") or bracket.kind != "bracket":
        raise Unknown(f"this use of {head.text} is not evaluated", head.at)
    arguments = split(bracket.parts[0], ",", ";")
    if len(arguments) < 2:
        raise Unknown(f"{head.text} over a set is not evaluated", head.at)
    return reader.scripted(function(name, *map(reader.read, arguments)), bracket)


def _function(reader: Cursor, head: Item) -> Node:
    name = "log" if head.text == "ln" else head.text
    if (
        name in ("sin", "cos", "tan")
        and text_of(head.sup or ()) == "-1"
        and not reader.scope.stated
    ):
        name, head = "arc" + name, head._replace(sup=None)
    if name in ("det", "tr"):
        reader.matrices.add(name)
    if head.primes or text_of(head.sup or ()) == "-1" or (head.sub and name != "log"):
        raise Unreadable(f"the script on \\{head.text} can be read in two ways", head.at)
    after = reader.peek()
    if after.kind == "bracket" and after.text in ROUND_SQUARE_CURLY:
        reader.take()
        argument = reader.read(after.parts[0])
        error = Unreadable("the power may be inside or outside the logarithm", after.at)
        if after.sup and name == "log" and not reader.either("a power as outside log", error):
            argument, after = reader.scripted(argument, after), after.bare()
    else:
        argument, after = _bare_argument(reader, head), head.bare()
    value = function(name, argument)
    for base in (2, 10) if head.text == "log" and not (head.sub or reader.scope.stated) else ():
        if reader.reads(f"log as to base {base}"):
            value = Node("div", (value, function("log", number(base))))
    if head.sub:
        value = Node("div", (value, function("log", reader.read(head.sub))))
    return reader.scripted(reader.raised(value, head), after)


def _bare_argument(reader: Cursor, head: Item) -> Node:
    """The 2x of sin 2x. Where custom does not settle how far it reaches, it is unreadable."""
    if reader.peek().kind == "group" and reader.peek().is_plain and reader.peek().parts[0]:
        return reader.read(reader.take().parts[0])
    factors = [reader.factor()]
    error = Unreadable(f"it is unclear how far \\{head.text} reaches; add brackets", head.at)
    while reader.peek().kind in ("name", "number", "command", "bracket", "group"):
        if at_differential(reader):
            break
        unclear = head.text in ("log", "ln", "exp") or reader.peek().kind != "name"
        if (unclear or reader.peek().sup) and not reader.either(
            f"{head.text} as reaching on", error
        ):
            break
        factors.append(reader.factor())
    divided = reader.peek().is_sign("/") and reader.peek(1).kind != "function"
    if divided and reader.either(f"{head.text} as reaching on", error):
        reader.take()
        return Node("div", (combine("mul", factors), reader.factor()))
    return combine("mul", factors)


def _series(reader: Cursor, head: Item, name: str) -> Node:
    spans = ranges.of_series(reader, head)
    index = spans[-1][0]
    with reader.binding(*(span[0] for span in spans)):
        body = reader.signed_term() if not reader.scope.stated else reader.term()
    last = body.args[-1] if body.op == "mul" else None
    if (
        name == "prod"
        and last
        and (last.op in ("sum", "prod") or not reader.depends(last, index))
        and (last.op != "symbol" or not reader.scope.stated)
    ):
        reader.doubts.append("it is unclear how far the product reaches")
    for index, low, high in reversed(spans):
        body = Node(name, (body, low, high), index)
    return body


def at_differential(reader: Cursor) -> bool:
    item, after = reader.peek(), reader.peek(1)
    is_d = item.kind == "name" and item.text in _D and item.is_plain
    return bool(reader.differentials) and is_d and after.kind == "name"


def take_differential(reader: Cursor) -> Node:
    """The density that it stands for: 1 for dx, and F'(x) for dF(x)."""
    reader.take()
    item, after = reader.peek(), reader.peek(1)
    is_chance = item.text.startswith(r"\mathbb") or (item.text == "P" and after.kind == "bracket")
    if not (looks_like_arguments(after) or is_chance or item.sup):
        reader.differentials[-1] = variable((reader.take(),))
        return ONE
    if reader.scope.stated or after.kind != "bracket" or item.sup:
        raise Unknown("it integrates against a distribution", item.at)
    name = reader.differentials[-1] = variable(after.parts[0][-1:])
    with reader.binding(name):
        return Node("diff", (reader.factor(), ONE), name)


def _integral(reader: Cursor, head: Item) -> Node:
    if head.sub and head.sup:
        ends = (split(end, "=")[-1] for end in (head.sub, head.sup))
        low, high = (reader.read(_without_side(end)[0]) for end in ends)
    elif reader.scope.stated:
        raise Unknown("an integral lacks its limits", head.at)
    else:
        reader.doubts.append("an integral may be indefinite, or over the whole line")
        low, high = ZERO, ranges.unspecified(reader, head.sub or (), "")
    # The variable comes last, but the integrand's meaning depends on it.
    rest = reader.items[reader.position :]
    lists = [rest, *(item.parts[0] for item in rest if item.text == r"\frac")]
    likely = [
        name_of(after, sup=False).text
        for items in lists
        for item, after, later in zip(items, items[1:], (*items[2:], head), strict=False)
        if item.text in _D and after.kind == "name" and not looks_like_arguments(later)
    ]
    reader.differentials.append(None)
    try:
        with reader.binding(*likely):
            terms = [reader.term(own_integral=True)] if not reader.peek().is_sign("-") else []
            while reader.differentials[-1] is None and reader.peek().is_sign("+", "-"):
                minus = reader.take().text == "-"
                term = reader.term(own_integral=True)
                terms.append(Node("neg", (term,)) if minus else term)
        name = reader.differentials[-1]
    finally:
        reader.differentials.pop()
    if name is None:
        raise Unknown("an integral has no differential", head.at)
    return Node("int", (combine("add", terms), low, high), name)


def _without_side(point: Items) -> tuple[Items, str]:
    """The 0 and the + of 0+ or 0^+."""
    if len(point) > 1 and point[-1].is_sign("+", "-"):
        return point[:-1], point[-1].text
    if point and (side := text_of(point[-1].sup or ())) in ("+", "-"):
        return (*point[:-1], point[-1]._replace(sup=None)), side
    return point, ""


def limit_of(reader: Cursor, items: Items) -> tuple[str, str, Node]:
    """The kind, the variable and the point of `x \\to a`."""
    arrows = {r"\to": "", r"\downarrow": "+", r"\uparrow": "-"}
    pieces = split(items, *arrows)
    if len(pieces) != 2:
        raise Unknown("a limit does not say what tends to what", items[0].at if items else None)
    point, side = _without_side(pieces[1])
    side = side or arrows[items[len(pieces[0])].text]
    return "lim" + side, variable(pieces[0]), reader.read(point)


def _limit(reader: Cursor, head: Item) -> Node:
    if reader.peek().is_sign(r"\min", r"\max") and not head.sub:
        head = reader.take()  # lim sup, which is the limit wherever that exists
    kind, name, point = limit_of(reader, head.sub or ())
    _check_rebinding(reader, name, body := _reaching_body(reader, name))
    return Node(kind, (body, point), name)


def _reaching_body(reader: Cursor, name: str) -> Node:
    """The next term, and the later ones too if the variable would otherwise dangle in them."""
    outer = name in reader.bound
    with reader.binding(name):
        terms = [reader.signed_term()]
        while not outer and reader.peek().is_sign("+", "-"):
            rest = reader.items[reader.position :]
            until = next(
                (i for i, item in enumerate(rest) if item.kind == "sign" and item.sub), None
            )
            if name not in letters_in(rest[:until]):
                break
            terms.append(reader.signed_term())
    return combine("add", terms)


def _check_rebinding(reader: Cursor, name: str, body: Node) -> None:
    """Varying ρ while λ and μ stay put is seldom what is meant, if ρ is λ/μ."""
    definitions = reader.scope.definitions
    if name in definitions and name not in reader.bound:
        others = {key: definition for key, definition in definitions.items() if key != name}
        if set(free_symbols([symbol(name)], definitions)) & set(free_symbols([body], others)):
            reader.doubts.append(f"it is unclear what stays fixed while {name} varies")


def _extremum(reader: Cursor, head: Item, kind: str) -> Node:
    assert head.sub
    name, low, high = conditions.range_of(reader, head.sub, whole=False)
    if not reader.scope.stated or name in "ijklmn":
        reader.doubts.append("an extremum is only searched for, over real numbers")
    return Node(kind, (_reaching_body(reader, name), low, high), name)


def has_derivative_form(fraction: Item) -> bool:
    top, bottom = fraction.parts
    return bool(top) and len(bottom) > 1 and top[0].text in _D and bottom[0].text in _D


def derivative(reader: Cursor) -> Node | None:
    """d/dx before a term, df/dx, and their higher and mixed forms."""
    item = reader.peek()
    top, bottom = item.parts
    if not has_derivative_form(item):
        return None
    if top[0].text == "d" and "d" in {*reader.scope.scalars, *reader.scope.definitions}:
        return None
    if len(bottom) % 2 or any(d.text not in _D for d in bottom[::2]):
        return None
    orders = [(variable((x._replace(sup=None),)), reader.or_one(x.sup)) for x in bottom[1::2]]
    reader.take()
    if not item.is_plain:
        raise Unknown("a power of a derivative is not evaluated", item.at)
    if len(top) > 1 and looks_like_arguments(reader.peek()):
        if reader.scope.stated:
            raise Unknown("this form of derivative is not evaluated", item.at)
        top = (*top, reader.take())
    first = reader.peek()
    with reader.binding(*(name for name, _ in orders if name in reader.scope.definitions)):
        body = reader.read(top[1:]) if len(top) > 1 else reader.term()
    if (
        body.op == "mul"
        and len(top) == 1
        and first.kind == "bracket"
        and any(reader.depends(factor, orders[0][0]) for factor in body.args[1:])
    ):
        reader.doubts.append("it is unclear how far the derivative reaches")
    point = None
    if body.op == "at" and body.data == orders[0][0]:  # the bar after d/dx f applies last
        body, point = body.args
    for name, order in orders:
        if not reader.depends(body, name):
            if reader.scope.stated:
                raise Unknown(f"nothing says how it depends on {name}", item.at)
            reader.doubts.append(f"nothing says how it depends on {name}")
        if point is None and not (reader.peek().is_sign("|") and reader.peek().sub):
            _check_rebinding(reader, name, body)
        body = Node("diff", (body, order), name)
    return body if point is None else Node("at", (body, point), orders[0][0])


def evaluated(reader: Cursor, value: Node, item: Item, bar: bool = False) -> Node:
    """f|_{x=a}, and [f]_{x=a}^{b}."""
    settings = [split(piece, "=") for piece in split(item.sub or (), ",")]
    if item.sup and len(settings) == len(settings[0]) == 1 and not reader.scope.stated:
        name = ranges.likely_variable(reader, value, item)
        settings[0].insert(0, (Item("name", name, item.at),))
    if any(len(setting) != 2 for setting in settings) or (item.sup and len(settings) > 1):
        raise Unknown("a subscript on a formula does not name a variable and its value", item.at)
    if item.sup:
        name = variable(settings[0][0])
        ends = (split(item.sup, "=")[-1], settings[0][1])
        upper, lower = (Node("at", (value, reader.read(end)), name) for end in ends)
        return Node("add", (upper, negative(lower)))
    for left, right in settings:
        name = variable(left)
        if not reader.depends(value, name):
            raise Unknown(f"nothing says how it depends on {name}", item.at)
        value = Node("at", (value, reader.read(right)), name)
    if (
        bar
        and reader.scope.stated
        and any(each.is_sign("+", "-") for each in reader.items[1 : reader.position])
    ):
        reader.doubts.append("it is unclear how far back the bar reaches")
    return value


def table(reader: Cursor, item: Item) -> Node | None:
    """The matrix (a_{ij})_{i,j=0}^N, or the column (a_i)_{i=0}^N."""
    pieces = split(item.sub or (), "=")
    if item.text != "(" or len(pieces) != 2 or not item.sup:
        return None
    indices = tuple(variable(piece) for piece in split(pieces[0], ","))
    if len(indices) > 2:
        raise Unknown("an array has more than two indices", item.at)
    with reader.binding(*indices):
        entry = reader.read(item.parts[0])
    return Node("table", (entry, reader.read(pieces[1]), reader.read(item.sup)), indices)


def indicator(reader: Cursor) -> Node | None:
    item, after = reader.peek(), reader.peek(1)
    if item.text not in ("1", "I", r"\mathbf{1}", r"\mathbb{I}", r"\chi") or item.sup:
        return None
    event, length = item.sub, 1
    if event is None and after.kind == "bracket" and after.is_plain:
        event, length = after.parts[0], 2
    if event and len(event) == 1 and event[0].kind == "bracket":
        event = event[0].parts[0]
    names_an_event = item.text[0] == "\\" and item.text != r"\chi" and not reader.scope.stated
    if not event or not (names_an_event or any(each.is_sign(*RELATIONS) for each in event)):
        return None
    reader.position += length
    read = conditions.condition if reader.scope.stated else unknowns.event
    return function("indicator", read(reader, event))


def hypergeometric(reader: Cursor) -> Node | None:
    before, head, bracket = reader.peek(), reader.peek(1), reader.peek(2)
    if before.kind != "group" or before.parts[0]:
        return None
    name = f"hyp{text_of(before.sub or ())}f{text_of(head.sub or ())}"
    counts = {"hyp0f1": 2, "hyp1f1": 3, "hyp2f1": 4}
    arguments = [p for p in split(bracket.parts[0], ",", ";") if p] if bracket.parts else []
    if head.text != "F" or counts.get(name) != len(arguments):
        raise Unknown("a script before a name is not evaluated", before.at)
    reader.position += 3
    return reader.scripted(function(name, *map(reader.read, arguments)), bracket)
