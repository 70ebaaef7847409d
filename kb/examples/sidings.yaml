# A made-up fan of sidings, with a loop to run round in.
#
#   n -- Neck -- 1 -- Lead -- 2 -- S1 -- s1
#                 \            \ Fan - 3 -- S2 -- s2
#                  \                    \-- S3 -- s3
#                   Link - 4 -- Loop1 -- 5 -- Spur -- e
#                           \-- Loop2 --/
format: layout/2
name: Sidings
reverse_at: anywhere
clearance_m: 30
tracks:
  Neck: {from: n, to: "1", length_m: 110}
  Lead: {from: "1", to: "2", length_m: 35}
  S1: {from: "2", to: s1, length_m: 160}
  Fan: {from: "2", to: "3", length_m: 35}
  S2: {from: "3", to: s2, length_m: 130}
  S3: {from: "3", to: s3, length_m: 130}
  Link: {from: "1", to: "4", length_m: 40}
  Loop1: {from: "4", to: "5", length_m: 160}
  Loop2: {from: "4", to: "5", length_m: 165}
  Spur: {from: "5", to: e, length_m: 50}
switches:
  "1": {toe: Neck, normal: Lead, reverse: Link}
  "2": {toe: Lead, normal: S1, reverse: Fan}
  "3": {toe: Fan, normal: S2, reverse: S3}
  "4": {toe: Link, normal: Loop1, reverse: Loop2}
  "5": {toe: Spur, normal: Loop1, reverse: Loop2}
