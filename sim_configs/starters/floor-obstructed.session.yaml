eut:
  name: Example pallet reader
  # D.2: on 16 radials round the object that covers it, with the leg's factor up to 85 cm.
  type: floor-obstructed
  size: [300 mm, 300 mm, 30 mm]
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 260 mm             # Ds, its largest dimension
      centre: [0 mm, 0 mm, 15 mm]
      normal: [0, 0, 1]
  emissions:
    - name: Carrier
      frequency: 125 kHz
      modulation: none
  obstruction:
    size: [1000 mm, 1200 mm]   # its footprint; add `round: true` for a drum
    metallic: false            # if true, add its exposure_height and rationale

conditions:
  - name: Reading
    separation: 0 mm           # from the obstruction's outline
