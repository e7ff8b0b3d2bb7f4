"""Solving for a target, and `--load`."""

import json
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sojourn as sj


@settings(max_examples=6)
@given(st.integers(5, 400), st.sampled_from(["0.5", "0.99"]), st.integers(1, 12))
def test_the_bracket_holds_the_m_m_1_rate(bound, level, digits):
    """The sojourn time is exponential with the rate μ − λ."""
    found = sj.solve(
        "fcfs", "sojourn", "quantile", at=level, at_most=bound, service="exp(1)", digits=digits
    )
    with mpmath.workdps(30):
        right = Fraction(str(1 + mpmath.log(1 - mpmath.mpf(level)) / bound))
    assert found.value < right < found.beyond
    assert found.beyond - found.value <= found.beyond * Fraction(10) ** (1 - digits)


def test_a_name_in_a_law():
    found = sj.solve("ps", "sojourn", "mean", at_most=2, arrival_rate=3, service="exp(mu)")
    assert (found.name, str(found), found.is_largest) == ("mu", "3.5", False)


def test_whole_numbers_come_with_their_measures():
    found = sj.solve("fcfs", "waiting", "mean", at_most=0.6, load=0.5, service="erlang(k, k)")
    assert (found.value, found.beyond) == (5, 4)
    assert (float(found.achieved), float(found.missed)) == (0.6, 0.625)


def erlang_b(servers, offered):
    loss = Fraction(1)
    for k in range(1, servers + 1):
        loss = offered * loss / (k + offered * loss)
    return loss


@pytest.mark.parametrize("offered", [1, 20, 333])
def test_the_fewest_lines_of_a_loss_system(offered):
    options = {"arrival_rate": offered, "service": "det(1)", "servers": "n", "room": "n"}
    lines = int(sj.solve("fcfs", "number", "blocking", at_most=0.01, **options).value)
    assert erlang_b(lines, offered) <= Fraction(1, 100) < erlang_b(lines - 1, offered)


def test_the_fewest_places():
    found = sj.solve(
        "fcfs", "number", "blocking", at_most=1e-6, load=0.5, service="exp(1)", solve_for="room"
    )
    assert found.value == next(k for k in range(1, 99) if 1 / (2 ** (k + 1) - 1) <= 1e-6)


def test_a_files_name_is_no_parameter(tmp_path):
    (tmp_path / "times.csv").write_text("ms\n1\n3\n")
    law = f"data({tmp_path / 'times.csv'}, ms)"
    found = sj.solve("ps", "number", "mean", at_most=1, service=law)
    assert (found.name, str(found)) == ("arrival-rate", "0.25") and "2 values" in found.notes[0]


def test_an_irrational_rate_is_rounded_with_a_note(cli):
    done = cli("eval ps number mean --load 0.5 --service lognormal(0,1)")
    assert "1.00000000000000" in done.out and "0.3032653298563167118" in done.err


def test_a_target_next_to_instability():
    found = sj.solve("fcfs", "waiting", "mean", at_least=100, service="det(1)")
    assert found.beyond < Fraction(200, 201) < found.value
    found = sj.solve("fcfs", "waiting", "mean", at_most=1e9, service="det(1)")
    assert (str(found), found.beyond) == ("0.999999", 1) and "unstable" in found.notes[0]


def test_a_tie_that_balls_cannot_settle_is_noted():
    found = sj.solve("fcfs", "number", "sf", at=0, at_most=0.1, service="det(1/1000000)")
    assert found.value == 100_000 and "count as equal" in found.notes[0]


def test_a_formula_on_the_command_line(cli):
    done = cli("solve mean --pgf '(1-rho)/(1-rho*z)' --for rho --at-most 3 --format json")
    assert json.loads(done.out)["value"] == "0.75"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("quantile --at 0.99 --at-most 2 --service exp(1)", "no value of arrival-rate"),
        ("mean --at-most 5 --service pareto(3/2,1)", "still inf"),
        ("mean --at-least 0.5 --service exp(1)", "every value of arrival-rate"),
        ("maen --at-most 2 --service exp(1)", "did you mean 'mean'"),
        ("mean --at-most 2 --service erlang(2,2) --arrival-rate 5 --for servers", "use simulate"),
        ("mean --at-most 2", "needs --service"),
        ("mean --service exp(1)", "--at-most"),
        ("sf --at-most 0.1 --service exp(1)", "--at"),
        ("mean --at-most 2 --service exp(1) --arrival-rate 0.5", "leave it out"),
    ],
)
def test_refusals(cli, words, cause):
    done = cli(f"solve fcfs sojourn {words}")
    assert done.status == 2 and cause in done.err


@pytest.mark.parametrize(
    ("command", "load", "rate"),
    [
        ("eval ros waiting mean --service exp(2)", "--load 0.4", "--arrival-rate 0.8"),
        ("derive fcfs waiting mean --service det(2)", "--load 0.4", "--arrival-rate 0.2"),
        ("compare --service exp(2) --digits 4", "--load 0.4", "--arrival-rate 0.8"),
        (
            "eval fluid workload mean --flow-rate 2 --capacity 3 --max-flows 2",
            "--load 0.1",
            "--arrival-rate 0.6",
        ),
        (
            "eval priority waiting mean --services [exp(1),exp(2)] --class 2",
            "--load 0.5 --arrival-rates [1,2]",
            "--arrival-rates [0.25,0.5]",
        ),
    ],
)
def test_a_load_stands_for_the_arrival_rate(cli, command, load, rate):
    done = cli(f"{command} {load}")
    assert done.status == 0 and done == cli(f"{command} {rate}")
