# What the demonstration's charger emits.
format: 1
seed: 5
shutdown_delay: 300 ms
doubling_displacement: 26 mm

sources:
  - kind: loop
    centre: [0 mm, 0 mm, 5 mm]
    diameter: 40 mm
    inner_diameter: 20 mm
    turns: 10
    current: 0.26 A
    frequency: 128 kHz
    harmonics: {3: 0.06}
    states: [Charging]
  - kind: loop
    centre: [0 mm, 0 mm, 5 mm]
    diameter: 40 mm
    inner_diameter: 20 mm
    turns: 10
    current: 0.12 A
    frequency: 175 kHz
    states: [Idle]
  - kind: dipole             # the voltage across the coil
    centre: [0 mm, 0 mm, 4 mm]
    direction: [1, 0, 0]
    length: 24 mm
    charge: 0.25 pC
    frequency: 128 kHz
    states: [Charging]
  - kind: dipole
    centre: [0 mm, 0 mm, 4 mm]
    direction: [1, 0, 0]
    length: 24 mm
    charge: 0.06 pC
    frequency: 175 kHz
    states: [Idle]
