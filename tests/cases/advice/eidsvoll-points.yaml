# Made-up trains on Eidsvoll as imported from railML. Points sw0 fail, and trains booked by track 2 cannot get there.
format: scenario/1
layout: eidsvoll.railml
stock:
  unit: {length_m: 105, max_speed_kmh: 160, accel_ms2: 0.9, brake_ms2: 0.8}
trains:
  - {id: N1, stock: unit, calls: [{track: t1.1, depart: "08:00"}, {track: t1.4, via: [t2.2]}]}
  - {id: S1, stock: unit, calls: [{track: t1.4, depart: "08:01"}, {track: t1.1, via: [t1.2]}]}
  - {id: H1, stock: unit, calls: [{track: t99.1, depart: "08:05"}, {track: t1.4}]}
  - {id: N2, stock: unit, calls: [{track: t1.1, depart: "08:20"}, {track: t1.4, via: [t2.2]}]}
  - {id: S2, stock: unit, calls: [{track: t1.4, depart: "08:30"}, {track: t1.1, via: [t1.2]}]}
incidents:
  - {points: sw0, from: "07:50", until: "09:00"}
