"""Where to measure on a surface. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
