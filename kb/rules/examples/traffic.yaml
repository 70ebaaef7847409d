# Examples for traffic.yaml. `pointsman rules test` runs them.
format: rules/1
examples:
  - title: The goods train gives way to the express, which the closure then holds up
    simulate: {scenario: &line ../../examples/single-line.yaml}
    expect:
      status: found
      fires: [SIMULATE, TRAIN-PRIORITY, FIRST-COME, BLOCKED-TRACK]
      silent: [RANDOM-RUNS, VERY-LATE]
      answer: {conflicts.1.first: X4, conflicts.1.rule: TRAIN-PRIORITY}

  - title: Random runs follow a run that finishes
    simulate: {scenario: *line, runs: 2}
    expect: {fires: RANDOM-RUNS, answer: {random.runs: 2}}

  - title: A train that has waited out a long closure is not kept for one that is still on its way
    simulate:
      scenario:
        layout: &junction
          format: layout/1
          tracks:
            A: {from: a, to: j, length_m: 500}
            B: {from: b, to: j, length_m: 500}
            C: {from: j, to: c, length_m: 5000, tags: no_reversing}
            D: {from: c, to: d, length_m: 500}
          switches:
            j: {toe: C, normal: A, reverse: B}
        stock: &stock
          emu: {length_m: 100, max_speed_kmh: 100, accel_ms2: 0.8, brake_ms2: 0.7}
        trains:
          - {id: Local, stock: emu, calls: [{track: A, depart: "06:00"}, {track: C}]}
          - {id: Express, stock: emu, priority: 1, calls: [{track: B, depart: "06:41"}, {track: C}]}
        incidents:
          - {block: C, until: "06:40"}
    expect:
      fires: [LONG-WAIT, VERY-LATE]
      answer: {trains.1.calls.1.depart: "06:40"}

  - title: A train does not turn back where the layout forbids it
    simulate:
      scenario:
        layout: *junction
        stock: *stock
        trains:
          - {id: T, stock: emu, calls: [{track: A, depart: "06:00"}, {track: C}, {track: D}]}
    expect: {status: found, fires: NO-TURNING-BACK}
