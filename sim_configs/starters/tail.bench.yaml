
# Two probes in one head. If they are mounted in turn, add `swap_probes: true`.
probes:
  H:
    model: Placeholder loop probe
    scope_channels: {x: 1, y: 2, z: 3}
    switch_routes: {x: 101, y: 102, z: 103}
    antenna_size: 10 mm        # Dp
    centre_to_tip: 7 mm        # from the measurement centre to the outside of the housing
    # From here on, copy the calibration certificate.
    factor: 50 dB(S/m)         # or one for each axis, or a table's file name, such as probe-h.csv
    # factor_unit: dB(S/m)     # for a table whose headings give no unit
    frequency_range: [3 kHz, 10 MHz]
    sensitivity: 0.1 A/m
    flatness: 0.5 dB
    linear_range: [1 A/m, 1000 A/m]
    linearity_error: 0.3 dB
    isotropy: 0.5 dB
    centre_spread: 0 mm        # the largest distance between two elements' centres
    calibration:
      due: 2099-12-31          # a placeholder
      # laboratory: (Name)
      # certificate: (Number)
      # file: certificate-h.pdf
    # near_field: (The maker's statement that it is designed for the near field.)
  E:
    model: Placeholder dipole probe
    scope_channels: {x: 4, y: 5, z: 6}
    switch_routes: {x: 104, y: 105, z: 106}
    antenna_size: 10 mm
    centre_to_tip: 7 mm
    factor: 50 dB/m
    frequency_range: [3 kHz, 10 MHz]
    sensitivity: 0.3 V/m
    flatness: 0.5 dB
    linear_range: [1 V/m, 1000 V/m]
    linearity_error: 0.3 dB
    isotropy: 0.5 dB
    centre_spread: 0 mm
    calibration:
      due: 2099-12-31          # a placeholder

# A source of a known field, for `nsmeas system-check`. Describe your own, and remove the # and one space.
# reference_sources:
#   Check coil:
#     size: [60 mm, 60 mm, 10 mm]
#     frequency: 100 kHz
#     coil: {diameter: 44 mm, turns: 10, current: 0.5 A, height: 7 mm}

# Examples: rewrite them for your bench.
# declarations:
#   metal_free: (What the table and the probe's mount are made of.)
#   metal_clearance: (How far the nearest metal is from the probe and the EUT.)
