eut:
  name: Example security pedestal
  # D.1: the origin is on the floor. Describe one pedestal, with any others running beside it.
  type: floor-standing
  size: [450 mm, 60 mm, 1600 mm]   # the enclosure alone: plugs and cables go under `obstacles`
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 400 mm             # Ds, its largest dimension
      centre: [0 mm, 0 mm, 1150 mm]
      normal: [0, 1, 0]
      outline: [400 mm, 400 mm]   # width and height
  emissions:
    - name: Carrier
      frequency: 58 kHz
      modulation: none

conditions:
  - name: Detecting
    separation: 200 mm         # 0 mm if people can touch it, and averaging is then refused
    # rationale: (What keeps people at this distance.)
    averaging:                 # annex B; remove it to use the maximum
      fields: [H]              # add E for the vertical line of B.2
      # rationale: (Why the whole body is exposed.)
    # installation: (Site)     # with `in_situ: true`, three sites each need a condition
