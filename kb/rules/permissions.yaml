# What a layout says may not be done on a track. Importers set these tags. The rules are model-written.
format: rules/1
rules:
  - id: NO-REVERSING
    title: Reverse only where the layout allows it
    for: shunt
    about: reversal
    when: '"no_reversing" in track.tags'
    then: forbid
    because: "reversing is not allowed on {track.id}"

  # A warning, since such a track is often where a job must end: the way out of a yard, or its washing plant.
  - id: NO-PARKING
    title: Say when the job ends where the consist may not be left
    for: shunt
    when:
      - stop.kind == "arrival"
      - '"no_parking" in track.tags'
    then: warn
    because: "parking is not allowed on {track.id}, so the consist must move on"

  - id: CLOSED-TRACK
    title: Keep off track that is out of use
    when: '"closed" in track.tags'
    then: forbid
    because: "{track.id} is out of use"

  - id: LIMIT-OF-SHUNT
    title: Do not shunt past a limit of shunt
    for: shunt
    when: equipment.kind == "limit_of_shunt"
    then: forbid
    because: "it would pass {equipment.id}, the limit of shunt on {track.id}"

  # One-way track. A move against it is offered last, and never in silence.
  - id: ONE-WAY
    title: Keep to the direction of one-way track
    params: {penalty: 600}
    when:
      - passage.wrong_direction
      - '"one_way" in track.tags'
    then: {penalty: params.penalty}
    because: "{track.id} is one-way, the other way"

  - id: AGAINST-ONE-WAY
    title: Say when a move goes against one-way track
    when:
      - passage.wrong_direction
      - '"one_way" in track.tags'
    then: warn
    because: "it runs the wrong way along {track.id}, which is one-way"

  # Running lines. A route that keeps to the yard wins, however many more moves it takes.
  - id: RUNNING-LINE
    title: Keep shunting off the running lines
    for: shunt
    params: {penalty: 1}
    when: passage.joins_running_line
    then: {penalty: params.penalty}
    because: "it goes out onto a running line: {track.id}"

  - id: REVERSE-IN-YARD
    title: Reverse off the running lines
    for: shunt
    params: {penalty: 1}
    when:
      - stop.kind == "reversal"
      - '"running_line" in track.tags'
    then: {penalty: params.penalty}
    because: "it reverses on a running line: {track.id}"

  - id: ONTO-RUNNING-LINE
    title: Say when shunting goes out onto a running line
    for: shunt
    when: passage.joins_running_line
    then: warn
    because: "it needs the signaller's permission to go out onto a running line: {track.id}"

  - id: ON-RUNNING-LINE
    title: Say when a consist reverses on a running line
    for: shunt
    about: reversal
    when: '"running_line" in track.tags'
    then: warn
    because: "it reverses on a running line: {track.id}"

  # What should be seen on the ground before the move is made.
  - id: NEAR-VEHICLES
    title: Say when vehicles may stand foul, where the layout gives no clearance
    for: [shunt, reroute]
    params: {within_m: 42}
    when:
      - passage.vehicles_m < params.within_m
      - not passage.sized
      - not passage.spanned
    then: warn
    because: >-
      the vehicles on {passage.vehicles_on} are {passage.vehicles_m} m from {passage.kind} {passage.node},
      and the layout gives no fouling point, so see that they stand clear

  - id: NEAR-BLADES
    title: Say when a slip must be thrown close to the consist
    for: shunt
    when: [throw.on_blades, throw.kind == "slip"]
    then: warn
    because: "it sets off close to slip {throw.node}, so see that it is clear of the blades before they are thrown"

  - id: OVER-FAILED-POINTS
    title: Say when a route runs over failed points
    for: [shunt, reroute]
    when:
      - passage.failed
      - passage.lies_right
      - passage.connected
    then: warn
    because: "points {passage.node} have failed, so see that they are secured for {passage.from} to {passage.to}"
