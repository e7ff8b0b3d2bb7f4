"""Laws that are given by an LST: by `CustomLaw`, by a variable, and on the command line."""

import mpmath
import pytest
import sympy as sp

import sojourn as sj
from derivations.laws.parse import as_law
from sojourn._formula_laws import law_of_text

KENDALL = r"\theta(s) = 2/(2 + s + 1/2 - \theta(s)/2)"


def busy_period():
    return sj.CustomLaw(lst=lambda s: s + sp.S(5) / 2 - sp.sqrt((s + sp.S(5) / 2) ** 2 - 4))


def first_come(service):
    return sj.FirstComeFirstServed("1/4", service)


def test_the_busy_period_of_mm1_is_a_law_in_closed_form_and_as_a_fixed_point():
    for law in (busy_period(), as_law(sj.from_lst(r"\theta(s)", let=KENDALL))):
        assert (law.mean, law.moment(2)) == (sp.Rational(2, 3), sp.Rational(32, 27))
        assert (law.support, law.atoms) == ((0, sp.oo), {})
        assert abs(law.mgf_abscissa.evalf(50) - sp.S.Half) < 1e-48
        waiting = first_come(law).waiting()
        assert str(waiting.decay_rate(digits=20)) == "0.50000000000000000000"

        def tail(s):
            busy = s + 2.5 - mpmath.sqrt(s + 0.5) * mpmath.sqrt(s + 4.5)
            return 1 / s - mpmath.mpf(5) / 6 / (s - (1 - busy) / 4)

        assert float(waiting.sf(2)) == pytest.approx(mpmath.invertlaplace(tail, 2), rel=1e-13)


def test_a_delayed_lst_is_the_law_of_its_density():
    by_lst = sj.CustomLaw(lst=lambda s: sp.exp(-s) / (1 + s))
    by_density = sj.CustomLaw(density=lambda t: sp.exp(1 - t), support=(1, "inf"))
    for queue in (sj.FirstComeFirstServed, sj.ProcessorSharing, sj.ShortestRemainingTime):
        ours, theirs = (queue("1/4", law).sojourn() for law in (by_lst, by_density))
        assert str(ours.decay_rate(digits=8)) == str(theirs.decay_rate(digits=8))
        assert str(ours.mean(digits=8)) == str(theirs.mean(digits=8))


def test_jobs_of_size_zero_only_thin_the_arrivals():
    half_empty = sj.from_lst("1/2 + 1/(2 + 2*s)")
    thinned = sj.FirstComeFirstServed("1/8", "exp(1)")
    assert str(first_come(half_empty).waiting().sf(3)) == str(thinned.waiting().sf(3))
    assert float(first_come(half_empty).busy_period().sf(0)) == 0.5
    with pytest.raises(sj.UnsupportedError, match="ps takes no service law with mass at 0"):
        sj.ProcessorSharing("1/4", half_empty)


def test_a_root_that_crosses_its_cut_is_continued_or_refused():
    winding, plain = map(sj.from_lst, ("1/sqrt((1+s)^2*(1+s/2))", "1/(1+s)/sqrt(1+s/2)"))
    assert str(first_come(winding).sojourn().sf(3)) == str(first_come(plain).sojourn().sf(3))
    with pytest.raises(sj.UnsupportedError, match="cross their cuts"):
        sj.RandomOrder("1/4", winding)


def test_a_law_needs_its_numbers_and_a_mean():
    with pytest.raises(sj.InputError, match="mu"):
        first_come(sj.from_lst("mu/(mu + s)"))
    with pytest.raises(sj.InputError, match="infinite mean"):
        first_come(sj.from_lst("exp(-sqrt(s))"))


def test_generated_code_rebuilds_the_law():
    from numerics.origins import law_source

    capped = sj.CustomLaw(tail=lambda t: sp.exp(-t), support=(0, 2))
    for law in (busy_period(), capped, as_law(sj.from_lst(r"\theta(s)", let=KENDALL))):
        rebuilt = as_law(eval(law_source(law, str), {"sojourn": sj, "sympy": sp}))
        assert (repr(rebuilt), rebuilt.moment(3)) == (repr(law), law.moment(3))


def test_the_command_line_reads_a_formula_with_its_definitions():
    assert as_law(law_of_text(r"lst(e^{-ds}\;/(1+s); d=2)")).mean == 3
    assert law_of_text("exp(1)") == "exp(1)"
