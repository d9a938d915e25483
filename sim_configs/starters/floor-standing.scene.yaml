
sources:
  - kind: loop
    centre: [0 mm, 0 mm, 1150 mm]
    normal: [0, 1, 0]
    diameter: 400 mm
    turns: 10
    current: 6 A
    frequency: 58 kHz
  - kind: dipole
    centre: [0 mm, 0 mm, 1000 mm]
    direction: [0, 0, 1]
    length: 300 mm
    charge: 20 pC
    frequency: 58 kHz
