# Examples for track.yaml and shunting.yaml. `pointsman rules test` runs them.
format: rules/1
examples:
  - title: The best route of the paper's worked job
    shunt: {layout: &model ../../examples/model-station.yaml, from: "16", to: "23"}
    expect: {status: found, route: [eA, B2, eB, eC, eD, 4T], fires: [SHUNT, HR1], silent: [FIND-OBSTACLE]}

  - title: No move goes from one branch of a switch to the other
    shunt: {layout: *model, from: "16", to: "2"}
    expect: {fires: CT3, answer: {routes.1.reversals: 1}}

  - title: A blocked track is avoided
    shunt: {layout: *model, from: "14", to: B2, state: {blocked: 2T}}
    expect: {route: [wC, 1T, eA, B2], fires: BLOCKED-TRACK}

  - title: Blocked points send the consist round by the other side
    shunt: {layout: *model, from: "21", to: B2, state: {blocked: "61"}}
    expect: {route: [wA, 3T, eC, eB, B2], fires: BLOCKED-NODE}

  - title: Failed points are taken as they lie
    shunt: {layout: *model, from: "14", to: B2, state: {failed_points: "54", points: {"54": reverse}}}
    expect: {route: [wC, 1T, eA, B2], fires: FAILED-POINTS}

  - title: A failed signal is not passed
    shunt: {layout: *model, from: "14", to: B2, state: {failed_signals: "17"}}
    expect: {route: [wC, 1T, eA, B2], fires: FAILED-SIGNAL}

  - title: Standing wagons are not run through
    shunt: {layout: *model, from: "14", to: B2, state: {occupied: {2T: {length_m: 50}}}}
    expect: {route: [wC, 1T, eA, B2], fires: OCCUPIED}

  - title: A consist longer than a balloon loop would meet its own tail
    shunt:
      layout:
        tracks: {A: {from: a, to: p, length_m: 500}, L1: {from: p, to: j, length_m: 100}, L2: {from: j, to: p, length_m: 100}}
        switches: {p: {toe: A, normal: L1, reverse: L2}}
        signals: {out: {track: A, toward: p}, home: {track: A, toward: a}}
      from: out
      to: home
      length_m: 250
    expect: {status: impossible, fires: ROOM-TO-TURN, says: 50 m too short}

  - title: A headshunt that is too short is named, with the change that would do
    shunt: {layout: *model, from: "16", to: "23", length_m: 312}
    expect:
      status: impossible
      fires: [ROOM-TO-REVERSE, FIND-OBSTACLE, FIND-REMEDY]
      answer: {explanation.remedies.1.length_m: 300}

  - title: A consist cannot begin where it does not fit
    shunt: {layout: *model, from: "25", to: A2, length_m: 100}
    expect: {status: impossible, fires: ROOM-TO-START}

  - title: No segment ends on the starting track, and none is used twice
    shunt: {layout: *model, from: "16", to: "23", k: 60, without: LOOP}
    expect: {fires: [CT1, CT2], answer: {complete: true}}

  - title: A route that only adds a loop comes last
    shunt: {layout: *model, from: "16", to: "23", k: 20}
    expect: {fires: LOOP, answer: {routes.1.penalty: 0}}

  - title: A track is left alone while it is booked
    shunt:
      layout: *model
      from: "14"
      to: B2
      state: {now: "08:00", reserved: [{track: 2T, from: "07:50", until: "08:02", train: "1207"}]}
    expect: {route: [wC, 1T, eA, B2], fires: BOOKED, silent: BOOKED-LONG}

  - title: A long booking of the goal is not waited out by shunting
    shunt:
      layout: *model
      from: "14"
      to: B2
      state: {now: "08:00", reserved: [{track: B2, from: "08:00", until: "09:40", train: "1207"}]}
    expect: {status: impossible, fires: BOOKED-LONG}

  - title: Of two routes as simple, the one that is needed later wins
    shunt:
      layout: *model
      from: "14"
      to: B2
      state: {now: "08:00", reserved: [{track: 2T, from: "08:30", until: "08:40", train: "1207"}]}
    expect: {route: [wC, 1T, eA, B2], fires: HR2, answer: {routes.2.lost_on.rule: HR2}}

  - title: Then the one with fewer points to throw
    shunt: {layout: *model, from: "14", to: B2}
    expect: {route: [wC, 2T, eA, B2], fires: HR3, answer: {routes.2.lost_on.rule: HR3}}

  - title: Then the lower fault rate, and then the shorter
    shunt:
      layout:
        reverse_at: anywhere
        tracks:
          A: {from: a, to: p, length_m: 99}
          X: {from: p, to: q, length_m: 200}
          Y: {from: p, to: q, length_m: 100, fault_rate: 1}
          B: {from: q, to: b, length_m: 99}
        switches: {p: {toe: A, normal: X, reverse: Y}, q: {toe: B, normal: X, reverse: Y}}
      from: A
      to: B
      state: {points: {p: reverse}}
    expect: {route: [X, B], fires: [HR4, SHORTEST], answer: {routes.2.lost_on.rule: HR4}}

  - title: A way round that is kilometres longer is not offered
    shunt:
      layout:
        reverse_at: anywhere
        tracks:
          A: {from: a, to: p, length_m: 99}
          N: {from: p, to: q, length_m: 99}
          F: {from: p, to: q, length_m: 3000}
          B: {from: q, to: b, length_m: 99}
        switches: {p: {toe: A, normal: N, reverse: F}, q: {toe: B, normal: N, reverse: F}}
      from: A
      to: B
      why_not: F
    expect: {route: [N, B], fires: DETOUR, says: [allow only 1 route, without rule DETOUR]}

  - title: Starting on a blocked track is allowed, with a warning
    shunt: {layout: *model, from: A2, to: 3T, state: {blocked: A2}}
    expect: {status: found, fires: START-BLOCKED}

  - title: So is ending on a track that is too short
    shunt: {layout: *model, from: A2, to: S24, length_m: 100}
    expect: {status: found, fires: OVERHANG, says: 10 m of it outside S24}
