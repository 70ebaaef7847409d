format: rules/1
examples:
  - title: A train goes round a blocked track on the other line, and pays for it
    reroute: {network: ../../examples/double-track.yaml, from: U1, to: U6, block: [U3]}
    expect:
      status: found
      fires: [REROUTE, THETA-DEFAULT, BLOCKED-TRACK, CROSSOVER, WRONG-WAY]
      silent: [THETA-ASKED, OTHER-WAYS, FIND-CUT]
      answer: {path_count: 2, routes.1.tracks.4: D3}

  - title: With theta 0, the reasonable routes are equally likely
    reroute: {network: ../../examples/double-track.yaml, from: U5, to: U6, theta: 0}
    expect: {fires: [THETA-ASKED], silent: [THETA-DEFAULT], answer: {routes.2.probability: 0.5}}

  - title: The only other way is offered, though it is not reasonable
    reroute: {network: ../../examples/double-track.yaml, from: U1, to: U3}
    expect: {fires: [OTHER-WAYS], answer: {path_count: 1, outside.1.tracks.2: Xa}}

  - title: With both platforms blocked, both are named
    reroute: {network: ../../examples/double-track.yaml, from: U1, to: U6, block: [P1, P2]}
    expect: {status: impossible, fires: [FIND-CUT]}

  - title: The way round waits for a down train
    reroute: {network: ../../examples/double-track.yaml, from: U1, to: U6, state: ../../examples/double-track-state.yaml}
    expect: {fires: [MEETS-TRAIN], silent: [IN-THE-WAY], answer: {routes.1.meets.1.track: D3}}

  - title: A train stands where another is booked
    reroute:
      network: ../../examples/double-track.yaml
      from: U1
      to: U6
      state: {now: "08:00", reserved: [{track: U1, from: "07:58", until: "08:02", train: "31"}]}
    expect: {fires: [IN-THE-WAY], silent: [MEETS-TRAIN]}

  - title: A blocked link is avoided, and not by way of a zone
    reroute: {network: ../../examples/roads.tntp, from: "1", to: "2", block: ["4:6"]}
    expect: {fires: [BLOCKED-LINK, THROUGH-ZONE], answer: {routes.1.cost: 6}}

  - title: A table of trips is loaded
    reroute: {network: ../../examples/roads.tntp, trips: ../../examples/roads-trips.csv}
    expect: {status: found, fires: [LOAD-DEMAND], silent: [REROUTE], answer: {trips: 1250}}
