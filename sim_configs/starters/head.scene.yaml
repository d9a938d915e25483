# What the simulated EUT emits, in its own coordinates. A real run ignores this file.
# Amplitudes are RMS values of the fundamental. Windings make the H-field, and charges or voltages the E-field.
format: 1
seed: 1                        # of the instruments' noise
aperture_averaging: true       # the probe reads the mean over its antenna, as a real one does
