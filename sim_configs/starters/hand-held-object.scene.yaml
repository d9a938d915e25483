
sources:
  - kind: loop
    centre: [0 mm, 10 mm, 10 mm]
    normal: [0, 0, 1]
    diameter: 28 mm
    turns: 20
    current: 1.2 A
    frequency: 134.2 kHz
  - kind: dipole
    centre: [0 mm, 0 mm, 10 mm]
    direction: [0, 1, 0]
    length: 20 mm
    charge: 0.2 pC
    frequency: 134.2 kHz
