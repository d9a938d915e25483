# The demonstration: a made-up charger in a made-up laboratory.
format: 1
bench: bench.yaml
scene: scene.yaml
environment: uncontrolled

eut:
  name: Imaginary Pad 5 Qi charger
  type: wireless-power
  size: [56 mm, 56 mm, 10 mm]
  manufacturer: Imaginary Devices (not a real company)
  serial: DEMO-0001
  pmn: Imaginary Pad 5
  hvin: IP5-A
  hmn: Not applicable
  hardware_version: Board revision B
  software_version: Firmware 1.2
  certification_number: 00000-DEMO
  description: A mains-powered pad that charges one phone. It is made to be let into a desk, flush with its top.
  theory_of_operation: >-
    A bridge drives a flat coil on ferrite, in series resonance. The pad pings for a phone, and goes to full power once
    one answers. It then sets the power by tuning its carrier.
  use_cases: A seated user puts the phone down and picks it up at any time, and may rest a hand on it or on the idle pad.
  operating_states:
    - name: Charging
      description: A continuous carrier. It begins when a phone answers, and ends 0.3 s after its last message.
    - name: Idle
      description: A weak ping of 70 ms in every 400 ms, from power-up and from 5 s after charging ends.
  antennas:
    - name: Power coil
      kind: Flat spiral coil on ferrite
      size: 44 mm
      centre: [0 mm, 0 mm, 6 mm]
      normal: [0, 0, 1]
      depth: 4 mm
      elements: 1
      turns: 10
      excitation: 1.5 A nominal and 1.65 A at most while charging; 0.12 A in a ping.
      description: One layer of litz wire, 44 mm outside and 20 mm inside, on a ferrite disc of 50 mm.
  emissions:
    - name: Power carrier
      frequency: 111-148 kHz
      modulation: narrowband
      obw: 1 kHz
      states: [Charging]
      shape: Sinusoidal
      duty_factor: 100 %
      description: Tuned to the load. The phone's slow messages modulate it slightly.
    - name: Ping
      frequency: 175 kHz
      modulation: burst
      burst_length: 70 ms
      burst_period: 400 ms
      states: [Idle]
      shape: Sinusoidal
      description: Off resonance, and so weak.
  wireless_power:
    client:
      size: [124 mm, 64 mm, 7 mm]
      make: Imaginary Devices
      model: Phone One
      ratings: 5 V, 1 A, 5 W
      rationale: It is the narrowest phone that the pad is sold for, and it draws the pad's full power.
    adapter: {make: Imaginary Devices, model: Plug 10, ratings: "120 V AC in; 5 V, 2 A out"}
    displacements:
      - {name: moved back, offset: [0 mm, 4 mm, 0 mm]}
    coupling: Inductive.
    power: 4 W nominal, and 5 W at most.
    power_against_displacement: The coil's current rises by 2.5 % for each millimetre of offset.
    largest_displacement: >-
      Charging stops beyond 4 mm sideways, or when the phone is lifted. The coil is round, and a move across the phone
      brings it nearest to the phone's edge, so that direction stands for all. The phone covers the pad throughout.
    power_against_load: The power is highest with an empty battery, and falls as the battery fills.
    protocol: The phone asks for more or less power by load modulation, and the pad stops when its messages cease.
    participants: One pad and one phone. The user handles the phone, and may touch the pad.

conditions:
  - name: Charging
    source: transfer
    instruction: Fit the phone with the resistive test load.
    separation: 0 mm
    nearest_metal: 400 mm
    frequency_range: &range [100 kHz, 1 MHz]   # the run justifies it with a full-range spectrum
    sides: [top]
    inaccessible: &desk
      front: Once installed, it is inside the desk.
      back: Once installed, it is inside the desk.
      left: Once installed, it is inside the desk.
      right: Once installed, it is inside the desk.
      bottom: Once installed, it is inside the desk, which is at least 80 mm thick there.
    rationale: The user touches the phone. No limb factor is used.
  - name: Idle
    source: idle
    separation: 0 mm
    nearest_metal: 400 mm
    domain: frequency          # allowed, since pings this long are narrowband
    frequency_range: *range
    sides: [top]
    inaccessible: *desk
    rationale: The user can touch the bare pad. No limb factor is used.
    sar_separation: 100 mm. This demonstration applies the SAR-based levels to charging only.
  - name: Seated user
    state: Charging
    limits: [sar]              # it takes no part in the verdict
    separation: 100 mm
    frequency_range: *range
    sides: [top]
    inaccessible: *desk
    rationale: Over six minutes, a seated user's body stays at least this far from the phone.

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
  setup: >-
    For the test the pad is out of its desk, which holds no metal. It lies on a foam block under a gantry, with its
    adapter 1 m away.
  photographs:
    - {file: set-up.png, caption: 'The set-up while charging. It is simulated, so a drawing stands for the photograph.'}
  remarks: Every figure here is simulated, and says nothing about a real product.
