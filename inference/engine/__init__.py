"""The rule engine, and the main engine that calls the solvers.

A job opens a `Session` (session.py) and asks it to evaluate facts. The session first looks in its verdict cache.
Failing that, the rule index finds the rules that could match, and Experta runs those. The main engine (solver_calls.py)
makes the calls that the rules ask for. What fired goes into the `Decision` (decision.py).
"""
