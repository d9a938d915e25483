"""RSS-102.NS.MEAS as pure functions. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
