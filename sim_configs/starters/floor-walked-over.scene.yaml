
sources:
  - kind: loop
    centre: [0 mm, 0 mm, 8 mm]
    normal: [0, 0, 1]
    diameter: 80 mm
    turns: 10
    current: 1.5 A
    frequency: 125 kHz
  - kind: dipole
    centre: [0 mm, 0 mm, 8 mm]
    direction: [1, 0, 0]
    length: 50 mm
    charge: 0.4 pC
    frequency: 125 kHz
