doubling_displacement: 600 mm  # the output rises as the vehicle is displaced

sources:
  - kind: loop
    centre: [0 mm, 0 mm, 40 mm]
    normal: [0, 0, 1]
    diameter: 500 mm
    turns: 8
    current: 30 A
    frequency: 85 kHz
  - kind: dipole
    centre: [0 mm, 0 mm, 40 mm]
    direction: [1, 0, 0]
    length: 300 mm
    charge: 100 pC
    frequency: 85 kHz
