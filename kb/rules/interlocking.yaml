# How an interlocking table is derived, in every country. These rules are model-written.
# The files beside this one give each country's overlaps, and say which signals protect a flank there.
format: rules/2
rules:
  - id: PRACTICE
    title: Follow one country's practice
    for: interlocking
    about: interlocking
    params: {name: german}
    then: {conclude: {interlocking.practice: params.name}}
    because: "the table follows {params.name} practice"

  - id: TRAIN-ROUTES
    title: List the train routes
    for: interlocking
    about: interlocking
    params: {approach_m: 1000, ways: 4}
    then: {call: {solver: routes, kind: train, approach_m: params.approach_m, ways: params.ways}}
    because: "the layout has {interlocking.signals} signals"

  - id: SHUNT-ROUTES
    title: List the shunt routes
    for: interlocking
    about: interlocking
    params: {approach_m: 1000, ways: 4}
    then: {call: {solver: routes, kind: shunt, approach_m: params.approach_m, ways: params.ways}}
    because: "the layout has {interlocking.signals} signals"

  - id: ROUTE-CONFLICTS
    title: Find the routes that cannot be set together
    for: interlocking
    when:
      - result.solver == "routes"
      - result.count > 0
    then: {call: conflicts}
    because: "{result.count} routes were found"

  # Where routes begin and end.
  - id: START-STATED
    title: A route begins where the layout says that it does
    for: interlocking
    when: route_start.says == "yes"
    then: {conclude: route_start.begins}
    because: "the layout has {route_start.route_kind} routes begin at {route_start.id}"

  - id: START-TRAIN
    title: A train route begins at a main or block signal
    for: interlocking
    when:
      - route_start.says == "nothing"
      - route_start.route_kind == "train"
      - route_start.kind != "shunt"
    then: {conclude: route_start.begins}
    because: "{route_start.id} can let a train go"

  - id: START-SHUNT
    title: A shunt route begins at a shunt signal, or at a main signal in a layout that has shunt signals
    for: interlocking
    when:
      - route_start.says == "nothing"
      - route_start.route_kind == "shunt"
      - route_start.kind == "shunt" or (route_start.kind == "main" and interlocking.shunt_signals > 0)
    then: {conclude: route_start.begins}
    because: "{route_start.id} can let a shunting move go"

  - id: END-STATED
    title: A route ends where the layout says that it does
    for: interlocking
    when: route_end.says == "yes"
    then: {conclude: route_end.ends}
    because: "the layout has {route_end.route_kind} routes end at {route_end.id}"

  - id: END-TRAIN
    title: A train route ends at a main or block signal, and runs through shunt signals
    for: interlocking
    when:
      - route_end.says == "nothing"
      - route_end.route_kind == "train"
      - route_end.kind in ["main", "block", "route mark"]
    then: {conclude: route_end.ends}
    because: "{route_end.id} stops a train"

  - id: END-SHUNT
    title: A shunt route ends at any signal, or at the limit of shunt
    for: interlocking
    when:
      - route_end.says == "nothing"
      - route_end.route_kind == "shunt"
      - route_end.kind != "route mark"
    then: {conclude: route_end.ends}
    because: "{route_end.id} stops a shunting move"

  - id: END-AT-BUFFERS
    title: A train route into a dead end takes the name of the signal at the buffer stop
    for: interlocking
    params: {within_m: 10}
    overrides: [THROUGH-SHUNT-SIGNAL]
    when:
      - route_end.route_kind == "train"
      - route_end.buffer_m <= params.within_m
    then: {conclude: route_end.ends}
    because: "{route_end.id} stands at a buffer stop"

  - id: THROUGH-SHUNT-SIGNAL
    title: Where a train route may end at a shunt signal, another runs through it
    for: interlocking
    when:
      - route_end.route_kind == "train"
      - route_end.kind == "shunt"
    then: {conclude: route_end.runs_on}
    because: "{route_end.id} is a shunt signal"

  - id: THROUGH-TO-NEXT
    title: A train route may run through a passable signal if the next is close behind it
    for: interlocking
    params: {within_m: 200}
    when:
      - route_end.route_kind == "train"
      - route_end.passable
      - route_end.next_alike_m < params.within_m
    then: {conclude: route_end.runs_on}
    because: "the next signal is only {route_end.next_alike_m} m beyond {route_end.id}"

  - id: TOO-NEAR-TO-STOP
    title: A train route does not end at a passable signal just after its start
    for: interlocking
    params: {within_m: 200}
    overrides: [END-STATED, END-TRAIN]
    when:
      - route_end.route_kind == "train"
      - route_end.passable
      - route_end.run_m < params.within_m
    then: allow
    because: "{route_end.id} is only {route_end.run_m} m from the start"

  - id: MARKS-TOGETHER
    title: Each of several route marks at one place ends a route of its own
    for: interlocking
    when:
      - route_end.kind == "route mark"
      - route_end.next_alike_m < 1
    then: {conclude: route_end.runs_on}
    because: "another route mark is at the same place as {route_end.id}"

  # Where routes may not go.
  - id: ROUTE-CLOSED
    title: No route runs over a closed track
    for: interlocking
    when: '"closed" in route_track.tags'
    then: forbid
    because: "{route_track.id} is closed"

  - id: TRAIN-OFF-SIDINGS
    title: No train route runs over a track that is only for shunting
    for: interlocking
    when:
      - route_track.route_kind == "train"
      - '"shunting_only" in route_track.tags'
    then: forbid
    because: "{route_track.id} is only for shunting"

  - id: TRAIN-OFF-DERAILERS
    title: No train route runs over a derailer
    for: interlocking
    when:
      - route_track.route_kind == "train"
      - route_track.derailer != ""
    then: forbid
    because: "{route_track.id} has the derailer {route_track.derailer}"

  - id: TRAIN-INTO-SIDING
    title: A train route into a siding needs a signal to end at
    for: interlocking
    when:
      - table_route.kind == "train"
      - table_route.end_kind in ["buffer stop", "boundary"]
      - '"siding" in table_route.end_tags or "yard" in table_route.end_tags or "spur" in table_route.end_tags'
    then: forbid
    because: "{table_route.end} is the end of a siding"

  - id: SHUNT-OUT-OF-LIMITS
    title: A shunt route needs a signal at one end at least
    for: interlocking
    when:
      - table_route.kind == "shunt"
      - table_route.start_virtual
      - table_route.end_kind != "signal"
    then: forbid
    because: "no signal stands at {table_route.start} or at {table_route.end}"

  - id: SHUNT-ON-THE-LINE
    title: A shunt route stays in its station
    for: interlocking
    params: {most_m: 1500}
    when:
      - table_route.kind == "shunt"
      - table_route.length_m > params.most_m
      - '"running_line" in table_route.end_tags'
    then: forbid
    because: "{table_route.end} is over {params.most_m} m away, along a running line"

  # What is locked beside a route.
  - id: OVERLAP
    title: A train route has an overlap beyond its last signal
    for: interlocking
    params: {section_m: 400}
    when:
      - table_route.kind == "train"
      - not table_route.end_virtual
    then: {call: {solver: overlaps, speed_kmh: table_route.speed_kmh, section_m: params.section_m}}
    because: "a train may fail to stop at {table_route.end}"

  - id: FLANKS
    title: Protect the flanks of a route and of its overlaps
    for: interlocking
    about: table_route
    then: {call: flanks}
    because: "other vehicles could run into its side"

  - id: FLANK-POINTS
    title: Points protect a flank by leading away from it
    for: interlocking
    when:
      - flank.kind == "points"
      - not flank.unlocked
      - not flank.wanted_otherwise
    then: {conclude: flank.protects}
    because: "{flank.id} can lead vehicles away from {flank.junction}"

  - id: FLANK-DERAILER
    title: A derailer protects a flank if it lies clear of the junction
    for: interlocking
    when:
      - flank.kind == "derailer"
      - not flank.foul
      - not flank.wanted_otherwise
    then: {conclude: flank.protects}
    because: "{flank.id} can derail vehicles before they reach {flank.junction}"

  - id: FLANK-USABLE-SIGNAL
    title: A signal can protect only if it is real, stands clear of the junction and can stay at stop
    for: interlocking
    when:
      - flank.kind in ["main", "shunt", "block"]
      - not flank.virtual
      - not flank.foul
      - not flank.wanted_otherwise
    then: {conclude: flank.can_stop}
    because: "{flank.id} can stop moves toward {flank.junction}"

  - id: GAP-STUB
    title: A short dead end needs no protection, since nothing is left in it
    for: interlocking
    params: {most_m: 70}
    when:
      - flank_gap.kind == "buffer stop"
      - flank_gap.distance_m <= params.most_m
    then: {conclude: flank_gap.waived}
    because: "{flank_gap.id} is only {flank_gap.distance_m} m from {flank_gap.junction}"

  - id: GAP-CLOSED
    title: A closed track needs no protection
    for: interlocking
    when: '"closed" in flank_gap.tags'
    then: {conclude: flank_gap.waived}
    because: "the track to {flank_gap.id} is closed"

  # What conflicts.
  - id: CLASH-ROUTES
    title: Two routes cannot have the same track, or the same points both ways
    for: interlocking
    unless: '"overlap" in clash.parts or "flank" in clash.parts'
    then: forbid
    because: "both routes need {clash.at}"

  - id: CLASH-OVERLAP
    title: An overlap is kept for its own route, until the route onward takes its place
    for: interlocking
    when:
      - '"overlap" in clash.parts'
      - '"flank" not in clash.parts'
      - not clash.follows
    then: forbid
    because: "an overlap needs {clash.at}"

  - id: CLASH-FLANK
    title: What protects a flank stays as it is
    for: interlocking
    when:
      - '"flank" in clash.parts'
      - not clash.follows
    then: forbid
    because: "{clash.at} protects a flank"
