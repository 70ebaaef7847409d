# German practice, which is followed unless PRACTICE.name says otherwise.
# These rules are model-written. The figures come from secondary accounts of DB's guideline Ril 819, and were checked
# against DB's sample plan P-Hausen. They are not the guideline itself.
format: rules/2
rules:
  - id: DE-OVERLAP-FAST
    title: Above 60 km/h, an overlap on the level is 200 m
    for: interlocking
    params: {level_m: 200}
    when:
      - interlocking.practice == "german"
      - overlap.speed_kmh > 60
    then: {conclude: {overlap.level_m: params.level_m}}
    because: "{overlap.speed_kmh} km/h needs {params.level_m} m on the level"
    source: DB Ril 819, from secondary sources

  - id: DE-OVERLAP-MEDIUM
    title: Up to 60 km/h, an overlap on the level is 100 m
    for: interlocking
    params: {level_m: 100}
    when:
      - interlocking.practice == "german"
      - 40 < overlap.speed_kmh <= 60
    then: {conclude: {overlap.level_m: params.level_m}}
    because: "{overlap.speed_kmh} km/h needs {params.level_m} m on the level"
    source: DB Ril 819, from secondary sources

  - id: DE-OVERLAP-SLOW
    title: Up to 40 km/h, an overlap on the level is 50 m
    for: interlocking
    params: {level_m: 50}
    when:
      - interlocking.practice == "german"
      - overlap.speed_kmh <= 40
    then: {conclude: {overlap.level_m: params.level_m}}
    because: "{overlap.speed_kmh} km/h needs {params.level_m} m on the level"
    source: DB Ril 819, from secondary sources

  - id: DE-OVERLAP-FALLING
    title: An overlap is 10% longer for each per mille that the approach falls, up to 300 m
    for: interlocking
    params: {per_mille: 0.1, most_m: 300}
    when:
      - known(overlap.level_m)
      - overlap.gradient_permille < 0
    then:
      conclude:
        overlap.length_m: min(overlap.level_m * (1 - params.per_mille * overlap.gradient_permille / 1 permille), params.most_m)
    because: "{overlap.level_m} m on the level, and the approach falls at {abs(overlap.gradient_permille)} per mille"
    source: DB Ril 819, from secondary sources

  - id: DE-OVERLAP-RISING
    title: An overlap is 5% shorter for each per mille that the approach rises, down to half
    for: interlocking
    params: {per_mille: 0.05, least: 0.5}
    when:
      - known(overlap.level_m)
      - overlap.gradient_permille >= 0
    then:
      conclude:
        overlap.length_m: overlap.level_m * max(1 - params.per_mille * overlap.gradient_permille / 1 permille, params.least)
    because: "{overlap.level_m} m on the level, and the approach rises at {overlap.gradient_permille} per mille"
    source: DB Ril 819, from secondary sources. The floor of a half is assumed

  - id: DE-SHORTER-AT-60
    title: A shorter overlap may be chosen, with the train signalled in at 60 km/h
    for: interlocking
    params: {speed_kmh: 60, section_m: 400}
    when:
      - interlocking.practice == "german"
      - table_route.kind == "train"
      - not table_route.end_virtual
      - table_route.speed_kmh > params.speed_kmh
    then: {call: {solver: overlaps, speed_kmh: params.speed_kmh, section_m: params.section_m}}
    because: "a slower train needs less room beyond {table_route.end}"
    source: DB Ril 819, from secondary sources

  - id: DE-SHORTER-AT-40
    title: A shorter overlap may be chosen, with the train signalled in at 40 km/h
    for: interlocking
    params: {speed_kmh: 40, section_m: 400}
    when:
      - interlocking.practice == "german"
      - table_route.kind == "train"
      - not table_route.end_virtual
      - table_route.speed_kmh > params.speed_kmh
    then: {call: {solver: overlaps, speed_kmh: params.speed_kmh, section_m: params.section_m}}
    because: "a slower train needs less room beyond {table_route.end}"
    source: DB Ril 819, from secondary sources

  - id: DE-FLANK-SIGNAL
    title: A signal at stop protects a flank. Above 160 km/h, a shunt signal is not enough
    for: interlocking
    params: {most_kmh: 160}
    when:
      - interlocking.practice == "german"
      - flank.can_stop
      - flank.kind != "shunt" or flank.route_kind == "shunt" or flank.speed_kmh <= params.most_kmh
    then: {conclude: flank.protects}
    because: "{flank.id} is held at stop"
    source: EBO, section 14, from secondary sources

  - id: DE-OVERLAPS-MAY-SHARE
    title: Two overlaps may share track, since two trains are not expected to overrun at once
    for: interlocking
    overrides: [CLASH-OVERLAP]
    when:
      - interlocking.practice == "german"
      - '"route" not in clash.parts'
      - clash.over != "points" or clash.trailing
    then: allow
    because: "only two overlaps need {clash.at}"
    source: DB Ril 819, from secondary sources
