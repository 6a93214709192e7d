import pytest


@pytest.fixture
def lab(tmp_path, monkeypatch):
    from support.lab import Lab  # here, since pytest cannot skip a conftest.py

    lab = Lab(tmp_path, monkeypatch)
    yield lab
    lab.close()
