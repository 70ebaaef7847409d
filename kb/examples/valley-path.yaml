# A made-up line of 14 km, in railtoolkit's form.
schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2022.05"
paths:
  - id: valley
    name: the valley line
    points_of_interest:  # m, name, the part of the train that is timed
      - [1300, Mill junction, front]
      - [6500, Viaduct, front]
      - [7300, Viaduct cleared, rear]
    characteristic_sections:  # m, km/h, ‰
      - [0, 40, 0]
      - [300, 120, 2]
      - [1300, 80, 2]
      - [2200, 140, 6]
      - [4500, 140, 0]
      - [6500, 60, 0]
      - [7300, 120, -4]
      - [9500, 120, 8]
      - [11000, 120, 0]
      - [14000, 120, 0]
