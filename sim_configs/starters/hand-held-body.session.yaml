eut:
  name: Example detector wand
  # D.3: it scans people, so it is assessed all round, at touch, 130 cm up, with no limb factor.
  type: hand-held-body
  size: [60 mm, 40 mm, 16 mm]   # the enclosure alone: plugs and cables go under `obstacles`
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 26 mm              # Ds, its largest dimension
      centre: [8 mm, 0 mm, 8 mm]
      normal: [0, 0, 1]
  emissions:
    - name: Carrier
      frequency: 93 kHz
      modulation: none

conditions:
  - name: Scanning
    separation: 0 mm
