"""Where each public name, model and command lives. Nothing here is imported until it is used."""

from __future__ import annotations

_BY_MODULE = {
    "derivations.errors": "AccuracyError InputError SojournError UnsupportedError",
    "derivations.laws": "Deterministic Erlang Exponential Gamma HyperExponential Law Lomax Pareto "
    "PhaseType Uniform",
    "derivations.steps": "Derivation Step",
    "numerics.result": "CrossCheck Result Results",
    "numerics.variable": "RandomVariable",
    "numerics.ps.queue": "ProcessorSharing",
}
PUBLIC_NAMES = {name: module for module, names in _BY_MODULE.items() for name in names.split()}

# The command line's name for each queue.
MODELS = {
    "ps": "ProcessorSharing",
}

# Each command is `command` in the module of that name under sojourn.cli.
COMMANDS = {
    "eval": ("evaluate", "Compute a measure to any number of digits."),
    "derive": ("derive", "Print a closed form, with its derivation if asked."),
    "list": ("listing", "Show the models, variables, measures and laws that work."),
}
