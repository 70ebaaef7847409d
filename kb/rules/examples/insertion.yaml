# Examples for insertion.yaml. `pointsman rules test` runs them.
format: rules/1
examples:
  - title: A train that fits as asked pays nothing
    insert:
      timetable: &valley ../../examples/valley-timetable.yaml
      requests: {requests: [{id: X, type: Express, from: Aston, to: Eyam, depart: "06:00"}]}
    expect: {status: found, fires: [FIT-ALONE, PACK-PATHS], silent: [FIT-WIDER, PACK-TIGHTER], answer: {profit: 3500}}

  - title: A train is moved clear of the one before it, and pays for each minute
    insert:
      timetable: *valley
      requests: {requests: [{id: X, type: Local, from: Aston, to: Dale, depart: "07:01"}]}
    expect: {fires: MOVE-COST, answer: {accepted.1.shift_min: 2, profit: 2798}}

  - title: A freight waits for the express to pass, and pays for each minute
    insert:
      timetable: *valley
      requests: {requests: [{id: X, type: Freight, from: Aston, to: Dale, depart: "07:50", later_min: 0}]}
    expect: {fires: HOLD-COST, answer: {accepted.1.changes.1.station: Brook}}

  - title: A closure keeps a train out, and a wider limit is found for it
    insert:
      timetable: *valley
      requests: {requests: [{id: X, type: Express, from: Aston, to: Eyam, depart: "10:50"}]}
    expect: {status: impossible, fires: [LINE-CLOSED, FIT-WIDER], answer: {rejected.1.reason: fits_nowhere}}

  - title: What pricing leaves open, the search proves
    insert:
      timetable: *valley
      requests:
        requests:
          - {id: X1, type: Freight, from: Aston, to: Eyam, depart: "05:00"}
          - {id: X2, type: Express, from: Aston, to: Eyam, depart: "05:05"}
          - {id: X3, type: Local, from: Eyam, to: Aston, depart: "05:25"}
      params: {PACK-PATHS.rounds: 1}
    expect: {fires: PACK-TIGHTER, answer: {proved: true}}

  - title: No slot runs through a closure
    slots: {timetable: *valley, type: Express, from: Aston, to: Eyam, between: ["10:15", "10:20"]}
    expect: {status: impossible, fires: [FIT-ALONE, LINE-CLOSED]}

  - title: A held freight pays for the minutes that it loses in starting again
    insert:
      timetable: *valley
      requests:
        types: {Freight: {stop_penalty_min: 2}}
        requests: [{id: X, type: Freight, from: Aston, to: Dale, depart: "07:50", later_min: 0}]
    expect: {fires: STOP-COST}

  - title: A long train does not wait in a short loop
    insert:
      timetable:
        format: timetable/2
        stations: [{id: A, km: 0}, {id: B, km: 10, loop_m: 400}, {id: C, km: 20}]
        types: {Long: {stock: {length_m: 600, max_speed_kmh: 100, accel_ms2: 0.3, brake_ms2: 0.4}}}
        trains: [{id: E, times: [[A, "08:08"], [B, "08:12"], [C, "08:16"]]}]
      requests: {requests: [{id: X, type: Long, from: A, to: C, depart: "08:00", later_min: 0}]}
    expect: {status: impossible, fires: LOOP-LENGTH}
