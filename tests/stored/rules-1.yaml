format: rules/1
attributes:
  consist.axle_load_t: 18
  track.axle_load_t: {type: number, default: 22.5, meaning: The most that it bears}
params: {SHUNT.margin_m: 5}
rules:
  - id: WEAK
    when: consist.axle_load_t > track.axle_load_t
    then: {conclude: {track.weak: true}}
  - id: AXLES
    title: Keep heavy wagons off weak track
    for: shunt
    about: track
    params: {from: "06:00"}
    when: [track.weak, "between(job.now, params.from, 22:00)", consist.length_m > 0.01 km]
    unless: job.to == "1T"
    then: forbid
    because: "{track.id} bears {track.axle_load_t} t"
    source: Made up
    owner: The yard
    valid_from: 2020-01-01
    valid_until: 2020-12-31
  - {id: HR4, for: shunt, then: {rank: {order: 40, least: route.duration_s}}}
  - {id: PRICE, when: any(t.length_m > 1 for t in route.tracks), then: {penalty: 0}}
examples:
  - title: Heavy wagons take the loop
    shunt: {layout: layout-1.yaml, state: state-1.yaml, from: A, to: F, set: {consist.axle_load_t: 21}, date: 2020-06-01}
    expect: {status: found, route: [2T, E, F], fires: AXLES, silent: BOOKED, says: bears 20 t, answer: {routes.1.point_throws: 2}}
