# Examples for the interlocking rules. `pointsman rules test` runs them.
format: rules/2
examples:
  - title: A loop with a siding, by German practice
    interlocking: {layout: ../../examples/signalled-station.yaml}
    expect:
      fires: [START-STATED, START-TRAIN, START-SHUNT, END-TRAIN, END-SHUNT, TRAIN-OFF-DERAILERS, FLANK-DERAILER]
      answer: {routes.1.id: A-N1, routes.1.overlaps.1.required_m: 200, routes.1.flank.1.by.1.id: P2}

  - title: A British overlap is 183 m at any speed
    interlocking: {layout: ../../examples/signalled-station.yaml, practice: british}
    expect:
      fires: [GB-FLANK-SIGNAL]
      answer: {routes.2.overlaps.1.required_m: 183}

  - title: A Korean overlap is 200 m at any speed
    interlocking: {layout: ../../examples/signalled-station.yaml, practice: korean}
    expect:
      fires: [KR-FLANK-SIGNAL]
      answer: {routes.2.overlaps.1.required_m: 200}

  - title: A train runs through a passable signal to the next, and out to each of two route marks
    interlocking:
      layout:
        format: layout/2
        tracks:
          Line: {from: a, to: b, length_m: 6000, tags: running_line}
        signals:
          A: {track: Line, toward: b, offset_m: 5000}
          B: {track: Line, toward: b, offset_m: 4000, passable: true}
          C: {track: Line, toward: b, offset_m: 3900, passable: true}
          L: {track: Line, toward: b, offset_m: 3600, kind: shunt}
        route_marks:
          M: {track: Line, toward: b, offset_m: 3000, starts: [], ends: train}
          N: {track: Line, toward: b, offset_m: 3000, starts: [], ends: train}
        boundaries: [a, b]
    expect:
      fires: [THROUGH-TO-NEXT, TOO-NEAR-TO-STOP, MARKS-TOGETHER, END-STATED, SHUNT-ON-THE-LINE]
      answer: {routes.2.id: A-C, routes.3.id: B-M, routes.4.id: B-N}

  - title: Sidings, closed track and dead ends
    interlocking:
      layout:
        format: layout/2
        tracks:
          In: {from: a, to: p, length_m: 500}
          Stub: {from: p, to: s, length_m: 50, tags: siding}
          One: {from: p, to: q, length_m: 100}
          Old: {from: q, to: o, length_m: 200, tags: closed}
          Two: {from: q, to: r, length_m: 100}
          Link: {from: r, to: t, length_m: 80, tags: shunting_only}
          Bay: {from: r, to: b, length_m: 300}
          Yard: {from: t, to: y, length_m: 300}
          Neck: {from: n, to: t, length_m: 300}
        switches:
          p: {toe: In, normal: One, reverse: Stub}
          q: {toe: One, normal: Two, reverse: Old}
          r: {toe: Two, normal: Bay, reverse: Link}
          t: {toe: Yard, normal: Neck, reverse: Link}
        signals:
          A: {track: In, toward: p, offset_m: 100}
          End: {track: Bay, toward: b, kind: shunt}
          X: {track: Neck, toward: t, offset_m: 100, kind: shunt, virtual: true}
    expect:
      fires: [END-AT-BUFFERS, ROUTE-CLOSED, TRAIN-OFF-SIDINGS, TRAIN-INTO-SIDING, SHUNT-OUT-OF-LIMITS]
      answer:
        routes.1.id: A-End
        routes.1.flank.1.gaps.1.waived_by: GAP-STUB
        routes.1.flank.2.gaps.1.waived_by: GAP-CLOSED
        routes.1.flank.3.by.1: {id: t, position: normal, rule: FLANK-POINTS}

  - title: Shunting keeps out of the overlap of a booked train
    shunt:
      layout: ../../examples/signalled-station.yaml
      from: "3"
      to: "2"
      state: {now: "08:00", reserved: [{track: "1", from: "07:59", until: "08:10", train: "101"}]}
      params: {PROTECT-TRAINS.wanted: true}
    expect:
      status: impossible
      fires: [BOOKED-PROTECTION, BOOKED-PROTECTION-LONG]
