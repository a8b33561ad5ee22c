import pytest

from omr.store import Workspace
from tests.store.readings import compare_hands


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.setattr("omr.vision.sketch.compare", compare_hands)
    with Workspace(tmp_path / "workspace", create=True) as opened:
        yield opened
