# The demonstration's charger: a Qi coil on ferrite over its circuit board, under a phone.
format: 1
seed: 5
aperture_averaging: true
shutdown_delay: 300 ms
doubling_displacement: 40 mm

materials:
  - {kind: ferrite, centre: [0 mm, 0 mm, 4.5 mm], diameter: 50 mm, thickness: 1 mm, cell: 3.3 mm}
  - {kind: metal, centre: [0 mm, 0 mm, 1 mm], size: [50 mm, 50 mm], cell: 5 mm}
  # The phone's shield, and its battery and frame, which the test load's lead earths.
  - {kind: ferrite, centre: [0 mm, 0 mm, 12.7 mm], diameter: 48 mm, thickness: 0.2 mm, cell: 3.3 mm, on_client: true}
  - {kind: metal, centre: [0 mm, 0 mm, 14 mm], size: [90 mm, 50 mm], cell: 5 mm, on_client: true, earthed: true}

sources:
  - &coil
    kind: loop
    centre: [0 mm, 0 mm, 6 mm]
    diameter: 43 mm
    inner_diameter: 21 mm
    turns: 10
    current: 1.5 A
    frequency: 128 kHz
    states: [Charging]
  - kind: loop               # the phone's coil, whose current nearly opposes the pad's
    centre: [0 mm, 0 mm, 11.5 mm]
    diameter: 41 mm
    inner_diameter: 23 mm
    turns: 10
    current: 1.05 A
    frequency: 128 kHz
    phase: 150 deg
    on_client: true
    states: [Charging]
  - &voltage
    kind: winding-voltage
    centre: [0 mm, 0 mm, 6 mm]
    diameter: 44 mm
    inner_diameter: 20 mm
    cell: 3 mm
    voltage: 0.6 V
    frequency: 128 kHz
    states: [Charging]
  # Idle, the same coil pings for a phone.
  - <<: *coil
    current: 0.12 A
    frequency: 175 kHz
    burst: &ping {length: 70 ms, period: 400 ms}
    states: [Idle]
  - {<<: *voltage, voltage: 0.012 V, frequency: 175 kHz, burst: *ping, states: [Idle]}
