eut:
  name: Example timing pad
  # D.2: from its top up to 180 cm, with the foot's factor to 10 cm and the leg's to 85 cm.
  type: floor-walked-over
  size: [110 mm, 110 mm, 20 mm]
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 80 mm              # Ds, its largest dimension
      centre: [0 mm, 0 mm, 8 mm]
      normal: [0, 0, 1]
  emissions:
    - name: Carrier
      frequency: 125 kHz
      modulation: none

conditions:
  - name: Reading
    separation: 0 mm
    limb_relaxation: true      # false holds every height to the head's and torso's limit
