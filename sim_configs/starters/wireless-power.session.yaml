eut:
  name: Example charging pad
  # C.2: power transfer aligned and displaced, the idle source, and the shutdown when the client leaves.
  type: wireless-power
  size: [56 mm, 56 mm, 10 mm]   # the source's enclosure alone: plugs and cables go under `obstacles`
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 44 mm              # Ds, its largest dimension
      centre: [0 mm, 0 mm, 6 mm]
      normal: [0, 0, 1]
  emissions:
    - name: Carrier
      frequency: 111-148 kHz   # the range within which it is tuned, or one frequency
      modulation: none
      states: [Charging]
    - name: Ping
      frequency: 175 kHz
      modulation: burst
      burst_length: 70 ms
      burst_period: 400 ms
      states: [Idle]
  wireless_power:
    client:
      size: [124 mm, 64 mm, 7 mm]   # a phone; it lies centred on top of the source
      # make, model, ratings and rationale go here.
    # adapter: {make: (Make), model: (Model), ratings: (Input and output)}
    displacements:             # the farthest places at which it still charges; list every direction that differs
      - {name: moved back, offset: [0 mm, 4 mm, 0 mm]}
    # For the brief (C.1): coupling, power, power_against_displacement, largest_displacement,
    # power_against_load, protocol and participants.

conditions:
  - name: Charging
    source: transfer
    separation: 0 mm
    # This example is let into a desk. A pad that stands on one needs its four upright sides measured:
    # move them from `inaccessible` to `sides`, and add them to Idle's `sides` too.
    sides: [top]
    inaccessible: &built-in
      front: Example only - inside the desk.
      back: Example only - inside the desk.
      left: Example only - inside the desk.
      right: Example only - inside the desk.
      bottom: Example only - inside the desk.
  - name: Idle
    source: idle
    separation: 0 mm
    domain: frequency          # quicker; remove this line unless each ping lasts some milliseconds
    sides: [top]
    inaccessible: *built-in    # the same reasons as above
  # If the source takes 1 s or more to shut down, add a condition like Idle, with `source: energised`,
  # and add its name to the carrier's `states`.
