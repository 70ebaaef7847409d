format: timetable/2
name: Stored line
date: 2026-03-04
timezone: Europe/Berlin
headway_min: 3
assumed: [headway, tracks]
guesses:
  - {text: 'left out 1 train, whose times fit only another route: 9', about: [the timetable]}
stations:
  - {id: A, km: 0, tracks_to_next: 4, speed_kmh_to_next: 120}
  - {id: B, km: 10, tracks: 2, tracks_both_ways: 3, loop_m: 500, tracks_to_next: 1}
  - {id: C, km: 20}
types:
  Freight: {run_min: [9, 9], stop_penalty_min: 2}
trains:
  - {id: '1', times: [[A, '08:00'], [B, '08:06'], [C, '08:12']], pickup: {C: 1}, drop_off: {A: 1}, approximate: [C], estimated: [B], untimed: [B]}
  - {id: '2', times: [[A, '08:00'], [B, '08:06']], coupled_to: ['1']}
  - {id: '3', times: [[C, '09:00'], [B, '09:05'], [A, '09:10']], estimated: [C, B, A], doubt_s: 90, doubtful: true}
