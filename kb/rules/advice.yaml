# What is tried in a disruption, in what order, and how the plans rank. These rules are model-written.
format: rules/1
rules:
  # A round finds ways for the trains that are hit, then for those that wait for others, and then chooses among them
  # all. After each, what no longer pays is undone.
  - id: FIND-HITS
    title: Begin with the trains that the incidents hit
    for: advise
    then: {call: find_hits}
    because: advice is asked for

  - id: WITHDRAW
    title: Take back the actions that no longer pay
    for: advise
    params: {window_s: 300}
    when: review.solver != "withdraw"
    then:
      call: {solver: withdraw, window_s: params.window_s}
    because: a later action may have made an earlier one needless

  - id: FIND-WAITS
    title: Then look at the trains that wait for others
    for: advise
    params: {most: 60}
    when: review.follows == "find_hits"
    then:
      call: {solver: find_waits, most: params.most}
    because: "{review.call_delay_s} s of delay is left"

  - id: CHANGE-ORDER
    title: Choose every train's way and order together
    for: advise
    overrides: [ANOTHER-ROUND]
    params: {least_s: 20, steps: 10, trains: 300, trials: 120, within_s: 60, agree_s: 10}
    when:
      - review.follows == "find_waits"
      - review.lost_s > params.least_s or review.stranded > 0 or review.stock_moves > 0
    unless:  # it would only do the same again
      - review.round > 1
      - review.new_ways == 0
      - review.disagreement_s <= params.agree_s
    then:
      call:
        solver: dispatch
        steps: min(params.steps, scenario.trains)
        trains: params.trains
        others: params.trials / scenario.trains
        within_s: params.within_s
    because: "trains lose {review.lost_s} s to each other and to the incidents"

  - id: ANOTHER-ROUND
    title: Go round again while the plan gets better, or the simulator and the solver disagree
    for: advise
    params: {rounds: 6, least_gain: 0.02, least_s: 60, agree_s: 10, corrections: 2}
    when:
      - review.follows in ["find_waits", "dispatch"]
      - >-
        (review.improved and review.gain_s >= max(params.least_gain * review.call_delay_s, params.least_s))
        or (review.disagreement_s > params.agree_s and review.round < params.corrections)
      - review.round < params.rounds
    then: {call: find_hits}
    because: "round {review.round} found a better plan, or times to correct"

  - id: HIT
    title: A train is hit if it comes to the place while the incident lasts, and is late
    for: advise
    params: {least_s: 20, early_s: 120}
    when:
      - not known(incident.until) or encounter.due < incident.until
      - not known(encounter.reached) or encounter.reached + params.early_s >= incident.from
      - run.stranded or run.call_delay_s > params.least_s or encounter.diverted
    then: {conclude: encounter.hit}
    because: "{train.id} is due at {encounter.place} at {encounter.due}, during {incident.name}"

  # The first goal for each kind of trouble.
  - id: ALL-ROUND
    title: Send them all round at once
    for: advise
    about: incident
    params: {ways: 4}
    then:
      call: {solver: way_round, ways: params.ways}
    because: "several trains meet {incident.name}"

  - id: WAY-ROUND
    title: Find a way round
    for: advise
    params: {ways: 4, good_s: 60}
    when:
      - encounter.hit
      - not encounter.own
      - not encounter.stops_there
    unless:
      - encounter.diverted and not run.stranded
      - run.call_delay_s + run.holds_up_s < params.good_s
    then:
      call: {solver: way_round, ways: params.ways}
    because: "{train.id} is hit at {encounter.place}"

  - id: OTHER-PLATFORM
    title: Use another platform
    for: advise
    params: {ways: 2, platforms: 4, near_m: 600}
    when:
      - encounter.hit
      - not encounter.own
      - encounter.stops_there
    then:
      call: {solver: other_platform, ways: params.ways, platforms: params.platforms, near_m: params.near_m}
    because: "{train.id} is booked to stop at {encounter.place}"

  - id: DRAW-CLEAR
    title: Draw it clear with a spare locomotive
    for: advise
    params: {refuges: 2, prepare_s: 300, couple_s: 300, approach_kmh: 15, tow_kmh: 40}
    when:
      - encounter.hit
      - encounter.own
      - incident.kind == "failure"
    then:
      call:
        solver: draw_clear
        refuges: params.refuges
        prepare_s: params.prepare_s
        couple_s: params.couple_s
        approach_kmh: params.approach_kmh
        tow_kmh: params.tow_kmh
    because: "{train.id} has failed on {encounter.place}"

  - id: THEN-OVERTAKE
    title: Find a way past the other train
    for: advise
    params: {least_s: 20, places: 4, ways: 3, platforms: 3, near_m: 600}
    when: wait.lost_s > params.least_s
    then:
      call:
        solver: way_past
        places: params.places
        ways: params.ways
        platforms: params.platforms
        near_m: params.near_m
    because: "{train.id} waits for {rival.id} at {wait.place}"

  # What is done with what a solver finds.
  - id: TIME-WAYS
    title: Time each changed way
    for: advise
    params: {keep: 3, astray_s: 10}
    when:
      - result.solver in ["way_round", "other_platform", "skip_call"]
      - result.status == "found"
    then:
      call: {solver: running_time, keep: params.keep, astray_s: params.astray_s}
    because: a changed way has a running time of its own

  - id: TRY-PLANS
    title: Run each proposal in the simulator
    for: advise
    params: {window_s: 300, many_trains: 30}
    when:
      - result.solver not in ["way_round", "other_platform", "skip_call", "way_past", "traffic"]
      - result.status == "found"
    unless:  # among many trains, a better way for one that goes round already is left to `dispatch`
      - result.solver == "running_time"
      - goal.diverted
      - scenario.trains >= params.many_trains
    then:
      call: {solver: traffic, together: goal.trains > 1, window_s: params.window_s}
    because: only the simulator shows what it does to the other trains

  # What is tried next, mostly when a remedy finds nothing or does not help.
  - id: THEN-PLATFORM
    title: Go round by other platforms
    for: advise
    params: {ways: 2, platforms: 4, near_m: 600}
    when:
      - goal.remedy == "way_round"
      - result.solver != "traffic"
      - result.status != "found"
    unless:
      - goal.about == "wait"
      - not goal.stops_there
    then:
      call: {solver: other_platform, ways: params.ways, platforms: params.platforms, near_m: params.near_m}
    because: there is no way round that keeps to the booked stops

  - id: THEN-TURN-SHORT
    title: Turn it short
    for: advise
    params: {places: 2, near_m: 600}
    when:
      - goal.remedy in ["way_round", "other_platform"]
      - goal.about == "encounter"
      - result.status != "found"
      - goal.remedy == "other_platform" or result.solver == "traffic"
    unless: goal.diverted
    then:
      call: {solver: turn_short, places: params.places, near_m: params.near_m}
    because: "{train.id} cannot go round"

  - id: THEN-SKIP
    title: Go round without the stop
    for: advise
    params: {ways: 3}
    when:
      - goal.remedy == "other_platform"
      - goal.about == "encounter"
      - result.status != "found"
      - run.stranded or "may_skip" in train.tags
    then:
      call: {solver: skip_call, ways: params.ways}
    because: "no other platform serves {train.id}"

  - id: THEN-CANCEL
    title: Cancel it
    for: advise
    when:
      - goal.remedy == "other_platform"
      - goal.about == "encounter"
      - result.status != "found"
      - '"may_cancel" in train.tags'
    then: {call: cancel}
    because: "{train.id} cannot go round, and may be cancelled"

  - id: RELIEF-TRAIN
    title: Run a relief train for the calls that it misses
    for: advise
    params: {prepare_s: 300, headway_min: 2, window_min: 120}
    when:
      - scenario.spare_trains > 0
      - goal.remedy in ["draw_clear", "other_platform", "cancel", "turn_short"]
      - goal.about == "encounter"
      - result.solver == "traffic" or result.status != "found"
      - goal.cuts_short or run.missed_calls > 0
    then:
      call:
        solver: relief
        prepare_s: params.prepare_s
        headway_min: params.headway_min
        window_min: params.window_min
    because: "{train.id} may not get to all its stops"

  # What may be done.
  - id: KEEPS-CALLS
    title: An action that keeps every stop needs no leave
    for: advise
    when: action.missed_calls == 0
    then: {conclude: action.allowed}
    because: "{train.id} keeps its stops"
    locked: true

  - id: NEEDS-LEAVE
    title: Drop no train and skip no stop, unless a rule allows it
    for: advise
    when: not action.allowed
    then: forbid
    because: "no rule allows {train.id} to miss a stop"
    locked: true

  - id: MAY-END-EARLY
    title: A failed train may end its run in a refuge
    for: advise
    when:
      - action.kind == "rescue"
      - action.missed_calls > 0
    then: {conclude: action.allowed}
    because: "{train.id} has failed"

  - id: MAY-SKIP
    title: A train may skip a stop if it is tagged so, or would otherwise wait for ever
    for: advise
    when:
      - action.kind == "skip"
      - action.else_stranded or "may_skip" in train.tags
    then: {conclude: action.allowed}
    because: "{train.id} is tagged may_skip, or would otherwise wait for ever"

  - id: MAY-CANCEL
    title: A train may be cancelled if it is tagged so
    for: advise
    when:
      - action.kind == "cancel"
      - '"may_cancel" in train.tags'
    then: {conclude: action.allowed}
    because: "{train.id} is tagged may_cancel"

  - id: MAY-TURN-SHORT
    title: A train may be turned short if it is tagged so
    for: advise
    when:
      - action.kind == "turn_short"
      - '"may_turn_short" in train.tags'
    then: {conclude: action.allowed}
    because: "{train.id} is tagged may_turn_short"

  - id: TOO-LATE
    title: Advise nothing that should have been done already
    for: advise
    when:
      - known(scenario.now) and known(action.at)
      - action.at < scenario.now
    then: forbid
    because: "{train.id} would have to be told by {action.at}, and it is {scenario.now}"

  # What a plan costs, in seconds of weighted delay.
  - id: WEIGH-DELAY
    title: A train's delay weighs more, the higher its priority
    for: advise
    params: {per_priority: 0.5, least: 0.25}
    when:
      - not run.stranded
      - run.call_delay_s > 0
    then: {penalty: "run.call_delay_s * max(1 + train.priority * params.per_priority, params.least)"}
    because: "{train.id} is {run.call_delay_s} s late over its calls, at priority {train.priority}"

  - id: WEIGH-MISSED-CALLS
    title: A stop that is not made weighs as a long delay
    for: advise
    params: {each_s: 1200}
    when: run.missed_calls > 0
    then: {penalty: run.missed_calls * params.each_s}
    because: "{train.id} misses {run.missed_calls} of its stops"

  - id: WEIGH-ACTIONS
    title: An instruction must save more than it is trouble
    for: advise
    params: {each_s: 5, platform_s: 30}
    then: {penalty: params.each_s + action.moved_calls * params.platform_s}
    because: "{train.id} is given an instruction at {action.place}"

  - id: WEIGH-HOLDS
    title: Hold no train for the sake of a few seconds
    for: advise
    params: {each_s: 60}
    when: action.kind == "hold"
    then: {penalty: params.each_s}
    because: "{train.id} is held at {action.place}"

  - id: WEIGH-NEW-START
    title: Starting a train from another track weighs as a delay
    for: advise
    params: {each_s: 300}
    when: action.moves_start
    then: {penalty: params.each_s}
    because: "the change for {train.id} means that stock must be brought to another track"

  - id: WEIGH-SPARES
    title: Bringing out a spare weighs as a delay
    for: advise
    params: {each_s: 300}
    when: action.kind in ["rescue", "relief"]
    then: {penalty: params.each_s}
    because: "a spare is brought out for {train.id}"

  # How plans rank.
  - id: FEWEST-STRANDED
    title: Leave the fewest trains waiting for ever
    for: advise
    then:
      rank: {order: 10, least: plan.stranded}

  - id: LEAST-DELAY
    title: Have the least weighted delay
    for: advise
    then:
      rank: {order: 20, least: plan.weighted_delay_s}

  - id: FEWEST-MISSED-CALLS
    title: Miss the fewest stops
    for: advise
    then:
      rank: {order: 30, least: plan.missed_calls}

  - id: FEWEST-CHANGES
    title: Give the fewest instructions
    for: advise
    then:
      rank: {order: 40, least: plan.changes}
