eut:
  name: Example door reader
  # D.4: its back is to the wall, and is not assessed. Stand it on the bench as it hangs.
  type: wall-mounted
  size: [44 mm, 16 mm, 50 mm]   # width, depth, height of the enclosure alone: plugs and cables go under `obstacles`
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 30 mm              # Ds, its largest dimension
      centre: [0 mm, -2 mm, 25 mm]
      normal: [0, 1, 0]
  emissions:
    - name: Carrier
      frequency: 125 kHz
      modulation: none

conditions:
  - name: Reading
    separation: 0 mm
    # From 100 mm or so, a small reader is too weak for a meter to show that it is on. Then say how you know:
    # transmission_confirmed: (Such as that it read a card before and after each side.)
