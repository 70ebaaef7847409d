# A made-up morning: a broken rail closes the up line, and later a platform at Brook is blocked.
format: scenario/1
name: Broken rail
layout: two-track-line.yaml
stock:
  unit: {length_m: 120, max_speed_kmh: 120, accel_ms2: 0.8, brake_ms2: 0.7}
  freight: {length_m: 280, max_speed_kmh: 80, accel_ms2: 0.25, brake_ms2: 0.4}
trains:
  - id: 2U01
    stock: unit
    calls: [{track: U0, depart: "07:05"}, {track: B1, dwell_s: 45}, {track: C1, dwell_s: 45}, {track: U6}]
  - id: 6U02
    stock: freight
    calls: [{track: U0, depart: "07:20"}, {track: U6}]
  - id: 2U03
    stock: unit
    calls: [{track: U0, depart: "07:50"}, {track: B1, dwell_s: 45}, {track: C1, dwell_s: 45}, {track: U6}]
  - id: 2D01
    stock: unit
    calls: [{track: D5, depart: "07:14"}, {track: C2, dwell_s: 45}, {track: B2, dwell_s: 45}, {track: D0}]
  - id: 2D03
    stock: unit
    calls: [{track: D5, depart: "07:45"}, {track: C2, dwell_s: 45}, {track: B2, dwell_s: 45}, {track: D0}]
incidents:
  - {block: U1, from: "07:00", until: "07:45"}
  - {block: B1, from: "07:45", until: "08:30"}
