  positioner:
    driver: manual             # a person holds the probe, and is told where
