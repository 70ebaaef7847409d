# How extra trains are priced and fitted into a timetable. Rules with no source are model-written.
format: rules/1
rules:
  # Which solver runs, and what is tried next.
  - id: FIT-ALONE
    title: Fit each train into the timetable by itself
    for: [insert, slots]
    then: {call: fit_alone}
    because: a train that does not fit alone does not fit beside others

  - id: FIT-WIDER
    title: Where a train fits nowhere, find the limits that would let it in
    for: insert
    params: {most_min: 180, share: 0.3}
    when:
      - result.solver == "fit_alone"
      - result.count < job.requests
    then:
      call: {solver: widening, most_min: params.most_min, share: params.share}
    because: "{job.requests - result.count} of the requests cannot run even alone"

  - id: PACK-PATHS
    title: Choose among the trains by column generation
    for: insert
    params: {rounds: 400, share: 0.3}
    when:
      - result.solver == "fit_alone"
      - result.count > 0
    then:
      call: {solver: column_generation, rounds: params.rounds, share: params.share}
    because: "{result.count} of the requests can run alone"
    source: Kim and Rim (2014)

  - id: PACK-TIGHTER
    title: Search on until the plan is proved the best
    for: insert
    params: {steps: 2000, share: 1, windows: 0.25, fine: 1.3}
    when:
      - result.solver == "column_generation"
      - result.status == "gave_up"
    then:
      call:
        solver: neighbourhood_search
        steps: params.steps
        share: params.share
        windows: params.windows
        fine: params.fine
    because: column generation left a gap between the plan and the bound

  # What a path costs.
  - id: MOVE-COST
    title: Each minute that a train is moved costs profit
    for: [insert, slots]
    params: {per_minute: 1}
    when: shift.minutes != 0
    then: {penalty: abs(shift.minutes) * params.per_minute}
    because: "{request.id} is moved by {abs(shift.minutes)} min"
    source: Inferred from Kim and Rim (2014), table 3

  - id: HOLD-COST
    title: Each minute that a train is held costs profit
    for: [insert, slots]
    params: {per_minute: 1}
    then: {penalty: wait.minutes * params.per_minute}
    because: "{request.id} is held for {wait.minutes} min at {station.id}"
    source: Inferred from Kim and Rim (2014), table 3

  - id: STOP-COST
    title: Each minute that a held train loses in braking and starting costs profit
    for: [insert, slots]
    params: {per_minute: 1}
    when: leg.lost_min > 0
    then: {penalty: leg.lost_min * params.per_minute}
    because: "{request.id} loses {leg.lost_min} min in braking and starting between {section.from} and {section.to}"

  # Where a train may not be.
  - id: LOOP-LENGTH
    title: Wait only where the loop holds the whole train
    for: [insert, slots]
    about: wait
    when: request.stock_length_m > station.loop_m
    then: forbid
    because: "{request.id} is {request.stock_length_m} m long, and the loop at {station.id} takes {station.loop_m} m"

  - id: LINE-CLOSED
    title: Keep off a section while it is closed
    for: [insert, slots]
    when: leg.closed
    then: forbid
    because: "{section.from} to {section.to} is closed {leg.closure}"
    locked: true
