"""Runs the benchmarks that are named, or all of them."""

import pkgutil
import sys
from importlib import import_module

import benchmarks

names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "__main__"]
for name in sys.argv[1:] or names:
    if main := getattr(import_module(f"benchmarks.{name}"), "main", None):
        main()
