"""The virtual bench. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
