"""Bringing the probe or the client to a place. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
