shutdown_delay: 250 ms         # after the client's removal
doubling_displacement: 25 mm   # the output rises as the client is displaced

sources:
  - kind: loop
    centre: [0 mm, 0 mm, 5 mm]
    normal: [0, 0, 1]
    diameter: 34 mm
    turns: 10
    current: 0.18 A
    frequency: 128 kHz
    states: [Charging]         # as the session's conditions are named
  - kind: loop
    centre: [0 mm, 0 mm, 5 mm]
    diameter: 34 mm
    turns: 10
    current: 0.1 A
    frequency: 128 kHz
    states: [Idle]
  - kind: dipole
    centre: [0 mm, 0 mm, 5 mm]
    direction: [1, 0, 0]
    length: 20 mm
    charge: 0.05 pC
    frequency: 128 kHz
