# A simple pack of British practice, for `--practice british`.
# These rules are model-written, from secondary accounts. They leave out reduced and restricted overlaps.
format: rules/2
rules:
  - id: GB-OVERLAP
    title: An overlap is 183 m, which is 200 yards
    for: interlocking
    about: overlap
    params: {length_m: 183}
    when: interlocking.practice == "british"
    then: {conclude: {overlap.length_m: params.length_m}}
    because: "a colour light signal has an overlap of {params.length_m} m"
    source: The usual full overlap of Railway Group Standard GK/RT0064, from secondary sources

  - id: GB-FLANK-SIGNAL
    title: A signal at danger protects a flank, but a siding needs trap points against a train route
    for: interlocking
    when:
      - interlocking.practice == "british"
      - flank.can_stop
      - flank.kind != "shunt" or flank.route_kind == "shunt"
    then: {conclude: flank.protects}
    because: "{flank.id} is held at danger"
    source: Flank protection and trapping in GK/RT0064, from secondary sources
