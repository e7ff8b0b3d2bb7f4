"""The public names, commands and model options. Nothing named here is imported until used."""

from __future__ import annotations

from numerics.models import MODELS

_BY_MODULE = {
    "derivations.errors": "AccuracyError InputError SojournError UnsupportedError",
    "derivations.laws": "Deterministic Discrete Erlang Exponential Gamma HyperExponential Law "
    "Lognormal Lomax Mix Pareto PhaseType Shift Uniform Weibull",
    "derivations.steps": "Derivation Step",
    "numerics.result": "CrossCheck Result Results",
    "numerics.simulation.estimate": "Estimate Estimates SimulationWarning",
    "numerics.variable": "RandomVariable",
    "numerics.queues.decay.compare": "compare_decay_rates crossing_sizes",
    "numerics.laws.custom": "CustomLaw",
    "numerics.laws.data": "Data",
    "verify.api": "audit check check_file",
    "verify.formulas": "from_lst from_pgf",
    "verify.outcome": "Counterexample Outcome Outcomes",
    "verify.report": "write_report",
    "sojourn.sweeps": "sweep",
    "sojourn.sweeps.table": "SweepTable",
    "sojourn.solving": "solve",
    "numerics.targets": "Solution",
    "sojourn.plots": "plot",
}
PUBLIC_NAMES = {name: module for module, names in _BY_MODULE.items() for name in names.split()}
PUBLIC_NAMES |= {name: module for module, name in MODELS.values()}

# Each command is `command` in the module of that name under sojourn.cli.
COMMANDS = {
    "eval": ("evaluate", "Compute a measure to any number of digits."),
    "derive": ("derive", "Print a closed form, with its derivation if asked."),
    "check": ("check", "Check the algebra in a LaTeX, Markdown or claim file."),
    "verify": ("verify", "Audit the five papers, and cross-check the evaluators."),
    "simulate": ("simulate", "Estimate a measure by simulation, down to rare events."),
    "compare": ("compare", "Compare the disciplines' decay rates for a job size."),
    "solve": ("solve", "Find the rate, servers or places that meet a target."),
    "plot": ("plot", "Draw tails, densities, or any measure against a parameter."),
    "sweep": ("sweep", "Evaluate a grid or a table of cases, in parallel."),
    "list": ("listing", "Show the models, variables, measures and laws that work."),
}

# The options of the models, each with its kind of value and its help.
MODEL_OPTIONS = {
    "arrival-rate": ("RATE", "Poisson arrival rate, such as 0.9, 9/10 or lam."),
    "interarrival": ("LAW", "Interarrival law, for renewal arrivals."),
    "service": ("LAW", "Service law, such as 'exp(1)'; see sojourn list."),
    "size": ("SIZE", "The size of the tagged job."),
    "servers": ("C", "FCFS: the number of servers.  [default: 1]"),
    "room": ("K", "FCFS: the most jobs in the system; further ones are lost."),
    "vacation": ("LAW", "FCFS: how long a server is away, each time that it finds no job."),
    "batch": ("[P1,P2,...]", "FCFS: the probabilities that an arrival brings 1, 2, ... jobs."),
    "arrival-rates": ("[RATE,...]", "Priority: each class's arrival rate, the highest first."),
    "services": ("[LAW,...]", "Priority: each class's service law."),
    "class": ("K", "Priority: the class to report on; 1 is the highest."),
    "flow-rate": ("RATE", "Fluid: the reciprocal of a flow's mean size."),
    "capacity": ("RATE", "Fluid: the capacity that input and output share."),
    "max-flows": ("N", "Fluid: the most flows admitted, or inf."),
    "sources": ("N", "Fluid: a finite number of sources, in place of --max-flows."),
    "policy-m": ("M", "Fluid: the output's weight against each flow.  [default: 1]"),
    "load": ("RHO", "The load, in place of --arrival-rate. It scales --arrival-rates."),
}
LIST_OPTIONS = [name for name, (kind, _) in MODEL_OPTIONS.items() if kind.startswith("[")]
COMPOUND_OPTIONS = LIST_OPTIONS + [
    name for name, (kind, _) in MODEL_OPTIONS.items() if kind == "LAW"
]
WHOLE_OPTIONS = ("servers", "room", "class", "max-flows", "sources", "policy-m")

# The options that give a user's own transform, in place of a model.
FORMULA_KINDS = ("lst", "pgf")
FORMULA_OPTIONS = {
    "lst": ("FORMULA", "Your own E exp(-sX), in LaTeX or plain text."),
    "pgf": ("FORMULA", "Your own E z^X, in LaTeX or plain text."),
    "let": ("DEF", "Define a name of the formula, as in lam=1/2 or 'B(s)=e^{-s}'; repeatable."),
    "unknown": ("NAME", "A constant of the formula to solve for; repeatable."),
    "assume": ("TEX", "A condition on the formula's parameters; repeatable."),
}

# What `sojourn list` shows without loading sympy. A test holds both to the code.
OVERVIEW = {
    "ps": ("Processor sharing", "sojourn own-delay other-delay number"),
    "ros": ("Random order of service", "waiting sojourn number"),
    "fcfs": (
        "First come, first served; also --servers, --room, --vacation, --batch",
        "waiting sojourn busy-period number served",
    ),
    "lcfs": ("Last come, first served, with preemption", "sojourn number"),
    "lcfs-np": ("Last come, first served, without preemption", "waiting sojourn number"),
    "priority": ("Priority classes, without preemption", "waiting sojourn number"),
    "priority-pr": ("Priority classes, with preemptive resume", "waiting sojourn number"),
    "srpt": ("Shortest remaining processing time", "sojourn"),
    "fb": ("Foreground-background, or least attained service", "sojourn"),
    "fluid": (
        "A fluid buffer whose input and output share a capacity",
        "flows busy-input workload virtual-delay packet-delay transfer sojourn",
    ),
}
LAW_SIGNATURES = (
    "exp(rate)",
    "det(value)",
    "erlang(k, rate)",
    "hyperexp(probabilities, rates)",
    "ph(alpha, T)",
    "gamma(shape, rate)",
    "uniform(a, b)",
    "pareto(index, scale)",
    "lomax(index, scale)",
    "lognormal(mu, sigma)",
    "weibull(shape, scale)",
    "discrete(values, probabilities)",
    "mix(probabilities, laws)",
    "shift(delay, law)",
    "data(FILE)",
    "lst(FORMULA)",
)
