import shlex
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from sojourn.cli import run

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command line, given as one string, in this process."""

    def call(line):
        status = run(shlex.split(line) if isinstance(line, str) else [str(word) for word in line])
        return Outcome(status, *capsys.readouterr())

    return call
