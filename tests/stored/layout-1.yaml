format: layout/1
name: Stored sample
credit: Made up
reverse_at: signals
tracks:
  W: {from: west, to: "010", length_m: 900, speed_kmh: 80, electrified: true, normal_toward: "010"}
  1T: {from: "010", to: "NO", length_m: 400, platform: "1", station: Halt, label: Up main, attributes: {axle_load_t: 20}}
  2T: {from: "010", to: "NO", length_m: 410, gradient_permille: 2, radius_m: 900, fault_rate: 0.5, tags: [parking], shape: [[5, 1]]}
  E: {from: "NO", to: x, length_m: 900, profile: [{at_m: 300, speed_kmh: 60, back_kmh: 40, gradient_permille: 5}]}
  F: {from: x, to: east, length_m: 500}
  N: {from: north, to: x, length_m: 100}
  S: {from: x, to: south, length_m: 100}
switches:
  "010": {toe: W, normal: 1T, reverse: 2T}
  "NO": {toe: E, normal: 1T, reverse: 2T}
crossings:
  x: {paths: [[E, F], [N, S], [E, S]]}
signals:
  A: {track: W, toward: "010", offset_m: 10, caution_kmh: 40}
  B: {track: 1T, toward: "NO"}
  C: {track: 2T, toward: "NO", kind: shunt, label: C 2}
  D: {track: E, toward: x}
one_way: [{node: x, from: N, to: S}]
boundaries: [west, east]
nodes: {"010": {x: 0, y: 0}, "NO": {x: 10, y: 0}}
