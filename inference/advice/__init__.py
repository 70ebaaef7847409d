"""Advice in a disruption: rules set goals, solvers propose changes, and the simulator tries them."""
