# How a timetable is placed on a layout. These rules are model-written.
format: rules/2
rules:
  - id: CHOOSE-PLATFORMS
    title: Choose platforms so that a train keeps to its own line and need not reverse, and then so that none clash
    for: simulate
    about: placing
    params:
      own_line: 10
      reverse_s: 900
      no_platform_s: 300
      clash_s: 150
      apart_s: 150
      near_m: 150
      stand_s: 60
      dwell_s: 30
      allowance: 0.05
      stable_s: 3600
    then:
      call:
        solver: platforms
        own_line: params.own_line
        reverse_s: params.reverse_s
        no_platform_s: params.no_platform_s
        clash_s: params.clash_s
        apart_s: params.apart_s
        near_m: params.near_m
        stand_s: params.stand_s
        dwell_s: params.dwell_s
        allowance: params.allowance
        stable_s: params.stable_s
    because: "{placing.trains} trains need platforms"

  - id: ASSUME-BLOCKS
    title: Where a map has too few signals, assume blocks
    for: simulate
    about: placing
    params: {longest_m: 2000, spacing_m: 1000}
    then:
      call: {solver: blocks, longest_m: params.longest_m, spacing_m: params.spacing_m}
    because: "plain line of over {params.longest_m} m with no signal is taken to have blocks"
