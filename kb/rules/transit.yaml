# How PRT vehicles are routed. Rules with no source are model-written.
format: rules/1
rules:
  # Which solver runs, and what is tried for a trip when that finds nothing.
  - id: PRT-EARLIEST
    title: Give each trip the earliest arrival over all loop-free routes
    for: prt
    params: {budget: 200000, routes: 200}
    when: not known(job.k)
    then:
      call: {solver: earliest_arrival, spacing: job.spacing, budget: params.budget, routes: params.routes}
    because: no limit is set on the routes to try

  - id: PRT-K-SHORTEST
    title: Try only the k shortest routes
    for: prt
    when: known(job.k)
    then:
      call: {solver: k_shortest, spacing: job.spacing, k: job.k}
    because: "k is {job.k}"
    source: Kim and Lee, section 3.4

  - id: PRT-FALLBACK
    title: Where the search of all routes gives up, try the shortest one by one
    for: prt
    params: {k: 500}
    when:
      - result.solver == "earliest_arrival"
      - result.status == "gave_up"
    then:
      call: {solver: k_shortest, spacing: job.spacing, k: params.k}
    because: the search of all routes gave up with none found

  # Where and when a vehicle may not go.
  - id: PRT-BARRED
    title: Keep a vehicle off guideway that is barred to its kind
    for: prt
    when: trip.kind in arc.barred
    then: forbid
    because: "{arc.from} to {arc.to} is barred to {trip.kind} vehicles"

  - id: PRT-CLOSED
    title: Keep off guideway while it is closed
    for: prt
    when:
      - known(arc.closed_until)
      - visit.leave_tick > arc.closed_from
      - visit.enter_tick < arc.closed_until
    then: forbid
    because: "{arc.from} to {arc.to} is closed from tick {arc.closed_from} until tick {arc.closed_until}"

  - id: PRT-WITHDRAWN
    title: Keep off guideway that has closed for good
    for: prt
    when:
      - known(arc.closed_from)
      - not known(arc.closed_until)
      - visit.leave_tick > arc.closed_from
    then: forbid
    because: "{arc.from} to {arc.to} is closed from tick {arc.closed_from} on"

  # What a passenger may be asked to put up with.
  - id: PRT-MAX-WAIT
    title: Cap the wait
    for: prt
    when:
      - known(job.max_wait)
      - route.wait > job.max_wait
    then: forbid
    because: "the wait would be {route.wait}, and the limit is {job.max_wait}"

  - id: PRT-MAX-DETOUR
    title: Cap the detour
    for: prt
    when:
      - known(job.max_detour)
      - route.detour > job.max_detour
    then: forbid
    because: "the detour would be {route.detour}, and the limit is {job.max_detour}"

  - id: PRT-NOWHERE
    title: Say when a trip ends where it begins
    for: prt
    when: trip.goes_nowhere
    then: warn
    because: "{trip.id} begins and ends at {trip.from}, so it does not move"

  # The order of requests that come in one tick. What the rules leave tied goes in the order given.
  - id: PRT-PRIORITY
    title: Serve the highest priority first
    for: prt
    then:
      rank: {order: 10, most: trip.priority}
