"""The rule engine, and the main engine that calls the solvers."""
