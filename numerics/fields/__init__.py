"""Estimating a field where no probe can go. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
