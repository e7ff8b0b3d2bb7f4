"""Typed transforms against the reference cases."""

import pytest
from support import assert_digits, reference_cases

import sojourn as sj


def variable(case):
    build = sj.from_lst if "lst" in case else sj.from_pgf
    formula = case.get("lst") or case["pgf"]
    return build(formula, let=case.get("let", []), unknown=case.get("unknown", []))


@pytest.mark.parametrize("case", reference_cases("transforms", lambda case: "value" in case))
def test_value(case):
    found = variable(case).evaluate(case["measure"], case.get("at"), digits=30)
    assert_digits(found, case["value"], 30)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("transforms", lambda case: "value" in case))
def test_a_second_method_agrees(case):
    check = variable(case).cross_check(case["measure"], case.get("at"), digits=8)
    has_no_second = case["measure"] == "tail-constant" and "quadrature" in check.first.method
    assert check.agrees or (has_no_second and check.second is None)


CAUSES = {
    "mass not 1": "mass",
    "unstable M/D/1": "stable",
    "density goes negative": "negative",
    "undefined name": "rho",
    "too many unknowns": "unknowns",
}


@pytest.mark.parametrize("case", reference_cases("transforms", lambda case: "expect" in case))
def test_refusal(case):
    with pytest.raises(sj.InputError, match=CAUSES[case["name"]]) as caught:
        variable(case).evaluate(case["measure"], case["at"])
    assert "\n" not in str(caught.value)
