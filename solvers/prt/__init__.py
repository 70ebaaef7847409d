"""Routes and launch ticks for vehicles that never stop: personal rapid transit, by projection (Kim and Lee).

Nodes and arcs are numbers here. A set of ticks is an integer, with one bit to a tick.
"""
