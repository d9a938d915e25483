import pytest

from support.made_up import MadeUp, assessed_as_given


@pytest.fixture
def as_given(monkeypatch):
    assessed_as_given(monkeypatch)


@pytest.fixture
def made(tmp_path, as_given):
    return MadeUp(tmp_path)
