format: state/1
now: "08:00"
blocked: [N]
occupied: {S: {length_m: 30, offset_m: 40, attributes: {wide: true}}}
points: {"010": normal, x: [E, F]}
failed_points: [x]
failed_signals: []
reserved: [{track: F, from: "09:00", until: "25:10", train: "1207"}]
