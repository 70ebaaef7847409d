# Examples for advice.yaml. `pointsman rules test` runs them.
format: rules/1
examples:
  - title: Trains go round a closure between opposing ones, and round a blocked platform
    advise: {scenario: &broken-rail ../../examples/disruption.yaml}
    expect:
      status: found
      fires: [FIND-HITS, HIT, ALL-ROUND, TIME-WAYS, TRY-PLANS, OTHER-PLATFORM, FIND-WAITS, CHANGE-ORDER, WITHDRAW,
              ANOTHER-ROUND, KEEPS-CALLS, WEIGH-DELAY, WEIGH-ACTIONS, FEWEST-STRANDED, LEAST-DELAY,
              FEWEST-MISSED-CALLS, FEWEST-CHANGES]
      silent: [DRAW-CLEAR, THEN-SKIP, NEEDS-LEAVE]
      answer: {actions.1.via: [Xa, Da, D1, Db, Yb], actions.2.kind: order, actions.4.moved_calls: [{from: B1, to: B3}]}

  - title: Asked late, it sends the waiting train round now, and advises nothing that was due before
    advise: {scenario: *broken-rail, now: "07:08"}
    expect: {fires: WAY-ROUND, answer: {actions.1: {train: 2U01, kind: reroute, at: "07:08"}}}

  - title: A train that has its route already cannot be held back, so the other goes round it
    advise: {scenario: ../../examples/no-way-round.yaml, now: "07:06"}
    expect: {answer: {actions.1: {train: B, kind: reroute}}}

  - title: It is too late to send a train round once it has gone by the points
    advise: {scenario: *broken-rail, now: "07:52"}
    expect: {fires: TOO-LATE, says: [2U01 would have to be told by 07:05], answer: {actions.1.kind: platform}}

  - title: A failed train is drawn into a refuge, and a relief train makes its stops
    advise: {scenario: ../../examples/failed-train.yaml}
    expect:
      fires: [DRAW-CLEAR, RELIEF-TRAIN, MAY-END-EARLY, WEIGH-MISSED-CALLS, WEIGH-SPARES]
      says: [2U01 does not call at C1 and U6]
      answer: {actions.1.kind: rescue, actions.2.kind: relief, plans.1.missed_calls: 0}

  - title: Without leave to end its run early, the failed train is drawn all the way
    advise: {scenario: ../../examples/failed-train.yaml, without: [MAY-END-EARLY]}
    expect: {fires: NEEDS-LEAVE, answer: {actions.1.kind: rescue, actions.1.missed_calls: []}}

  - title: A train with no way round waits at a platform, where another can pass it
    advise: {scenario: ../../examples/no-way-round.yaml, without: [THEN-OVERTAKE]}
    expect:
      fires: [WAY-ROUND, THEN-PLATFORM, CHANGE-ORDER]
      answer: {actions.1: {kind: order, train: B, other: A}}

  - title: Where nothing helps, the advice is to wait
    advise: {scenario: ../../examples/no-remedy.yaml}
    expect: {status: found, fires: THEN-TURN-SHORT, says: [Wait], answer: {actions: []}}

  - title: A train whose platform is taken by another goes round it
    advise:
      scenario:
        layout: &loop
          format: layout/1
          tracks:
            W: {from: w, to: a, length_m: 1000}
            P: {from: a, to: b, length_m: 300, platform: true}
            Q: {from: a, to: b, length_m: 300, platform: true}
            T: {from: b, to: c, length_m: 1000}
            R: {from: c, to: d, length_m: 300, platform: true}
            S: {from: c, to: d, length_m: 300}
            E: {from: d, to: e, length_m: 1000}
          switches:
            a: {toe: W, normal: P, reverse: Q}
            b: {toe: T, normal: P, reverse: Q}
            c: {toe: T, normal: R, reverse: S}
            d: {toe: E, normal: R, reverse: S}
        stock: &stock
          unit: {length_m: 120, max_speed_kmh: 120, accel_ms2: 0.8, brake_ms2: 0.7}
        trains:
          - {id: A, stock: unit, calls: [{track: W, depart: "07:00"}, {track: P, dwell_s: 1800}, {track: E}]}
          - {id: B, stock: unit, calls: [{track: W, depart: "07:05"}, {track: E, via: P}]}
    expect: {fires: THEN-OVERTAKE, answer: {actions.1.text: Send B by Q from W to T.}}

  - title: With its only platform closed, a train skips the stop or is cancelled, as its tags allow
    advise:
      scenario:
        layout: *loop
        stock: *stock
        trains:
          - {id: A, stock: unit, tags: may_skip, calls: [{track: T, depart: "07:00"}, {track: R}, {track: E}]}
          - {id: B, stock: unit, tags: may_cancel, calls: [{track: T, depart: "07:10"}, {track: R}, {track: E}]}
        incidents: [{block: R, from: "07:00", until: "09:00"}]
    expect:
      fires: [THEN-SKIP, MAY-SKIP, THEN-CANCEL, MAY-CANCEL]
      says: [A does not call at R, B is cancelled]

  - title: A way round that saves too little is left
    advise:
      scenario:
        layout: *loop
        stock: *stock
        trains: [{id: A, stock: unit, calls: [{track: W, depart: "07:00"}, {track: P}, {track: E}]}]
        incidents: [{block: P, from: "06:00", until: "07:00:15"}]
    expect: {fires: OTHER-PLATFORM, answer: {actions: []}}

  - title: A train whose first platform is blocked starts from the next
    advise:
      scenario:
        layout: *loop
        stock: *stock
        trains: [{id: A, stock: unit, calls: [{track: P, depart: "07:10"}, {track: E}]}]
        incidents: [{block: P, from: "07:00", until: "08:00"}]
    expect: {fires: WEIGH-NEW-START, answer: {actions.1.text: Start A from Q instead of P.}}

  - title: A train that may be turned short forms its next working from there
    advise: {scenario: ../../examples/turn-short.yaml, attributes: {"train:2U01.tags": may_turn_short}}
    expect:
      fires: [THEN-TURN-SHORT, MAY-TURN-SHORT]
      answer: {actions.1: {kind: turn_short, train: 2U01, other: 2D02}}

  - title: Two trains that only cross are put in order by a hold
    advise:
      scenario:
        layout:
          format: layout/1
          tracks:
            W: {from: w, to: x, length_m: 300}
            E: {from: x, to: e, length_m: 300}
            S: {from: s, to: x, length_m: 700}
            N: {from: x, to: n, length_m: 700}
          crossings: {x: {paths: [[W, E], [S, N]]}}
        stock:
          unit: {length_m: 120, max_speed_kmh: 120, accel_ms2: 0.8, brake_ms2: 0.7}
          goods: {length_m: 650, max_speed_kmh: 10, accel_ms2: 0.2, brake_ms2: 0.4}
        trains:
          - {id: G, stock: goods, priority: 1, calls: [{track: S, depart: "07:00"}, {track: N}]}
          - {id: A, stock: unit, calls: [{track: W, depart: "07:00:05"}, {track: E}]}
    expect: {fires: WEIGH-HOLDS, answer: {actions.1: {kind: hold, train: G, where: S}}}
