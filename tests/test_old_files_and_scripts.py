"""The starter files that release 0.1.0 wrote, and the scripts in its manual, work as they are."""

import pytest

from nsmeas.sessions import InstrumentConfig, InstrumentError, open_bench
from support import lab, old_runs

STARTERS = old_runs.starters()


def starter(folder, device):
    for name, text in STARTERS[device].items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "session.yaml"


@pytest.mark.parametrize("device", STARTERS)
def test_a_starter_is_accepted_and_planned(tmp_path, device):
    assert "analyser" in open_bench(starter(tmp_path, device), dry_run=True).identities()


@pytest.mark.slow
@lab.short_search()
def test_the_scripts(tmp_path, monkeypatch, virtual_bench):
    monkeypatch.chdir(lab.write(tmp_path, lab.condition(separation="40 mm")).parent)
    names = {}
    for script in old_runs.scripts("scripting"):
        exec(script, names)
    assert lab.decibels(names["top"].exposure_ratio, lab.on_axis(height=0.043) / 90) < 0.2
    assert (tmp_path / "first" / "brief.pdf").is_file()
    names["test_the_guarded_coil_complies"](virtual_bench)


def test_the_procedure_on_the_starter_that_it_was_written_for(tmp_path, monkeypatch):
    monkeypatch.chdir(starter(tmp_path, "other").parent)
    exec(old_runs.scripts("extending")[0], names := {})
    assert 0 < names["run"].total_exposure_ratio < 1


class Relays:
    """A link to a made-up switch, on which route 103 is stuck open."""

    def __init__(self):
        self.closed, self.reply = b"", b""

    def open(self):
        pass

    close = open

    def write(self, data):
        command, _, route = data.strip().partition(b" ")
        self.closed = route if command == b"ROUT:CLOS" and b"103" not in route else self.closed
        replies = {b"*IDN?": b"Acme,S1,7,1.0", b"*OPC?": b"1", b"ROUT:CLOS?": b"%d" % (route == self.closed)}
        self.reply = replies.get(command, b'0,"No error"')

    def read_until(self, terminator, timeout):
        return self.reply + terminator


def test_the_driver():
    exec(old_runs.scripts("extending")[1], names := {})
    config = InstrumentConfig("switch", "acme", options={"all_routes": "101:106"})
    switch = names["AcmeSwitch"](config, link := Relays(), None)
    assert switch.connect().model == "S1"
    switch.select("102")
    assert link.closed == b"(@102)"
    with pytest.raises(InstrumentError, match="did not close"):
        switch.select("103")
