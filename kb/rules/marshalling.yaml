# How a train is made up: where wagons may be left, which search runs, and how plans are ranked.
# Each move's route is under the shunting rules. These rules are model-written.
format: rules/1
rules:
  # Which tracks are used.
  - id: MARSHAL-NEARBY
    title: Use the tracks near the job
    for: marshal
    params: {within_m: 1000, most_tracks: 30}
    then:
      conclude: {job.within_m: params.within_m, job.most_tracks: params.most_tracks}
    because: "wagons may go to the nearest {params.most_tracks} tracks within {params.within_m} m"

  - id: STAND-BACK
    title: Leave wagons well back from a junction that has no fouling point
    for: marshal
    params: {distance_m: 42}
    then:
      conclude: {job.stand_back_m: params.distance_m}
    because: "where the layout gives no clearance, wagons are left {params.distance_m} m in if there is room"

  - id: MARSHAL-ROUTES
    title: Give up on one move's route soon, since another plan may not need it
    for: marshal
    params: {budget: 10000}
    then:
      conclude: {job.route_budget: params.budget}
    because: "the search for one move's route may take {params.budget} steps"

  # Where a wagon may be left.
  - id: LEAVE-RUNNING-LINE
    title: Leave no wagon on a running line
    for: marshal
    when:
      - '"running_line" in track.tags'
      - not leaving.wanted
    then: forbid
    because: "{track.id} is a running line"

  - id: LEAVE-NO-PARKING
    title: Leave no wagon where the layout allows no parking
    for: marshal
    when:
      - '"no_parking" in track.tags'
      - not leaving.wanted
    then: forbid
    because: "parking is not allowed on {track.id}"

  - id: LEAVE-BOOKED
    title: Leave no wagon on a track that is booked for a train
    for: marshal
    when:
      - leaving.booked
      - not leaving.wanted
    then: forbid
    because: "{track.id} is booked for a train"

  - id: LEAVE-LEAD
    title: Leave no wagon on the lead to other tracks
    for: marshal
    when:
      - leaving.lead
      - not leaving.in_use
      - '"parking" not in track.tags'
    then: forbid
    because: "{track.id} is the lead to other tracks"

  - id: LEAVE-CROSSOVER
    title: Leave no wagon on a short crossover that has no fouling point
    for: marshal
    when:
      - leaving.crossover
      - leaving.cramped
      - not leaving.in_use
      - '"parking" not in track.tags'
    then: forbid
    because: "{track.id} is a short crossover with no fouling point, so a wagon on it may foul both lines"

  - id: LEAVE-CRAMPED
    title: Say when a wagon is left on a short through track that has no fouling point
    for: marshal
    when:
      - leaving.cramped
      - '"parking" not in track.tags'
    then: warn
    because: "{track.id} is short and has no fouling point, so see that wagons on it stand clear at both ends"

  - id: LEAVE-HEADSHUNT
    title: End with the headshunts and the ways out clear
    for: marshal
    when:
      - leaving.at_end
      - leaving.headshunt
      - not leaving.in_use
      - '"parking" not in track.tags'
    then: forbid
    because: "{track.id} is a headshunt or a way out, and must be clear at the end"

  - id: LOCO-SHUT-IN
    title: Do not shut the locomotive in behind its wagons
    for: marshal
    when:
      - leaving.shuts_in
      - not (leaving.wanted and track.id == job.start_track)
    then: forbid
    because: "the locomotive would be shut in at the buffers of {track.id}"

  - id: TRAIN-MUST-GO
    title: Say when the train is made up where it cannot stay
    for: marshal
    when:
      - leaving.wanted
      - 'leaving.booked or "running_line" in track.tags or "no_parking" in track.tags'
    then: warn
    because: "{track.id} is a running line, is booked or allows no parking, so the train must not wait there"

  # Which solver runs. The exact searches come first, since they settle a small job at once.
  - id: MARSHAL
    title: Look for what plainly rules the job out
    for: marshal
    then:
      call: {solver: hindrance_search}
    because: "{job.wanted} wagons are wanted"

  - id: MARSHAL-TWO-WAY
    title: Search from both the start and the goal
    for: marshal
    params: {positions: 400000, plans: 2}
    when: [search.solver == "hindrance_search", not search.settled]
    then:
      call: {solver: two_way_search, positions: params.positions, plans: params.plans, share: 0.3}
    because: nothing plainly rules the job out

  - id: MARSHAL-QUICK
    title: Find a first plan quickly
    for: marshal
    params: {width: 30}
    when: [search.solver == "two_way_search", search.round == 1, not search.settled]
    then:
      call: {solver: beam_search, width: params.width, blocks: true, share: 0.8}
    because: "a short exact search stopped at a bound of {search.bound}"

  - id: MARSHAL-DEEPEN
    title: Look for a plan that meets the bound
    for: marshal
    params: {positions: 150000, plans: 2}
    when: [search.solver == "beam_search", search.round == 1, not search.settled]
    then:
      call: {solver: deepening_search, positions: params.positions, plans: params.plans, share: 0.3}
    because: "no plan has fewer than {search.bound} moves"

  - id: MARSHAL-WIDEN
    title: Search again with a wider beam
    for: marshal
    params: {growth: 6, widest: 50000}
    when:
      - search.solver == "deepening_search" or (search.solver == "beam_search" and search.round > 2)
      - search.width * params.growth <= params.widest
      - not search.settled
    then:
      call:
        solver: beam_search
        width: max(search.width, 1) * params.growth
        blocks: not search.bounded and (known(search.move_count) or search.width < 100)
        share: 0.85
    because: "a beam of {search.width} has not reached the bound of {search.bound}"

  - id: MARSHAL-TWO-WAY-LONG
    title: Search from both ends for longer
    for: marshal
    params: {positions: 4000000, plans: 2}
    when: [search.solver == "beam_search", search.round == 2, not search.settled]
    then:
      call: {solver: two_way_search, positions: params.positions, plans: params.plans, share: 0.25}
    because: "the bound is still {search.bound}"

  - id: MARSHAL-DEEPEN-LONG
    title: Raise the bound for longer
    for: marshal
    params: {positions: 4000000, plans: 2}
    when: [search.solver == "two_way_search", search.round == 2, not search.settled]
    then:
      call: {solver: deepening_search, positions: params.positions, plans: params.plans, share: 0.2}
    because: "the bound is still {search.bound}"

  # How plans are ranked.
  - id: FEWEST-MOVES
    title: Fewest moves
    for: marshal
    params: {order: 10}
    then:
      rank: {order: params.order, least: plan.move_count}

  - id: LEAST-PENALTY
    title: Least penalty
    for: marshal
    params: {order: 20}
    then:
      rank: {order: params.order, least: plan.penalty}

  - id: LEAST-TIME
    title: Least time
    for: marshal
    params: {order: 30}
    then:
      rank: {order: params.order, least: plan.duration_s}
