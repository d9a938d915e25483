
sources:
  - kind: loop
    centre: [8 mm, 0 mm, 8 mm]
    normal: [0, 0, 1]
    diameter: 26 mm
    turns: 20
    current: 0.08 A
    frequency: 93 kHz
  - kind: dipole
    centre: [0 mm, 0 mm, 8 mm]
    direction: [1, 0, 0]
    length: 20 mm
    charge: 0.1 pC
    frequency: 93 kHz
