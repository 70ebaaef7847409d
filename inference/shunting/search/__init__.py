"""The search for shunting routes, after Ko (2003).

- `planner` runs `route_search`, which chains the segments that each `sub_engine` finds.
- `progress` is a route so far, `ranking` orders routes, and `bounds` says which could still win.
- `graph` holds a job's `steps` (see `start`, `reversal` and `clear_way`). `step_cache` keeps them for later jobs.
- `move_builder` builds each step's `move`, and asks the rules about the `site` as it goes.
"""
