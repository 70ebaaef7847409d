# A made-up yard with no signals. Consists may reverse anywhere but in the wash road.
#
#   line --- gate ---1== P1 ==========3--- east ---4--- neck ---|
#                     '-- lead --2== P2 ==='        '-- wash ---|
#                                 '== P3 ==|
format: layout/1
name: Service yard
reverse_at: anywhere
tracks:
  gate: {from: line, to: "1", length_m: 180, tags: [no_parking]}
  P1:   {from: "1", to: "3", length_m: 320, tags: [parking]}
  lead: {from: "1", to: "2", length_m: 30, tags: [no_parking]}
  P2:   {from: "2", to: "3", length_m: 280, tags: [parking]}
  P3:   {from: "2", to: endP3, length_m: 150, tags: [parking]}
  east: {from: "3", to: "4", length_m: 25, tags: [no_parking]}
  neck: {from: "4", to: endNeck, length_m: 120, tags: [no_parking]}
  wash: {from: "4", to: endWash, length_m: 260, tags: [no_parking, no_reversing]}
switches:
  "1": {toe: gate, normal: P1, reverse: lead}
  "2": {toe: lead, normal: P2, reverse: P3}
  "3": {toe: east, normal: P1, reverse: P2}
  "4": {toe: east, normal: neck, reverse: wash}
boundaries: [line]
