# The up line is blocked, and a down train is on its way.
format: state/1
now: "08:00"
blocked: [U3]
reserved:
  - {track: D3, from: "07:59", until: "08:03", train: "1207"}
