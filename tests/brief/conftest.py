import shutil

import pytest

from nsmeas.brief import write_brief
from nsmeas.sessions import open_bench, open_run
from support import briefs, lab


def _briefed(run):
    write_brief(run.folder)
    return run, briefs.Brief(run.folder)


@pytest.fixture(scope="session")
@lab.short_search()
def complete(tmp_path_factory):
    """A run that complies and lacks nothing, with its brief."""
    folder = tmp_path_factory.mktemp("complete")
    return _briefed(open_bench(briefs.described(folder), dry_run=True).run_session(folder / "run"))


@pytest.fixture
def copied(complete, tmp_path):
    """The same run's folder, for a test that changes it."""
    return shutil.copytree(complete[0].folder, tmp_path / "run")


@pytest.fixture(scope="session")
@lab.short_search()
def both_domains(tmp_path_factory):
    """H alone, so it is incomplete; and with no descriptions."""
    sampled = lab.condition("Sampled", fields=["H"], domain="time", frequency_range=["50 kHz", "1 MHz"])
    folder = tmp_path_factory.mktemp("domains")
    return _briefed(lab.rehearse(folder, lab.condition("Swept", fields=["H"]), sampled, sources=[lab.LOOP]))


@pytest.fixture(scope="session")
def exceeding(tmp_path_factory):
    touch = lab.condition(separation="0 mm", fields=["H"], limits=["ns", "icnirp-2010"])
    return _briefed(lab.rehearse(tmp_path_factory.mktemp("touch"), touch, sources=[briefs.WITH_HARMONICS]))


@pytest.fixture(scope="session")
def interrupted(tmp_path_factory):
    """It is stopped before its second condition."""

    def change_state(state):
        if state == "Second":
            raise KeyboardInterrupt

    folder = tmp_path_factory.mktemp("interrupted")
    session = lab.write(folder, lab.condition("First"), lab.condition("Second"))
    with pytest.raises(KeyboardInterrupt):
        open_bench(session, dry_run=True, on_state=change_state).run_session(folder / "run")
    return _briefed(open_run(folder / "run"))
