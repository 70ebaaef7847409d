# Where a layout says that consists may not reverse or be left. Importers set these tags. Both rules are model-written.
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
