"""What to set, where to go and what to capture. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
