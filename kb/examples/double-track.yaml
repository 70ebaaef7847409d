# A made-up double line, with a pair of crossovers at each end of one section and a platform loop beyond it.
#
#                                                       ,-- P2 --.
#   west --U1-- a1 --U2-- a2 --U3-- b1 --U4-- b2 --U5-- c1 -- P1 -- c2 --U6-- east      up, to the right
#                \ Xa     / Xb       \ Xc     / Xd
#   west --D1---- a3 -D2- a4 ---D3--- b3 -D4- b4 --------------D5------------ east      down, to the left
format: layout/1
name: Double track
tracks:
  U1: {from: up-west, to: a1, length_m: 2000, speed_kmh: 120, normal_toward: a1}
  U2: {from: a1, to: a2, length_m: 260, speed_kmh: 120, normal_toward: a2}
  U3: {from: a2, to: b1, length_m: 3000, speed_kmh: 120, normal_toward: b1}
  U4: {from: b1, to: b2, length_m: 260, speed_kmh: 120, normal_toward: b2}
  U5: {from: b2, to: c1, length_m: 1000, speed_kmh: 120, normal_toward: c1}
  P1: {from: c1, to: c2, length_m: 400, speed_kmh: 120, platform: true}
  P2: {from: c1, to: c2, length_m: 420, speed_kmh: 100, platform: true}
  U6: {from: c2, to: up-east, length_m: 2000, speed_kmh: 120, normal_toward: up-east}
  D1: {from: down-west, to: a3, length_m: 2100, speed_kmh: 120, normal_toward: down-west}
  D2: {from: a3, to: a4, length_m: 60, speed_kmh: 120, normal_toward: a3}
  D3: {from: a4, to: b3, length_m: 3200, speed_kmh: 120, normal_toward: a4}
  D4: {from: b3, to: b4, length_m: 60, speed_kmh: 120, normal_toward: b3}
  D5: {from: b4, to: down-east, length_m: 3500, speed_kmh: 120, normal_toward: b4}
  Xa: {from: a1, to: a3, length_m: 110, speed_kmh: 40, tags: crossover}
  Xb: {from: a4, to: a2, length_m: 110, speed_kmh: 40, tags: crossover}
  Xc: {from: b1, to: b3, length_m: 110, speed_kmh: 40, tags: crossover}
  Xd: {from: b4, to: b2, length_m: 110, speed_kmh: 40, tags: crossover}
switches:
  a1: {toe: U1, normal: U2, reverse: Xa}
  a2: {toe: U3, normal: U2, reverse: Xb}
  a3: {toe: D2, normal: D1, reverse: Xa}
  a4: {toe: D2, normal: D3, reverse: Xb}
  b1: {toe: U3, normal: U4, reverse: Xc}
  b2: {toe: U5, normal: U4, reverse: Xd}
  b3: {toe: D4, normal: D3, reverse: Xc}
  b4: {toe: D4, normal: D5, reverse: Xd}
  c1: {toe: U5, normal: P1, reverse: P2}
  c2: {toe: U6, normal: P1, reverse: P2}
signals:
  S1: {track: U1, toward: a1}
  S3: {track: U3, toward: b1}
  S5: {track: P1, toward: c2}
  S7: {track: P2, toward: c2}
  S2: {track: D5, toward: b4}
  S4: {track: D3, toward: a4}
boundaries: [up-west, up-east, down-west, down-east]
