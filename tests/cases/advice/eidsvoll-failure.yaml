# Made-up trains on Eidsvoll as imported from railML. A train fails on track 1, and a locomotive stands in a siding.
format: scenario/1
layout: eidsvoll.railml
stock:
  unit: {length_m: 105, max_speed_kmh: 160, accel_ms2: 0.9, brake_ms2: 0.8}
  locomotive: {length_m: 19, max_speed_kmh: 100, accel_ms2: 0.8, brake_ms2: 0.8}
trains:
  - {id: N1, stock: unit, calls: [{track: t1.1, depart: "08:00"}, {track: t1.4, via: [t1.2]}]}
  - {id: N2, stock: unit, calls: [{track: t1.1, depart: "08:10"}, {track: t1.4, via: [t1.2]}]}
  - {id: S1, stock: unit, calls: [{track: t1.4, depart: "08:15"}, {track: t1.1, via: [t2.2]}]}
incidents:
  - {hold: N1, at: t1.2, failed: true, from: "08:00"}
spares:
  - {id: Di8, stock: locomotive, track: t3x.3}
