
sources:
  - kind: loop
    centre: [0 mm, 0 mm, 10 mm]
    normal: [0, 0, 1]
    diameter: 30 mm
    turns: 20
    current: 0.25 A
    frequency: 125 kHz
  - kind: dipole
    centre: [0 mm, 0 mm, 8 mm]
    direction: [1, 0, 0]
    length: 20 mm
    charge: 0.1 pC
    frequency: 125 kHz
