"""pyvisa-sim device files, scenes and starter sessions. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
