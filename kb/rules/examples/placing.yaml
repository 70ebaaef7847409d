# Examples for placing.yaml. `pointsman rules test` runs them.
format: rules/1
examples:
  - title: Two trains that are at Brook together get a platform each
    simulate:
      scenario:
        layout:
          format: layout/2
          tracks:
            In: {from: a, to: p, length_m: 2000}
            One: {from: p, to: q, length_m: 300, platform: "1", station: Brook}
            Two: {from: p, to: q, length_m: 320, platform: "2", station: Brook}
            Out: {from: q, to: b, length_m: 2000}
          switches:
            p: {toe: In, normal: One, reverse: Two}
            q: {toe: Out, normal: One, reverse: Two}
        stock:
          unit: {length_m: 100, max_speed_kmh: 100, accel_ms2: 0.8, brake_ms2: 0.7}
        trains:
          - {id: A, stock: unit, calls: [{track: In, depart: "08:00"}, {station: Brook, depart: "08:10"}, {track: Out}]}
          - {id: B, stock: unit, calls: [{track: In, depart: "08:04"}, {station: Brook, depart: "08:06"}, {track: Out}]}
    expect:
      fires: [CHOOSE-PLATFORMS, ASSUME-BLOCKS]
      answer: {trains.1.calls.2.track: One, trains.2.calls.2.track: Two}
