# The demonstration: a made-up charger in a made-up laboratory.
format: 1
bench: bench.yaml
scene: scene.yaml
environment: uncontrolled

eut:
  name: Imaginary Pad 5 table-top charger
  type: wireless-power
  size: [64 mm, 64 mm, 10 mm]
  manufacturer: Imaginary Devices (not a real company)
  serial: DEMO-0001
  pmn: Imaginary Pad 5
  hvin: IP5-A
  hmn: Not applicable
  certification_number: 00000-DEMO
  description: A mains-powered pad that charges one earphone case. It is let into a desk, at the front edge.
  theory_of_operation: >-
    A bridge drives a flat coil in series resonance. The pad looks for a case with a weak carrier, and goes to full power
    once one answers.
  use_cases: A seated user puts the case down and picks it up at any time, and may rest a hand on it or on the pad.
  operating_states:
    - name: Charging
      description: A continuous carrier. It begins when a case answers, and ends 0.3 s after its last message.
    - name: Idle
      description: A weak carrier that searches for a case, from power-up and from 5 s after charging ends.
  antennas:
    - name: Power coil
      kind: Flat spiral coil
      size: 40 mm
      centre: [0 mm, 0 mm, 5 mm]
      normal: [0, 0, 1]
      depth: 5 mm
      elements: 1
      turns: 10
      excitation: 0.26 A nominal and 0.34 A at most while charging; 0.12 A while idle.
      description: One layer of litz wire, 40 mm outside and 20 mm inside.
  emissions:
    - name: Power carrier
      frequency: 128 kHz
      states: [Charging]
      shape: Sinusoidal
      duty_factor: 100 %
      description: Unmodulated, with a weak third harmonic.
    - name: Search carrier
      frequency: 175 kHz
      states: [Idle]
      shape: Sinusoidal
      duty_factor: 100 %
      description: Unmodulated, and off resonance.
  wireless_power:
    client:
      size: [50 mm, 48 mm, 6 mm]
      make: Imaginary Devices
      model: Case One
      ratings: 5 V, 1 A, 5 W
      rationale: It is the thinnest case that the pad accepts, and it draws the pad's full power.
    adapter: {make: Imaginary Devices, model: Plug 10, ratings: "120 V AC in; 5 V, 2 A out"}
    displacements:
      - {name: moved forward, offset: [0 mm, -8 mm, 0 mm]}
    coupling: Inductive.
    power: 4 W nominal, and 5 W at most.
    power_against_displacement: The coil's current rises by about 4 % for each millimetre of offset.
    largest_displacement: >-
      Charging stops beyond 8 mm sideways, or when the case is lifted. The coil is round, so the direction towards the
      user stands for all.
    power_against_load: The power is highest with an empty battery, and falls as the battery fills.
    protocol: The case asks for more or less power by load modulation, and the pad stops when its messages cease.
    participants: One pad and one case. The user handles the case, and may touch the pad.

conditions:
  - name: Charging
    source: transfer
    instruction: Fit the case with the resistive test load.
    separation: 0 mm
    sides: [top, front]
    inaccessible: &desk
      back: It is inside the desk.
      left: It is inside the desk.
      right: It is inside the desk.
      bottom: It is inside the desk, which is 80 mm thick here.
    rationale: The user touches the pad and the case. No limb factor is used.
    sar_separation: SAR is assessed in a separate report.
  - name: Idle
    source: idle
    separation: 0 mm
    sides: [top, front]
    inaccessible: *desk
    rationale: The user can touch the bare pad. No limb factor is used.
    sar_separation: SAR is assessed in a separate report.

uncertainty:
  - {name: Analyser amplitude, value: 0.4 dB, distribution: normal}
  - {name: Probe positioning, value: 0.3 dB}
  - {name: Estimate at touch position, value: 0.8 dB}

declarations:
  user_manual_distance: The manual states that the pad may be touched, at 0 mm.
  curve_fit_inquiry: Curve fitting follows ISED's notices 2024-DRS0004 and 2024-DRS0014.
  full_duty_cycle: A resistive test load kept the pad at its maximum power, without a pause.

report:
  number: DEMO-001
  laboratory:
    name: Imaginary Test Laboratory (simulated)
    address: No address, since this laboratory does not exist
    accreditation: None; this is a demonstration
    recognition: None; this is a demonstration
  applicant: Imaginary Devices (not a real company)
  signatories:
    - {name: Not signed, role: Test engineer}
  test_environment: A simulated room, free of ambient signals.
  setup: The pad lies on a foam block under a gantry, with its adapter 1 m away.
  remarks: Every figure here is simulated, and says nothing about a real product.
