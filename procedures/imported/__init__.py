"""Readings that other software saved. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
