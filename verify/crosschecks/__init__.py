"""Hold each model's evaluators against a second route, its formula, identities and a simulation."""

from __future__ import annotations

from collections.abc import Callable

from verify.crosschecks import priorities, stations
from verify.crosschecks.cases import GENERATED_CODE, SECOND_ROUTES, SIMULATIONS
from verify.crosschecks.checks import CodeCheck, IdentityCheck, RouteCheck, SimulationCheck
from verify.crosschecks.identities import IDENTITIES
from verify.outcome import Outcome


def cross_checks() -> list[Callable[[], Outcome]]:
    """Independent, picklable checks. Each is recorded as confirmed, so a failure is a change."""
    simulations = SIMULATIONS + priorities.SIMULATIONS + stations.SIMULATIONS
    return [
        *map(RouteCheck, SECOND_ROUTES + priorities.SECOND_ROUTES + stations.SECOND_ROUTES),
        *map(CodeCheck, GENERATED_CODE + priorities.GENERATED_CODE),
        *map(IdentityCheck, IDENTITIES),
        *(SimulationCheck(*case) for case in simulations),
    ]
