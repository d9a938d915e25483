import os
import sys

import pytest

from nsmeas.cli import live


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
def test_a_key_pressed_before_a_prompt_does_not_answer_it(monkeypatch):
    keyboard, terminal = os.openpty()
    with os.fdopen(keyboard, "r+b", buffering=0) as keys, os.fdopen(terminal) as stdin:
        keys.write(b"early\n")
        keys.read(5)  # its echo: the terminal has it
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(live.console, "bell", lambda: keys.write(b"meant\n"))
        assert live.Terminal().ask("Turn the EUT.") == "meant"
