# Which solver works on a DISPLIB problem, and for how long. These rules are model-written.
format: rules/1
rules:
  - id: DISPATCH-SEARCH
    title: Begin with a short search
    for: dispatch
    params: {steps: 12, share: 0.5}
    then:
      call: {solver: order_search, steps: params.steps, share: params.share}
    because: a good plan makes a proof much shorter

  - id: DISPATCH-PROVE
    title: Try to prove the plan the best
    for: dispatch
    params: {rounds: 2, effort: 0.6, growth: 4, meetings: 5000, share: 0.4}
    when:
      - search.solver == "order_search"
      - not search.settled
      - search.round <= params.rounds
    then:
      call:
        solver: exact_proof
        effort: params.effort * (1 + (search.round - 1) * params.growth)
        meetings: params.meetings
        share: params.share
    because: "the search has not reached the bound of {search.bound}"

  - id: DISPATCH-SEARCH-ON
    title: Search on while the plan is not proved the best
    for: dispatch
    params: {steps: 120}
    when:
      - search.solver == "exact_proof"
      - not search.settled
      - search.round == 1
    then:
      call: {solver: order_search, steps: params.steps, share: 1}
    because: "the proof stopped at a bound of {search.bound}"

  - id: DISPATCH-TO-THE-END
    title: Search for the rest of the time
    for: dispatch
    params: {steps: 1000000000}
    when:
      - search.solver == "exact_proof"
      - not search.settled
      - search.round > 1
    then:
      call: {solver: order_search, steps: params.steps, share: 1}
    because: "a longer proof stopped at a bound of {search.bound}"
