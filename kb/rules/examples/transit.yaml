format: rules/1
examples:
  - title: A longer route that can be entered now beats a wait for the shortest
    prt: &town {guideway: ../../examples/prt-guideway.csv, trips: ../../examples/prt-trips.csv}
    expect:
      status: found
      fires: [PRT-EARLIEST]
      silent: [PRT-K-SHORTEST]
      answer: {trips.4: {id: a1, nodes: [Airport, Fork, Park, Centre], wait: 0, travel: 8}}

  - title: With one route to try, the vehicle waits for three others
    prt: {<<: *town, k: 1}
    expect: {fires: [PRT-K-SHORTEST], silent: [PRT-EARLIEST], answer: {trips.4: {id: a1, wait: 3, travel: 7}}}

  - title: Where the search gives up, the shortest routes are tried one by one
    prt: {<<: *town, max_wait: 0, params: {PRT-EARLIEST.budget: 2}}
    expect: {fires: [PRT-FALLBACK], answer: {trips.2: {id: a1, wait: 0, travel: 8}}}

  - title: Freight keeps off the bridge
    prt: *town
    expect: {fires: [PRT-BARRED], answer: {trips.6: {id: f1, nodes: [Airport, Fork, Park, Centre]}}}

  - title: A vehicle is launched so as to reach a closed arc as it opens
    prt: *town
    expect: {fires: [PRT-CLOSED], answer: {trips.7: {id: c4, ticks: [56, 60, 63]}}}

  - title: A trip over guideway that has closed for good is not served
    prt: *town
    expect: {fires: [PRT-WITHDRAWN], answer: {unserved: [{id: d3, status: impossible}]}}

  - title: A trip that would wait too long is not served
    prt: {<<: *town, max_wait: 10}
    expect: {fires: [PRT-MAX-WAIT], answer: {unserved.1: {id: c4, rules: [PRT-MAX-WAIT]}}}

  - title: With no detour allowed, the vehicle waits
    prt: {<<: *town, max_detour: 0, why: [a1]}
    expect: {fires: [PRT-MAX-DETOUR], answer: {trips.4: {id: a1, wait: 3, travel: 7}}}

  - title: A trip to where it begins is noted
    prt: *town
    expect: {fires: [PRT-NOWHERE], answer: {trips.11: {id: p1, travel: 0}}}

  - title: The highest priority goes first, and the others in the order given
    prt: *town
    expect: {fires: [PRT-PRIORITY], answer: {trips.8.id: d2, trips.9.id: e1, trips.10.id: d1}}
