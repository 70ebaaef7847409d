# A made-up morning: the up line closes beyond the last crossover, and both trains need it. Nothing helps.
format: scenario/1
name: No remedy
layout: two-track-line.yaml
stock:
  unit: {length_m: 120, max_speed_kmh: 120, accel_ms2: 0.8, brake_ms2: 0.7}
trains:
  - {id: A, stock: unit, calls: [{track: U0, depart: "07:00"}, {track: U6}]}
  - {id: B, stock: unit, calls: [{track: U0, depart: "07:06"}, {track: U6}]}
incidents:
  - {block: U4, from: "07:00", until: "07:30"}
