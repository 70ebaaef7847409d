# How the ways round a failure are found, priced and limited. Rules with no source are model-written.
format: rules/1
rules:
  # Which solver runs, with what theta, and what is tried when it finds too little.
  - id: THETA-DEFAULT
    title: Choose theta where none is asked for
    for: reroute
    params: {theta: 0.5}
    when: not known(job.asked_theta)
    then: {conclude: {job.theta: params.theta}}
    because: "no theta was asked for, so it is {params.theta}"
    source: Kim and Ko (2018), section 3.2

  - id: THETA-ASKED
    title: Use the theta that is asked for
    for: reroute
    when: known(job.asked_theta)
    then: {conclude: {job.theta: job.asked_theta}}
    because: theta was asked for

  - id: REROUTE
    title: Spread a train over the reasonable routes
    for: reroute
    params: {margin_s: 0, budget: 2000}
    when:
      - job.kind == "routes"
      - known(job.theta)
    then:
      call: {solver: dial, theta: job.theta, test: job.test, margin_s: params.margin_s, budget: params.budget}
    because: "the ways from {job.from} to {job.to} are asked for"
    source: Kim and Ko (2018), section 2.2

  - id: LOAD-DEMAND
    title: Spread a table of trips over the reasonable routes
    for: reroute
    when:
      - job.kind == "demand"
      - known(job.theta)
    then:
      call: {solver: dial_loading, theta: job.theta, test: job.test}
    because: a table of trips is given
    source: Dial (1971)

  - id: OTHER-WAYS
    title: Where the test leaves no choice, look outside the reasonable set
    for: reroute
    params: {enough: 2, ways: 3, budget: 200}
    when:
      - result.solver == "dial"
      - result.count < min(params.enough, job.k)
    then:
      call: {solver: other_ways, ways: "min(params.ways, job.k - result.count)", budget: params.budget}
    because: "the reasonable routes on offer number {result.count}"

  - id: FIND-CUT
    title: Where there is no route, find what cuts it off
    for: reroute
    when:
      - result.solver in ["dial", "dial_loading"]
      - result.status != "found"
    then: {call: cut_search}
    because: no route was found

  # What is closed. On a layout, the locked rules about track hold as well.
  - id: BLOCKED-LINK
    title: Keep off blocked links and nodes
    for: reroute
    when: link.blocked
    then: forbid
    because: "{link.failure} is blocked"
    locked: true

  - id: THROUGH-ZONE
    title: Do not cross a zone
    for: reroute
    when: node.zone
    then: forbid
    because: "{node.id} is a zone, where a route may only begin or end"
    source: TNTP, <FIRST THRU NODE>

  # What costs more than its running time.
  - id: CROSSOVER
    title: A crossover costs double
    for: reroute
    params: {factor: 2}
    when: '"crossover" in track.tags'
    then: {penalty: run.cost * (params.factor - 1)}
    because: "{track.id} is a crossover, and costs {params.factor} times as much"
    source: Kim and Ko (2018), section 2.2

  - id: WRONG-WAY
    title: Running against the normal direction costs half as much again
    for: [reroute, simulate]
    params: {factor: 1.5}
    when: run.wrong_way
    then: {penalty: run.cost * (params.factor - 1)}
    because: "{track.id} is run against its normal direction, and costs {params.factor} times as much"

  - id: SIDINGS
    title: Keep trains off sidings, and out of yards
    for: [reroute, simulate]
    params: {factor: 3}
    when:
      - not track.platform
      - '"siding" in track.tags or "yard" in track.tags or "spur" in track.tags'
    then: {penalty: run.cost * (params.factor - 1)}
    because: "{track.id} is a siding, and costs {params.factor} times as much"

  - id: UNDER-WIRES
    title: Keep an electric train under the wires
    for: [reroute, simulate]
    when:
      - track.unwired
      - train.electric or "electric" in train.tags
    then: forbid
    because: "{track.id} is not electrified, and the train is electric"

  # What the dispatcher should know.
  - id: MEETS-TRAIN
    title: Say which booked train a route waits for
    for: reroute
    when: meeting.avoidable
    then: warn
    because: >-
      it meets train {meeting.train}, which has {track.id} from {meeting.from} until {meeting.until},
      and waits {meeting.wait_s} s for it

  - id: IN-THE-WAY
    title: Say when the train stands where another is booked
    for: reroute
    when: not meeting.avoidable
    then: warn
    because: >-
      it is still on {track.id}, where it begins, while train {meeting.train} has that track
      from {meeting.from} until {meeting.until}
