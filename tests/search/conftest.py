"""Fixtures for the tests of the search."""

import pytest

from resketch.search.effort import Effort


@pytest.fixture
def small_effort(monkeypatch):
    """Give each search few inputs and one trial on each, which is enough for a function that draws nothing."""
    effort = Effort(
        inputs=120, exploring_trials=1, choosing_trials=1, confirming_trials=2, close_call_trials=2, seconds=1
    )
    monkeypatch.setattr(Effort, "of", lambda cells, order: effort)
