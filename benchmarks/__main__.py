"""Run every benchmark, or those named: `python -m benchmarks [NAME]...`."""

import pkgutil
import sys
from importlib import import_module

import benchmarks
from benchmarks.measure import print_rows

found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
names = [name for name in found if name not in ("__main__", "measure")]
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"unknown benchmark {unknown.pop()}; choose from {', '.join(names)}")
print_rows(
    row for name in sys.argv[1:] or names for row in import_module(f"benchmarks.{name}").rows()
)
