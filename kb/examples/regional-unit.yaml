# A made-up three-car electric unit, in railtoolkit's form.
schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains:
  - {id: regional, name: Regional unit, formation: [unit]}
vehicles:
  - id: unit
    name: Three-car electric unit
    vehicle_type: multiple unit
    length: 66  # m
    mass: 120  # t
    load_limit: 24
    mass_traction: 70
    speed_limit: 140  # km/h
    a_braking: -0.7  # m/s²
    rotation_mass: 1.08
    base_resistance: 2.5  # ‰
    rolling_resistance: 1.5
    air_resistance: 3.5
    tractive_effort:  # km/h, N
      - [0, 130000]
      - [40, 130000]
      - [50, 104000]
      - [60, 86700]
      - [80, 65000]
      - [100, 52000]
      - [120, 43300]
      - [140, 37100]
