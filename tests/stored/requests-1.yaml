format: requests/1
defaults: {earlier_min: 0, later_min: 10, max_wait_min: 10, max_delay_min: 30}
requests:
  - {id: X1, type: Freight, from: Aston, to: Eyam, depart: "07:45", later_min: 0}
  - {id: X2, type: Express, from: Aston, to: Eyam, depart: "08:40", later_min: 0}
  - {id: X3, type: Local, from: Aston, to: Dale, depart: "08:41", later_min: 1}
  - {id: X4, type: Local, from: Eyam, to: Aston, arrive: "08:15", earlier_min: 5}
  - {id: X5, type: Express, from: Aston, to: Eyam, depart: "11:00"}
