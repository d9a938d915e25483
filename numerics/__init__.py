"""Mathematics that knows no clause and no instrument. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
