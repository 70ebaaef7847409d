# How traffic is simulated, and who goes first at a conflict. These rules are model-written.
format: rules/2
rules:
  - id: SIMULATE
    title: Run the trains under signals
    for: simulate
    params:
      points_s: 6
      ahead_s: 15
      look_ahead_s: 600
      reverse_s: 60
      keep_pass_times: true
      budget: 600
      overlaps: false
      flanks: false
      release_s: 60
      caution_after_s: 180
    then:
      call:
        solver: traffic
        points_s: params.points_s
        ahead_s: params.ahead_s
        look_ahead_s: params.look_ahead_s
        reverse_s: params.reverse_s
        keep_pass_times: params.keep_pass_times
        budget: params.budget
        overlaps: params.overlaps
        flanks: params.flanks
        release_s: params.release_s
        caution_after_s: params.caution_after_s
    because: "the scenario has {scenario.trains} trains to run"

  - id: RANDOM-RUNS
    title: Run a scenario that can finish again, under random delays
    for: simulate
    params: {entry_share: 0.4, entry_mean_s: 180, stop_share: 0.2, stop_mean_s: 45, punctual_s: 300}
    when:
      - scenario.runs > 0
      - result.solver == "traffic"
      - result.status == "found"
    then:
      call:
        solver: random_runs
        entry_share: params.entry_share
        entry_mean_s: params.entry_mean_s
        stop_share: params.stop_share
        stop_mean_s: params.stop_mean_s
        punctual_s: params.punctual_s
    because: "{scenario.runs} random runs were asked for"

  # Who goes first. A train that loses waits for the other, even if that has yet to arrive.
  - id: TRAIN-PRIORITY
    title: The train with the higher priority goes first
    for: simulate
    then:
      rank: {order: 10, most: train.priority}

  - id: FIRST-COME
    title: First come, first served
    for: simulate
    then:
      rank: {order: 20, least: claim.asked}

  - id: LONG-WAIT
    title: Do not keep a train waiting long for one that has yet to arrive
    for: simulate
    params: {wait_min: 15}
    when:
      - claim.rival_waited_s > params.wait_min * 60
      - claim.asked > claim.now
    then: forbid
    because: "{rival.id} has waited over {params.wait_min} min for {track.id}, and {train.id} is not there yet"

  # Where a train goes and stands. WRONG-WAY, SIDINGS and UNDER-WIRES hold here too.
  - id: OWN-LINE
    title: Do not pass a train by the wrong line or through a yard, unless a plan says so
    for: simulate
    when:
      - run.aside
      - run.wrong_way or "yard" in track.tags or "spur" in track.tags
    then: forbid
    because: "{track.id} is the other line or in a yard, and no plan sends the train there"

  - id: ROOM-TO-RESTART
    title: Hold no train where it cannot restart
    for: simulate
    when: not stand.can_restart
    then: forbid
    because: "a train that was held on {track.id} would stall"
    locked: true

  # How long a train stands.
  - id: LEAST-DWELL
    title: A late train still stops long enough for its passengers
    for: simulate
    params: {dwell_s: 30}
    when:
      - call.kind == "between"
      - not call.dwell_given
    then: {dwell_s: "min(params.dwell_s, call.booked_s)"}
    because: "a stop on {track.id} has no dwell of its own"

  - id: TURNROUND
    title: Stock needs time to turn round, or to be joined, divided or moved
    for: simulate
    params: {least_s: 300}
    when: not turnround.given
    then: {dwell_s: "min(params.least_s, turnround.booked_s)"}
    because: "{train.id} is formed from the stock of another train"

  - id: HOLD-CONNECTION
    title: Hold a connection for a few minutes
    for: simulate
    about: connection
    params: {hold_s: 180}
    then: {conclude: {connection.hold_s: params.hold_s}}
    because: "passengers from {connection.from} change to {train.id}"

  - id: SHORT-PLATFORM
    title: Say when a train is longer than its platform
    for: simulate
    when: train.length_m > call.platform_m
    then: warn
    because: "{train.stock} is {train.length_m} m long, and a platform at {call.station} has {call.platform_m} m"

  - id: VERY-LATE
    title: Say when a train ends very late
    for: simulate
    params: {late_min: 30}
    when:
      - arrival.finished
      - arrival.delay_s > params.late_min * 60
    then: warn
    because: "{train.id} reaches {train.to} over {params.late_min} min late"

  - id: NO-TURNING-BACK
    title: Reverse a train only where the layout allows it
    for: simulate
    about: reversal
    when: '"no_reversing" in track.tags'
    then: forbid
    because: "reversing is not allowed on {track.id}"

  - id: SAME-GAUGE-TRAIN
    title: Keep to the train's gauge
    for: simulate
    when:
      - known(train.rail_gauge_mm)
      - track.gauge_known
      - train.rail_gauge_mm not in track.gauges_mm
    then: forbid
    because: "the gauge of {track.id} is {track.gauges_mm} mm, and the train's is {train.rail_gauge_mm} mm"
    locked: true
