"""A formula on the command line, in sweeps and in plots."""

import json
from pathlib import Path

import pytest
import sympy as sp
from matplotlib.figure import Figure

import sojourn as sj

GEOMETRIC = "--pgf '(1-rho)/(1-rho*z)'"
ERLANG = r"--lst 'B(s,k)' --let 'B(s,n):=\left(\frac{\mu}{\mu+s}\right)^n'"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def values(table):
    return [float(row["value"]) for row in table]


def test_eval(cli):
    done = cli(f"eval mean {ERLANG} --let k=3 --let μ=2 --format json")
    assert values(json.loads(done.out)["results"]) == [1.5]


def test_sweep_varies_parameters_and_resumes(cli):
    command = f"sweep mean {ERLANG} --let mu=2 --workers 1 --output out.csv --vary k="
    assert cli(command + "1:2").status == 0
    assert "2 of them from an earlier run" in cli(command + "1:3").err
    assert values(sj.sweep(cases="out.csv", workers=1)) == [0.5, 1, 1.5]


def test_a_parameter_may_have_the_name_of_an_option():
    formula = "1/(1+s*lam*size*tau)"
    table = sj.sweep(measure="mean", lst=formula, let={"tau": 2}, lam=[1, 2], size=3, workers=1)
    assert values(table) == [6, 12]


def test_sweep_takes_sympy_and_the_members_of_a_family():
    s, rate = sp.symbols(r"s \mu", positive=True)
    let = [sp.Eq(sp.Function("B")(s), rate / (rate + 0.5 * s))]
    assert values(sj.sweep(measure="mean", lst="B(s)", let=let, mu=2, workers=1)) == [0.25]
    formula = r"\prod_{i=1}^n \frac{1}{1+a_i s}"
    assert values(sj.sweep(measure="mean", lst=formula, n="1:2", a_1=1, a2=3, workers=1)) == [1, 4]


def test_a_table_of_parameters(cli):
    Path("cases.csv").write_text("id,rho\nlow,0.5\nhigh,0.75\n")
    rows = json.loads(cli(f"sweep mean cases.csv {GEOMETRIC} -j 1 --format json").out)["results"]
    assert [(row["id"], float(row["value"])) for row in rows] == [("low", 1), ("high", 3)]


def test_beside_a_model_columns_with_the_new_names_are_only_copied():
    case = {"lst": "mine", "let": "it be", "last": "x", "lam": 0.5, "service": "exp(1)"}
    (row,) = sj.sweep("fcfs", "waiting", "mean", cases=[case], workers=1)
    assert (row["lst"], row["let"], float(row["value"])) == ("mine", "it be", 1)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"eval ps sojourn mean {GEOMETRIC}", "takes the place of MODEL VARIABLE"),
        (f"sweep ps sojourn mean {GEOMETRIC}", "takes the place of a model"),
        (f"eval mean {GEOMETRIC} --lst 1/s", "not both"),
        (f"eval mean {GEOMETRIC} {GEOMETRIC}", "once"),
        (f"plot sf {GEOMETRIC} --load 0.5", "--load is for a model"),
        (f"derive mean {GEOMETRIC} --unconditional", "is for a model"),
        ("derive ps sojourn mean --let a=1", "--let is for a formula"),
        ("eval mean", "or MEASURE with --lst"),
        (f"sweep mean {GEOMETRIC} --let ρ=0.5 --vary rho=0.1,0.2", "rho is defined twice"),
        (f"sweep mean {GEOMETRIC} --vary rh=0.1", "no parameter 'rh'"),
        (f"sweep {GEOMETRIC} --vary rho=0.1", "measure is missing"),
        (f"plot sf {GEOMETRIC} --let rho=0.5 --simulate", "no queue to simulate"),
        ("sweep mean --lst 1/2s", "'1/2>>>s'"),
    ],
)
def test_one_line_for_a_bad_command(cli, command, words):
    done = cli(command)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert words in done.err


def test_a_pgf_is_drawn_on_the_integers():
    counts = [sj.from_pgf(r"$\frac{1-\rho}{1-\rho z}$", let={"ρ": rho}) for rho in (0.5, 0.25)]
    axes = sj.plot(counts, "sf", "0:4", ax=Figure().subplots(), asymptote=False)
    x, y = axes.lines[0].get_data()
    assert (list(x), axes.lines[0].get_drawstyle()) == ([0, 1, 2, 3, 4], "steps-post")
    assert list(y) == pytest.approx([0.5 ** (n + 1) for n in x], rel=1e-4)
    assert axes.get_title() == "PGF (1-ρ)/(1-ρ z)"
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["ρ=0.5", "ρ=0.25"]
    (stems,) = counts[0].plot("pmf", "0:2", ax=Figure().subplots()).lines
    assert list(stems.get_ydata()) == pytest.approx([0.5, 0.25, 0.125])


@pytest.mark.slow
def test_plot_against_a_parameter(cli):
    assert cli(f"plot mean {ERLANG} --vary k=2 --vary mu=1:3:1 -o mean.svg").status == 0
    assert "<!-- μ -->" in Path("mean.svg").read_text("utf-8")
