format: rules/1
examples:
  - title: A small problem is searched, and then proved
    dispatch: &line {problem: ../../examples/crossing-loops.json}
    expect:
      status: found
      fires: [DISPATCH-SEARCH, DISPATCH-PROVE]
      silent: [DISPATCH-SEARCH-ON]
      answer: {proved: true}

  - title: Where no proof is found, the search goes on
    dispatch:
      <<: *line
      params: {DISPATCH-PROVE.meetings: 0, DISPATCH-SEARCH-ON.steps: 1, DISPATCH-TO-THE-END.steps: 1}
    expect: {fires: [DISPATCH-SEARCH-ON, DISPATCH-TO-THE-END], answer: {proved: false}}
