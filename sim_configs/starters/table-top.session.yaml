eut:
  name: Example card reader
  # D.5: hands touch it, the torso is at its front, and the legs are under the table.
  type: table-top
  size: [50 mm, 50 mm, 16 mm]   # the enclosure alone: plugs and cables go under `obstacles`
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 30 mm              # Ds, its largest dimension
      centre: [0 mm, 0 mm, 10 mm]
      normal: [0, 0, 1]
  emissions:
    - name: Carrier
      frequency: 125 kHz
      modulation: none
  table:
    leg_distance: 60 mm        # from the underside to the legs
    # rationale: (Why the legs come no nearer.)
    # edge_distance: 150 mm    # only if it is built into the table

conditions:
  - name: Reading
    separation: 0 mm
    limb_relaxation: true      # the hand's and the leg's factors, where D.5.1 allows them
