format: state/2
occupied:
  Y2:
    - {offset_m: 100, wagons: [{id: "7", length_m: 14}, {id: "2", length_m: 20, tags: dangerous}]}
    - {offset_m: 200, length_m: 14}
  Y1: {length_m: 60}
