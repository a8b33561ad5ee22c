import pytest

from omr.store import Workspace
from tests.store.readings import use_hands_for_ink


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    use_hands_for_ink(monkeypatch)
    with Workspace(tmp_path / "workspace", create=True) as opened:
        yield opened
