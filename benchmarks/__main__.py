"""Run every benchmark, or those named: `python -m benchmarks [NAME]...`."""

import pkgutil
import subprocess
import sys

import benchmarks
from benchmarks.measure import HEADING

found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
without_rows = ("__main__", "measure", "stress", "checker_corpus", "checker_slips", "bare_doubles")
names = [name for name in found if name not in without_rows]
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"unknown benchmark {unknown.pop()}; choose from {', '.join(names)}")
print(HEADING, flush=True)
# Each gets a new process, so that none profits from another's caches.
script = "from benchmarks import measure, {0}; measure.print_rows({0}.rows())"
runs = [subprocess.run([sys.executable, "-c", script.format(n)]) for n in sys.argv[1:] or names]
sys.exit(max(run.returncode != 0 for run in runs))
