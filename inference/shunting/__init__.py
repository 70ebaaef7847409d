"""Shunting routes.

- `decide` makes the decision, and `solvers` has the searches that the rules can call.
- `search` finds the routes, and `sessions` opens the rule engine for it.
- `remedies` tries each `variation` of a refused job.
- `explain` and `itinerary` write out what was found.
"""
