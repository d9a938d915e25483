"""Commands and terminal output. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
