"""Session, bench and scene files. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
