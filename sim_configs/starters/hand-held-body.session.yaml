eut:
  name: Example detector wand
  # D.3: it scans people, so it is assessed all round, at touch, 130 cm up, with no limb factor.
  type: hand-held-body
  size: [60 mm, 40 mm, 16 mm]
  # manufacturer, pmn, hvin, description, theory_of_operation and use_cases go here, for the brief.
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
