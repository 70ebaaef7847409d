# What is physically possible. These rules are locked: they cannot be replaced or left out.
format: rules/1
rules:
  - id: CT3
    title: Keep to the turns that the rails have
    when: not passage.connected
    then: forbid
    because: "{passage.kind} {passage.node} does not lead from {passage.from} to {passage.to}"
    source: Ko (2003), constraint 3
    locked: true

  - id: BLOCKED-TRACK
    title: Keep off blocked track
    when: track.blocked
    then: forbid
    because: "{track.id} is blocked"
    locked: true

  - id: BLOCKED-NODE
    title: Keep off blocked points, crossings and joints
    when: passage.blocked
    then: forbid
    because: "{passage.kind} {passage.node} is blocked"
    locked: true

  - id: FAILED-POINTS
    title: Take failed points only as they lie
    when:
      - passage.failed
      - not passage.lies_right
    then: forbid
    because: "points {passage.node} have failed, and do not lie for {passage.from} to {passage.to}"
    locked: true

  - id: FAILED-SIGNAL
    title: Do not pass a failed signal
    when: signal.failed
    then: forbid
    because: "signal {signal.id} has failed"
    locked: true

  - id: OCCUPIED
    title: Do not run through standing vehicles
    when: obstacle.kind == "standing vehicles"
    then: forbid
    because: "{obstacle.length_m} m of vehicles stand on {obstacle.place}"
    locked: true

  - id: VEHICLES-FOUL
    title: Do not pass vehicles that stand foul of a junction
    when: obstacle.kind == "fouling vehicles"
    then: forbid
    because: >-
      the vehicles on {obstacle.place} stand foul of {obstacle.junction}: they are {obstacle.gap_m} m from it,
      and its fouling point is at {obstacle.clearance_m} m
    locked: true

  - id: VEHICLES-ACROSS
    title: Do not pass a junction that vehicles stand across
    when:
      - passage.spanned
      - passage.connected
    then: forbid
    because: "the vehicles on {passage.vehicles_on} stand across {passage.kind} {passage.node}"
    locked: true

  - id: BOOKED-JUNCTION
    title: Keep off a junction while a booked train holds it
    for: shunt
    when:
      - booking.junction != ""
      - booking.locked_for == ""
      - visit.enter <= booking.until
      - visit.leave >= booking.from
    then: forbid
    because: >-
      train {booking.train} holds {booking.junction} from {booking.from} until {booking.until},
      and the consist would be on it from {visit.enter} until {visit.leave}
    locked: true

  - id: SAME-GAUGE
    title: Keep to the consist's gauge
    for: [shunt, reroute]
    when:
      - known(consist.rail_gauge_mm)
      - track.gauge_known
      - consist.rail_gauge_mm not in track.gauges_mm
    then: forbid
    because: "the gauge of {track.id} is {track.gauges_mm} mm, and the consist's is {consist.rail_gauge_mm} mm"
    locked: true

  - id: FITS-TURNTABLE
    title: A turntable takes only what fits on it
    when: passage.too_short
    then: forbid
    because: "turntable {passage.node} takes no more than {passage.turntable_m} m"
    locked: true

  - id: ROOM-TO-TURN
    title: Do not take a loop that is shorter than the consist
    when: obstacle.kind == "its own tail"
    then: forbid
    because: "the loop from {obstacle.place} is {obstacle.length_m} m too short: the tail is still there"
    locked: true

  - id: ROOM-TO-REVERSE
    title: Reverse only once the whole consist is clear
    when: reversal.shortfall_m > 0
    then: forbid
    because: >-
      {track.id} is {reversal.shortfall_m} m too short to reverse: there is {reversal.room_m} m clear of
      {reversal.kind} {reversal.behind}, and the consist needs {reversal.needed_m} m
    locked: true

  - id: ROOM-TO-START
    title: The whole consist must be on the track as the job begins
    when: start.shortfall_m > 0
    then: forbid
    because: >-
      a consist of {consist.length_m} m cannot stand on {track.id} facing {start.toward}:
      it is {start.shortfall_m} m too long, and would run into {start.limit}
    locked: true
