"""Carrying out a plan on a bench. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
