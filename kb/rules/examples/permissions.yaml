format: rules/1
examples:
  - title: Only the wash road is long enough to reverse in, and that is not allowed
    shunt: {layout: ../../examples/service-yard.yaml, from: P1, to: P2, length_m: 200}
    expect: {status: impossible, fires: [NO-REVERSING]}

  - title: A consist is taken to the wash road, but may not be left there
    shunt: {layout: ../../examples/service-yard.yaml, from: P1, to: wash, length_m: 100}
    expect: {status: found, fires: [NO-PARKING], answer: {routes.1.reversals: 0}}

  - title: A consist is left on a parking track
    shunt: {layout: ../../examples/service-yard.yaml, from: gate, to: P3, length_m: 100}
    expect: {status: found, silent: [NO-PARKING]}
  - title: A slip is thrown just behind a locomotive that has coupled
    shunt:
      layout:
        reverse_at: anywhere
        clearance_m: 42
        tracks:
          a: {from: w, to: S, length_m: 200}
          b: {from: x, to: S, length_m: 200}
          c: {from: S, to: y, length_m: 200}
          d: {from: S, to: z, length_m: 200}
        crossings:
          S: {paths: [[a, c], [b, d], [a, d], [b, c]]}
      state: {occupied: {c: {length_m: 40, offset_m: 50}}}
      from: a
      to: b
      fetch: [c]
    expect: {route: [c, b], fires: [NEAR-BLADES]}
