"""Numbers only: no rules and no files.

Every solver is a function `(problem, settings) -> Result` in the `solve.py` of its package, which is the place to
start reading. Those that can run long also take `progress`.
"""
