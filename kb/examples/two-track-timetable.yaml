# Made-up trains between two stations of two-track-line.yaml, which has the distances, speeds and tracks.
format: timetable/2
name: Brook to Castle
stations:
  - {id: Brook}
  - {id: Castle}
types:
  Local: {stock: {length_m: 120, max_speed_kmh: 120, accel_ms2: 0.8, brake_ms2: 0.7}}
trains:
  - {id: L1, type: Local, times: [[Brook, "07:00"], [Castle, "07:06"]]}
  - {id: L2, type: Local, times: [[Castle, "07:20"], [Brook, "07:26"]]}
  - {id: L3, type: Local, times: [[Brook, "07:30"], [Castle, "07:36"]]}
