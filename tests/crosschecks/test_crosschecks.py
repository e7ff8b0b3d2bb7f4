"""The cross-checks pass as things are, and fail once a formula is broken."""

import pickle
import subprocess
import sys

import pytest
from support import assert_compiles

from numerics.models import MODELS
from verify.crosschecks import cross_checks
from verify.crosschecks.checks import RouteCheck, SimulationCheck

KINDS = ("by a second route", "by its formula", "an identity", "by simulation")


@pytest.mark.parametrize("kind", KINDS)
def test_every_model_has_every_kind_of_check(kind):
    checks = pickle.loads(pickle.dumps(cross_checks()))
    named = {word for check in checks if check.label.endswith(kind) for word in check.label.split()}
    assert named >= MODELS.keys()


def test_labels_are_distinct():
    labels = [check.label for check in cross_checks()]
    assert len(set(labels)) == len(labels)


@pytest.mark.slow
def test_all_are_confirmed_and_typeset(tmp_path):
    outcomes = [check() for check in cross_checks()]
    assert [outcome for outcome in outcomes if outcome.verdict != "confirmed"] == []
    assert_compiles(
        "".join(rf"\[{o.statement}\]" for o in outcomes).replace("mathbb", "mathbf"), tmp_path
    )


def test_a_check_that_cannot_be_made_is_not_passed():
    queue = "--arrival-rate 1/2 --service exp(1)"
    for check in (
        RouteCheck(f"ps sojourn sf --at -1 --size 1 {queue}"),
        SimulationCheck(f"fcfs waiting sf --at 100 {queue}", 1000),
    ):
        outcome = check()
        assert (outcome.verdict, outcome.as_recorded) == ("undecided", False)


# A new process keeps each breakage out of this one's caches.
BREAKAGES = {
    "the 15th digit of the code for a fixed point": (
        """
from derivations.printing.linking import definitions
source, names = definitions()["fixed_point"]
definitions()["fixed_point"] = source.replace("return found", "return found + 1e-15"), names
""",
        "fcfs busy-period lst at 0.7",
        {"by its formula"},
    ),
    # Both of the evaluator's routes start from this, so they still agree with each other.
    "the fluid queue's share of capacity": (
        """
from fractions import Fraction
from derivations.queues.fluid.model import Shape
right = Shape.input_share
Shape.input_share = lambda self, n: right(self, n) + Fraction(n > 1, 20)
""",
        "fluid workload",
        {"by simulation"},
    ),
    "the transform of a PS job's own delay": (
        """
from derivations.queues import ps
right = ps.quotient_transforms
def wrong(service, variable):
    return right(service, "other-delay" if variable == "own-delay" else variable)
ps.quotient_transforms = wrong
""",
        "ps delay",
        {"an identity"},
    ),
    "the 15th digit of one route to the FCFS tail": (
        """
from numerics import evaluation
right = evaluation._run
def wrong(attempt, goal):
    first = goal.measure == "sf" and not goal.avoid
    return right(lambda goal: attempt(goal) * (10**15 + first) / 10**15, goal)
evaluation._run = wrong
""",
        "fcfs waiting sf at 3",
        {"by a second route"},
    ),
}
REPORT = """
import sys
from verify.crosschecks import cross_checks
for check in cross_checks():
    if check.label.startswith(sys.argv[1]) and (outcome := check()).verdict == "refuted":
        assert outcome.counterexample and not outcome.as_recorded
        print(outcome.label.split(", ")[-1])
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", BREAKAGES)
def test_a_broken_formula_is_noticed(name):
    breakage, model, kinds = BREAKAGES[name]
    command = [sys.executable, "-c", breakage + REPORT, model]
    done = subprocess.run(command, capture_output=True, text=True)
    assert set(done.stdout.splitlines()) == kinds, done.stderr
