eut:
  name: Example tag reader
  # D.3: it scans objects. It is assessed 100 cm up, with the hand's factor on its grip.
  type: hand-held-object
  size: [54 mm, 60 mm, 20 mm]   # the enclosure alone: plugs and cables go under `obstacles`
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 28 mm              # Ds, its largest dimension
      centre: [0 mm, 10 mm, 10 mm]
      normal: [0, 0, 1]
  emissions:
    - name: Carrier
      frequency: 134.2 kHz
      modulation: none
  grip: [left, right]          # the sides that the hand holds, assessed at touch

conditions:
  - name: Reading
    separation: 40 mm          # to the head and torso, on every side
    # rationale: (What keeps the head and torso at this distance.)
