# Local instructions for station.yaml, beside this file. They are a model-written illustration of the rule language:
# no railway issued them, and their figures are made up.
format: rules/1

attributes:
  consist.traction: {one_of: [diesel, electric], default: diesel, meaning: What hauls it.}
  consist.dangerous_goods: {default: false, meaning: It carries dangerous goods.}
  consist.left_unattended: {default: false, meaning: Its wagons are left where the job ends.}
  track.near_houses: {default: false, meaning: Shunting there can be heard in people's homes.}

rules:
  - id: WIRES
    title: Electric traction only under wires
    when:
      - consist.traction == "electric"
      - not track.electrified
    then: forbid
    because: "{track.id} has no overhead wire"
    source: &source Model-written illustration

  - id: DANGEROUS-GOODS
    title: Dangerous goods keep away from platforms
    when:
      - consist.dangerous_goods
      - track.platform
    then: forbid
    because: "{track.id} has a platform, and the consist carries dangerous goods"
    source: *source

  - id: STEEP
    title: A track on which wagons could run away
    params: {limit_permille: 2.5}
    when: abs(track.gradient_permille) > params.limit_permille
    then: {conclude: track.steep}
    because: "{track.id} lies on a gradient of {abs(track.gradient_permille)} per mille"
    source: *source

  - id: NO-STABLING
    title: No wagons are left on a gradient
    when:
      - consist.left_unattended
      - stop.kind == "arrival"
      - track.steep
    then: forbid
    because: "wagons may not be left on {track.id}"
    source: *source

  - id: CURFEW
    title: No shunting beside houses at night
    params: {from: "22:00", until: "06:00"}
    when:
      - known(job.now)
      - between(job.now, params.from, params.until)
      - track.near_houses
    then: forbid
    because: "{track.id} is closed to shunting from {params.from} until {params.until}"
    source: *source

  - id: HEADSHUNT
    title: Reverse in the siding rather than on the running line
    about: reversal
    when: '"running_line" in track.tags'
    then: {penalty: 1}
    because: "it reverses on the running line {track.id}"
    source: *source

  - id: WORKS
    title: Keep long consists out of 2T during the works
    when:
      - track.id == "2T"
      - consist.length_m > 100 m
    then: forbid
    because: "{track.id} cannot take {consist.length_m} m during the works"
    valid_from: 2040-05-01
    valid_until: 2040-05-14
    source: *source

examples:
  - title: An electric locomotive goes round the unwired loop
    shunt: {layout: station.yaml, from: West, to: East, set: {consist.traction: electric}, state: {blocked: 1T}}
    expect: {route: [wC, wA, 2T, eA, East], fires: WIRES}

  - title: Dangerous goods take the goods loop
    shunt: {layout: station.yaml, from: West, to: East, set: {consist.dangerous_goods: true}}
    expect: {route: [wB, 3T, eB, East], fires: DANGEROUS-GOODS}

  - title: Wagons are not left on the bank
    shunt: {layout: station.yaml, from: 3T, to: Bank, set: {consist.left_unattended: true}}
    expect: {status: impossible, fires: [STEEP, NO-STABLING], says: gradient of 8 per mille}

  - title: An attended consist may stand there
    shunt: {layout: station.yaml, from: 3T, to: Bank}
    expect: {status: found, silent: NO-STABLING}

  - title: The goods loop is closed at night, until 06:00
    shunt: {layout: station.yaml, from: West, to: 3T, state: {now: "23:30"}}
    expect: {status: impossible, fires: CURFEW, says: "starting at 06:00 the next day"}

  - title: And open by day
    shunt: {layout: station.yaml, from: West, to: 3T, state: {now: "06:00"}}
    expect: {status: found, silent: CURFEW}

  - title: From one platform to the other by way of the headshunt
    shunt: {layout: station.yaml, from: 1T, to: 2T}
    expect: {route: [wA, Headshunt, 2T], fires: HEADSHUNT}

  - title: During the works, 150 m is too long for 2T
    shunt: {layout: station.yaml, from: West, to: 2T, length_m: 150, date: 2040-05-03}
    expect: {status: impossible, fires: WORKS, says: [50 m shorter, on 2040-05-15, without rule WORKS]}

  - title: Afterwards it is not
    shunt: {layout: station.yaml, from: West, to: 2T, length_m: 150, date: 2040-05-15}
    expect: {status: found, silent: WORKS}
