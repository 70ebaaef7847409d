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

  - title: A late train stops for its passengers, its stock makes the next late, and another is held for it
    simulate:
      scenario:
        layout:
          format: layout/2
          tracks:
            A: {from: a, to: b, length_m: 500}
            B: {from: b, to: c, length_m: 3000}
            C: {from: c, to: d, length_m: 500, platform: true, station: Cross}
            D: {from: e, to: f, length_m: 500, platform: true, station: Cross}
            E: {from: f, to: g, length_m: 500}
          platforms:
            - {station: Halt, track: B, from_m: 1000, to_m: 1080}
        stock: *stock
        trains:
          - {id: Out, stock: emu, calls: [{track: A, depart: "08:00"}, {station: Halt}, {track: C}]}
          - {id: Back, stock: emu, formed_from: Out, calls: [{track: C, depart: "08:10"}, {track: A}]}
          - {id: Branch, stock: emu, calls: [{track: D, depart: "08:07"}, {track: E}]}
        connections:
          - {from: Out, to: Branch, at: Cross}
      late: Out=3
    expect:
      fires: [LEAST-DWELL, TURNROUND, HOLD-CONNECTION, SHORT-PLATFORM]
      answer: {trains.2.causes.1.kind: stock, trains.3.causes.1.kind: connection, connections.1.made: true}

  - title: An electric train keeps to its own line and under the wires, and is not held where there is no power
    simulate:
      scenario:
        layout:
          format: layout/2
          tracks:
            A: {from: a, to: p, length_m: 500}
            Own: {from: p, to: q, length_m: 2000}
            Other: {from: p, to: q, length_m: 2000, normal_toward: p}
            B: {from: q, to: r, length_m: 500, tags: [coasting, siding]}
            C: {from: r, to: c, length_m: 500}
            Quarry: {from: r, to: d, length_m: 500, electrified: false}
          switches:
            p: {toe: A, normal: Own, reverse: Other}
            q: {toe: B, normal: Own, reverse: Other}
            r: {toe: B, normal: C, reverse: Quarry}
        stock:
          emu: {length_m: 100, max_speed_kmh: 100, accel_ms2: 0.8, brake_ms2: 0.7, electric: true}
        trains:
          - {id: T, stock: emu, calls: [{track: A, depart: "08:00"}, {track: C}]}
    expect: {fires: [OWN-LINE, ROOM-TO-RESTART, SIDINGS]}
