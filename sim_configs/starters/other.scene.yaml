
sources:
  - kind: loop
    centre: [5 mm, 0 mm, 14 mm]
    normal: [0, 0, 1]
    diameter: 40 mm
    turns: 10
    current: 0.8 A
    frequency: 125 kHz
    harmonics: {3: 0.08}       # by order, relative to the fundamental
  - kind: dipole
    centre: [0 mm, 0 mm, 10 mm]
    direction: [1, 0, 0]
    length: 30 mm
    charge: 1 pC
    frequency: 125 kHz
