"""A formula that is no law's transform gets one line that names the check it failed."""

import pytest

import sojourn as sj

GI = "(a1*s+a2*s^2)/(lam^2*exp(-s)-(lam-s)^2)"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--lst '2/(1+s)'", "mass"),
        ("--pgf 'z/(3-z)'", "mass"),
        ("--lst '1/(1-s)'", "pole"),
        ("--lst '1/(1+s+s^2)'", "negative"),
        ("--lst '(1+2*s)/(1+s)'", "mean"),
        ("--lst 'exp(s)/(1+2*s)'", "below 0"),
        ("--pgf '(3*z-1)/2'", "negative"),
        ("--pgf 'T(z)' --let 'T(z)=z*(1+T(z))^2'", "no attracting solution"),
        ("--lst '1/(1+a*s)'", "a value for a"),
        (f"--lst '{GI}' --let lam=6/5 --let a2=1 --unknown a1", "unknown"),
    ],
)
def test_one_line(cli, options, words):
    done = cli(f"eval {options} sf --at 3")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1), done
    assert words in done.err


def test_positivity_is_said_to_be_assumed():
    assert "assumed" in " ".join(sj.from_lst("exp(-sqrt(s))").sf(1).notes)


def test_the_time_limit_ends_a_long_inversion(cli, monkeypatch):
    monkeypatch.setenv("SOJOURN_SECONDS", "1")
    done = cli("eval --lst 'exp(-integral((1-exp(-u))/u,u,0,s))' pdf --at 7.5 --digits 1000")
    assert done.status == 3
    assert "SOJOURN_SECONDS" in done.err
