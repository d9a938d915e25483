"""How one reading is taken and assessed. Private: scripts import `nsmeas.sessions`."""

__all__: list[str] = []
