# What to assess. Every figure is an example: replace it with your EUT's. Paths are relative to this file.
format: 1
bench: bench.yaml
scene: scene.yaml              # what the simulated EUT emits; change it with the EUT, for a dry run
environment: uncontrolled      # or controlled

# The origin is the centre of the EUT's underside, and z points up.
# Its sides are left (-x), right (+x), front (-y), back (+y), bottom (-z) and top (+z).
# Sizes and positions are [x, y, z]: left to right, front to back, then upwards. Each value needs its unit.
