"""Chooses every train's route and order together, for a problem as DISPLIB states it.

A plan is each train's path and each resource's order of users. Its times follow from those. `tables` has the data,
`timing` works the times out, `routing` puts one train into a plan, and `moves` anneals by taking trains out and putting
them back. `search` runs that on two cores, `crossing` joins the best parts of two plans, and `proof` raises the bound.
"""
