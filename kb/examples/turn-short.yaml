# A made-up morning: both lines close between Brook and Castle. The stock of 2U01 is to come back as 2D02.
format: scenario/2
name: Both lines closed
layout: two-track-line.yaml
stock:
  unit: {length_m: 120, max_speed_kmh: 120, accel_ms2: 0.8, brake_ms2: 0.7}
trains:
  - id: 2U01
    stock: unit
    tags: stopping
    calls: [{track: U0, depart: "07:00"}, {track: B1, depart: "07:05"}, {track: C1, arrive: "07:09"}]
  - id: 2D02
    stock: unit
    tags: stopping
    formed_from: 2U01
    calls: [{track: C1, depart: "07:20"}, {track: B2, depart: "07:26"}, {track: D0, arrive: "07:32"}]
incidents:
  - {block: U4, from: "07:00", until: "08:30"}
  - {block: D4, from: "07:00", until: "08:30"}
