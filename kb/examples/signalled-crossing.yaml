# Two trains that reach the loop of signalled-station.yaml together.
format: scenario/2
name: Crossing at Ashby
layout: signalled-station.yaml
stock:
  unit: {length_m: 100, max_speed_kmh: 120, accel_ms2: 0.8, brake_ms2: 0.7}
trains:
  - {id: Up, stock: unit, calls: [{track: West, depart: "08:00"}, {track: "1", dwell_s: 60}, {track: East}]}
  - {id: Down, stock: unit, calls: [{track: East, depart: "08:00"}, {track: "2", dwell_s: 60}, {track: West}]}
