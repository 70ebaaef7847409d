format: rules/1
examples:
  - title: A small job is proved at once
    marshal: &job
      layout: ../../examples/sidings.yaml
      wagons: ../../examples/sidings-wagons.csv
      from: Neck
      want: {S1: [W7, W2]}
    expect:
      status: found
      fires: [MARSHAL, MARSHAL-TWO-WAY, MARSHAL-NEARBY, MARSHAL-ROUTES, STAND-BACK, FEWEST-MOVES, LEAST-PENALTY, LEAST-TIME]
      answer: {move_count: 5, proved: true}

  - title: Where the exact searches have no room, beams find the plan
    marshal:
      <<: *job
      want: {S1: [W7, W2, W8, W1, W6, W3]}
      params:
        {MARSHAL-TWO-WAY.positions: 1, MARSHAL-DEEPEN.positions: 1, MARSHAL-TWO-WAY-LONG.positions: 1,
         MARSHAL-DEEPEN-LONG.positions: 1, MARSHAL-WIDEN.widest: 200}
    expect:
      status: found
      fires: [MARSHAL-QUICK, MARSHAL-DEEPEN, MARSHAL-WIDEN, MARSHAL-TWO-WAY-LONG, MARSHAL-DEEPEN-LONG]

  - title: No wagon is left in a headshunt, and the locomotive is never shut in
    marshal: {<<: *job, want: {Spur: [W1]}}
    expect: {fires: [LEAVE-HEADSHUNT, LOCO-SHUT-IN]}

  - title: A train may be made up on a running line, but no other wagon is left there
    marshal:
      layout: 
        reverse_at: anywhere
        clearance_m: 0
        tracks:
          H: {from: h, to: j, length_m: 200, tags: no_parking}
          L: {from: j, to: "1", length_m: 50}
          Main: {from: "1", to: m, length_m: 200, tags: running_line}
          S: {from: "1", to: s, length_m: 200}
        switches: {"1": {toe: L, normal: Main, reverse: S}}
      state:
        now: "08:00"
        occupied: {S: {wagons: [{id: a, length_m: 10}, {id: b, length_m: 10}]}}
        reserved: [{track: Main, from: "09:00", until: "09:10"}]
      from: H
      want: {Main: [b]}
    expect:
      fires: [LEAVE-RUNNING-LINE, LEAVE-NO-PARKING, LEAVE-BOOKED, LEAVE-LEAD, TRAIN-MUST-GO]
      answer: {move_count: 3}

  - title: A spare wagon goes to a siding, not to the crossover that is nearer
    marshal:
      layout: ../../examples/model-station.yaml
      state:
        occupied:
          3T: {offset_m: 60, wagons: [{id: A, length_m: 14}, {id: B, length_m: 14}, {id: C, length_m: 14}]}
          4T: {offset_m: 60, wagons: [{id: D, length_m: 14}, {id: E, length_m: 14}]}
      from: S14
      want: {1T: [E, B, D]}
    expect:
      fires: [LEAVE-CROSSOVER]
      answer: {move_count: 6}

  - title: A train may be made up in a short loop, with a warning
    marshal:
      layout:
        reverse_at: anywhere
        tracks:
          W: {from: w, to: "1", length_m: 200}
          Up: {from: "1", to: "2", length_m: 60}
          Down: {from: "1", to: "2", length_m: 60}
          E: {from: "2", to: e, length_m: 200}
        switches: {"1": {toe: W, normal: Up, reverse: Down}, "2": {toe: E, normal: Up, reverse: Down}}
      state: {occupied: {E: {wagons: [{id: a, length_m: 10}]}}}
      from: W
      want: {Up: [a]}
    expect: {fires: [LEAVE-CRAMPED], answer: {move_count: 2}}
