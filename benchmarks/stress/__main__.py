"""Run the draws in parallel, print each fault and refusal as a command, and then the counts."""

import argparse
import multiprocessing
import os
import sys
from collections import Counter
from functools import partial
from itertools import count, islice

from benchmarks.stress.draws import MODELS, draw, model_of
from benchmarks.stress.few_digits import draw_few_digits
from benchmarks.stress.formulas import draw_formula
from benchmarks.stress.trial import FAULTS, trial

parser = argparse.ArgumentParser(prog="python -m benchmarks.stress", description=__doc__)
parser.add_argument("draws", nargs="?", type=int, default=2000)
parser.add_argument("--first", type=int, default=0, help="the first seed")
parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
parser.add_argument("--formulas", action="store_true", help="draw users' transforms instead")
parser.add_argument("--few-digits", action="store_true", help="draw everyday requests instead")
parser.add_argument("--jobs", type=int, default=os.cpu_count())
parser.add_argument("--check-seconds", type=float, default=10, help="CPU time for a second route")
parser.add_argument("--all", action="store_true", help="print every draw")
settings = parser.parse_args()

source = draw_formula if settings.formulas else draw_few_digits if settings.few_digits else draw
attempt = partial(trial, seconds_to_check=settings.check_seconds, draw=source)
trials = []
with multiprocessing.get_context("fork").Pool(settings.jobs, maxtasksperchild=200) as pool:
    wanted = (seed for seed in count(settings.first) if model_of(seed) in settings.models)
    seeds = list(islice(wanted, settings.draws))
    for one in pool.imap_unordered(attempt, seeds):
        trials.append(one)
        if settings.all or one.status in (*FAULTS, "refused"):
            line = f"{one.seed} {one.status} ({one.seconds:.1f} s): {one.request}  # {one.detail}"
            print(line, flush=True)

for field in ("status", "assurance"):
    counts = Counter(filter(None, (getattr(one, field) for one in trials)))
    shares = (f"{name} {n} ({n / counts.total():.1%})" for name, n in counts.most_common())
    print(f"{field}: {', '.join(shares)}")
times = sorted(one.seconds for one in trials)
print(f"CPU seconds for an answer: median {times[len(times) // 2]:.2f}, longest {times[-1]:.0f}")
sys.exit(any(one.status in FAULTS for one in trials))
