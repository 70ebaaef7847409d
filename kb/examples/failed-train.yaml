# A made-up morning: a train fails at Brook, and would stand there for two hours. A locomotive and a unit are spare.
format: scenario/1
name: Failed train
layout: two-track-line.yaml
stock:
  unit: {length_m: 120, max_speed_kmh: 120, accel_ms2: 0.8, brake_ms2: 0.7}
  locomotive: {length_m: 20, max_speed_kmh: 100, accel_ms2: 0.8, brake_ms2: 0.8}
trains:
  - id: 2U01
    stock: unit
    calls: [{track: U0, depart: "07:05"}, {track: B1, dwell_s: 45}, {track: C1, dwell_s: 45}, {track: U6}]
  - id: 2U03
    stock: unit
    calls: [{track: U0, depart: "07:35"}, {track: B1, dwell_s: 45}, {track: C1, dwell_s: 45}, {track: U6}]
  - id: 2D01
    stock: unit
    calls: [{track: D5, depart: "07:14"}, {track: C2, dwell_s: 45}, {track: B2, dwell_s: 45}, {track: D0}]
incidents:
  - {hold: 2U01, at: B1, failed: true, from: "07:05", until: "09:15"}
spares:
  - {id: 0Z99, stock: locomotive, track: Shed}
  - {id: 5Z01, stock: unit, track: Depot, kind: train}
