"""Puts a scenario to the dispatching solver, and turns its schedule back into a plan.

`blocking` times each route that a train is given, `choices` lays out a train's ways, and `prices` asks the rules what
they cost. `problem` makes operations of those, and `orders` finds the few instructions that the schedule needs.
`replanner` goes round that loop, and corrects the times by what the simulator shows.
"""
