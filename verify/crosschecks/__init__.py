"""Hold each model's evaluators against a second route, exact identities and a simulation."""

from __future__ import annotations

from collections.abc import Callable

from verify.crosschecks.cases import SECOND_ROUTES, SIMULATIONS
from verify.crosschecks.checks import IdentityCheck, RouteCheck, SimulationCheck
from verify.crosschecks.identities import IDENTITIES
from verify.outcome import Outcome


def cross_checks() -> list[Callable[[], Outcome]]:
    """Independent, picklable checks. Each is recorded as confirmed, so a failure is a change."""
    return [
        *map(RouteCheck, SECOND_ROUTES),
        *map(IdentityCheck, IDENTITIES),
        *(SimulationCheck(*case) for case in SIMULATIONS),
    ]
