import pytest

import tep
from batch.rig import HOOK, STUDY, Rig, untimed


@pytest.fixture
def rig(tmp_path, monkeypatch):
    """It also reaches the workers of a batch that the test's own process runs."""
    rig = Rig(tmp_path / "rig")
    monkeypatch.setenv("TEP_TEST_RIG", rig.environment["TEP_TEST_RIG"])
    monkeypatch.syspath_prepend(HOOK)
    return rig


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The folder of `STUDY`, run by one worker with nothing going wrong. Copy it to change it."""
    folder = tmp_path_factory.mktemp("finished")
    tep.run_batch(STUDY, folder, workers=1)
    return folder


@pytest.fixture(scope="session")
def undisturbed(finished):
    return untimed(finished)
