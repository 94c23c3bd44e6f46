import pytest


@pytest.fixture(autouse=True)
def heuristic_at_any_size(monkeypatch):
    """Most instances here are tiny, and `Exact()` already tests the search without a heuristic."""
    monkeypatch.setattr("models.exact._MAX_TINY_CITIES", 0)
