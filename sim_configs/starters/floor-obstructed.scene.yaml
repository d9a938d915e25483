
sources:
  - kind: loop
    centre: [0 mm, 0 mm, 15 mm]
    normal: [0, 0, 1]
    diameter: 260 mm
    turns: 20
    current: 30 A
    frequency: 125 kHz
  - kind: dipole
    centre: [0 mm, 0 mm, 15 mm]
    direction: [1, 0, 0]
    length: 200 mm
    charge: 100 pC
    frequency: 125 kHz
