"""Readers of the files that people and instruments save. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
