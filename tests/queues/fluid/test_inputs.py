"""Bad input gets one line that names the remedy."""

import pytest
import sympy as sp

import sojourn as sj

RATES = "--arrival-rate 0.7 --flow-rate 1 --capacity 1"
FULL = "--arrival-rate 1 --flow-rate 1 --capacity 1"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"eval fluid workload mean {RATES} --max-flows 3", "between 0 and 0.657298"),
        (f"derive fluid sojourn lst {RATES} --max-flows 3", "unstable"),
        (f"eval fluid packet-delay mean {RATES} --max-flows inf", "between 0 and 0.5"),
        (f"eval fluid workload mean {RATES} --sources 3", "unstable"),
        (f"eval fluid flows mean {FULL} --max-flows inf", "below 1"),
        (f"eval fluid flows mean {RATES}", "--max-flows or --sources"),
        (f"eval fluid flows mean {RATES} --max-flows N", "--max-flows"),
        (f"eval fluid workload mean {RATES} --max-flows N", "--max-flows"),
        ("eval fluid flows mean --arrival-rate 1 --max-flows 3", "--flow-rate, --capacity"),
        (f"eval fluid flows mean {RATES} --max-flows 3 --sources 3", "not both"),
        (f"eval fluid flows mean {RATES} --sources inf", "finite"),
        (f"eval fluid flows mean {RATES} --max-flows 2.5", "whole number"),
        (f"eval fluid flows mean {RATES} --max-flows 0", "positive"),
        (f"eval fluid flows mean {RATES} --max-flows 3 --policy-m -1", "whole number"),
        (f"eval fluid transfer mean {RATES} --max-flows 999999", "--max-flows inf"),
        (f"eval fluid flows tail-constant {RATES} --max-flows 3", "use sf"),
        (f"eval fluid sojourn joint-lst --at 1 {RATES} --max-flows 2", "comma"),
        (f"eval fluid sojourn joint-lst --at -9,1 {RATES} --max-flows 2", "decay-rate"),
        (f"eval fluid transfer mean-given-size --at -1 {RATES} --max-flows 2", "zero or more"),
        ("derive fluid sojourn lst --max-flows 5", "up to 4 flows"),
        ("derive fluid transfer phi --at 4,0 --max-flows 3", "from 1 to 3"),
        ("derive fluid transfer phi --at 1 --max-flows 3", "n,m"),
        (f"derive fluid flows blocking {FULL}", "0/0"),
        ("derive fluid workload lst --max-flows 30 --arrival-rate 1e-900", "shorter"),
    ],
)  # fmt: skip
def test_refusals(cli, line, message):
    done = cli(line)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


@pytest.mark.parametrize("name", ["flows", "busy-input", "transfer"])
def test_some_variables_need_no_stability(cli, name):
    done = cli(f"eval fluid {name} sf --at 1 {RATES} --max-flows 3 --cross-check")
    assert done.status == 0
    assert done.out.split()[-1] == "yes"


def test_the_largest_load_needs_no_rates(cli):
    assert "0.657298106138376" in cli("eval fluid flows max-load --max-flows 3").out


def test_rates():
    assert sj.FluidQueue(2, 3, 12, 3).rates(3) == (0, 27, 9, 3)
    assert sj.FluidQueue(2, 3, 12, sources=3, policy_m=4).rates(1) == (4, 18, 6, 6)
    assert sj.FluidQueue(2, 3, 12, "inf", policy_m=0).rates(0) == (2, 0, 0, 12)
    assert sj.FluidQueue(max_flows=float("inf")).max_flows is sp.oo


def test_a_queue_shows_its_parameters():
    queue = sj.FluidQueue("0.4", "mu", 1, sources=3, policy_m=2)
    assert r"N = 3\text{ sources},\ m = 2" in queue.latex()
    assert eval(repr(queue), vars(sj) | {"FluidQueue": sj.FluidQueue}).rates(1) == queue.rates(1)


def test_a_longer_time_limit_allows_more_work(monkeypatch):
    sojourn = sj.FluidQueue("2/5", 1, 1, 3).sojourn()
    monkeypatch.setattr(type(sojourn), "_transform_seconds", lambda self, bits: 10)
    with pytest.raises(sj.AccuracyError, match="too long"):
        sojourn.sf(10, method="contour")
    monkeypatch.setenv("SOJOURN_SECONDS", "100000")
    assert sojourn.sf(10, method="contour").digits == 15
