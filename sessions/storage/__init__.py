"""The run's file. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
