# A made-up station on a single line: a loop, and a siding behind a derailer.
format: layout/2
name: Signalled station
clearance_m: 45
tracks:
  West: {from: west, to: W1, length_m: 1500, speed_kmh: 120, tags: running_line}
  "1": {from: W1, to: W2, length_m: 800, speed_kmh: 120, platform: "1", station: Ashby}
  "2": {from: W1, to: W3, length_m: 730, speed_kmh: 60, platform: "2", station: Ashby}
  Link: {from: W3, to: W2, length_m: 80, speed_kmh: 60}
  "3": {from: end3, to: W3, length_m: 300, speed_kmh: 25, tags: siding}
  East: {from: W2, to: east, length_m: 1500, speed_kmh: 120, gradient_permille: 2, tags: running_line}
switches:
  W1: {toe: West, normal: "1", reverse: "2", speed_kmh: 60}
  W2: {toe: East, normal: "1", reverse: Link, speed_kmh: 60}
  W3: {toe: Link, normal: "2", reverse: "3", speed_kmh: 25}
signals:
  A: {track: West, toward: W1, offset_m: 300, starts: train}
  F: {track: East, toward: W2, offset_m: 300, starts: train}
  N1: {track: "1", toward: W2, offset_m: 100}
  N2: {track: "2", toward: W3, offset_m: 60}
  P1: {track: "1", toward: W1, offset_m: 60}
  P2: {track: "2", toward: W1, offset_m: 60}
  L3: {track: "3", toward: W3, offset_m: 60, kind: shunt}
  L4: {track: East, toward: W2, offset_m: 10, kind: shunt}
equipment:
  Gs1: {kind: derailer, track: "3", at_m: 250, toward: W3}
  LimitEast: {kind: limit_of_shunt, track: East, at_m: 200, toward: east}
  LimitWest: {kind: limit_of_shunt, track: West, at_m: 1300, toward: west}
boundaries: [west, east]
