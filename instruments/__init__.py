"""Instrument roles, transport, drivers and file readers. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
