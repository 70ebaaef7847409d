# Made-up trains on Bad Hersfeld as imported from OpenStreetMap. Platform 3 is blocked for an hour.
format: scenario/1
layout: bad-hersfeld.osm.gz
stock:
  unit: {length_m: 110, max_speed_kmh: 160, accel_ms2: 0.9, brake_ms2: 0.8}
trains:
  - {id: RB1, stock: unit, calls: [{track: "2", depart: "08:00"}, {track: "3", dwell_s: 60}, {track: tmgar}]}
  - {id: RB2, stock: unit, calls: [{track: tsur8, depart: "08:04"}, {track: 2-4qs, dwell_s: 60}, {track: "1"}]}
  - {id: RB3, stock: unit, calls: [{track: "2", depart: "08:30"}, {track: "3", dwell_s: 60}, {track: tmgar}]}
incidents:
  - {block: "3", from: "07:55", until: "08:55"}
