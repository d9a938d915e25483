eut:
  name: Example guarded coil
  # No annex applies: each side is measured at the separation, or listed as inaccessible.
  type: other
  size: [80 mm, 60 mm, 20 mm]   # the enclosure alone: plugs and cables go under `obstacles`
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 40 mm              # Ds, its largest dimension
      centre: [5 mm, 0 mm, 14 mm]
      normal: [0, 0, 1]
  emissions:
    - name: Carrier
      frequency: 125 kHz
      modulation: none

conditions:
  - name: Full power
    separation: 25 mm          # 0 mm if people can touch it; the field is then estimated by curve fitting
    sides: [top, front, back, left, right, bottom]
    # inaccessible: {bottom: (Why nobody can be there.)}   # and take that side off the list above
    # rationale: (What keeps people at this distance.)
    body_region: head-torso    # or leg, arm or hand-foot, beside a condition for the head and torso
    domain: auto               # or frequency, or time
