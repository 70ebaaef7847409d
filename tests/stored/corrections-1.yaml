format: corrections/1
corrections:
  - {node: "4", set: {normal: Dock, reverse: Y2}}
  - {track: Neck, set: {length_m: 260}}
  - {track: Neck, rename: Headshunt}
  - {track: Y1, branch: {id: Cripple, length_m: 80, at_m: 200}}
  - {signal: S1, set: {track: Cripple, toward: W1, kind: shunt}}
