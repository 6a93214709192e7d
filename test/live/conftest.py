import pytest


@pytest.fixture
def lab(tmp_path, monkeypatch):
    from support.lab import Lab  # here, since pytest cannot skip a conftest.py

    lab = Lab(tmp_path, monkeypatch)
    yield lab
    lab.close()


@pytest.fixture
def served_lab(request, monkeypatch):
    """A lab whose nodes find each other through a Discovery Server alone."""
    from support.discovery import discovery_server

    with discovery_server(monkeypatch):
        yield request.getfixturevalue("lab")
