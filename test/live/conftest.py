import pytest
from support.discovery import discovery_server
from support.lab import Lab


@pytest.fixture
def lab(tmp_path, monkeypatch):
    lab = Lab(tmp_path, monkeypatch)
    yield lab
    lab.close()


@pytest.fixture
def served_lab(request, monkeypatch):
    """A lab whose nodes find each other through a Discovery Server alone."""
    with discovery_server(monkeypatch):
        yield request.getfixturevalue("lab")
