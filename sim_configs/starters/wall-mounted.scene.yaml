
sources:
  - kind: loop
    centre: [0 mm, -2 mm, 25 mm]
    normal: [0, 1, 0]
    diameter: 30 mm
    turns: 20
    current: 0.07 A
    frequency: 125 kHz
  - kind: dipole
    centre: [0 mm, 0 mm, 25 mm]
    direction: [0, 0, 1]
    length: 20 mm
    charge: 0.1 pC
    frequency: 125 kHz
