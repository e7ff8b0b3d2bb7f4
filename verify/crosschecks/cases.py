"""The quantities that are computed twice, and those that are simulated.

No parameter is 1 where that can be helped, and no two are equal, so that a slip cannot hide.
"""

EXPONENTIAL = "--arrival-rate 6/5 --service exp(2)"
ERLANG = "--arrival-rate 7/10 --service erlang(2,3)"
CONSTANT = "--arrival-rate 2/3 --service det(3/4)"
UNIFORM = "--arrival-rate 3/5 --service uniform(1/4,3/2)"
HEAVY = "--arrival-rate 2/5 --service lomax(9/2,4)"
FLUID = "--arrival-rate 9/10 --flow-rate 3/4 --capacity 7/2 --max-flows 4"
SOURCES = "--arrival-rate 1/5 --flow-rate 3/4 --capacity 7/2 --sources 5 --policy-m 2"

SECOND_ROUTES = (
    f"ps sojourn sf --at 4 --size 3/4 {EXPONENTIAL}",
    f"ps sojourn tail-constant --size 3/4 {EXPONENTIAL}",
    f"ps own-delay variance --size 3/4 {EXPONENTIAL}",
    f"ps sojourn lst --at 2/3 --size 5/4 {ERLANG}",
    f"ps sojourn sf --at 2 {CONSTANT}",
    f"ps sojourn sf --at 9 {EXPONENTIAL}",
    "ps sojourn decay-rate --interarrival uniform(1/2,3) --service erlang(2,3)",
    f"fcfs waiting sf --at 3 {ERLANG}",
    f"fcfs busy-period sf --at 3 {EXPONENTIAL}",
    f"ros waiting lst --at 2/3 {ERLANG}",
    f"ros waiting sf --at 3 {EXPONENTIAL}",
    f"lcfs sojourn lst --at 2/3 --size 5/4 {ERLANG}",
    f"srpt sojourn lst --at 2/3 --size 5/4 {EXPONENTIAL}",
    f"srpt sojourn decay-rate --size 5/4 {EXPONENTIAL}",
    f"fb sojourn variance --size 5/4 {ERLANG}",
    f"fluid workload sf --at 5 {FLUID}",
    f"fluid packet-delay sf --at 5 {SOURCES}",
    f"fluid sojourn lst --at 2/3 {FLUID}",
    f"fluid sojourn decay-rate {FLUID}",
)

GENERATED_CODE = tuple(
    f"{quantity} lst --at 0.7+1.25j {options}"
    for quantity, options in (
        ("ps sojourn", f"--size 5/4 {EXPONENTIAL}"),
        ("ps other-delay", f"--size 5/4 {UNIFORM}"),
        ("fcfs busy-period", ERLANG),
        ("ros waiting", ERLANG),
        ("lcfs sojourn", f"--size 5/4 {CONSTANT}"),
        ("srpt sojourn", f"--size 5/4 {EXPONENTIAL}"),
        ("fb sojourn", f"--size 5/4 {UNIFORM}"),
        ("fluid sojourn", FLUID),
    )
)

SIMULATIONS = (
    (f"ps sojourn sf --at 2 --size 3/4 {EXPONENTIAL} --method plain", 200_000),
    (f"ps sojourn sf --at 200 --size 3/4 {EXPONENTIAL}", 5000),
    (f"ps sojourn variance --size 5/4 {UNIFORM}", 200_000),
    (f"ps other-delay lst --at 2/3 --size 5/4 {ERLANG}", 200_000),
    (f"ps sojourn sf --at 60 {EXPONENTIAL}", 30_000),
    (f"ps sojourn sf --at 2 {CONSTANT} --method plain", 500_000),
    (f"fcfs waiting sf --at 1/2 {UNIFORM}", 1_000_000),
    (f"fcfs busy-period lst --at 2/3 {HEAVY}", 500_000),
    (f"ros waiting sf --at 3 {EXPONENTIAL}", 1_000_000),
    (f"ros sojourn lst --at 2/3 {HEAVY}", 1_000_000),
    (f"lcfs sojourn sf --at 3 --size 5/4 {EXPONENTIAL}", 200_000),
    (f"srpt sojourn lst --at 2/3 --size 5/4 {ERLANG}", 200_000),
    (f"srpt sojourn mean {UNIFORM}", 500_000),
    (f"fb sojourn lst --at 2/3 --size 5/4 {HEAVY}", 200_000),
    (f"fb sojourn mean {ERLANG}", 500_000),
    (f"fluid flows pmf --at 2 {SOURCES}", 300_000),
    (f"fluid busy-input sf --at 1/2 {FLUID}", 300_000),
    (f"fluid workload sf --at 1/2 {SOURCES}", 300_000),
    (f"fluid virtual-delay lst --at 2/3 {FLUID}", 300_000),
    (f"fluid packet-delay sf --at 1/2 {FLUID}", 300_000),
    (f"fluid transfer mean {SOURCES}", 300_000),
    (f"fluid sojourn sf --at 2 {FLUID}", 300_000),
)
