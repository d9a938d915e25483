"""From stored readings to a verdict. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
