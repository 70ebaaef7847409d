"""Routing PRT vehicles: the rules say where each may go, the solver finds when, and the checker moves them all."""
