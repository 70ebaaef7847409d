# A simple pack of Korean practice, for `--practice korean`.
# These rules are model-written, from secondary accounts. They leave out the shorter overlaps of electric multiple units.
format: rules/2
rules:
  - id: KR-OVERLAP
    title: An overlap (과주여유거리) is 200 m
    for: interlocking
    about: overlap
    params: {length_m: 200}
    when: interlocking.practice == "korean"
    then: {conclude: {overlap.length_m: params.length_m}}
    because: "a train is allowed {params.length_m} m to overrun"
    source: Korean railway signalling design practice, from secondary sources

  - id: KR-FLANK-SIGNAL
    title: A signal at stop protects a flank where no safety siding (안전측선) does
    for: interlocking
    when:
      - interlocking.practice == "korean"
      - flank.can_stop
    then: {conclude: flank.protects}
    because: "{flank.id} is held at stop"
    source: Korean railway signalling design practice, from secondary sources
