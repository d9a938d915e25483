"""Simulated instruments. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
