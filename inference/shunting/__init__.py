"""Shunting routes: a main engine chains the segments that sub engines find, under the rules.

From the request down:

- `decide` makes the decision. `work` follows the rules' calls, `remedies` tries `variation`s of a refused job, and
  `explain` and `itinerary` write out what was found.
- `planner` runs `main_engine` and `sub_engine`, with `bounds` on the `ranking` of each route's `progress`.
- `graph` holds a job's `steps` (see `start`, `reversal` and `clear_way`), and `store` keeps them for later jobs.
- `driver` builds each step's `move`, asking the rules (`hearings`) about the `site`.
"""
