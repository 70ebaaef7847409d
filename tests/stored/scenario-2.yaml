format: scenario/2
name: Branch shuttle
credit: Made up
stock:
  unit: {length_m: 80, max_speed_kmh: 100, accel_ms2: 0.8, brake_ms2: 0.7, electric: true, mass_t: 100, brake_force: 90000}
trains:
  - id: Out
    stock: unit
    calls:
      - {track: Main, label: from Town, pass: "08:00"}
      - {station: Halt, platform: "1", arrive: "08:02", depart: "08:03", dwell_s: 0}
      - {station: End, part_m: [20, 120], arrive: "08:06"}
  - id: Back
    stock: unit
    formed_from: Out
    turnround_s: 240
    calls:
      - {station: End, depart: "08:12"}
      - {track: Main, pass: "08:17"}
connections:
  - {from: Out, to: Back, at: End, change_s: 60, hold_s: 120}
incidents:
  - {late: Out, by_s: 600}
guesses:
  - {text: "the timetable gives no stock", about: [Out, Back]}
layout:
  format: layout/2
  origin: {lat: 50, lon: 8}
  tracks:
    Main: {from: a, to: b, length_m: 4000, normal_toward: b}
    Bay: {from: b, to: c, length_m: 200}
  platforms:
    - {station: Halt, number: "1", track: Main, from_m: 1500, to_m: 1650}
    - {station: End, number: "1", track: Bay, from_m: 20, to_m: 190}
  boundaries: [a]
  guesses:
    - {text: "no direction is mapped", bears_on: direction, at: [Main]}
