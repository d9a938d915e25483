eut:
  name: Example vehicle charger
  # C.3: under, round and inside the vehicle. The EUT is the ground assembly, and the origin is on the ground.
  type: electric-vehicle
  size: [600 mm, 600 mm, 60 mm]
  # For the brief: manufacturer, certification_number, pmn, hvin, hmn, description, theory_of_operation,
  # use_cases and operating_states go here.
  antennas:
    - name: Coil
      size: 500 mm             # Ds, its largest dimension
      centre: [0 mm, 0 mm, 40 mm]
      normal: [0, 0, 1]
  emissions:
    - name: Carrier
      frequency: 85 kHz
      modulation: none
  wireless_power:
    client:
      size: [350 mm, 350 mm, 30 mm]   # the vehicle assembly
    displacements:             # of the vehicle; z is a wider gap
      - {name: misaligned, offset: [100 mm, 75 mm, 30 mm]}
    emits_when_idle: false     # if true, add a condition with `source: idle`
  vehicle:
    size: [1800 mm, 4200 mm, 1500 mm]   # width, length and height; its front faces -y
    centre: [0 mm, 900 mm]     # from the ground assembly's centre
    ground_clearance: 160 mm
    head_fits_under: true      # false allows the arm's factor in region 1
    sensor_coverage: 350 mm    # beyond the assemblies' edges, as validated
    cabin:
      size: [1400 mm, 1800 mm, 1050 mm]
      floor: 400 mm            # above the ground
      centre: [0 mm, 400 mm]   # from the vehicle's centre

conditions:
  - name: Charging
    source: transfer
    separation: 0 mm
