"""Plots and the technical brief. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
