"""Reducing sampled waveforms. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
