# What the simulated EUT emits, in its own coordinates. A real run ignores this file.
# Amplitudes are RMS values of the fundamental. A loop makes the H-field, and a dipole of two charges the E-field.
format: 1
seed: 1                        # of the instruments' noise
