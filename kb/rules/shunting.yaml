# How shunting routes are found, limited and ranked. Rules with no source are model-written.
format: rules/1
attributes:
  consist.tags: {default: [], meaning: "Your own tags for it, as in `--set consist.tags=loaded,wide`."}
rules:
  # Which solver runs, and what is tried when it finds nothing.
  - id: SHUNT
    title: Search for the best routes
    for: shunt
    params: {speed_kmh: 25, reverse_s: 60, couple_s: 60, margin_m: 0, budget: 200000}
    then:
      call:
        solver: route_search
        speed_kmh: params.speed_kmh
        reverse_s: params.reverse_s
        couple_s: params.couple_s
        margin_m: params.margin_m
        budget: params.budget
    because: "{job.from} to {job.to} is a shunting job"

  - id: FIND-OBSTACLE
    title: Where there is no route, find what is in the way
    for: shunt
    params: {budget: 20000}
    when:
      - result.solver == "route_search"
      - result.count == 0
    then:
      call: {solver: obstacle_search, budget: params.budget}
    because: the search found no route

  - id: FIND-REMEDY
    title: Where something is in the way, find the smallest change that would allow it
    for: shunt
    params: {budget: 150000}
    when:
      - refusal.bans > 0
      - refusal.connected
    then:
      call: {solver: remedy_search, budget: params.budget}
    because: "the {refusal.of} was refused"

  # What a route may not do.
  - id: CT1
    title: Do not end a segment on the starting track again
    for: shunt
    when:
      - stop.back_at_start
      - stop.kind not in ["arrival", "coupling"]
    then: forbid
    because: "a segment would end on {track.id} again, where the job began"
    source: Ko (2003), constraint 1

  - id: CT2
    title: Do not use a segment twice
    for: shunt
    when: segment.repeated
    then: forbid
    because: "the segment from {segment.start} to {segment.end} would be used twice"
    source: Ko (2003), constraint 2

  - id: BOOKED
    title: Keep off a track while it is booked for a train
    for: shunt
    when:
      - booking.junction == ""
      - visit.enter < booking.until
      - visit.leave > booking.from
    then: forbid
    because: >-
      {track.id} is booked for train {booking.train} from {booking.from} until {booking.until},
      and the consist would be on it from {visit.enter} until {visit.leave}

  - id: PROTECT-TRAINS
    title: If asked, work out the overlaps and flanks of booked trains
    for: shunt
    about: job
    params: {wanted: false}
    when: params.wanted
    then: {conclude: job.protects_trains}
    because: booked trains keep their overlaps and flank protection

  - id: BOOKED-PROTECTION
    title: Keep out of the overlap and the flank protection of a booked train
    for: shunt
    when:
      - booking.locked_for != ""
      - visit.enter <= booking.until
      - visit.leave >= booking.from
    then: forbid
    because: >-
      {booking.junction} is locked for the {booking.locked_for} of train {booking.train} from {booking.from} until
      {booking.until}, and the consist would be on it from {visit.enter} until {visit.leave}

  - id: BOOKED-LONG
    title: Do not shunt to and fro until a booked train has gone
    for: shunt
    params: {wait_min: 5}
    when:
      - booking.locked_for == ""
      - booking.from <= booking.earliest
      - booking.until > booking.earliest + params.wait_min
    then: forbid
    because: "{track.id} is booked for train {booking.train} from {booking.from} until {booking.until}"

  - id: BOOKED-PROTECTION-LONG
    title: Do not shunt to and fro until a booked train's protection is given up
    for: shunt
    params: {wait_min: 5}
    when:
      - booking.locked_for != ""
      - booking.from <= booking.earliest
      - booking.until > booking.earliest + params.wait_min
    then: forbid
    because: >-
      {booking.junction} is locked for the {booking.locked_for} of train {booking.train} from {booking.from} until
      {booking.until}

  - id: DETOUR
    title: Drop routes much longer than the shortest
    for: shunt
    params: {extra_m: 2000}
    when:
      - layout.reverse_at == "anywhere"
      - route.detour_m > params.extra_m
    then: forbid
    because: "it is {route.detour_m} m longer than the shortest route, and the limit is {params.extra_m} m"

  # What the signaller should know.
  - id: START-BLOCKED
    title: Say when the job begins on a blocked track
    for: shunt
    about: start
    when: track.blocked
    then: warn
    because: "{track.id} is blocked, and the consist has to run off it"

  - id: OVERHANG
    title: Say when the consist ends up standing on points
    for: shunt
    when: route.overhang_m > 0
    then: warn
    because: "the consist ends with {route.overhang_m} m of it outside {job.goal_track}, standing on {route.fouls}"

  - id: ENDS-FOUL
    title: Say when the consist ends up foul of a junction
    for: shunt
    when: stop.foul_m > 0
    then: warn
    because: "the consist ends foul of {stop.foul_of}: {stop.foul_m} m of it is not clear"

  - id: ON-LEVEL-CROSSING
    title: Say when the consist stops on a level crossing
    for: shunt
    when: segment.level_crossing != ""
    then: warn
    because: "it stands on {segment.level_crossing} at the end of move {segment.number}, and closes the road"

  # How routes are ranked: by penalties first, and then by each rule in its order.
  - id: LOOP
    title: Put last a route that only adds a loop
    for: shunt
    params: {penalty: 1000000}
    when:
      - segment.closes_loop
      - segment.loops == 1
    then: {penalty: params.penalty}
    because: "it stops twice on {segment.end} facing the same way"

  - id: END-CLEAR
    title: Prefer to end clear of the junctions
    for: shunt
    params: {penalty: 10}
    when: stop.foul_m > 0
    then: {penalty: params.penalty}
    because: "it ends foul of {stop.foul_of}"

  - id: HR1
    title: Fewest segments
    for: shunt
    then:
      rank: {order: 10, least: route.segment_count}
    source: Ko (2003), heuristic 1

  - id: HR2
    title: Most slack
    for: shunt
    params: {cap_min: 90}
    then:
      rank: {order: 20, most: route.slack_s, cap: params.cap_min}
    source: Ko (2003), heuristic 2

  - id: HR3
    title: Fewest point throws
    for: shunt
    then:
      rank: {order: 30, least: route.point_throws}
    source: Ko (2003), heuristic 3

  - id: HR4
    title: Lowest fault rate
    for: shunt
    then:
      rank: {order: 40, least: route.fault_rate}
    source: Ko (2003), heuristic 4

  - id: SHORTEST
    title: Shortest distance
    for: shunt
    then:
      rank: {order: 50, least: route.length_m}
