shutdown_delay: 250 ms         # after the client's removal
doubling_displacement: 40 mm   # the output rises as the client is displaced

materials:
  - {kind: ferrite, centre: [0 mm, 0 mm, 4.5 mm], diameter: 50 mm, thickness: 1 mm, cell: 3.3 mm}
  # The phone's shield, and its battery beside that.
  - {kind: ferrite, centre: [0 mm, 0 mm, 12.7 mm], diameter: 48 mm, thickness: 0.1 mm, cell: 3.3 mm, on_client: true}
  - {kind: metal, centre: [40 mm, 0 mm, 13 mm], size: [30 mm, 50 mm], cell: 5 mm, on_client: true}

sources:
  - kind: loop                 # the pad's coil
    centre: [0 mm, 0 mm, 6 mm]
    diameter: 43 mm
    inner_diameter: 21 mm
    turns: 10
    current: 0.19 A
    frequency: 128 kHz
    states: [Charging]         # as the session's conditions are named
  - kind: loop                 # the phone's coil
    centre: [0 mm, 0 mm, 11.5 mm]
    diameter: 41 mm
    inner_diameter: 23 mm
    turns: 10
    current: 0.08 A
    frequency: 128 kHz
    phase: 120 deg
    on_client: true
    states: [Charging]
  - kind: loop                 # the idle pad's pings
    centre: [0 mm, 0 mm, 6 mm]
    diameter: 43 mm
    inner_diameter: 21 mm
    turns: 10
    current: 0.07 A
    frequency: 175 kHz
    burst: {length: 70 ms, period: 400 ms}
    states: [Idle]
  - kind: winding-voltage
    centre: [0 mm, 0 mm, 6 mm]
    diameter: 44 mm
    inner_diameter: 20 mm
    voltage: 0.1 V
    frequency: 128 kHz
    states: [Charging]
  - kind: winding-voltage
    centre: [0 mm, 0 mm, 6 mm]
    diameter: 44 mm
    inner_diameter: 20 mm
    voltage: 0.02 V
    frequency: 175 kHz
    burst: {length: 70 ms, period: 400 ms}
    states: [Idle]
