"""What an article leaves undefined, as values: functions, sequences, means, events, opaque parts.

Nothing here depends on the article's own definitions. They are tried later, link by link.
"""

from __future__ import annotations

import re

from verify.reading import conditions
from verify.reading import vocabulary as words
from verify.reading.cursor import Cursor
from verify.reading.errors import NotRead, Unknown
from verify.reading.grammar import Item, Items, letters_in, split, text_of
from verify.reading.scope import ROUND_SQUARE_CURLY, is_decoration, looks_like_arguments
from verify.tree import (
    ALWAYS,
    IMAGINARY,
    INDEX_LETTERS,
    PI,
    E,
    Node,
    combine,
    function,
    named,
    number,
    symbol,
)

_CONSTANTS = {"e": E, r"\mathrm{e}": E, r"\pi": PI, r"\mathrm{i}": IMAGINARY}
_SUBSCRIPTS = {*INDEX_LETTERS, "t"}  # any other lone letter is a label, as in L_q
_KINDS = {"E": "E", "P": "P", "V": "Var", "Var": "Var", "var": "Var", "Cov": "Cov", "cov": "Cov"}


def opaque(reader: Cursor, items: Items, error: NotRead) -> Node:
    """An unknown function of its small letters, named by its text in braces."""
    if not items:
        raise error
    reader.gaps.append(error)
    letters: list[Node] = []

    def hollow(item: Item) -> Item:
        text = item.text.replace("#", r"\sharp")
        if item.kind == "name" and (text in reader.bound or _is_small(text)):
            letters.append(symbol(text))
            text = "#"
        parts = tuple(tuple(map(hollow, part)) for part in item.parts)
        sub, sup = (script and tuple(map(hollow, script)) for script in (item.sub, item.sup))
        return item._replace(text=text, parts=parts, sub=sub, sup=sup)

    return named(f"{{{text_of(tuple(map(hollow, items)))}}}", letters)


def _is_small(text: str) -> bool:
    return (len(text) == 1 or text in words.GREEK) and text.islower() and text not in "de"


def name(reader: Cursor, item: Item) -> Node:
    """The name just taken, with its indices, and its arguments if it has any."""
    if item.text.startswith((r"\mathbf", r"\vec")):
        reader.matrices.add(item.text)
    if item.text == r"\Delta" and item.is_plain and reader.peek().kind == "name":
        item = reader.take()  # an increment is one name
        item = item._replace(text=rf"\Delta {item.text}")
    if item.text in ("d", r"\mathrm{d}") and item.is_plain and reader.peek().kind == "name":
        reader.doubts.append("it may hold a differential")
    template, slots = _indexed(reader, item)
    bracket, sup = reader.peek(), item.sup or ()
    if _takes_arguments(reader, item, bracket):
        return reader.scripted(_applied(reader, item, template, slots, reader.take()), bracket)
    if not item.primes and template in _CONSTANTS and template not in reader.bound:
        variable = template in ("e", r"\pi") and reader.reads(f"{template} as a variable")
        if not variable and text_of(sup) not in ("+", "-") and not is_decoration(sup):
            return reader.raised(_CONSTANTS[template], item)
    if template == "i" and "i" not in reader.bound and reader.reads("i as the imaginary unit"):
        return reader.raised(IMAGINARY, item)
    template = _primed(item, template)
    if text_of(sup) == "1":
        reader.doubts.append("its superscripts may be indices")
    if text_of(sup) in ("T", r"\top", r"\dagger"):
        reader.matrices.add(item.text)
    if len(sup) == 1 and sup[0].text == "(" and len(sup[0].parts[0]) < 4 and sup[0].is_plain:
        return named(template + "^{(#)}", [*slots, reader.read(sup[0].parts[0])])
    if is_decoration(sup) or text_of(sup) in ("+", "-", r"\top"):
        if text_of(sup) == "+" and reader.reads(f"{item.text}^+ as a positive part"):
            return function("positive", named(template, slots))
        return named(f"{template}^{{{text_of(sup).replace('#', '')}}}", slots)
    return reader.raised(named(template, slots), item)


def _primed(item: Item, template: str) -> str:
    return item.text + "'" * item.primes + template.removeprefix(item.text)


def _indexed(reader: Cursor, item: Item) -> tuple[str, list[Node]]:
    """A name's template and its indices: p_{#,#} for p_{ij}."""
    pieces = split(item.sub, ",") if item.sub else []
    indices = {*_SUBSCRIPTS, *reader.bound}
    if len(pieces) == 1 and len(pieces[0]) in (2, 3) and pieces[0][0].kind == "name":
        run = pieces[0]
        if all(each.text in indices or each.kind == "number" for each in run):
            pieces = [(each,) for each in run]
    texts, slots = [], []
    for piece in pieces:
        counts = text_of(piece).isdigit() or any(each.is_sign("+", "-") for each in piece[1:])
        is_word = len(piece) > 1 and all(each.kind == "name" and each.is_plain for each in piece)
        if counts or (letters_in(piece) & indices and not is_word):
            slots.append(reader.read(piece))
            texts.append("#")
        else:
            texts.append(text_of(piece).replace("#", ""))
    return item.text + f"_{{{','.join(texts)}}}" * bool(texts), slots


def _takes_arguments(reader: Cursor, item: Item, bracket: Item) -> bool:
    """Whether a name before a bracket is a function. Where it may be either, both are tried."""
    if bracket.kind != "bracket" or bracket.text not in ROUND_SQUARE_CURLY or not bracket.parts[0]:
        return False
    if (item.text in reader.bound and not item.sub) or (item.text in _CONSTANTS and item.sup):
        return False
    if bracket.sub and bracket.sup:
        return False
    inside, spelled = bracket.parts[0], text_of((item._replace(sup=None, primes=0),))
    if len(split(inside, ",", ";")) > 1 or item.text in "oO":
        return True
    alone, applied = spelled in reader.standing_alone, spelled in reader.with_argument
    if looks_like_arguments(bracket):
        return not (alone and reader.reads(f"{spelled} as a factor before one letter"))
    if applied and not alone:
        return True
    decorated = is_decoration(item.sup) or bool(item.primes)
    known = applied or decorated or spelled in reader.scope.functions
    known |= item.text in words.USUALLY_FUNCTIONS
    is_sum = any(each.is_sign("+", "-") for each in inside[1:])
    usual = bracket.text == "(" and not alone and (known or not (is_sum or bracket.sup or item.sup))
    return usual != reader.reads(f"{spelled} as a {'factor' if usual else 'function'}")


def _applied(reader: Cursor, item: Item, template: str, slots: list[Node], bracket: Item) -> Node:
    bars = sum(each.is_sign("|") for each in bracket.parts[0])
    pieces = split(bracket.parts[0], ",", ";", *["|"] * (bars % 2))
    arguments = [reader.read(piece) for piece in pieces]
    sup, order = item.sup or (), number(item.primes) if item.primes else None
    if len(sup) == 1 and sup[0].text == "(" and order is None and len(arguments) == 1:
        order, sup = reader.read(sup[0].parts[0]), ()
        if not reader.reads(f"the superscript of {item.text} as a derivative"):
            template, slots, order = template + "^{(#)}", [*slots, order], None
    elif order is not None and (slots or len(arguments) > 1):
        template, order = _primed(item, template), None
    power = text_of(sup).isdigit()
    if sup and not power:
        label = opaque_script(reader, sup)
        template, slots = f"{template}^{label.data}", [*slots, *label.args]
    template += f"({','.join('#' * len(arguments))})"
    value = named(template, [*slots, *arguments])
    if order is not None and len(value.args) == 1:
        value = Node("prime", (*arguments, order), template)
    return reader.raised(value, item) if power else value


def opaque_script(reader: Cursor, script: Items) -> Node:
    label = opaque(reader, script, Unknown("a script"))
    reader.gaps.pop()  # as part of a name it hides nothing
    return label


def mean(reader: Cursor) -> Node:
    """The expectation, probability, variance or covariance ahead."""
    head = reader.take()
    kind = _KINDS[re.sub(r"\\math\w+\{|\}", "", head.text)]
    bracket = reader.peek()
    if head.sub is not None or head.primes or (head.sup and text_of(head.sup) != "2"):
        under = opaque_script(reader, (*(head.sub or ()), *(head.sup or ())))
        head = head.bare()
    else:
        under = ALWAYS
    if bracket.kind != "bracket" or bracket.text not in ROUND_SQUARE_CURLY:
        if kind in ("P", "Cov"):
            raise Unknown(f"{head.text} has no brackets", head.at)
        return Node("mean", (reader.factor(), ALWAYS, under), kind)
    reader.take()
    inside, given = _conditioned(bracket.parts[0])
    condition = event(reader, given) if given else ALWAYS
    if kind == "P":
        operand = event(reader, inside)
    elif kind == "Cov" and len(pair := split(inside, ",", ";")) == 2:
        operand = Node("pair", tuple(map(reader.read, pair)))
    elif kind == "Cov":
        raise Unknown("a covariance needs two variables", head.at)
    elif len(pair := split(inside, ";")) == 2:
        operand = Node("mul", (reader.read(pair[0]), function("indicator", event(reader, pair[1]))))
    else:
        operand = reader.read(inside)
    if bracket.sup and kind == "E":
        within = bracket.text == "(" and operand.op == "add"  # E(X − m)^2 is a variance
        if within != reader.reads(f"a power as {'outside' if within else 'inside'} the mean"):
            return Node("mean", (reader.scripted(operand, bracket), condition, under), kind)
    return reader.raised(
        reader.scripted(Node("mean", (operand, condition, under), kind), bracket), head
    )


def _conditioned(items: Items) -> tuple[Items, Items]:
    bars = [position for position, item in enumerate(items) if item.is_sign("|")]
    if len(bars) == 1:
        return items[: bars[0]], items[bars[0] + 1 :]
    return items, ()


def event(reader: Cursor, items: Items) -> Node:
    """Comparisons and named events, joined by commas, ∩ or ∪."""
    if len(items) == 1 and items[0].kind in ("bracket", "group") and items[0].is_plain:
        return event(reader, items[0].parts[0])
    for op, signs in (("or", (r"\cup",)), ("and", (",", r"\cap"))):
        if len(pieces := split(items, *signs)) > 1 and all(pieces):
            if any(item.is_sign(r"\dots") for item in items):
                break
            return combine(op, [event(reader, piece) for piece in pieces])
    sides, relations = conditions.chain(items)
    try:
        if relations and all(sides):
            return combine("and", conditions.links(reader, sides, relations))
    except NotRead as error:
        return opaque(reader, items, error)
    if len(items) == 1 and text_of(items[0].sup or ()) in ("c", "C"):
        return Node("not", (event(reader, (items[0]._replace(sup=None),)),))
    return reader.read(items)
