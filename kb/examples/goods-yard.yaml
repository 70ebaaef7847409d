# A made-up goods yard beside a one-way running line. It shows what layout/2 adds.
#
#   w ======= Approach ======= 1 ======= Station (platform 1) ======= e
#                               \ Link
#              Neck ------------ 2 - Lead - 3 ------ Y1 ------ X - Shed - TT - R1, R2
#                                            \ Fan - 4 - Y2    | a works line crosses
#                                                     \ Dock
format: layout/2
name: Goods yard
reverse_at: anywhere
clearance_m: 42
tracks:
  Approach: {from: w, to: "1", length_m: 800, tags: [running_line, one_way], normal_toward: "1"}
  Station: {from: "1", to: e, length_m: 800, tags: [running_line, one_way], normal_toward: e, platform: true}
  Link: {from: "1", to: "2", length_m: 90}
  Neck: {from: n, to: "2", length_m: 250}
  Lead: {from: "2", to: "3", length_m: 60}
  Y1: {from: "3", to: X, length_m: 400, gauge_mm: 1435}
  Fan: {from: "3", to: "4", length_m: 50}
  Y2: {from: "4", to: y, length_m: 300, gauge_mm: 1435, speed_kmh: 10}
  Dock: {from: "4", to: d, length_m: 300, gauge_mm: 1520}
  Shed: {from: X, to: TT, length_m: 120}
  R1: {from: TT, to: r1, length_m: 60}
  R2: {from: TT, to: r2, length_m: 60, tags: closed}
  Works1: {from: w1, to: X, length_m: 200}
  Works2: {from: X, to: w2, length_m: 200}
switches:
  "1": {toe: Approach, normal: Station, reverse: Link, clearance_m: 48, speed_kmh: 40}
  "2": {toe: Lead, normal: Link, reverse: Neck}
  "3": {toe: Lead, normal: Y1, reverse: Fan}
  "4": {toe: Fan, normal: Y2, reverse: Dock}
crossings:
  X: {paths: [[Y1, Shed], [Works1, Works2]], clearance_m: 10}
  TT: {paths: [[Shed, R1], [Shed, R2]], turntable_m: 24, clearance_m: 12}
platforms:
  - {station: Fenwick, number: "1", track: Station, from_m: 300, to_m: 500}
equipment:
  D1: {kind: derailer, track: Y2, at_m: 50}
  Mill Lane: {kind: level_crossing, track: Neck, at_m: 120}
  L1: {kind: limit_of_shunt, track: Approach, at_m: 500, toward: w}
boundaries: [w, e]
