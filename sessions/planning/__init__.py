"""From a session and a bench to tasks. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
