"""One link of an article: the laws that it may use, its context, and what counts as a slip."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verify.api import check_file
from verify.articles.world import World
from verify.rewriting import solved, substituted
from verify.tree import Node, number, symbol
from verify.triage import is_flag

# Each is true as it stands, and false with the second text in place of the first.
LAWS = [
    (r"\operatorname{Cov}(aX + b, Y) = a\,E[XY] - a\,E[X]E[Y]", "] - a", "] + a"),
    (r"E[\mathbf{1}\{X > t\} (1 + c)] = (1 + c)(1 - P(X \le t))", "1 - P", "2 - P"),
    (r"P(A \cup B) = P(A) + P(B) - P(A \cap B)", "- P", "+ P"),
    (r"P(a < X \le b) + P(X > b) = P(X > a)", "+ P", "- P"),
    (r"\sum_{k=0}^\infty P(X > k) = \sum_{k=1}^\infty k\,P(X = k)", "k=0", "k=1"),
    (r"\int_0^\infty f(ax + b)\,dx = \frac1a \int_b^\infty f(u)\,du", "_b", "_a"),
    (r"\int_0^t x\,dF(x) = tF(t) - \int_0^t F(x)\,dx", "- \\int", "+ \\int"),
    (
        r"\sum_{j \in S} (a_j + 2c\,b_j) = \sum_{i \in S} a_i + 2c \sum_{i \in S} b_i",
        "2c \\s",
        "3c \\s",
    ),
    (r"1 + 3 + \dots + (2n - 1) = n^2", "n^2", "n^3"),
    (r"\left[\frac{x^3}{3}\right]_a^b = \frac{b^3 - a^3}{3}", "b^3 -", "b^3 +"),
    (r"(\|x\| + a)^2 - a^2 = \|x\|^2 + 2a\|x\|", "2a", "3a"),
    (r"\lambda(n) (1 - p) + \lambda(n) p^2 = \lambda(n) (1 - p + p^2)", "p + p", "p - p"),
]


@pytest.mark.parametrize(("formula", "right", "wrong"), LAWS)
def test_a_law_holds_and_a_slip_in_it_is_flagged(article, formula, right, wrong):
    assert [each.holds for each in article(rf"\[ {formula} \]")] == [True]
    assert [is_flag(each) for each in article(rf"\[ {formula.replace(right, wrong)} \]")] == [True]


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        (r"\sin 30^\circ = \frac12", True),
        (r"e^{-\lambda h} = 1 - \lambda h + o(h)", True),
        (r"e^{-\lambda h} = 1 + \lambda h + o(h)", False),
        (r"\sum_{j=1}^n j = \frac{n^2}{2} + O(n)", True),
        (r"\sum_{j=1}^n j = n^2 + O(n)", False),
        (r"t + t^2 = t + O(t), \quad t \to \infty", False),
        (r"\frac23 = 0.667", True),
        (r"\frac23 = 0.666", False),
        (r"E[XY] + c = E[X]E[Y] + c", False),
        (r"2E[X^2] = 2(E[X])^2", False),
        (r"f(x + y) - f(y) = f(x)", False),
        (r"\lim_{x \to \infty} f(x) + 1 = 1", False),
        (r"2f(x) \le 2", False),
        (r"\sum_{m=1}^\infty f(-m) = \sum_{m=1}^\infty g(-m)", False),
        (r"(a + b){}^2 - b^2 = a (a + 2b)", True),
        (r"d\sqrt{z} + du = dz/(2\sqrt{z}) + du", False),
        (r"c\,E[M_t - M_0 \mid \mathcal{F}_s] = c (M_s - M_0)", False),
        (r"c\,E[M_t - M_0 \mid \mathcal{F}_s] = c (M_t - M_0)", False),
        (r"\sum_{i=1}^n E[X_i (X_n + S)^m] = n E[X_n (X_n + S)^m]", False),
        (r"|f(x)| + \min(g(x), 1) = f(x) + g(x)", False),
        (r"(1 - at)(1 - bt) + o(t) = 1 - (a + b)t + o(t)", True),
        (r"\mathbf{A}\mathbf{B} + \mathbf{A} = \mathbf{B}\mathbf{A} + \mathbf{A}", False),
        (r"(I - A)(I + A) = I - A^2", False),
    ],
)
def test_what_holds_and_what_is_left_open(article, formula, holds):
    (outcome,) = article(rf"\[ {formula} \]")
    assert (outcome.holds, is_flag(outcome)) == (holds, False)


def test_rounding_excuses_no_more_than_it_can_explain(article):
    (outcome,) = article(r"\[ \frac{0.9 \cdot 2}{3} + \frac14 = 0.35 + \frac{15}{2} \]")
    assert is_flag(outcome)


def test_a_verdict_names_the_lines_that_it_uses(article):
    text = "Let $a = 2b$.\n\nLet $c = 3b$.\n\nLet $d = 4b$.\n\\[ a + d = 6b \\]"
    assert [(each.verdict, each.uses) for each in article(text)] == [("proved", (1, 5))]


@pytest.mark.parametrize(
    "text",
    [
        r"Take $n = 0$. \[ (x + 1)^2 + n x^3 = x^2 + 2x + 1 + n x^4 \]",
        r"Let $E[X] = 0$. \[ E[c + X + Y] = c - E[X] + E[Y] \]",
        r"Let $r = a/b$. Now let $r = a/(2b)$. \[ b(1 - r) = b - a \]",
    ],
)
def test_context_neither_erases_a_slip_nor_outlives_a_redefinition(article, text):
    assert not article(text)[-1].holds


def test_a_side_unlike_both_of_its_neighbours_is_suspect(article):
    first, _ = article(r"\[ (a+b)(a-b) + b^2 = a^3 - 5ab + 7 = a^2 \]")
    assert (first.verdict, first.suspect, first.suggestion) == ("undecided", True, None)


def test_a_table_in_markdown(article):
    comments = "<!-- sojourn: let f(x) = a/x -->\n<!-- sojourn: table x & f(x) where a = 2 -->\n"
    rows = "\n| x | f |\n|---|---|\n| 3 | 0.667 |\n| 7 | 0.268 |\n"
    found = [(each.line, each.verdict) for each in article(comments + rows, "paper.md")]
    assert found == [(6, "confirmed"), (7, "refuted")]


@pytest.mark.parametrize("comment", ["quantity name = m", "quantity nme = 'm'", "table x & x^2"])
def test_a_bad_comment_gets_one_row(article, comment):
    (outcome,) = article(f"% sojourn: {comment}\n")
    assert (outcome.verdict, outcome.statement) == ("unreadable", f"% sojourn: {comment}")


X = symbol("x")
TREES = st.recursive(
    st.sampled_from([X, X, symbol("a"), symbol("b"), number(2)]),
    lambda inner: st.builds(
        Node, st.sampled_from(["add", "mul", "div"]), st.tuples(inner, inner), st.none()
    ),
    max_leaves=6,
)


@settings(max_examples=80)
@given(TREES, TREES)
def test_a_solution_meets_its_equation(left, right):
    left, right = Node("add", (left, symbol("c"))), Node("mul", (right, X))
    if (value := solved(left, right, X)) is not None:
        sides = [substituted(side, {"x": value}) for side in (left, right)]
        world = World(sides)
        assert not world.compare(*sides).differ[abs(world.values(value)) < 1e6].any()


@settings(max_examples=25)
@given(st.lists(st.integers(1, 9), min_size=4, max_size=4), st.integers(0, 2))
def test_an_expanded_product_holds_and_a_wrong_coefficient_is_flagged(
    tmp_path_factory, numbers, place
):
    a, b, c, d = numbers
    right = [a * c, a * d + b * c, b * d]
    wrong = [value + (position == place) for position, value in enumerate(right)]
    path = tmp_path_factory.getbasetemp() / "product.tex"
    links = [
        rf"\[ E[({a}X + {b})({c}X + {d})] = {p}E[X^2] + {q}E[X] + {r} \]"
        for p, q, r in (right, wrong)
    ]
    path.write_text("\n".join(links))
    true, false = check_file(path, workers=1)
    assert (true.holds, false.holds, is_flag(false)) == (True, False, True)
