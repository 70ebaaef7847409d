format: rules/1
examples:
  - title: Wagons that stand foul close the track beside them
    shunt:
      layout: ../../examples/goods-yard.yaml
      from: Neck
      to: Y1
      state: {occupied: {Fan: {length_m: 20, offset_m: 25}}}
    expect: {status: impossible, fires: [VEHICLES-FOUL]}

  - title: A rake that stands across a diamond closes it
    shunt:
      layout: ../../examples/goods-yard.yaml
      from: Y1
      to: Shed
      state: {occupied: {Works1: {length_m: 50, offset_m: 150}, Works2: {length_m: 50, offset_m: 0}}}
    expect: {status: impossible, fires: [VEHICLES-ACROSS]}

  - title: A train that is booked on both sides of a diamond holds it
    shunt:
      layout: ../../examples/goods-yard.yaml
      from: Y1
      to: Shed
      state:
        now: "08:00"
        reserved:
          - {track: Works1, from: "07:59", until: "08:03", train: W1}
          - {track: Works2, from: "07:59", until: "08:03", train: W1}
      params: {DETOUR.extra_m: 0}
    expect: {fires: [BOOKED-JUNCTION]}

  - title: With no clearance in the layout, vehicles near the points are warned of
    shunt:
      layout: ../../examples/model-station.yaml
      from: "14"
      to: "17"
      state: {occupied: {1T: {length_m: 40, offset_m: 5}}}
    expect: {status: found, fires: [NEAR-VEHICLES]}

  - title: The dock is of another gauge
    shunt: {layout: ../../examples/goods-yard.yaml, from: Y1, to: Dock}
    expect: {status: impossible, fires: [SAME-GAUGE]}

  - title: A turntable takes a locomotive, but not its wagons too
    shunt: {layout: ../../examples/goods-yard.yaml, from: Shed, to: R1, length_m: 40}
    expect: {status: impossible, fires: [FITS-TURNTABLE]}

  - title: A road that is out of use is not entered
    shunt: {layout: ../../examples/goods-yard.yaml, from: Shed, to: R2}
    expect: {status: impossible, fires: [CLOSED-TRACK]}

  - title: A consist that is too long to stand clear is said to be foul
    shunt: {layout: ../../examples/goods-yard.yaml, from: Y1, to: Neck, length_m: 230}
    expect: {status: found, fires: [ENDS-FOUL, END-CLEAR, ON-LEVEL-CROSSING]}

  - title: The neck comes first, and the running line second with its warnings
    shunt: {layout: ../../examples/goods-yard.yaml, from: Y1, to: Y2, length_m: 200}
    expect:
      fires: [RUNNING-LINE, REVERSE-IN-YARD, ONTO-RUNNING-LINE, ON-RUNNING-LINE, ONE-WAY, AGAINST-ONE-WAY]
      answer: {routes.1.segments.1.end_track: Neck, routes.2.segments.1.end_track: Approach}

  - title: A long consist would have to draw past the limit of shunt
    shunt: {layout: ../../examples/goods-yard.yaml, from: Station, to: Y1, length_m: 320}
    expect: {status: impossible, fires: [LIMIT-OF-SHUNT]}

  - title: A train takes the longer way, since the shorter is of another gauge
    simulate:
      scenario:
        layout:
          tracks:
            A: {from: a, to: p, length_m: 500, gauge_mm: 1435}
            Broad: {from: p, to: q, length_m: 500, gauge_mm: 1520}
            Round: {from: p, to: q, length_m: 900, gauge_mm: 1435}
            B: {from: q, to: b, length_m: 500}
          switches: {p: {toe: A, normal: Broad, reverse: Round}, q: {toe: B, normal: Broad, reverse: Round}}
          format: layout/2
        stock:
          unit: {length_m: 80, max_speed_kmh: 80, accel_ms2: 0.5, brake_ms2: 0.5}
        trains: [{id: T1, stock: unit, calls: [{track: A, depart: "08:00"}, {track: B}]}]
    expect: {status: found, fires: [SAME-GAUGE-TRAIN]}
