format: scenario/1
name: Stored sample
layout: layout-1.yaml
stock:
  unit: {length_m: 120, max_speed_kmh: 120, accel_ms2: 0.8, brake_ms2: 0.7}
trains:
  - {id: "1", stock: unit, calls: [{track: W, depart: "07:00"}, {track: 1T, dwell_s: 45}, {track: F, arrive: "07:05"}]}
  - {id: "2", stock: unit, calls: [{track: W, depart: "07:04"}, {track: E, via: [2T], pass: "07:07"}, {track: F}]}
incidents:
  - {block: E, from: "06:50", until: "07:10"}
  - {points: "010", from: "06:00", until: "06:30"}
  - {slow: F, speed_kmh: 30, from: "07:00", until: "08:00"}
  - {hold: "2", from: "07:00", until: "07:05"}
orders: [{track: E, trains: ["1", "2"]}]
