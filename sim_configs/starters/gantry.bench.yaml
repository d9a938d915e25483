  positioner:                  # use `driver: manual` alone if a person holds the probe
    driver: grbl
    address: COM3              # such as /dev/ttyUSB0 on Linux
    # The probe goes below the EUT's underside, so raise the EUT, and add a top-level support_height to this file.
    travel: {x: [-600 mm, 0 mm], y: [-600 mm, 0 mm], z: [-500 mm, 0 mm]}
    # Where the machine would be with the probe's measurement centre at the EUT's origin. Teach it before a real run.
    eut_origin: [-300 mm, -300 mm, -380 mm]
    speed: 50 mm/s
    # description: (What it is and what it is made of, for the brief.)
