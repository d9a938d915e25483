"""Field meters that need no analyser or scope. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
