"""The bench's page in a browser. All of it is private: `nsmeas console` is the way in."""

__all__: list[str] = []
