# A made-up single line with a passing loop at Birch, and one more at Cedar.
format: scenario/1
name: Second loop
layout:
  format: layout/1
  name: Second loop
  tracks:
    Alder1: {from: west1, to: A, length_m: 300, speed_kmh: 60, platform: true, station: Alder}
    Alder2: {from: west2, to: A, length_m: 300, speed_kmh: 60, platform: true, station: Alder}
    AB: {from: A, to: B1, length_m: 6000, speed_kmh: 120, gradient_permille: 4}
    Birch1: {from: B1, to: B2, length_m: 500, speed_kmh: 100, platform: true, station: Birch}
    Birch2: {from: B1, to: B2, length_m: 500, speed_kmh: 60, platform: true, station: Birch}
    BC: {from: B2, to: C1, length_m: 7000, speed_kmh: 120}
    Cedar1: {from: C1, to: C2, length_m: 500, speed_kmh: 100, platform: true, station: Cedar}
    Cedar2: {from: C1, to: C2, length_m: 500, speed_kmh: 60, platform: true, station: Cedar}
    CD: {from: C2, to: D, length_m: 6000, speed_kmh: 120, gradient_permille: -6}
    Dale1: {from: D, to: east1, length_m: 300, speed_kmh: 60, platform: true, station: Dale}
    Dale2: {from: D, to: east2, length_m: 300, speed_kmh: 60, platform: true, station: Dale}
  switches:
    A: {toe: AB, normal: Alder1, reverse: Alder2}
    B1: {toe: AB, normal: Birch1, reverse: Birch2}
    B2: {toe: BC, normal: Birch1, reverse: Birch2}
    C1: {toe: BC, normal: Cedar1, reverse: Cedar2}
    C2: {toe: CD, normal: Cedar1, reverse: Cedar2}
    D: {toe: CD, normal: Dale1, reverse: Dale2}
  signals:
    A1: {track: Alder1, toward: A}
    A2: {track: Alder2, toward: A}
    B1E: {track: Birch1, toward: B2}
    B2E: {track: Birch2, toward: B2}
    B1W: {track: Birch1, toward: B1}
    B2W: {track: Birch2, toward: B1}
    C1E: {track: Cedar1, toward: C2}
    C1W: {track: Cedar1, toward: C1}
    C2E: {track: Cedar2, toward: C2}
    C2W: {track: Cedar2, toward: C1}
    D1: {track: Dale1, toward: D}
    D2: {track: Dale2, toward: D}
stock:
  unit: {file: regional-unit.yaml}
  goods: {length_m: 280, max_speed_kmh: 80, accel_ms2: 0.2, brake_ms2: 0.3}
drivers:
  thrifty: {coast_m: 800, braking: 0.7}
trains:
  - {id: R1, stock: unit, calls: [{track: Alder1, depart: "07:00"}, {track: Birch1, dwell_s: 45}, {track: Dale1}]}
  - {id: R2, stock: unit, calls: [{track: Dale2, depart: "06:57"}, {track: Birch2, dwell_s: 45}, {track: Alder2}]}
  - {id: G7, stock: goods, priority: -1, calls: [{track: Alder1, depart: "07:12"}, {track: Dale1}]}
  - {id: X4, stock: unit, priority: 1, calls: [{track: Dale2, depart: "07:19"}, {track: Alder2}]}
  - id: R3
    stock: unit
    driver: thrifty
    calls:
      - {track: Alder1, depart: "07:34"}
      - {track: Birch1, dwell_s: 45}
      - {track: Dale1, depart: "07:58"}
      - {track: Birch2, dwell_s: 45}
      - {track: Alder2}
  - {id: R4, stock: unit, calls: [{track: Dale2, depart: "07:41"}, {track: Birch2, dwell_s: 45}, {track: Alder2}]}
incidents:
  - {block: AB, from: "07:26", until: "07:36"}
