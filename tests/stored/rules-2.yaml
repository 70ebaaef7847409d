format: rules/2
attributes:
  consist.class: {type: text, default: "08"}
tables:
  classes:
    "08": {speed_kmh: 10}
rules:
  - {id: SLOW, for: shunt, when: track.length_m > 0, then: {speed_kmh: classes(train.class).speed_kmh}}
  - {id: NOT-HERE, when: track.id == "Y1", then: allow, overrides: [SLOW]}
  - {id: HAND, when: throw.node == "3", then: {extra_s: 1 min}}
  - {id: DWELL, when: track.platform, then: {dwell_s: 120}}
